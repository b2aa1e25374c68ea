"""The contract of a check on gauges."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.base.stateful import ByGauge, Stateful
from daq_monitor.config.channels import ChannelSettings


class Wiring(NamedTuple):
    """One source's gauges, and the rosettes that they form."""

    settings: list[ChannelSettings]
    members: dict[str, list[int]]
    """The places of each rosette's gauges."""
    angles_deg: dict[str, list[float]]
    """Their angles, for the rosettes that have no derived channel."""


class Readings(NamedTuple):
    """A block of all of a source's gauges, and the windows that end in it."""

    microstrain: Floats
    """The shape is (gauges, rows). Readings that are not valid are as `Windows` takes them."""
    ends: range
    """The number of rows after which each window ends."""
    stats: Ints
    """The shape is (windows, gauges, STATISTICS)."""
    conditioned_stats: Ints
    """The same after the filters and the compensation."""
    window_s: float


class Check(Stateful, ABC):
    """Looks for one fault on all of a source's gauges, with no Python loop over them."""

    windows_to_raise: ClassVar[int] = 1
    """So many faulty windows in a row raise the fault."""
    windows_a_verdict: ClassVar[int] = 1
    """One verdict is on so many windows, so a fault may have begun that much earlier."""
    silenced_by: ClassVar[str | None] = None
    """While a gauge has this other fault, the verdicts on it are ignored."""

    latches: ByGauge[Floats]
    """What its verdicts have come to. `Health` provides and advances them."""

    def __init__(self, wiring: Wiring) -> None:
        """Make ready for these gauges."""

    @abstractmethod
    def judge(self, readings: Readings, verdicts: Ints) -> None:
        """Write FAULTY or HEALTHY to `verdicts`, which is shaped (windows, gauges) and SILENT."""

    def describe(self, window: int, gauge: int, rate_hz: float | None) -> str:
        """Return the words for {how} in the sentence on a fault that this window has raised."""
        return ""

    def forget_past(self, gauge: int) -> None:
        """Forget what was learnt of a gauge that has been zeroed, as after it was mended."""
