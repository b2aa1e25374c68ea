"""The health of one source's gauges. It only ever reports: no fault changes a count."""

from collections.abc import Iterator
from importlib import import_module
from typing import NamedTuple, cast

import numpy as np

from daq_monitor.base.arrays import Bools, Floats, Ints
from daq_monitor.base.block import Block
from daq_monitor.base.findings import Finding, alike_joined, finding
from daq_monitor.base.kinds import GAUGE_FAULTS
from daq_monitor.base.stateful import ByGauge, Stateful
from daq_monitor.base.wording import format_duration
from daq_monitor.config.settings import Config
from daq_monitor.monitor.checks import latch
from daq_monitor.monitor.checks import windows as w
from daq_monitor.monitor.checks.check import Check, Readings, Wiring
from daq_monitor.monitor.checks.stuck import Stuck
from daq_monitor.monitor.checks.windows import Windows, window_rows, window_s
from daq_monitor.monitor.common.occurrences import Occurrences
from daq_monitor.monitor.common.stopwatch import wall_time
from daq_monitor.monitor.results.events import EventQueue

_FAULTS = tuple(GAUGE_FAULTS)
_CHECKS: dict[str, type[Check]] = {
    fault: getattr(import_module(f"{__package__}.{fault}"), fault.capitalize()) for fault in _FAULTS
}
_RULES = np.array(
    [
        (
            check.windows_to_raise,
            check.windows_a_verdict,
            _FAULTS.index(check.silenced_by) if check.silenced_by else -1,
            GAUGE_FAULTS[fault].misleads,
        )
        for fault, check in _CHECKS.items()
    ],
    np.int64,
)


class Faultiness(NamedTuple):
    """Which gauges have a misleading fault, from one row of a block on."""

    row: int
    gauges: Bools
    doubt: Floats
    """For each gauge, the seconds and kilometres before this row in which a new fault began."""


class Health(Stateful):
    """Runs every check, and turns their verdicts into findings."""

    _checks: dict[str, Check]
    _seen: ByGauge[list[dict[str, Occurrences]]]
    conditioned: Windows
    _raw: Windows
    _filled_rows: int = 0
    _filled_km: float = 0.0
    derived = ("ongoing", "newest_windows", "_source", "_events", "_gauges", "_latches")

    def __init__(self, config: Config, source: str, events: EventQueue, conditioned: bool) -> None:
        """`conditioned` says that a filter or a compensation follows the calibration."""
        self._source, self._events = source, events
        self._gauges = gauges = config.gauge_channels()[source]
        own = {n: config.gauges_of(n) for n in config.rosettes if config.source_of(n) == source}
        wiring = Wiring(
            [config.channel(source, gauge) for gauge in gauges],
            {name: [gauges.index(gauge) for gauge in own[name]] for name in own},
            {n: [*own[n].values()] for n in own if own[n] == config.rosettes[n].gauges},
        )
        self._checks = {fault: check(wiring) for fault, check in _CHECKS.items()}
        self._latches = np.zeros((len(_FAULTS), len(gauges), latch.LATCH_FIELDS))
        for check, latches in zip(self._checks.values(), self._latches, strict=True):
            check.latches = latches
        self._seen = [{} for _ in gauges]
        self._raw = Windows(len(gauges))
        self.conditioned = Windows(len(gauges)) if conditioned else self._raw
        self.newest_windows = range(0), self.open_window[:0]
        """The rows of the newest block at which windows ended, and their statistics."""
        self.ongoing: list[dict[str, Finding]] = [{} for _ in gauges]
        """The faults that each gauge has now, the gravest first."""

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
        readings = Readings(raw, ends, stats, later, window_s(block.rate_hz))
        verdicts = np.zeros((len(_FAULTS), len(ends), len(raw)), np.int64)
        for place, check in enumerate(self._checks.values()):
            check.judge(readings, verdicts[place])
        spans = [self._faultiness(0, np.zeros((len(raw), 2)))] if any(self.ongoing) else []
        window_km, doubts = self._window_km(km, ends), np.zeros((len(ends), len(raw), 2))
        if latch.take_verdicts(
            verdicts, _RULES, readings.window_s, window_km, self._latches, doubts
        ):
            for window in np.flatnonzero(verdicts.any(axis=(0, 2))).tolist():
                for gauge, place in np.argwhere(verdicts[:, window].T).tolist():
                    self._turn(_FAULTS[place], gauge, block, ends, window)
                spans.append(self._faultiness(ends[window], doubts[window]))
        return spans if spans and any(span.gauges.any() for span in spans) else []

    @property
    def open_window(self) -> Ints:
        """The statistics of the window that has not ended, shaped (1, gauges, STATISTICS)."""
        return self._raw.kept[None, :, 0]

    def recent_bounds(self) -> Floats:
        """Return each gauge's lowest and highest reading of the last half minute or so."""
        recent, newest = cast(Stuck, self._checks["stuck"]).recent_microstrain, self.open_window[0]
        low = np.minimum(recent[:, 0], newest[:, w.LOW] / w.TICKS)
        high = np.maximum(recent[:, 1], newest[:, w.HIGH] / w.TICKS)
        return np.stack([low, high], axis=1)

    def forget_bounds(self) -> None:
        cast(Stuck, self._checks["stuck"]).recent_microstrain[:] = np.inf, -np.inf

    def forget_past(self, gauge: int) -> None:
        """Forget the gauge's drift and its relation to the others, as after it was mended."""
        for check in self._checks.values():
            check.forget_past(gauge)

    def findings(self) -> Iterator[Finding]:
        """Yield each fault that gauges have now, and each that they had earlier."""
        for place in np.flatnonzero(self._latches[..., latch.FAULTY_S].any(axis=1)).tolist():
            fault, faulty_s = _FAULTS[place], self._latches[place, :, latch.FAULTY_S]
            hit = np.flatnonzero(faulty_s).tolist()
            past = [gauge for gauge in hit if fault not in self.ongoing[gauge]]
            earlier = f" earlier, for about {format_duration(float(faulty_s[past].max(initial=0)))}"
            yield from alike_joined(self.ongoing[g][fault] for g in hit if g not in past)
            yield from alike_joined(self._finding(fault, gauge, earlier) for gauge in past)

    def _derive(self) -> None:
        for place, gauge in np.argwhere(self._latches[..., latch.PRESENT]).tolist():
            self.ongoing[gauge][_FAULTS[place]] = self._finding(_FAULTS[place], gauge)

    def _window_km(self, km: Floats | None, ends: range) -> Floats:
        if km is None:
            return np.zeros(len(ends))
        so_far_km = self._filled_km + km.cumsum()
        closed_km = np.append(0.0, so_far_km[ends.start - 1 :: ends.step])
        self._filled_km = float(so_far_km[-1] - closed_km[-1])
        return np.diff(closed_km)

    def _faultiness(self, row: int, doubt: Floats) -> Faultiness:
        misled = [any(GAUGE_FAULTS[fault].misleads for fault in own) for own in self.ongoing]
        return Faultiness(row, np.array(misled), doubt)

    def _turn(self, fault: str, gauge: int, block: Block, ends: range, window: int) -> None:
        """Raise a fault that the gauge did not have, or clear one that it had."""
        own, name, unix_s = (
            self.ongoing[gauge],
            self._gauges[gauge],
            wall_time(block, ends[window] - 1),
        )
        seen = self._seen[gauge].setdefault(fault, Occurrences())
        seen.add(fault not in own, unix_s, unix_s)
        if own.pop(fault, None):
            message, about = f"gauge {name}: {fault}: cleared", {"source": self._source}
            self._events.add("gauge-recovered", "info", message, unix_s, channel=name, **about)
            return
        seen.words = [self._checks[fault].describe(window, gauge, block.rate_hz)]
        own[fault] = self._finding(fault, gauge)
        self.ongoing[gauge] = {each: own[each] for each in _FAULTS if each in own}
        self._events.announce(own[fault], unix_s)

    def _finding(self, fault: str, gauge: int, earlier: str = "") -> Finding:
        seen, name = self._seen[gauge].get(fault, Occurrences()), self._gauges[gauge]
        about = {"gauges": (name,), "source": self._source, "ongoing": not earlier, **seen.when()}
        return finding(fault, gauge=name, earlier=earlier, how="".join(seen.words), **about)
