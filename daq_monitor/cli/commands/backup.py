"""`daq-monitor backup`."""

from pathlib import Path
from typing import Annotated

import typer

from daq_monitor.cli.flags.common import ConfigPath


def backup(
    config: ConfigPath,
    target: Annotated[
        Path, typer.Argument(metavar="[TARGET]", help="A new file, or a folder for a dated one.")
    ] = Path(),
) -> None:
    """Copy the stored history into one verified file.

    The daemon may be running or stopped. To restore it, stop the daemon, move the state folder
    away, and copy the file into a new one as store.sqlite.
    """
    from daq_monitor.base.wording import moment
    from daq_monitor.config.load import load_config
    from daq_monitor.store.upkeep import back_up

    settings = load_config(config)
    path, head = back_up(settings, target)
    print(f"Wrote {path}: the history up to {moment(head.unix_s, settings.zone)}")
