"""Counts one rosette's history from its strain."""

from collections.abc import Collection, Iterator
from functools import partial

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.block import Block
from daq_monitor.base.stateful import Stateful
from daq_monitor.compiled.combine import combine
from daq_monitor.config.settings import Config
from daq_monitor.monitor.common.stopwatch import nominal_rate_hz, wall_time
from daq_monitor.monitor.history.ageing import period_rows
from daq_monitor.monitor.history.count import Count
from daq_monitor.monitor.history.history import History
from daq_monitor.monitor.history.recent import POINTS_A_WINDOW, RecentDamage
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


class RosetteCounter(Stateful):
    """Takes in strain, and keeps all that is known of one measuring point."""

    history: History
    recent: RecentDamage
    trend: Trend
    waveforms: Waveforms
    corrections: list[Correction]
    carried_damage: float = 0.0
    _suspicion: Suspicion
    _cut_row: int = 0
    """The row before which the open period ends."""
    newest_microstrain: Floats
    _measures_distance: bool
    derived = (
        *("name", "conditioner", "source", "settings", "gauges", "members", "material"),
        *("matrix", "_resources", "_shifted_to_mpa", "_zeros", "_offsets_mpa"),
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
        self._zeros = conditioner.zeros
        self._offsets_mpa = self._offsets()

    @property
    def whole(self) -> Count:
        """The lifetime count, for reading only."""
        return self.history.whole

    @property
    def earlier_damage(self) -> float:
        """The damage whose cycles are not known: the initial one, and all that was carried."""
        return (
            self.settings.initial_damage + self.carried_damage + self.whole.caveats.carried_damage
        )

    def skip(self, block: Block) -> None:
        """Account for a gap, lost rows or a restart just before the block."""
        if block.restart:
            self.history.cut()
        self.history.open.timeline.skip(block)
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

    def point(self, count: Count | None = None) -> TrendPoint:
        """Return the damage of a count, or else the present one, as a point of the trend."""
        count = count or self.whole
        timeline, plane = count.timeline, count.sweep.totals().critical_plane
        return TrendPoint(
            count.sweep.samples,
            timeline.duration_s,
            timeline.unix_s,
            timeline.distance_km,
            count.damage + (self.settings.initial_damage + self.carried_damage),
            float(count.sweep.planes.angles_deg[plane]),
        )

    def set_excluded(self, ids: Collection[int], excluded: bool) -> None:
        """Exclude or include these periods."""
        self.history.set_excluded(ids, excluded)
        self.rejoin(min((p.first_row for p in self.history.closed if p.id in ids), default=0))

    def take_count(self) -> Count:
        """Return what has been counted, and count on from nothing. No counts may be kept."""
        self.follow_zeros()
        count, self.history.open = self.history.open, self.history.new_count()
        self._suspicion.sound_s = self._suspicion.sound_km = 0.0
        return count

    def rejoin(self, changed_row: int = 0) -> None:
        """Join the periods afresh, which have changed from this row on."""
        kept = sum(
            p.samples for p in self.history.closed if p.first_row < changed_row and not p.excluded
        )
        self.trend.points = [point for point in self.trend.points if point.samples <= kept]
        self.recent = RecentDamage(self.settings.recent_window_s, self.whole.sweep.criterion.parts)
        for _, so_far in self.history.rejoin():
            self.recent.add(so_far.sound_s, so_far.sound_damage())
            if so_far.sweep.samples > kept:
                self.trend.add(self.point(so_far))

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
        history = self.history
        turns = history.period and history.period.suspect != stretch.suspect
        if turns or history.rows >= self._cut_row:
            history.cut()
            if history.samples and not self._resources.keeps_trend:
                self.trend.add(self.point())
        if not history.period:
            unix_s = wall_time(block, row)
            zeros = {gauge: self.conditioner.measured_zero(gauge) for gauge in self.gauges}
            history.begin(unix_s, stretch.suspect, zeros)
            start_s = history.elapsed_s if unix_s is None else unix_s
            self._cut_row = history.rows + period_rows(start_s, nominal_rate_hz(block))
        return self._cut_row - history.rows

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
        history.end_unix_s = wall_time(block, block.rows - 1)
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
