"""`daq-monitor export`."""

from pathlib import Path
from typing import Annotated

import typer

from daq_monitor.cli.flags.common import Rosettes, chosen_rosettes
from daq_monitor.cli.flags.history import HistoryFlags


def export(
    history: HistoryFlags,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ] = Path("export"),
    rosettes: Rosettes = None,
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="Write semicolons and decimal commas.")
    ] = False,
) -> None:
    """Write the stored figures as CSV tables.

    Each rosette gets damage by angle, the cyclogram, the amplitude × mean matrix, the damage
    history, its periods, damage by hour, day and month, and the waveforms of its worst events. The
    daemon may be running or stopped. For a log, use replay --export.
    """
    from daq_monitor.cli.views.states import print_warnings
    from daq_monitor.config.load import load_config
    from daq_monitor.outputs.export import export_tables

    if history.config and not history.store:  # before a long journal is read
        chosen_rosettes(load_config(history.config), rosettes)
    stored = history.read()
    names = chosen_rosettes(stored.engine.config, rosettes)
    details = [stored.engine.detail(name) for name in names]
    for path in export_tables(output, details, decimal_comma=decimal_comma):
        print(f"Wrote {path}")
    print_warnings(stored.findings)
