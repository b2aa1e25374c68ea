"""The health of one source's gauges. It only ever reports: no fault changes a count."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Bools, Floats, Ints, Snapshot
from daq_monitor.base.block import Block
from daq_monitor.base.findings import Finding
from daq_monitor.base.wording import format_duration, short
from daq_monitor.config.settings import Config
from daq_monitor.monitor.checks import latch, repeats, rules
from daq_monitor.monitor.checks import windows as w
from daq_monitor.monitor.checks.agreement import Agreement
from daq_monitor.monitor.checks.faults import GRAVEST_FIRST, MEANINGS, MISLEADING
from daq_monitor.monitor.checks.relation import Relation
from daq_monitor.monitor.checks.rules import FAULTS, HealthLimits, Record
from daq_monitor.monitor.checks.windows import Windows, window_rows, window_s
from daq_monitor.monitor.common.stopwatch import wall_time
from daq_monitor.monitor.results.events import EventQueue


class Faultiness(NamedTuple):
    """Which gauges have a misleading fault, from one row of a block on."""

    row: int
    gauges: Bools
    doubt: Floats
    """For each gauge, the seconds and kilometres before this row in which a new fault began."""


class Health:
    def __init__(self, config: Config, source: str, events: EventQueue, conditioned: bool) -> None:
        """`conditioned` says that a filter or a compensation follows the calibration."""
        self._source, self._events = source, events
        self._gauges = gauges = config.gauge_channels()[source]
        settings = [config.channel(source, gauge) for gauge in gauges]
        neighbours = np.zeros((len(gauges), len(gauges)), bool)
        self._agreements: dict[str, Agreement] = {}
        self._relations: dict[str, Relation] = {}
        for name, rosette in config.rosettes.items():
            if config.source_of(name) == source:
                members = np.array([gauges.index(gauge) for gauge in config.gauges_of(name)])
                neighbours[np.ix_(members, members)] = True
                if len(members) >= 3:
                    self._relations[name] = Relation(members)
                if len(members) > 3 and config.gauges_of(name) == rosette.gauges:
                    transverse = [settings[i].transverse_sensitivity for i in members]
                    angles_deg = list(rosette.gauges.values())
                    self._agreements[name] = Agreement(members, angles_deg, transverse)
        self._rules = HealthLimits(
            np.array([each.stuck_after_s for each in settings]),
            np.array([each.drift_limit_microstrain for each in settings]),
            neighbours,
        )
        self._record = Record(
            np.empty((len(gauges), len(FAULTS), latch.LATCH_FIELDS)),
            np.empty((len(gauges), rules.MEMORY_FIELDS)),
            np.empty((len(gauges), rules.TREND_PERIODS, rules.TREND_FIELDS)),
        )
        self._raw = Windows(len(gauges))
        self.conditioned = Windows(len(gauges)) if conditioned else self._raw
        self._filled_rows = 0
        self._filled_km = 0.0
        self.newest_windows = range(0), self.open_window[:0]
        """The rows of the newest block at which windows ended, and their statistics."""
        self._repeats = np.zeros((len(gauges), repeats.MEMORY_FIELDS))
        self._held_rates = [""] * len(gauges)  # as a clause of the sentence on that fault
        self._compiled = False
        self.faults: list[tuple[str, ...]] = [()] * len(gauges)
        """The faults that each gauge has now, the gravest first."""
        for gauge in range(len(gauges)):
            self.forget(gauge)

    def feed(
        self, block: Block, raw: Floats, conditioned: Floats, km: Floats | None
    ) -> list[Faultiness]:
        """Judge the strain, in which invalid readings are marked as `Windows` takes them.

        `km` is the distance of each row. The result is empty if no gauge misleads in any row.
        """
        size = window_rows(block.rate_hz)
        room = max(size - self._filled_rows, 1)
        ends = range(room, block.rows + 1, size)
        self._filled_rows = (size - room + block.rows) % size
        stats = later = self._raw.feed(raw, ends)
        if self.conditioned is not self._raw:
            later = self.conditioned.feed(conditioned, ends)
        self.newest_windows = ends, stats
        shape = len(ends), len(raw)
        found = np.zeros((len(FAULTS), *shape), np.int64)
        for agreement in self._agreements.values():
            agreement.judge(raw, ends, stats, found[rules.DISAGREEING])
        for relation in self._relations.values():
            relation.judge(raw, ends, found[rules.FADING])
        holds = np.empty(shape)
        repeats.judge(raw, room, size, self._repeats, found[rules.HELD], holds)
        window_km = self._window_km(km, ends)
        spans = [self._faultiness(0, np.zeros((len(raw), 2)))] if any(self.faults) else []
        if ends or not self._compiled:
            self._compiled = True  # by the first block, so that a daemon's warm-up covers it
            changes = rules.Changes(np.zeros(shape, np.int64), np.zeros((*shape, 2)))
            length_s, record = window_s(block.rate_hz), self._record
            if rules.judge(stats, later, found, length_s, window_km, self._rules, record, changes):
                spans += self._announce(block, ends, changes, holds)
        return spans if spans and any(span.gauges.any() for span in spans) else []

    @property
    def open_window(self) -> Ints:
        """The statistics of the window that has not ended, shaped (1, gauges, STATISTICS)."""
        return self._raw.kept[None, :, 0]

    def recent_bounds(self) -> Floats:
        """Return each gauge's lowest and highest reading of the last half minute or so."""
        memory, newest = self._record.memory, self.open_window[0]
        low = np.minimum(memory[:, rules.RECENT_LOW], newest[:, w.LOW] / w.TICKS)
        high = np.maximum(memory[:, rules.RECENT_HIGH], newest[:, w.HIGH] / w.TICKS)
        return np.stack([low, high], axis=1)

    def forget_bounds(self) -> None:
        self._record.memory[:, [rules.RECENT_LOW, rules.RECENT_HIGH]] = np.inf, -np.inf

    def doubts(self, later: "Health") -> bool:
        """Return whether a fault may span the joint with `later`, which began from nothing."""
        latches = self._record.latches, later._record.latches
        misleading = [FAULTS.index(fault) for fault in MISLEADING]
        return bool(
            latches[0][:, misleading, latch.PRESENT].any()
            or latches[1][:, misleading, latch.FAULTY_S].any()
            or any(self._relations[name].doubts(r) for name, r in later._relations.items())
        )

    def notes(self) -> Iterator[Finding]:
        faulty_s = self._record.latches[:, :, latch.FAULTY_S]
        for index in np.flatnonzero(faulty_s.any(axis=0)):
            fault = FAULTS[index]
            hit = np.flatnonzero(faulty_s[:, index])
            meaning = MEANINGS[fault].format(self._held_rates[hit[0]])
            present = [self._gauges[g] for g in hit if fault in self.faults[g]]
            past = [g for g in hit if fault not in self.faults[g]]
            if present:
                yield Finding(f"{fault}: {meaning}", gauges=tuple(present))
            if past:
                names = tuple(self._gauges[g] for g in past)
                longest = format_duration(float(faulty_s[past, index].max()))
                yield Finding(f"{fault} earlier, for about {longest}: {meaning}", gauges=names)

    def forget(self, gauge: int) -> None:
        self._record.latches[gauge] = 0.0
        self._record.memory[gauge] = rules.BLANK_MEMORY
        self._repeats[gauge] = 0.0
        self.forget_past(gauge)
        self._raw.forget(gauge)
        self.conditioned.forget(gauge)
        self.faults[gauge] = ()

    def forget_past(self, gauge: int) -> None:
        """Forget the gauge's drift and its relation to the others, as after it was mended."""
        for relation in self._relations.values():
            if gauge in relation.members:
                relation.forget()
        self._record.trends[gauge] = 0.0
        self._record.trends[gauge, :, rules.LAST_MEAN] = np.nan

    def extend(self, later: "Health") -> None:
        """Join on `later`. A fault is present if that found it, or was too short to clear it."""
        joined, ours = later.snapshot(), self._record.latches
        latches = joined["latches"]
        standing = (ours[..., latch.PRESENT] > latches[..., latch.PRESENT]) & (
            ours[..., latch.CLEAN_WINDOWS] + latches[..., latch.CLEAN_WINDOWS]
            < ours[..., latch.WINDOWS_TO_CLEAR]
        )
        latches[standing, latch.CLEAN_WINDOWS] += ours[standing, latch.CLEAN_WINDOWS]
        for field in (latch.PRESENT, latch.WINDOWS_TO_CLEAR):
            latches[standing, field] = ours[standing, field]
        latches[..., latch.FAULTY_S] += ours[..., latch.FAULTY_S]
        self.restore(joined, set(self._gauges))

    def snapshot(self) -> Snapshot:
        return {
            "gauges": list(self._gauges),
            "filled_rows": self._filled_rows,
            "filled_km": self._filled_km,
            "held_rates": list(self._held_rates),
            "relations": {name: each.snapshot() for name, each in self._relations.items()},
            "agreements": {name: a.windows.kept.copy() for name, a in self._agreements.items()},
            **{name: array.copy() for name, array in self._arrays().items()},
        }

    def restore(self, snapshot: Snapshot, gauges: set[str]) -> None:
        self._filled_rows = snapshot["filled_rows"]
        self._filled_km = snapshot.get("filled_km", 0.0)
        for theirs, gauge in enumerate(snapshot["gauges"]):
            if gauge in gauges:
                ours = self._gauges.index(gauge)
                for name, array in self._arrays().items():
                    if name in snapshot:  # an earlier release kept fewer arrays, and shorter ones
                        kept = snapshot[name][theirs]
                        array[ours][tuple(map(slice, kept.shape))] = kept
                if "held_rates" in snapshot:
                    self._held_rates[ours] = snapshot["held_rates"][theirs]
                present = self._record.latches[ours, :, latch.PRESENT]
                self.faults[ours] = _in_order({FAULTS[i] for i in np.flatnonzero(present)})
        for name, relation in self._relations.items():
            if name in snapshot.get("relations", ()):
                relation.restore(snapshot["relations"][name])
        for name, agreement in self._agreements.items():
            kept = snapshot["agreements"].get(name)
            if kept is not None and kept.shape == agreement.windows.kept.shape:
                agreement.windows.kept[:] = kept

    def _arrays(self) -> dict[str, Floats | Ints]:
        windows = {"conditioned_windows": self.conditioned.kept, "raw_windows": self._raw.kept}
        return {**self._record._asdict(), **windows, "repeats": self._repeats}

    def _window_km(self, km: Floats | None, ends: range) -> Floats:
        if km is None:
            return np.zeros(len(ends))
        so_far_km = self._filled_km + km.cumsum()
        closed_km = np.append(0.0, so_far_km[ends.start - 1 :: ends.step])
        self._filled_km = float(so_far_km[-1] - closed_km[-1])
        return np.diff(closed_km)

    def _faultiness(self, row: int, doubt: Floats) -> Faultiness:
        gauges = np.array([not MISLEADING.isdisjoint(faults) for faults in self.faults])
        return Faultiness(row, gauges, doubt)

    def _announce(
        self, block: Block, ends: range, changes: rules.Changes, holds: Floats
    ) -> Iterator[Faultiness]:
        for window in np.flatnonzero(changes.faults.any(axis=1)).tolist():
            unix_s = wall_time(block, ends[window] - 1)
            for gauge in np.flatnonzero(changes.faults[window]).tolist():
                bits = changes.faults[window, gauge]
                flipped = {fault for bit, fault in enumerate(FAULTS) if bits >> bit & 1}
                self.faults[gauge] = _in_order(flipped.symmetric_difference(self.faults[gauge]))
                if "held" in flipped and "held" in self.faults[gauge]:
                    self._held_rates[gauge] = _held_rate(holds[window, gauge], block.rate_hz)
                for fault in sorted(flipped):
                    self._tell(gauge, fault, unix_s)
            yield self._faultiness(ends[window], changes.doubt[window])

    def _tell(self, gauge: int, fault: str, unix_s: float | None) -> None:
        name = self._gauges[gauge]
        about = {"source": self._source, "channel": name}
        if fault in self.faults[gauge]:
            message = f"gauge {name}: {fault}: {MEANINGS[fault].format(self._held_rates[gauge])}"
            self._events.add("gauge-fault", "warning", message, unix_s, **about)
        else:
            message = f"gauge {name}: {fault}: cleared"
            self._events.add("gauge-recovered", "info", message, unix_s, **about)


def _in_order(faults: set[str]) -> tuple[str, ...]:
    return tuple(fault for fault in GRAVEST_FIRST if fault in faults)


def _held_rate(rows: float, rate_hz: float | None) -> str:
    true_rate = f" (the true rate is {short(rate_hz / rows, 'Hz')})" if rate_hz else ""
    return f" for {short(rows)} rows{true_rate}"
