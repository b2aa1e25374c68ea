"""`daq-monitor exclude`."""

from typing import Annotated

from daq_monitor.base.errors import InputError
from daq_monitor.cli.flags.common import flag
from daq_monitor.cli.flags.history import PeriodFlags


def exclude(
    reason: Annotated[str, flag("--reason", "TEXT", "Why. Every report will list it.")],
    chosen: PeriodFlags,
) -> None:
    """Leave periods out of the stored figures.

    The rest is counted exactly, as if they had never been measured. Nothing is deleted, and
    `include` undoes it. The daemon may be running or stopped. For example:

    \b
      daq-monitor exclude -c rig.toml --period 12 --reason "welding beside the gauge"
    """
    if not reason.strip():
        raise InputError("--reason is empty. Say why this is no real load")
    chosen.set_excluded(True, reason)
