"""A rosette's history as a list of periods, whose join is the lifetime count."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace

from daq_monitor.base import codec
from daq_monitor.base.arrays import Floats, Snapshot
from daq_monitor.monitor.history.ageing import next_to_merge
from daq_monitor.monitor.history.count import Count
from daq_monitor.monitor.results.periods import Period


@dataclass
class Ids:
    """Numbers the periods and waveforms of all the rosettes of an engine."""

    last: int = 0

    def new(self) -> int:
        self.last += 1
        return self.last


class History:
    """Rows are counted in `open`. The lifetime figures are read from `whole`.

    With `keeps_counts`, each period has its own count, and so can be excluded. Without it, `open`
    holds everything, and a period is only a line in a list.
    """

    def __init__(self, new_count: Callable[[], Count], ids: Ids, keeps_counts: bool) -> None:
        self.new_count, self._ids, self.keeps_counts = new_count, ids, keeps_counts
        self.closed: list[Period] = []
        self.open = new_count()
        self.rows = 0
        self.period: Period | None = None
        """The open period as it began, once it has a row."""
        self.end_unix_s: float | None = None
        """The wall clock at the newest row."""
        self._damage_before = 0.0  # of `whole`, when the open period began
        self._past: Count | None = None  # the join of the closed periods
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
            id=self._ids.new(),
            first_row=self.rows,
            first_sample=last.first_sample + last.samples,
            start_unix_s=unix_s,
            start_s=self.elapsed_s,
            suspect=suspect,
            new_zero=self.keeps_counts and bool(self.open.zero_steps),
            zeros_microstrain=zeros,
        )

    def cut(self, ageing: bool = True) -> None:
        """Close the open period, if there is one."""
        if not self.period:
            return
        period = self._as_it_stands(self.period)
        self.period, self._damage_before = None, self.whole.damage
        if self.keeps_counts:
            period = replace(period, count=codec.encode(self.open.snapshot()))
            self._past = self._past or self.new_count()
            self._past.extend(self.open)
            self._past.sweep.stow()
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
        data, damage = b"", first.damage + second.damage
        if first.count and second.count:
            both, later = self.count_of(first), self.count_of(second)
            both.follow_zeros(later)
            both.extend(later)
            data = codec.encode(both.snapshot())
        estimated = first.damage * first.estimated_share + second.damage * second.estimated_share
        self.closed[index : index + 2] = [
            replace(
                first,
                id=self._ids.new(),
                rows=second.first_row + second.rows - first.first_row,
                samples=first.samples + second.samples,
                end_unix_s=second.end_unix_s,
                end_s=second.end_s,
                damage=damage,
                estimated_share=min(estimated / damage, 1.0) if damage > 0 else 0.0,
                suspect=first.suspect or second.suspect,
                count=data,
            )
        ]

    def mark(self, ids: Collection[int], excluded: bool) -> None:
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
            self.closed[index] = replace(period, damage=past.damage - damage)
            damage = past.damage
            yield self.closed[index], past
        past.follow_zeros(self.open)
        past.sweep.stow()
        self._past, self._damage_before, self._estimated_damage = past, damage, None
        self.changed()

    def count_of(self, period: Period) -> Count:
        count = self.new_count()
        count.restore(codec.decode(period.count))
        return count

    def extend(self, later: "History", bridge_km: float) -> None:
        """Join on the history that followed. Neither may keep counts."""
        self.cut()
        first_sample, start_s = self.open.sweep.samples, self.open.timeline.elapsed.seconds
        self.open.extend(later.open, bridge_km)
        # The cycles across the joint belong to the later periods, in proportion to their damage.
        periods, rise = later.periods(), self.open.damage - self._damage_before
        own = sum(period.damage for period in periods)
        self.closed += [
            replace(
                period,
                id=self._ids.new(),
                first_row=self.rows + period.first_row,
                first_sample=first_sample + period.first_sample,
                start_s=start_s + period.start_s,
                end_s=start_s + period.end_s,
                damage=rise * (period.damage / own if own > 0 else 1 / len(periods)),
            )
            for period in periods
        ]
        self.rows, self._damage_before = self.rows + later.rows, self.open.damage
        self.end_unix_s = later.end_unix_s or self.end_unix_s
        self.merge_old()

    def snapshot(self, records: dict[str, bytes]) -> Snapshot:
        """Return the history as plain data. The periods' counts go to `records`, by their id."""
        records |= {str(period.id): period.count for period in self.closed if period.count}
        return self.open.snapshot() | {
            "past": self._past and self._past.snapshot(),
            "periods": [vars(period) | {"count": None} for period in self.closed],
            "period": self.period and vars(self.period) | {"count": None},
            "rows": self.rows,
            "end_unix_s": self.end_unix_s,
            "damage_before": self._damage_before,
        }

    def restore(self, snapshot: Snapshot, records: dict[str, bytes]) -> None:
        def period(kept: Snapshot) -> Period:
            return replace(Period(**kept), count=records.get(str(kept["id"]), b""))

        self.open.restore(snapshot)
        self.changed()
        if "periods" not in snapshot:  # format 1, whose whole history becomes one period
            self.rows = self.open.sweep.samples + self.open.timeline.rejected_samples
            self.end_unix_s = self.open.timeline.unix_s
            self.period = Period(id=self._ids.new()) if self.rows else None
            return
        if snapshot["past"]:
            self._past = self.new_count()
            self._past.restore(snapshot["past"])
        self.closed = [period(kept) for kept in snapshot["periods"]]
        self.period = snapshot["period"] and period(snapshot["period"])
        self.rows, self.end_unix_s = snapshot["rows"], snapshot["end_unix_s"]
        self._damage_before = snapshot["damage_before"]

    def _as_it_stands(self, period: Period) -> Period:
        return replace(
            period,
            rows=self.rows - period.first_row,
            samples=self.open.sweep.samples - (0 if self.keeps_counts else period.first_sample),
            end_unix_s=self.end_unix_s,
            end_s=self.elapsed_s,
            damage=self.whole.damage - self._damage_before,
        )
