"""A rosette's history as a list of periods, whose join is the lifetime count."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np

from daq_monitor.base import codec
from daq_monitor.base.arrays import Floats, Snapshot
from daq_monitor.base.clock import day_of
from daq_monitor.base.stateful import NOTHING, Continuing, Stateful
from daq_monitor.monitor.history.ageing import merged, next_to_merge
from daq_monitor.monitor.history.count import Count
from daq_monitor.monitor.history.resources import Resources
from daq_monitor.monitor.results.periods import Period

CLOSE_TOGETHER_S = 30.0
"""Suspect stretches share a period if no more time than this lies between them."""
_LONGEST_SUSPECT_S = 3600.0
_CLOSE_TOGETHER_ROWS = 3000  # where the rate is not known


class History(Stateful):
    """Rows are counted in `open`. The lifetime figures are read from `whole`.

    It holds a line for each closed period. If there is a place for their counts, they can be
    excluded. If there is none, `open` holds everything.
    """

    open: Count
    closed: list[Period]
    period: Period | None = None
    """The open period as it began, once it has a row."""
    joins_previous: bool = False
    """Whether it is suspect, and carries on a suspect period that ended just before it."""
    rows: int = 0
    end_s: float | None = None
    """The elapsed time after the newest row."""
    end_unix_s: float | None = None
    """The wall clock at the newest row."""
    _past: Count | None = None
    """The join of the closed periods."""
    _damage_before: float = 0.0
    """The damage of `whole` when the open period began."""
    derived = ("new_count", "_records", "_counts", "_whole", "_estimated_damage")

    def __init__(self, new_count: Callable[[], Count], resources: Resources) -> None:
        self.new_count, self._records, self._counts = new_count, resources.records, resources.counts
        self.open, self.closed = new_count(), []
        self._whole: Count | None = None
        self._estimated_damage: float | None = None

    @property
    def whole(self) -> Count:
        if self._past is None:
            return self.open
        self._whole = self._whole or self._past.followed_by(self.open)
        return self._whole

    @property
    def samples(self) -> int:
        """The samples of `whole`, which this finds without joining."""
        return self.open.sweep.samples + (self._past.sweep.samples if self._past else 0)

    @property
    def excluded_samples(self) -> int:
        return self._past.caveats.excluded_samples if self._past else 0

    @property
    def elapsed_s(self) -> float:
        """The time since the history began, gaps and excluded periods included."""
        return sum(count.timeline.elapsed.seconds for count in (self._past, self.open) if count)

    @property
    def forced_cycles(self) -> int:
        return sum(count.sweep.forced_cycles for count in (self._past, self.open) if count)

    @property
    def estimated_damage(self) -> float:
        """The damage of the periods that a recount could only estimate."""
        if self._estimated_damage is None:
            included = (period for period in self.closed if not period.excluded)
            self._estimated_damage = sum((p.damage * p.estimated_share for p in included), 0.0)
        return self._estimated_damage

    def changed(self) -> None:
        """Say that `open` has changed."""
        self._whole = None

    def periods(self) -> tuple[Period, ...]:
        """Return every period, oldest first, with the open one as it stands."""
        if not self.period:
            return (*self.closed,)
        newest = self._as_it_stands(self.period)
        if self.joins_previous:
            return (*self.closed[:-1], merged(self.closed[-1], newest))
        return (*self.closed, newest)

    def begin(self, **known: Any) -> None:
        """Open a period, whose first row is about to be counted. `known` are some of its fields."""
        last, count = self.closed[-1] if self.closed else Period(id=0), self.open
        self.period = Period(
            id=self._records.new_id(),
            first_row=self.rows,
            first_sample=last.first_sample + last.samples,
            start_s=self.elapsed_s,
            new_zero=self._counts is not None and bool(count.zero_steps),
            # While it is open, these three hold what `open` had at its start.
            duration_s=count.timeline.counted.seconds,
            distance_km=count.timeline.distance_km or 0.0,
            suspect_damage=count.caveats.suspect_damage,
            **known,
        )
        if (index := _suspect_just_before(self.closed, self.period)) is not None:
            self.joins_previous = True
            if index < len(self.closed) - 1:
                self.merge(index, keeps_id=True)

    def cut(self, ageing: bool = True) -> None:
        """Close the open period, if there is one."""
        if not self.period:
            return
        period = self._as_it_stands(self.period)
        self.period, self._damage_before = None, self.whole.damage
        if self._counts is not None:
            period = self.keep(period, self.take_open())
        self.closed.append(period)
        if self.joins_previous:
            self.joins_previous = False
            self.merge(len(self.closed) - 2, keeps_id=True)
        if ageing:
            self.merge_old()

    def take_open(self) -> Count:
        """Join the open count to the past, and return it."""
        count, self.open = self.open, self.new_count()
        self._past = self._past or self.new_count()
        self._past.extend(count)
        self._past.sweep.compress()
        self.changed()
        return count

    def forget(self) -> None:
        """Count on from nothing. No counts may be kept."""
        self.open, self._past = self.new_count(), None
        self.changed()

    def shift(self, step_mpa: Floats) -> None:
        """Take up a new zero."""
        for count in filter(None, (self._past, self.open)):
            count.shift(step_mpa)
        self.changed()

    def merge_old(self) -> None:
        while (index := next_to_merge(self.closed)) is not None:
            self.merge(index)

    def merge(self, index: int, keeps_id: bool = False) -> None:
        """Make one period of a closed one and the next. No figure changes."""
        first, second = self.closed[index : index + 2]
        line = merged(first, second)
        line = line if keeps_id else replace(line, id=self._records.new_id())
        if self._counts is not None:
            both, later = self.count_of(first), self.count_of(second)
            both.follow_zeros(later)
            both.extend(later)
            for period in (first, second):
                with suppress(KeyError):
                    del self._counts[period.id]
            line = self.keep(line, both)
        self.closed[index : index + 2] = [line]

    def redate(self, source_row: int, unix_s: float, zone: tzinfo) -> None:
        """Date the closed periods from that row on, given that the next row falls at `unix_s`."""
        zero_unix_s = unix_s - self.elapsed_s
        for index, period in enumerate(self.closed):
            if period.day is None or period.source_row is None or period.source_row < source_row:
                continue
            row_s = (period.end_s - period.start_s) / period.rows
            start_s, end_s = zero_unix_s + period.start_s, zero_unix_s + period.end_s - row_s
            day, days = day_of(start_s, zone), period.days
            if days is not None:
                days = np.column_stack([day + abs(days[:, 0] - period.day), days[:, 1:]])
            self.closed[index] = replace(
                period, start_unix_s=start_s, end_unix_s=end_s, day=day, days=days
            )

    def adopt(self, closed: list[Period], past: Count) -> None:
        """Take the closed periods' lines and their join from a `Rejoin` that has caught up."""
        past.follow_zeros(self.open)
        past.sweep.compress()
        self.closed, self._past = closed, past
        self._damage_before, self._estimated_damage = past.damage, None
        self.changed()

    def count_of(self, period: Period) -> Count:
        """Return a closed period's count. If the store has lost it, its damage is carried."""
        count = self.new_count()
        if data := (self._counts or {}).get(period.id):
            count.restore(codec.decode(data))
        else:
            timeline = count.timeline
            timeline.counted.base_s = timeline.elapsed.base_s = period.end_s - period.start_s
            count.carry(max(period.damage, 0.0), period.samples, timeline)
            count.path.peak_mpa = self.whole.path.peak_mpa  # which may have been its own
        return count

    def keep(self, period: Period, count: Count) -> Period:
        """Put a period's count in its place, and return the period's line."""
        assert self._counts is not None
        data = self._counts[period.id] = codec.encode(count.snapshot())
        return replace(period, count_bytes=len(data))

    def restore(self, snapshot: Snapshot, continuing: Continuing = NOTHING) -> None:
        self._past = self.new_count() if snapshot["past"] else None
        super().restore(snapshot)

    def _as_it_stands(self, period: Period) -> Period:
        timeline = self.open.timeline
        return replace(
            period,
            rows=self.rows - period.first_row,
            samples=self.open.sweep.samples - (period.first_sample if self._counts is None else 0),
            end_unix_s=self.end_unix_s,
            end_s=self.elapsed_s if self.end_s is None else self.end_s,
            duration_s=timeline.counted.seconds - period.duration_s,
            distance_km=max((timeline.distance_km or 0.0) - period.distance_km, 0.0),
            suspect_damage=self.open.caveats.suspect_damage - period.suspect_damage,
            damage=self.whole.damage - self._damage_before,
        )


def _suspect_just_before(closed: list[Period], new: Period) -> int | None:
    """Return the index of the suspect period that a new one carries on, if there is one."""
    later = new
    for index in range(len(closed) - 1, max(len(closed) - 3, -1), -1) if new.suspect else ():
        period = closed[index]
        if later.new_zero or not later.follows_on or period.excluded or period.day != new.day:
            return None
        if period.suspect:
            return index if new.start_s - period.start_s < _LONGEST_SUSPECT_S else None
        length_s, later = period.end_s - period.start_s, period
        if length_s > CLOSE_TOGETHER_S or (not length_s and period.rows > _CLOSE_TOGETHER_ROWS):
            return None
    return None
