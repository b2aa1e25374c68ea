"""The parts of a history that can be inspected and corrected."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from daq_monitor.base import codec
from daq_monitor.base.arrays import Floats
from daq_monitor.base.wording import utc_stamp
from daq_monitor.compiled.packing import unpack


class DayLine(NamedTuple):
    """What was counted on one day."""

    day: int
    """Days since 1 January 1970 in the site's zone. Without a date, −1 is the history's first."""
    samples: int
    duration_s: float
    distance_km: float
    damage: float
    suspect_damage: float


@dataclass(frozen=True, kw_only=True)
class Period:
    """A run of one rosette's rows, which is counted on its own. The field names are stored."""

    id: int
    """No other period of the store has it, or ever had. One that merges with age gets a new one."""
    first_row: int = 0
    """Rows are counted from 0, and include the rejected ones."""
    rows: int = 0
    first_sample: int = 0
    """Samples are counted from 0, in the history with nothing excluded."""
    samples: int = 0
    start_unix_s: float | None = None
    end_unix_s: float | None = None
    start_s: float = 0.0
    """The time since the history began, gaps included."""
    end_s: float = 0.0
    damage: float = 0.0
    """The rise in the rosette's damage. If it is excluded, the rise when it was last counted."""
    estimated_share: float = 0.0
    """The share of `damage` that rests on classes, or was carried over."""
    suspect: bool = False
    excluded: bool = False
    new_zero: bool = False
    """Whether a gauge was zeroed just before it."""
    zeros_microstrain: dict[str, float] = field(default_factory=dict)
    """Each gauge's measured zero at its start."""
    source_row: int | None = None
    """The number of its first row among all of its source's, by which recordings are matched."""
    follows_on: bool = True
    """This is false after a restart, a step of the clock, or a gap of a minute or more."""
    day: int | None = None
    """The day of its first row, as in `DayLine`. Earlier releases did not cut at midnight."""
    duration_s: float = 0.0
    distance_km: float = 0.0
    suspect_damage: float = 0.0
    days: Floats | None = field(default=None, repr=False, compare=False)
    """Once it has merged across midnight, a row for each day, with the fields of `DayLine`."""
    count_bytes: int = 0
    """The size of its encoded count. It is 0 for the open period, and where no counts are kept."""

    def day_lines(self) -> list[DayLine]:
        """Return a line for each of its days, which add up to it. Without `day`, it has none."""
        if self.days is not None:
            return [DayLine(int(day), int(n), *others) for day, n, *others in self.days.tolist()]
        figures = self.samples, self.duration_s, self.distance_km, self.damage, self.suspect_damage
        return [] if self.day is None else [DayLine(self.day, *figures)]

    def as_dict(self, rosette: str) -> dict[str, Any]:
        """Return an element of `periods --json`."""
        start, end = (s and utc_stamp(s) for s in (self.start_unix_s, self.end_unix_s))
        keys = ("first_sample", "samples", "damage", "suspect", "excluded", "suspect_damage")
        times = {"start": start, "end": end}
        return {"id": self.id, "rosette": rosette, **times, **{k: getattr(self, k) for k in keys}}


@dataclass(frozen=True, kw_only=True)
class Waveform:
    """About two seconds of a rosette's raw readings, around a large or a suspect event."""

    id: int = 0
    suspect: bool = False
    range_microstrain: float = 0.0
    """The largest range of any gauge, within the event's second."""
    row: int = 0
    """The row of the event, counted as in `Period`."""
    elapsed_s: float = 0.0
    unix_s: float | None = None
    rows_before: int = 0
    """The number of readings that precede `row`."""
    rate_hz: float | None = None
    units: dict[str, str]
    """The unit of each gauge, in the order of the readings."""
    data: bytes = field(default=b"", repr=False)

    def readings(self) -> Floats:
        """Return the readings as they were measured, shaped (gauges, rows)."""
        return unpack(codec.decode(self.data))


@dataclass(frozen=True, kw_only=True)
class Correction:
    """A change that somebody made to a rosette's history."""

    time: str
    user: str
    action: Literal["exclude", "include", "recount"]
    subject: str
    """What was changed, such as "period 12 (200 samples)"."""
    reason: str
    damage_before: float
    damage_after: float


def period_of(waveform: Waveform, periods: tuple[Period, ...]) -> Period | None:
    """Return the period that holds a waveform's event."""
    return next((p for p in reversed(periods) if p.first_row <= waveform.row), None)
