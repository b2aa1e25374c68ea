"""The interface that the driver of every kind of device implements."""

from abc import ABC, abstractmethod
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from daq_monitor.base.arrays import Floats
from daq_monitor.base.findings import Finding
from daq_monitor.config.source_base import SourceSettings

READ_S = 0.05
"""One `Driver.read` gathers rows for about this long."""

S = TypeVar("S", bound=SourceSettings)


@dataclass(frozen=True, slots=True, eq=False)
class Rows:
    """The rows that one read gave, and what the device says is missing among them."""

    values: Floats
    """The shape is (rows, channels). NaN is unreadable, and ±inf is saturated."""
    lost: dict[int, int] = field(default_factory=dict)
    """This maps the index of a row to the number of rows that are missing just before it."""
    interrupted: bool = False
    """True if the device restarted or its counter wrapped, so `lost` may not cover the pause."""
    positions: Floats | None = None
    """Each row's Unix time, where the device dates its rows."""
    arrived_s: float | None = None
    """When the last row came, on the monotonic clock, if the driver may have held it back."""
    bookmark: str | None = None
    """How far the driver has read with these rows. It is stored with the count."""


class Driver(ABC, Generic[S]):
    """One device. It only yields rows: `DeviceSource` reopens it, and accounts for lost time.

    A constructor touches no hardware, and raises InputError for what no retry could mend.
    """

    def __init__(self, settings: S) -> None:
        self.settings = settings
        self.rate_hz = settings.rate_hz
        """Once a device that reports its own rate is open, this is that rate."""
        self.notes: list[str] = []
        """These are faults that do not stop the rows. The source passes each on once."""
        self.findings: list[Finding] = []
        """These say what was set aside. The source passes each on with a block."""
        self.units: dict[str, str] = {}
        """These are the units that the device or its description states, by channel."""
        self.tick_s: float | None = None
        """If this is set, a read may go on until the monotonic clock is at a multiple of it."""
        self._held = ExitStack()
        """`open` adds here whatever `close` must release."""

    @property
    def counts_outages(self) -> bool:
        """Whether `Rows.lost` will also cover the time for which the device was closed."""
        return False

    @property
    def holds_rows(self) -> bool:
        """Whether rows have come that a later read will give."""
        return False

    def resume(self, bookmark: str) -> None:
        """Take the bookmark of the last run."""

    @abstractmethod
    def open(self) -> None:
        """Start the flow of rows, or raise SourceFault."""

    @abstractmethod
    def read(self) -> Rows:
        """Return the rows of about the next READ_S, possibly none, or raise SourceFault."""

    def held_rows(self) -> list[Rows]:
        """Give up all rows that are held back, since the connection has ended."""
        return []

    def close(self) -> None:
        """Release the device, even after a fault or an `open` that failed halfway."""
        with suppress(Exception):  # A device that has gone cannot be released in good order.
            self._held.close()

    def diagnosis(self) -> str | None:
        """Return why no row was readable since opening, or None if the driver cannot tell."""
        return None

    def _adopt_rate(self, actual_hz: float) -> None:
        """Use the rate that the device chose, with a note if it is not the one asked for."""
        self.rate_hz, asked_hz = actual_hz, self.settings.rate_hz
        if abs(actual_hz / asked_hz - 1) > 1e-3:
            self.notes.append(
                f"the device runs at {actual_hz:g} Hz, not at the {asked_hz:g} of `rate_hz`. "
                "Its own rate is used"
            )
