"""Counts one rosette's history from its strain."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.block import Block
from daq_monitor.base.clock import DAY_S, ROUNDING_S, day_of, midnight_unix_s
from daq_monitor.base.stateful import Stateful
from daq_monitor.compiled.combine import combine
from daq_monitor.config.settings import Config
from daq_monitor.monitor.common.stopwatch import nominal_rate_hz, wall_time, wall_times
from daq_monitor.monitor.history.ageing import period_rows
from daq_monitor.monitor.history.count import Count
from daq_monitor.monitor.history.history import CLOSE_TOGETHER_S, History
from daq_monitor.monitor.history.recent import POINTS_A_WINDOW, RecentDamage
from daq_monitor.monitor.history.rejoin import Rejoin
from daq_monitor.monitor.history.resources import Resources
from daq_monitor.monitor.history.stress_path import usable_samples
from daq_monitor.monitor.history.suspicion import Stretch, Suspicion, credit_rise
from daq_monitor.monitor.history.timeline import Counted
from daq_monitor.monitor.history.trend import Trend, multiples
from daq_monitor.monitor.history.waveforms import Waveforms
from daq_monitor.monitor.results.detail import StressBlock, TrendPoint
from daq_monitor.monitor.results.periods import Correction
from daq_monitor.monitor.signals.conditioner import Conditioner
from daq_monitor.monitor.signals.layout import gauges_to_stress
from daq_monitor.monitor.signals.strain import Strain

_HELD_BACK_SHARE = 0.01  # of the damage, which the rows that are held back may still bring


class RosetteCounter(Stateful):
    """Takes in strain, and keeps all that is known of one measuring point."""

    history: History
    recent: RecentDamage
    trend: Trend
    waveforms: Waveforms
    corrections: list[Correction]
    carried_damage: float = 0.0
    _awaited_damage: tuple[float, float] | None = None
    """After a loss of rows that may be read again: the damage without them, and with them."""
    _gaps_s: float = 0.0
    """All its gaps together, which is the most that can be withdrawn."""
    _suspicion: Suspicion
    _cut_row: int = 0
    """The row before which the open period ends."""
    _calm_row: int = 0
    """The row before which it ends if it gathers suspect stretches, unless another comes."""
    _midnight_unix_s: float | None = None
    newest_microstrain: Floats
    _measures_distance: bool
    derived = (
        *("name", "conditioner", "source", "settings", "gauges", "members", "material"),
        *("matrix", "_resources", "_shifted_to_mpa", "_zeros", "_offsets_mpa", "zone", "_rejoin"),
    )

    def __init__(
        self, config: Config, name: str, conditioner: Conditioner, resources: Resources
    ) -> None:
        self.name, self.conditioner, self._resources = name, conditioner, resources
        self.source = conditioner.source
        self.settings = settings = config.rosettes[name]
        self.gauges = config.gauges_of(name)
        """The measured gauges, with their angles. `members` holds their places in the source."""
        self.members = np.array([conditioner.names.index(gauge) for gauge in self.gauges])
        self.material = config.materials[settings.material]
        self.matrix = gauges_to_stress(config, name)
        criterion = config.criterion_of(name)
        new_count = partial(Count, criterion, settings.gate_mpa, self.source in config.sources)
        self.history = History(new_count, resources)
        self.recent, self.trend = RecentDamage(settings.recent_window_s, criterion.parts), Trend()
        units = {gauge: str(config.unit_of(self.source, gauge)) for gauge in self.gauges}
        self.waveforms = Waveforms(self.members, units, resources.records)
        self.corrections, self._suspicion = [], Suspicion()
        self.newest_microstrain = np.zeros(len(self.members))
        self._measures_distance = conditioner.odometer is not None
        self._shifted_to_mpa: Floats | None = None
        self.zone = config.zone
        self._rejoin: Rejoin | None = None
        self._zeros = conditioner.zeros
        self._offsets_mpa = self._offsets()

    @property
    def whole(self) -> Count:
        """The lifetime count, for reading only."""
        return self.history.whole

    @property
    def all_carried_damage(self) -> float:
        """The damage carried from an earlier history, and that of lost rows that are awaited."""
        if not self._awaited_damage:
            return self.carried_damage
        before, total = self._awaited_damage
        missing = total - self.whole.damage - self.carried_damage
        return self.carried_damage + max(min(missing, total - before), 0.0)

    @property
    def earlier_damage(self) -> float:
        """The damage whose cycles are not known: the initial one, and all that was carried."""
        carried = self.all_carried_damage + self.whole.caveats.carried_damage
        return self.settings.initial_damage + carried

    def skip(self, block: Block) -> None:
        """Account for a gap, lost rows or a restart just before the block."""
        if block.restart:
            self.history.cut()
        if block.file and not self.history.rows:  # the time since the last log is another part's
            block = replace(block, gap_s=0.0)
        self.history.open.timeline.skip(block)
        withdrawn_s = min(block.withdrawn_gap_s, self._gaps_s)
        self._gaps_s += block.gap_s - withdrawn_s
        self.history.open.timeline.gaps.base_s -= withdrawn_s
        self.history.changed()

    def feed(self, strain: Strain, listened: bool) -> Iterator[StressBlock]:
        """Count the rows in which each of its gauges is finite, and yield them if `listened`."""
        self.follow_zeros()
        for stretch in self._suspicion.stretches(strain, self.members):
            if stretch.doubt is not None:
                condition, _ = strain.condition_at(max(stretch.start - 1, 0))
                self._suspicion.reach_back(self.history, stretch.doubt, condition)
            start = stretch.start
            while start < stretch.stop:
                condition, until = strain.condition_at(start)
                stop = min(
                    stretch.stop, until, start + self._make_room(strain.block, start, stretch)
                )
                part = Stretch(
                    start, stop, stretch.suspect, stretch.faulty, stretch.flagged, None, condition
                )
                yield from self._feed(strain.part(start, stop), part, listened)
                start = stop

    def keep_waveforms(self, strain: Strain) -> None:
        """Look for events in a whole block, which has just been counted."""
        if self._resources.keeps_waveforms:
            windows, elapsed_s = self.conditioner.health.newest_windows, self.history.elapsed_s
            self.waveforms.feed(strain, *windows, self.history.rows, elapsed_s)

    def follow_zeros(self) -> None:
        """Take up new zeros. The residue moves with them, so the step makes no cycle."""
        if self._zeros is self.conditioner.zeros:
            return
        self._zeros, before_mpa = self.conditioner.zeros, self._offsets_mpa
        self._offsets_mpa = self._offsets()
        if self.history.rows and (self._offsets_mpa != before_mpa).any():
            newest, every = self.newest_microstrain.reshape(-1, 1), np.arange(len(self.members))
            step_mpa = np.empty((2, 3, 1))
            for offsets_mpa, out in zip((before_mpa, self._offsets_mpa), step_mpa, strict=True):
                combine(self.matrix, offsets_mpa, newest, every, out)
            self._shifted_to_mpa = step_mpa[1, :, 0] if self.whole.sweep.samples else None
            self.history.cut()
            self.history.shift(step_mpa[:, :, 0])

    def point(self) -> TrendPoint:
        """Return the present damage as a point of the trend."""
        return self.whole.point(self.settings.initial_damage + self.all_carried_damage)

    def await_damage(self, lost_total: float) -> None:
        """Hold the damage at what it was before a loss, while the lost rows may come again."""
        now = self.whole.damage + self.carried_damage
        before, total = self._awaited_damage or (now, lost_total)
        self._awaited_damage = min(before, now), max(total, lost_total)

    def end_wait(self, have_come: bool) -> None:
        """End that wait. Whatever damage the rows have not brought back is carried."""
        before, total = self._awaited_damage or (0.0, 0.0)
        missing = self.all_carried_damage - self.carried_damage if have_come else total - before
        if missing > _HELD_BACK_SHARE * total * have_come:
            self.carried_damage += missing
        self._awaited_damage = None

    def prepare(self, excluded: Mapping[int, bool]) -> Iterator[None]:
        """Do the slow part of `rejoin` in short steps, between which rows may be counted."""
        self._rejoin = Rejoin(self.history, excluded)
        yield from self._rejoin.steps(but_the_last=2)  # which may yet merge

    def is_prepared(self, excluded: Mapping[int, bool]) -> bool:
        rejoin = self._rejoin
        return bool(rejoin and rejoin.excluded == excluded and not rejoin.is_stale)

    def take_count(self) -> Count:
        """Return what has been counted since the last call. No counts may be kept."""
        self.follow_zeros()
        return self.history.take_open()

    def forget(self) -> None:
        """Count on from nothing. No counts may be kept."""
        self.follow_zeros()
        self.history.forget()
        self._suspicion.sound_s = self._suspicion.sound_km = 0.0

    def rejoin(self, excluded: Mapping[int, bool]) -> None:
        """Join the periods afresh. `excluded` says, by their ids, which are to be excluded or not.

        The trend is kept up to the first of those.
        """
        history = self.history
        history.cut(ageing=False)
        unchanged = takewhile(lambda period: excluded and period.id not in excluded, history.closed)
        kept = sum(period.samples for period in unchanged if not period.excluded)
        rejoin = (
            self._rejoin
            if self._rejoin and self.is_prepared(excluded)
            else Rejoin(history, excluded)
        )
        for _ in rejoin.steps():
            pass
        history.adopt(rejoin.lines, rejoin.past)
        self.trend.points = [point for point in self.trend.points if point.samples <= kept]
        self.recent = RecentDamage(self.settings.recent_window_s, rejoin.past.sweep.criterion.parts)
        self._rejoin, earlier = None, self.settings.initial_damage + self.carried_damage
        for point, sound_s, sound_damage in rejoin.ends:
            self.recent.add(sound_s, sound_damage)
            if point.samples > kept:
                self.trend.add(replace(point, damage=point.damage + earlier))

    def _derive(self) -> None:
        self._zeros = self.conditioner.zeros
        self._offsets_mpa = self._offsets()
        if self._measures_distance != (self.conditioner.odometer is not None):
            self._measures_distance = not self._measures_distance
            self.history.cut()
            self.history.open.begin_distance()
            self.history.changed()

    def _offsets(self) -> Floats:
        preload = self.settings.preload_mpa
        zeros_mpa = (self.matrix * self._zeros[self.members]).sum(axis=1)
        return np.asarray(np.array([preload.x, preload.y, preload.xy]) - zeros_mpa)

    def _make_room(self, block: Block, row: int, stretch: Stretch) -> int:
        """Cut a period before this row if one is due. Return how many rows the open one takes."""
        history, follows_on = self.history, bool(row) or block.follows_on
        if history.period and not (follows_on and self._room(block, row, stretch) > 0):
            history.cut()
            if history.samples and not self._resources.keeps_trend:
                self.trend.add(self.point())
        if not history.period:
            self._begin_period(block, row, stretch.suspect, follows_on)
        room = max(self._room(block, row, stretch), 1)
        if stretch.suspect:
            close_rows = math.ceil(CLOSE_TOGETHER_S * (nominal_rate_hz(block) or 100))
            self._calm_row = history.rows + min(room, stretch.stop - row) + close_rows
        return room

    def _room(self, block: Block, row: int, stretch: Stretch) -> int:
        """Return how many rows of the stretch, from this one on, the open period can take."""
        history = self.history
        assert history.period
        stop_row = self._cut_row
        if history.joins_previous and not stretch.suspect:  # more suspect rows are likely
            stop_row = min(stop_row, self._calm_row)
        elif history.period.suspect != stretch.suspect:
            return 0
        rows, midnight_s = stop_row - history.rows, self._midnight_unix_s
        if midnight_s and (block.end_unix_s or 0) >= midnight_s:
            times_s = wall_times(block, np.arange(row, min(row + max(rows, 0), block.rows)))
            if (today := int(times_s.searchsorted(midnight_s))) < len(times_s):
                return today
        return rows

    def _begin_period(self, block: Block, row: int, suspect: bool, follows_on: bool) -> None:
        history, unix_s = self.history, wall_time(block, row)
        source_row = None if block.first_row is None else block.first_row + row
        if unix_s and source_row and block.redated_rows and not row:
            history.redate(source_row - block.redated_rows, unix_s, self.zone)
            self.waveforms.redate(history.rows - block.redated_rows, unix_s - history.elapsed_s)
        day = day_of(unix_s, self.zone) if unix_s else -1 - int(history.elapsed_s // DAY_S)
        self._midnight_unix_s = unix_s and midnight_unix_s(day + 1, self.zone) - ROUNDING_S
        zeros = {gauge: self.conditioner.measured_zero(gauge) for gauge in self.gauges}
        known = {"source_row": source_row, "follows_on": follows_on, "zeros_microstrain": zeros}
        history.begin(start_unix_s=unix_s, suspect=suspect, day=day, **known)
        start_s = history.elapsed_s if unix_s is None else unix_s
        self._cut_row = history.rows + period_rows(start_s, nominal_rate_hz(block))

    def _feed(self, strain: Strain, stretch: Stretch, listened: bool) -> Iterator[StressBlock]:
        block, history, count = strain.block, self.history, self.history.open
        stress_mpa = self._resources.stress.shaped(3, block.rows)
        combine(self.matrix, self._offsets_mpa, strain.microstrain, self.members, stress_mpa)
        kept, first = None, history.samples + history.excluded_samples
        if not count.path.add(stress_mpa):
            kept = usable_samples(stress_mpa)
            stress_mpa = stress_mpa.take(kept, axis=1)
            if len(kept):
                count.path.add(stress_mpa)
        counted, own_first = Counted(block, strain.km, kept), count.sweep.samples
        if samples := stress_mpa.shape[1]:
            count.caveats.suspect_samples += stretch.suspects(kept)
            self._count(stress_mpa, counted, stretch)
            count.timeline.time_extremes(counted, count.sweep.extreme_samples - own_first)
            newest = -1 if kept is None else kept[-1]
            self.newest_microstrain = strain.microstrain[:, newest].take(self.members)
            if listened:
                times_s = None
                if count.timeline.duration_s is not None:
                    elapsed = count.timeline.elapsed
                    times_s = elapsed.times_s(block, counted.rows(np.arange(samples)))
                    times_s += history.elapsed_s - elapsed.seconds
                yield StressBlock(
                    self.name, first, stress_mpa.copy(), times_s, self._shifted_to_mpa
                )
            self._shifted_to_mpa = None
        count.timeline.end_block(counted)
        history.rows += block.rows
        history.end_s, history.end_unix_s = history.elapsed_s, wall_time(block, block.rows - 1)
        history.changed()

    def _count(self, stress_mpa: Floats, counted: Counted, stretch: Stretch) -> None:
        """Feed the sweep, stopping wherever the trend or the recent rate wants its figures."""
        history, resources = self.history, self._resources
        first, samples, count = history.samples, stress_mpa.shape[1], history.open
        rate_hz = nominal_rate_hz(counted.block)
        points = recent_stops = range(0)
        if resources.keeps_trend:
            points = self.trend.stops(first, samples, rate_hz)
        if rate_hz:
            recent_stops = multiples(self.recent.stride(rate_hz), first, samples)[
                -POINTS_A_WINDOW - 1 :
            ]
        start = 0
        for stop in sorted({*points, *recent_stops, samples}):
            is_credited = stretch.suspect or stretch.condition is not None
            before = (self.whole.gains(), self.whole.sweep.closed_sums()) if is_credited else None
            count.sweep.feed(stress_mpa[:, start:stop], resources.helpers, resources.threads)
            count.timeline.count(counted, start, stop)
            history.changed()
            if before:
                credit_rise(history, *before, stretch)
            if stop in points:
                self.trend.add(self.point())
            if stop in recent_stops:
                self.recent.add(self.whole.sound_s, self.whole.sound_damage())
            start = stop
