"""One gauge after calibration: what is rejected, and its compensation, filters and zero."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from daq_monitor.base.arrays import Floats, Ints, Snapshot
from daq_monitor.base.block import Block
from daq_monitor.base.wording import format_number
from daq_monitor.config.base import KeyProblem
from daq_monitor.config.channels import ChannelSettings
from daq_monitor.monitor.common.stopwatch import Stopwatch, is_timed, wall_time, wall_times
from daq_monitor.monitor.results.events import EventQueue, Throttle
from daq_monitor.monitor.signals import jumps, suspects
from daq_monitor.monitor.signals.filters import BandFilter, SpikeFilter
from daq_monitor.monitor.signals.suspects import Sightings
from daq_monitor.monitor.signals.zeros import FirstZero

REJECTIONS = {
    "unreadable": "missing or not a number",
    "saturated": "at the amplifier's limit, which may hide a real overload",
    "out-of-range": "outside valid_range, which may hide a real overload",
    "marker": "a logger's overflow marker, such as -9999",
    "edge": "on the way to the amplifier's limit or back, as when a wire opens",
    "spike": "removed as spikes",
    "unsuitable-rate": "sampled at a rate that its filter cannot work at. Check the source's rate",
    "uncompensated": "taken before the first temperature",
}
_SUSPECTS = {
    "spike": ("spike{}", f"counted, but suspect. {suspects.SPIKE_ADVICE}"),
    "step": ("step{} after a gap", f"counted, but suspect. {suspects.STEP_ADVICE}"),
    "ignored-step": ("step{} after a gap", "not counted, since the zero was moved with it"),
}


class Gauge:
    def __init__(
        self, name: str, settings: ChannelSettings, clock: Stopwatch, events: EventQueue
    ) -> None:
        self.name, self.settings = name, settings
        self.rejected = dict.fromkeys(REJECTIONS, 0)
        self.furthest_microstrain: dict[str, float] = {}
        """By reason, the rejected reading that lay furthest from zero."""
        self.first_zero = FirstZero(settings.zero_first_s) if settings.zero_first_s else None
        self.rows = 0
        """The number of rows before the present block."""
        self.sightings = {kind: Sightings() for kind in ("spike", "step", "ignored-step")}
        self._clock, self._events = clock, events
        self._throttles = {
            kind: Throttle() for kind in ("out-of-range", "spike", "step", "unsuitable-rate")
        }
        limit = settings.spike_microstrain
        self._spikes = SpikeFilter(limit, settings.spike_samples) if limit else None
        filtered = settings.low_pass_hz or settings.drift_removal_s
        self._band = BandFilter(settings) if filtered else None

    @property
    def is_conditioned(self) -> bool:
        """Whether `condition` has anything to do."""
        return bool(self._spikes or self._band or self.settings.temperature)

    @property
    def has_marked_jumps(self) -> bool:
        """Whether it has found spikes or edges, which a longer memory might call real load."""
        return bool(
            self.rejected["edge"] or self.rejected["spike"] or self.sightings["spike"].count
        )

    def reject_invalid(
        self, block: Block, readings: Floats, microstrain: Floats, limits: Floats
    ) -> None:
        """Count the values that are not valid, and mark them as `Windows` takes them."""
        rows = np.flatnonzero(~((microstrain >= limits[0]) & (microstrain <= limits[1])))
        raw = readings[rows]
        is_marker = np.isfinite(raw) & np.isnan(microstrain[rows])
        outside, saturated = rows[np.isfinite(raw) & ~is_marker], rows[np.isinf(raw)]
        self.rejected["marker"] += int(is_marker.sum())
        self.rejected["saturated"] += len(saturated)
        self.rejected["unreadable"] += int(np.isnan(raw).sum())
        reason = f"is outside valid_range ({limits[0]:g} to {limits[1]:g}): a fault, or an overload"
        self._reject("out-of-range", reason, block, outside, np.nan_to_num(microstrain[outside]))
        microstrain[saturated], microstrain[outside] = np.inf, -np.inf

    def reject_marked(self, block: Block, microstrain: Floats, marks: jumps.Marks) -> None:
        """Reject the edges of an open wire, and the spikes if the settings ask for that."""
        edges = np.flatnonzero(marks == jumps.EDGE)
        self.rejected["edge"] += len(edges)
        microstrain[edges] = -np.inf
        if self.settings.spikes == "reject":
            rows = np.flatnonzero(marks == jumps.SPIKE)
            self._reject("spike", "was removed as a spike", block, rows, microstrain[rows])
            microstrain[rows] = np.nan

    def name_suspect(self, kind: str, block: Block, rows: Ints, sizes_microstrain: Floats) -> None:
        """Note a "spike", a "step" or an "ignored-step" in each of these rows, and raise events."""
        times_s = self._clock.times_s(block, rows)
        times = suspects.latest_times(
            times_s if is_timed(block) else None, wall_times(block, rows), self.rows + 1.0 * rows
        )
        self.sightings[kind].add(sizes_microstrain, times)
        if kind not in self._throttles:
            return
        about = {"source": block.source, "channel": self.name}
        for index in self._throttles[kind].select(times_s):
            size = format_number(float(sizes_microstrain[index]), "µε")
            noun, outcome = _SUSPECTS[kind]
            message = f"gauge {self.name}: a {noun.format('')} of {size}: {outcome}"
            self._events.add(kind, "warning", message, wall_time(block, rows[index]), **about)

    def suspicions(self, with_counted: bool) -> Iterator[str]:
        """Yield a sentence on each kind of suspect reading: those counted only `with_counted`."""
        for kind, sightings in self.sightings.items():
            if with_counted or kind == "ignored-step":
                yield from sightings.describe(*_SUSPECTS[kind])

    def check_rate(self, block: Block, microstrain: Floats) -> None:
        """Reject every reading if the block's rate does not suit the filters."""
        try:
            self.settings.check_rate(block.rate_hz)
        except KeyProblem as problem:
            self.rejected["unsuitable-rate"] += int(np.isfinite(microstrain).sum())
            microstrain[:] = np.nan
            if self._throttles["unsuitable-rate"].allows(self._clock.seconds):
                message = f"gauge {self.name} is not counted: {problem.key}: {problem}"
                about = {"source": block.source, "channel": self.name}
                self._events.add("gauge-fault", "warning", message, wall_time(block, 0), **about)

    def condition(self, block: Block, microstrain: Floats, temperature_c: Floats | None) -> None:
        """Reject spikes, take off the thermal output, and filter, in place."""
        if self._spikes:
            removed = self._spikes.apply(microstrain)
            rows = np.flatnonzero(~np.isnan(removed))
            self._reject("spike", "was removed as a spike", block, rows, removed[rows])
        if (thermal := self.settings.temperature) and temperature_c is not None:
            unknown = np.isnan(temperature_c) & np.isfinite(microstrain)
            self.rejected["uncompensated"] += int(unknown.sum())
            coefficients = [*reversed(thermal.microstrain_per_c), 0.0]
            microstrain -= np.polyval(coefficients, temperature_c - thermal.reference_c)
        if self._band and block.rate_hz:
            self._band.apply(microstrain, block.rate_hz)

    def rejections(self) -> Iterator[str]:
        for reason, count in self.rejected.items():
            if count:
                text = (
                    f"{format_number(count)} reading{'s' * (count > 1)} not counted: "
                    f"{REJECTIONS[reason]}"
                )
                if reason in self.furthest_microstrain:
                    text += f" (up to {format_number(self.furthest_microstrain[reason], 'µε')})"
                yield text

    def extend(self, later: "Gauge") -> None:
        self.rows += later.rows
        for reason, count in later.rejected.items():
            self.rejected[reason] += count
        for reason, value in later.furthest_microstrain.items():
            self._note_furthest(reason, value)

    def snapshot(self) -> Snapshot:
        return {
            "rejected": dict(self.rejected),
            "rows": self.rows,
            "sightings": {kind: asdict(each) for kind, each in self.sightings.items()},
            "furthest_microstrain": dict(self.furthest_microstrain),
            "throttles": {kind: asdict(throttle) for kind, throttle in self._throttles.items()},
            "first_zero": self.first_zero.snapshot() if self.first_zero else None,
            "spikes": self._spikes.memory.copy() if self._spikes else None,
            "band": self._band.snapshot() if self._band else None,
        }

    def restore(self, snapshot: Snapshot) -> None:
        self.rejected |= snapshot["rejected"]
        self.rows = snapshot.get("rows", 0)
        self.sightings |= {k: Sightings(**v) for k, v in snapshot.get("sightings", {}).items()}
        self.furthest_microstrain = dict(snapshot["furthest_microstrain"])
        self._throttles |= {kind: Throttle(**kept) for kind, kept in snapshot["throttles"].items()}
        if self.first_zero and snapshot["first_zero"]:
            self.first_zero.restore(snapshot["first_zero"])
        if self._spikes and snapshot["spikes"] is not None:
            self._spikes.memory[:] = snapshot["spikes"]
        if self._band and snapshot["band"]:
            self._band.restore(snapshot["band"])

    def _reject(self, kind: str, reason: str, block: Block, rows: Ints, values: Floats) -> None:
        if not len(rows):
            return
        self._note_furthest(kind, float(values[abs(values).argmax()]))
        for index in self._throttles[kind].select(self._clock.times_s(block, rows)):
            message = (
                f"gauge {self.name}: {format_number(float(values[index]), 'µε')} {reason}. Such "
                f"readings are not counted ({format_number(self.rejected[kind] + index + 1)} so "
                "far)"
            )
            unix_s = wall_time(block, rows[index])
            self._events.add(
                kind, "warning", message, unix_s, source=block.source, channel=self.name
            )
        self.rejected[kind] += len(rows)

    def _note_furthest(self, reason: str, value: float) -> None:
        furthest = self.furthest_microstrain
        furthest[reason] = max(furthest.get(reason, 0.0), value, key=abs)
