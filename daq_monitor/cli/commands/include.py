"""`daq-monitor include`."""

from typing import Annotated

from daq_monitor.cli.flags.common import flag
from daq_monitor.cli.flags.history import PeriodFlags


def include(
    chosen: PeriodFlags,
    reason: Annotated[str | None, flag("--reason", "TEXT", "Why. Reports will list it.")] = None,
) -> None:
    """Count excluded periods again.

    The daemon may be running or stopped.
    """
    chosen.set_excluded(False, reason or "")
