"""One gauge after calibration: what is rejected, and its compensation, filters and zero."""

from collections.abc import Iterator

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.base.block import Block
from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.kinds import REJECTED_READINGS, SUSPECT_READINGS
from daq_monitor.base.stateful import Stateful
from daq_monitor.base.wording import count, format_number, utc_stamp, whole
from daq_monitor.config.base import KeyProblem
from daq_monitor.config.channels import ChannelSettings
from daq_monitor.monitor.common.occurrences import Occurrences
from daq_monitor.monitor.common.stopwatch import Stopwatch, is_timed, wall_time, wall_times
from daq_monitor.monitor.results.events import EventQueue
from daq_monitor.monitor.signals import jumps
from daq_monitor.monitor.signals.filters import BandFilter, SpikeFilter
from daq_monitor.monitor.signals.zeros import FirstZero

_NAMED_TIMES = 5


class Gauge(Stateful):
    first_zero: FirstZero | None
    rows: int = 0
    """The number of rows before the present block."""
    _seen: dict[str, Occurrences]
    """Its rejected and its suspect readings, by their kind of finding."""
    _spikes: SpikeFilter | None
    _band: BandFilter | None
    derived = ("name", "settings", "_source", "_clock", "_events")

    def __init__(
        self,
        name: str,
        source: str,
        settings: ChannelSettings,
        clock: Stopwatch,
        events: EventQueue,
    ) -> None:
        self.name, self._source, self.settings = name, source, settings
        self.first_zero = FirstZero(settings.zero_first_s) if settings.zero_first_s else None
        self._seen, self._clock, self._events = {}, clock, events
        limit = settings.spike_microstrain
        self._spikes = SpikeFilter(limit, settings.spike_samples) if limit else None
        filtered = settings.low_pass_hz or settings.drift_removal_s
        self._band = BandFilter(settings) if filtered else None

    @property
    def is_conditioned(self) -> bool:
        """Whether `condition` has anything to do."""
        return bool(self._spikes or self._band or self.settings.temperature)

    @property
    def rejected_readings(self) -> int:
        return sum(seen.count for kind, seen in self._seen.items() if kind in REJECTED_READINGS)

    def reject_invalid(
        self, block: Block, readings: Floats, microstrain: Floats, limits: Floats
    ) -> None:
        """Count the values that are not valid, and make them what `Windows` takes them as."""
        rows = np.flatnonzero(~((microstrain >= limits[0]) & (microstrain <= limits[1])))
        raw = readings[rows]
        is_marker = np.isfinite(raw) & np.isnan(microstrain[rows])
        outside, saturated = rows[np.isfinite(raw) & ~is_marker], rows[np.isinf(raw)]
        self._add("marker", block, rows[is_marker])
        self._add("at-limit", block, saturated)
        self._add("missing-reading", block, rows[np.isnan(raw)])
        why = f"is outside valid_range ({limits[0]:g} to {limits[1]:g}): a fault, or an overload"
        self._reject("out-of-range", why, block, outside, np.nan_to_num(microstrain[outside]))
        microstrain[saturated], microstrain[outside] = np.inf, -np.inf

    def reject_labelled(self, block: Block, microstrain: Floats, labels: jumps.Labels) -> None:
        """Reject the edges of an open wire, and the spikes if the settings ask for that."""
        self._add("edge", block, edges := np.flatnonzero(labels == jumps.EDGE))
        microstrain[edges] = -np.inf
        if self.settings.spikes == "reject":
            rows = np.flatnonzero(labels == jumps.SPIKE)
            self._reject("rejected-spike", "was removed as a spike", block, rows, microstrain[rows])
            microstrain[rows] = np.nan

    def name_suspect(self, kind: str, block: Block, rows: Ints, sizes_microstrain: Floats) -> None:
        """Note a "spike", a "step" or an "ignored-step" in each of these rows, and raise events."""
        self._add(kind, block, rows, sizes_microstrain)
        seen = self._seen[kind]
        seen.words = [*seen.words, *self._times(block, rows[-_NAMED_TIMES:])][-_NAMED_TIMES:]
        if SUSPECT_READINGS[kind].event:
            for index in seen.throttle.select(self._clock.times_s(block, rows)):
                size = format_number(float(sizes_microstrain[index]), "µε")
                found = self._finding(kind, number="a", s="", size=size)
                self._events.announce(found, wall_time(block, rows[index]))

    def check_rate(self, block: Block, microstrain: Floats) -> None:
        """Reject every reading if the block's rate does not suit the filters."""
        try:
            self.settings.check_rate(block.rate_hz)
        except KeyProblem as problem:
            self._add(kind := "unsuitable-rate", block, np.flatnonzero(np.isfinite(microstrain)))
            microstrain[:] = np.nan
            if kind in self._seen and self._seen[kind].throttle.allows(self._clock.seconds):
                message = f"gauge {self.name} is not counted: {problem.key}: {problem}"
                self._events.announce(self._rejection(kind), wall_time(block, 0), message)

    def condition(self, block: Block, microstrain: Floats, temperature_c: Floats | None) -> None:
        """Reject spikes, take off the thermal output, and filter, in place."""
        if self._spikes:
            removed = self._spikes.apply(microstrain)
            rows = np.flatnonzero(~np.isnan(removed))
            self._reject("rejected-spike", "was removed as a spike", block, rows, removed[rows])
        if (thermal := self.settings.temperature) and temperature_c is not None:
            unknown = np.isnan(temperature_c) & np.isfinite(microstrain)
            self._add("uncompensated", block, np.flatnonzero(unknown))
            coefficients = [*reversed(thermal.microstrain_per_c), 0.0]
            microstrain -= np.polyval(coefficients, temperature_c - thermal.reference_c)
        if self._band and block.rate_hz:
            self._band.apply(microstrain, block.rate_hz)

    def findings(self, has_suspect_samples: bool) -> Iterator[Finding]:
        """Yield the findings on its readings. Spikes and steps matter only while they count."""
        for kind in SUSPECT_READINGS if self._seen else ():
            if (seen := self._seen.get(kind)) and (has_suspect_samples or kind == "ignored-step"):
                many, some_unnamed = seen.count > 1, seen.count > len(seen.words)
                size = (
                    f"{'up to ' * many}{format_number(seen.largest_microstrain, 'µε')}, "
                    f"{'the latest ' * some_unnamed}at {', '.join(seen.words)}"
                )
                yield self._finding(kind, number=whole(seen.count), s="s" * many, size=size)
        yield from (self._rejection(kind) for kind in REJECTED_READINGS if kind in self._seen)

    def _add(self, kind: str, block: Block, rows: Ints, microstrain: Floats | None = None) -> None:
        if not len(rows):
            return
        seen = self._seen.setdefault(kind, Occurrences())
        seen.add(len(rows), wall_time(block, rows[0]), wall_time(block, rows[-1]))
        if microstrain is not None:
            largest = float(microstrain[abs(microstrain).argmax()])
            seen.largest_microstrain = max(seen.largest_microstrain or 0.0, largest, key=abs)

    def _reject(self, kind: str, why: str, block: Block, rows: Ints, microstrain: Floats) -> None:
        """Count readings that are rejected for their size, and raise events."""
        if not len(rows):
            return
        self._add(kind, block, rows, microstrain)
        seen = self._seen[kind]
        for index in seen.throttle.select(self._clock.times_s(block, rows)):
            so_far = format_number(seen.count - len(rows) + index + 1)
            message = (
                f"gauge {self.name}: {format_number(float(microstrain[index]), 'µε')} {why}. Such "
                f"readings are not counted ({so_far} so far)"
            )
            self._events.announce(self._rejection(kind), wall_time(block, rows[index]), message)

    def _rejection(self, kind: str) -> Finding:
        seen = self._seen[kind]
        furthest = format_number(seen.largest_microstrain, "µε")
        up_to = "" if seen.largest_microstrain is None else f" (up to {furthest})"
        return self._finding(kind, readings=count(seen.count, "reading"), furthest=up_to)

    def _finding(self, kind: str, **words: str) -> Finding:
        when = self._seen[kind].when()
        return finding(kind, gauges=(self.name,), source=self._source, **when, **words)

    def _times(self, block: Block, rows: Ints) -> list[str]:
        """Return when these rows were: by the wall clock, else since the start, else as rows."""
        if ((unix_s := wall_times(block, rows)) >= 0).all():
            return [utc_stamp(each) for each in unix_s.tolist()]
        if is_timed(block):
            return [f"{each:.10g} s" for each in self._clock.times_s(block, rows).round(3).tolist()]
        return [f"row {self.rows + row + 1}" for row in rows.tolist()]
