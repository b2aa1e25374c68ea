"""Counts one rosette's history from its strain."""

from collections.abc import Collection, Iterator
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from daq_monitor.base.arrays import Floats, Snapshot
from daq_monitor.base.block import Block
from daq_monitor.compiled.combine import combine
from daq_monitor.config.settings import Config
from daq_monitor.monitor.common.stopwatch import nominal_rate_hz, wall_time
from daq_monitor.monitor.history.ageing import period_rows
from daq_monitor.monitor.history.count import Count
from daq_monitor.monitor.history.history import History
from daq_monitor.monitor.history.recent import POINTS_A_WINDOW, RecentDamage
from daq_monitor.monitor.history.stress_path import usable_samples
from daq_monitor.monitor.history.suspicion import Stretch, Suspicion, put_down
from daq_monitor.monitor.history.timeline import Counted
from daq_monitor.monitor.history.trend import Trend, multiples
from daq_monitor.monitor.history.waveforms import Waveforms
from daq_monitor.monitor.history.workshop import Keeps, Workshop
from daq_monitor.monitor.results.detail import StressBlock, TrendPoint
from daq_monitor.monitor.results.periods import Correction
from daq_monitor.monitor.signals.conditioner import Conditioner
from daq_monitor.monitor.signals.layout import gauges_to_stress
from daq_monitor.monitor.signals.strain import Strain

_NEVER = 2**62


class RosetteCounter:
    """Takes in strain, and keeps all that is known of one measuring point."""

    def __init__(self, config: Config, name: str, conditioner: Conditioner, shop: Workshop) -> None:
        self.name, self.conditioner, self._shop = name, conditioner, shop
        self.source = conditioner.source
        self.settings = settings = config.rosettes[name]
        self.gauges = config.gauges_of(name)
        """The measured gauges, with their angles. `members` holds their places in the source."""
        self.members = np.array([conditioner.names.index(gauge) for gauge in self.gauges])
        self.material = config.materials[settings.material]
        self.matrix = gauges_to_stress(config, name)
        criterion = config.criterion_of(name)
        new_count = partial(Count, criterion, settings.gate_mpa, self.source in config.sources)
        self.history = History(new_count, shop.ids, shop.keeps == Keeps.COUNTS)
        self.recent, self.trend = RecentDamage(settings.recent_window_s, criterion.parts), Trend()
        units = {gauge: str(config.unit_of(self.source, gauge)) for gauge in self.gauges}
        self.waveforms = Waveforms(self.members, units, shop.ids)
        self.corrections: list[Correction] = []
        self.carried_damage = 0.0
        self.cuts_periods = True
        self._suspicion = Suspicion()
        self._cut_row = 0
        self._shifted_to_mpa: Floats | None = None
        self._newest_microstrain = np.zeros(len(self.members))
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

    @property
    def is_in_doubt(self) -> bool:
        """Whether the next row is suspect, whatever it reads."""
        return self._suspicion.faulty or self._suspicion.tail_rows > 0

    def faults(self) -> list[tuple[str, ...]]:
        """Return the faults that each of its gauges has now, the gravest first."""
        return [self.conditioner.health.faults[member] for member in self.members.tolist()]

    def skip(self, block: Block) -> None:
        """Account for a gap, lost rows or a restart just before the block."""
        if block.restart and self.cuts_periods:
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
        if self._shop.keeps >= Keeps.WAVEFORMS:
            windows, elapsed_s = self.conditioner.health.newest_windows, self.history.elapsed_s
            self.waveforms.feed(strain, *windows, self.history.rows, elapsed_s)

    def follow_zeros(self) -> None:
        """Take up new zeros. The residue moves with them, so the step makes no cycle."""
        if self._zeros is self.conditioner.zeros:
            return
        self._zeros, before_mpa = self.conditioner.zeros, self._offsets_mpa
        self._offsets_mpa = self._offsets()
        if self.history.rows and (self._offsets_mpa != before_mpa).any():
            newest, every = self._newest_microstrain.reshape(-1, 1), np.arange(len(self.members))
            step_mpa = np.empty((2, 3, 1))
            for offsets_mpa, out in zip((before_mpa, self._offsets_mpa), step_mpa, strict=True):
                combine(self.matrix, offsets_mpa, newest, every, out)
            self._shifted_to_mpa = step_mpa[1, :, 0] if self.whole.sweep.samples else None
            if self.cuts_periods:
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

    def mark(self, ids: Collection[int], excluded: bool) -> None:
        """Exclude or include these periods."""
        self.history.mark(ids, excluded)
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

    def extend(self, later: "RosetteCounter") -> None:
        """Join on the count of the samples that followed. Extend the conditioner afterwards."""
        before, sound_s, history = self.point(), self.whole.sound_s, self.history
        bridge_km = 0.0
        if self.conditioner.odometer and later.conditioner.odometer:
            lead_in = later.whole.timeline.lead_in
            bridge_km = self.conditioner.odometer.bridge_km(later.conditioner.odometer, lead_in)
        history.extend(later.history, bridge_km)
        if later.whole.sweep.samples:
            added = self.whole.sound_damage() - later.whole.sound_damage()
            self.recent.extend(later.recent, sound_s, added)
            self.trend.extend([*later.trend.points, later.point()], before, self.point())
            self._newest_microstrain = later._newest_microstrain

    def snapshot(self, records: dict[str, bytes]) -> Snapshot:
        """Return all as plain data, but for the bulky parts, which go to `records`."""
        newest = zip(self.gauges, self._newest_microstrain.tolist(), strict=True)
        return self.history.snapshot(records) | {
            "life": self.recent.snapshot(),
            "history": self.trend.snapshot(),
            "waveforms": self.waveforms.snapshot(records),
            "corrections": [asdict(each) for each in self.corrections],
            "suspicion": asdict(self._suspicion),
            "cut_row": self._cut_row,
            "carried_damage": self.carried_damage,
            "newest_microstrain": dict(newest),
            "measures_distance": self.conditioner.odometer is not None,
        }

    def restore(self, snapshot: Snapshot, records: dict[str, bytes]) -> None:
        """Carry on from a snapshot. Restore the conditioner first."""
        self.history.restore(snapshot, records)
        self.recent.restore(snapshot["life"])
        self.trend.restore(snapshot["history"])
        if "waveforms" in snapshot:
            self.waveforms.restore(snapshot["waveforms"], records)
            self.corrections = [Correction(**each) for each in snapshot["corrections"]]
            self._suspicion, self._cut_row = Suspicion(**snapshot["suspicion"]), snapshot["cut_row"]
        elif self.history.period:  # format 1, whose journal belongs to the same period
            dated = (
                point.unix_s - (point.duration_s or 0)
                for point in self.trend.points
                if point.unix_s
            )
            self.history.period = replace(self.history.period, start_unix_s=next(dated, None))
            self._cut_row = _NEVER
        self.carried_damage = snapshot["carried_damage"]
        newest = snapshot["newest_microstrain"]
        self._newest_microstrain = np.array([newest[gauge] for gauge in self.gauges])
        self._zeros = self.conditioner.zeros
        self._offsets_mpa = self._offsets()
        if snapshot["measures_distance"] != (self.conditioner.odometer is not None):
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
        if self.cuts_periods and (turns or history.rows >= self._cut_row):
            history.cut()
            if history.samples and self._shop.keeps == Keeps.TOTALS:
                self.trend.add(self.point())
        if not history.period:
            unix_s = wall_time(block, row)
            zeros = {gauge: self.conditioner.measured_zero(gauge) for gauge in self.gauges}
            history.begin(unix_s, stretch.suspect, zeros)
            start_s = history.elapsed_s if unix_s is None else unix_s
            self._cut_row = history.rows + period_rows(start_s, nominal_rate_hz(block))
        return self._cut_row - history.rows if self.cuts_periods else _NEVER

    def _feed(self, strain: Strain, stretch: Stretch, listened: bool) -> Iterator[StressBlock]:
        block, history, count = strain.block, self.history, self.history.open
        stress_mpa = self._shop.stress.shaped(3, block.rows)
        combine(self.matrix, self._offsets_mpa, strain.microstrain, self.members, stress_mpa)
        kept, first = None, history.samples + history.excluded_samples
        if not count.path.add(stress_mpa):
            kept = usable_samples(stress_mpa)
            stress_mpa = stress_mpa.take(kept, axis=1)
            if len(kept):
                count.path.add(stress_mpa)
        counted, own_first = Counted(block, strain.travel, kept), count.sweep.samples
        if samples := stress_mpa.shape[1]:
            count.caveats.suspect_samples += stretch.suspects(kept)
            self._count(stress_mpa, counted, stretch)
            count.timeline.time_extremes(counted, count.sweep.extreme_samples - own_first)
            newest = -1 if kept is None else kept[-1]
            self._newest_microstrain = strain.microstrain[:, newest].take(self.members)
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
        history, shop = self.history, self._shop
        first, samples, count = history.samples, stress_mpa.shape[1], history.open
        rate_hz = nominal_rate_hz(counted.block)
        points = marks = range(0)
        if shop.keeps > Keeps.TOTALS:
            points = self.trend.stops(first, samples, rate_hz)
        if rate_hz:
            marks = multiples(self.recent.stride(rate_hz), first, samples)[-POINTS_A_WINDOW - 1 :]
        start = 0
        for stop in sorted({*points, *marks, samples}):
            is_credited = stretch.suspect or stretch.condition is not None
            before = (self.whole.gains(), self.whole.sweep.closed_sums()) if is_credited else None
            count.sweep.feed(stress_mpa[:, start:stop], shop.helpers, shop.threads)
            count.timeline.count(counted, start, stop)
            history.changed()
            if before:
                put_down(history, *before, stretch)
            if stop in points:
                self.trend.add(self.point())
            if stop in marks:
                self.recent.add(self.whole.sound_s, self.whole.sound_damage())
            start = stop
