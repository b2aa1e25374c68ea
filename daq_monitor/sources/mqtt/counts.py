"""What the counter or the clock in the messages says about where their rows belong."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import isnan
from typing import NamedTuple, Self
from zlib import crc32

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.clock import is_set
from daq_monitor.config.source_ports import TICK_S
from daq_monitor.config.sources import MqttSourceSettings

_MOST_VOTES = 3


class End(NamedTuple):
    """Where a part ends."""

    last: float
    rows: int
    """The rows that share that count."""
    row_checksum: int | None = None
    """That of its last row. The bookmarks of release 1.1.0 have none."""


@dataclass(frozen=True, eq=False)
class MessagePart:
    """A message, or as many of its rows as have counts that run on without a break."""

    values: Floats
    counts: Floats
    """There is one for each row, or one for all. NaN is unreadable."""
    number: int
    """Parts are numbered as they arrive."""
    arrived_s: float

    @cached_property
    def first(self) -> float:
        return float(self.counts[0])

    @cached_property
    def end(self) -> End:
        rows = len(self.values) // len(self.counts)
        return End(float(self.counts[-1]), rows, crc32(self.values[-1].tobytes()))

    @cached_property
    def checksum(self) -> int:
        return crc32(self.values.tobytes(), crc32(self.counts.tobytes()))

    def from_row(self, row: int) -> Self:
        return replace(self, values=self.values[row:], counts=self.counts[row:])


class CountScale:
    """Turns the counts of one source into rows and dates."""

    def __init__(self, settings: MqttSourceSettings) -> None:
        self.votes = 0
        """This is above zero if the counter has lately counted messages, rather than rows."""
        self.modulus = settings.counter_modulus
        self._rate_hz = settings.rate_hz
        self._tick_s = TICK_S[settings.time_unit] if settings.time else None
        self._rows_per_tick = self._tick_s * settings.rate_hz if self._tick_s else 1.0
        self._previous: End | None = None

    def split(self, values: Floats, counts: Floats) -> list[tuple[Floats, Floats]]:
        """Return a message's values and counts, cut wherever the counts do not run on."""
        counts = np.where(np.abs(counts) < 2.0**63, counts, np.nan)
        if np.isnan(counts).all():
            return [(values, np.array([np.nan]))]
        if (counts == counts[0]).all():
            self._vote(End(float(counts[0]), len(values)))
            return [(values, counts[:1])]
        steps = np.diff(counts) % self.modulus if self.modulus else np.diff(counts)
        if self._tick_s:
            tick_rows = self._rows_per_tick * (counts[1:] % 1 == 0) * (counts[:-1] % 1 == 0)
            steps *= self._rows_per_tick
            runs_on = (steps > -0.5) & (steps < 1.5 * np.maximum(tick_rows, 1))
        else:
            runs_on = steps == 1
        edges = [0, *(np.flatnonzero(~runs_on) + 1), len(counts)]
        return [(values[start:stop], counts[start:stop]) for start, stop in pairwise(edges)]

    def step(self, earlier: float, later: float) -> float:
        """Return how far a count has risen. One that wraps takes the shorter way round."""
        if self.modulus:
            half = self.modulus // 2
            return (later - earlier + half) % self.modulus - half
        return later - earlier

    def missing(self, end: End, part: MessagePart) -> float:
        """Return the rows between an end and a part: below zero if the part steps back."""
        step, rows = self.step(end.last, part.first) * self._rows_per_tick, part.end.rows
        if isnan(step):
            return -np.inf
        if self._tick_s:  # A clock has jitter, and a coarse one stands still for some rows.
            tick_rows = self._rows_per_tick * (part.first.is_integer() and end.last.is_integer())
            if -0.5 * min(end.rows, rows) < step < 1.5 * max(end.rows, rows, tick_rows):
                return 0
            return round(step - end.rows)
        if self.votes > 0:
            return (step - 1) * rows
        # The count may be that of a message's first row, or that of its last.
        return 0 if step in (end.rows, rows) else step - max(end.rows, rows)

    def width(self, part: MessagePart) -> int:
        """Return how far a part moves a counter on."""
        return 1 if self.votes > 0 else len(part.values)

    def stands_still(self, part: MessagePart) -> bool:
        """Return whether the clock is so coarse that the next part may have the same stamp."""
        return self.is_clock() and part.first.is_integer() and self._rows_per_tick > part.end.rows

    def is_clock(self) -> bool:
        return self._tick_s is not None

    def is_date(self, count: float) -> bool:
        return self._tick_s is not None and is_set(count * self._tick_s)

    def positions(self, part: MessagePart) -> Floats | None:
        """Return each row's Unix time, if it has a date. A single stamp is the last row's."""
        if not (self._tick_s and self.is_date(part.first)):
            return None
        before_s = np.arange(part.end.rows)[::-1] / self._rate_hz
        return np.asarray(part.counts * self._tick_s - before_s)

    def continued(self, end: End, part: MessagePart) -> MessagePart:
        """Return a part with the counts that it would have if it came just after `end`."""
        if self.votes > 0:
            steps = np.ones(1)
        else:
            steps = np.arange(1, len(part.counts) + 1) * end.rows / self._rows_per_tick
        return replace(part, counts=end.last + steps)

    def _vote(self, end: End) -> None:
        """Learn what the counter counts, such that one garbled count cannot change the answer."""
        previous, self._previous = self._previous, end
        if previous and not self._tick_s and max(previous.rows, end.rows) > 1:
            step = abs(self.step(previous.last, end.last))
            vote = (0 < step < min(previous.rows, end.rows) or step == 1) - (
                step in (previous.rows, end.rows)
            )
            self.votes = max(-_MOST_VOTES, min(self.votes + vote, _MOST_VOTES))
