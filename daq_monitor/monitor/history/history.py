"""A rosette's history as a list of periods, whose join is the lifetime count."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import replace

from daq_monitor.base import codec
from daq_monitor.base.arrays import Floats, Snapshot
from daq_monitor.base.stateful import NOTHING, Continuing, Stateful
from daq_monitor.monitor.history.ageing import next_to_merge
from daq_monitor.monitor.history.count import Count
from daq_monitor.monitor.history.resources import Resources
from daq_monitor.monitor.results.periods import Period


class History(Stateful):
    """Rows are counted in `open`. The lifetime figures are read from `whole`.

    It holds a line for each closed period. If there is a place for their counts, they can be
    excluded. If there is none, `open` holds everything.
    """

    open: Count
    closed: list[Period]
    period: Period | None = None
    """The open period as it began, once it has a row."""
    rows: int = 0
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
        return (*self.closed, self._as_it_stands(self.period)) if self.period else (*self.closed,)

    def begin(self, unix_s: float | None, suspect: bool, zeros: dict[str, float]) -> None:
        """Open a period, whose first row is about to be counted."""
        last = self.closed[-1] if self.closed else Period(id=0)
        self.period = Period(
            id=self._records.new_id(),
            first_row=self.rows,
            first_sample=last.first_sample + last.samples,
            start_unix_s=unix_s,
            start_s=self.elapsed_s,
            suspect=suspect,
            new_zero=self._counts is not None and bool(self.open.zero_steps),
            zeros_microstrain=zeros,
        )

    def cut(self, ageing: bool = True) -> None:
        """Close the open period, if there is one."""
        if not self.period:
            return
        period = self._as_it_stands(self.period)
        self.period, self._damage_before = None, self.whole.damage
        if self._counts is not None:
            period = self.keep(period, self.open)
            self._past = self._past or self.new_count()
            self._past.extend(self.open)
            self._past.sweep.compress()
            self.open = self.new_count()
            self.changed()
        self.closed.append(period)
        if ageing:
            self.merge_old()

    def shift(self, step_mpa: Floats) -> None:
        """Take up a new zero."""
        for count in filter(None, (self._past, self.open)):
            count.shift(step_mpa)
        self.changed()

    def merge_old(self) -> None:
        while (index := next_to_merge(self.closed)) is not None:
            self.merge(index)

    def merge(self, index: int) -> None:
        """Make one period of a closed one and the next. No figure changes."""
        first, second = self.closed[index : index + 2]
        damage = first.damage + second.damage
        estimated = first.damage * first.estimated_share + second.damage * second.estimated_share
        merged = replace(
            first,
            id=self._records.new_id(),
            rows=second.first_row + second.rows - first.first_row,
            samples=first.samples + second.samples,
            end_unix_s=second.end_unix_s,
            end_s=second.end_s,
            damage=damage,
            estimated_share=min(estimated / damage, 1.0) if damage > 0 else 0.0,
            suspect=first.suspect or second.suspect,
        )
        if self._counts is not None:
            both, later = self.count_of(first), self.count_of(second)
            both.follow_zeros(later)
            both.extend(later)
            merged = self.keep(merged, both)
            for period in (first, second):
                with suppress(KeyError):
                    del self._counts[period.id]
        self.closed[index : index + 2] = [merged]

    def set_excluded(self, ids: Collection[int], excluded: bool) -> None:
        """Exclude or include these periods. Then `rejoin`."""
        self.cut(ageing=False)
        self.closed = [replace(p, excluded=excluded) if p.id in ids else p for p in self.closed]

    def rejoin(self) -> Iterator[tuple[Period, Count]]:
        """Join the closed periods afresh. Yield each included one, and the join up to its end."""
        past, damage = self.new_count(), 0.0
        for index, period in enumerate(self.closed):
            count = self.count_of(period)
            past.follow_zeros(count)
            if period.excluded:
                past.pass_over(count)
                continue
            past.extend_afresh(count)
            share = max(period.estimated_share, count.caveats.carried_damage / (count.damage or 1))
            self.closed[index] = replace(period, damage=past.damage - damage, estimated_share=share)
            damage = past.damage
            yield self.closed[index], past
        past.follow_zeros(self.open)
        past.sweep.compress()
        self._past, self._damage_before, self._estimated_damage = past, damage, None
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
        return replace(
            period,
            rows=self.rows - period.first_row,
            samples=self.open.sweep.samples - (period.first_sample if self._counts is None else 0),
            end_unix_s=self.end_unix_s,
            end_s=self.elapsed_s,
            damage=self.whole.damage - self._damage_before,
        )
