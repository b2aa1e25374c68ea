"""All that happens to one source's blocks before its rosettes see them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict

import numpy as np

from daq_monitor.base.arrays import Bools, Floats, Snapshot
from daq_monitor.base.block import Block
from daq_monitor.base.findings import Finding
from daq_monitor.base.wording import format_number, short
from daq_monitor.config.channels import ChannelAddress
from daq_monitor.config.settings import Config
from daq_monitor.monitor.checks.health import Health
from daq_monitor.monitor.checks.rate import RateCheck
from daq_monitor.monitor.checks.rules import MOVING_MICROSTRAIN
from daq_monitor.monitor.common.stopwatch import Stopwatch, wall_time
from daq_monitor.monitor.results.events import EventQueue
from daq_monitor.monitor.signals import jumps
from daq_monitor.monitor.signals.calibration import Calibration, find_column
from daq_monitor.monitor.signals.conditions import Conditions
from daq_monitor.monitor.signals.distance import Odometer, Travel
from daq_monitor.monitor.signals.gaps import LONG_GAP_S, OpenGap
from daq_monitor.monitor.signals.gauge import Gauge
from daq_monitor.monitor.signals.look_ahead import Judged, LookAhead
from daq_monitor.monitor.signals.slow_channel import SlowChannel
from daq_monitor.monitor.signals.steps import Steps
from daq_monitor.monitor.signals.strain import Strain

_PLAUSIBLE_C = (-100.0, 500.0)
_WHEN_STALE = "The last temperature, if there is one, stands in meanwhile"
_NO_TRAVEL = Travel(None, None)


class Conditioner:
    """Turns one source's readings into strain, and says which are rejected or suspect."""

    def __init__(self, config: Config, source: str, events: EventQueue) -> None:
        self.source, self._config = source, config
        self.names = config.gauge_channels()[source]
        self._events = events
        self._clock = clock = Stopwatch()
        self._calibration = Calibration(config, source, self.names)
        self.gauges = [self._new_gauge(index) for index in range(len(self.names))]
        self.zeros = np.zeros(len(self.names))
        """The measured zeros, in microstrain. A change replaces the array."""
        self._rezeroed = False
        self.look_ahead = LookAhead(self._calibration)
        self._steps = Steps(np.array([g.settings.step_after_gap == "ignore" for g in self.gauges]))
        self.rate = RateCheck()
        self._conditioned = [i for i, gauge in enumerate(self.gauges) if gauge.is_conditioned]
        self._zeroing = [i for i, gauge in enumerate(self.gauges) if gauge.first_zero]
        self.health = Health(config, source, events, bool(self._conditioned))
        self._sensor_of = {
            index: config.locate(gauge.settings.temperature.channel, source)
            for index, gauge in enumerate(self.gauges)
            if gauge.settings.temperature
        }
        self._sensors = {
            address: SlowChannel(config, address, clock, events, _PLAUSIBLE_C, _WHEN_STALE)
            for address in self._sensor_of.values()
        }
        self.odometer = (
            Odometer(config, config.distance, clock, events) if config.distance else None
        )
        self._slow = [*self._sensors.values(), *([self.odometer.channel] if self.odometer else [])]
        # Rows without a reading simply belong to no condition, so that raises no event.
        self._conditions = Conditions(config, clock, EventQueue(config.site))
        self._read = [*self._slow, *self._conditions.channels.values()]
        self._gap = OpenGap()

    @property
    def joinable(self) -> bool:
        """Whether a count may start from nothing in mid-history, and be joined on later."""
        elsewhere = any(channel.address.source != self.source for channel in self._slow)
        zeroes = self._zeroing or self._rezeroed or self._steps.ignored.any()
        return not (self._conditioned or zeroes or elsewhere or self._config.conditions)

    def check(self, block: Block) -> None:
        """Raise InputError, before anything is counted, if this source's block cannot be."""
        self._calibration.prepare(block)
        for channel in self._read:
            if channel.address.source == self.source:
                find_column(block, channel.address.name)

    def overhear(self, block: Block) -> None:
        """Take temperatures and speeds from a block of another source."""
        for channel in self._read:
            if channel.address.source == block.source:
                channel.overhear(block)

    def skip(self, block: Block) -> None:
        """Account for a gap, lost rows or a restart just before the block."""
        if block.gap_s or block.restart:
            self._steps.interrupt(self.health.recent_bounds())
        if block.gap_s >= LONG_GAP_S or block.restart:
            self.health.forget_bounds()
        self._clock.skip(block)
        self._gap.skip(block)
        if self.odometer and self._gap.is_long:
            self.odometer.interrupt()

    def rezero(self, block: Block) -> None:
        """Zero the gauges that the block names, on their last second or two."""
        self._rezeroed = True
        for index, gauge in enumerate(self.gauges):
            if gauge.name not in block.rezero:
                continue
            mean = self.health.conditioned.recent_mean(index)
            if gauge.settings.drift_removal_s:
                self._tell_zero(block, gauge, "not zeroed: drift_removal_s sets its zero", False)
            elif mean is None or self._gap.is_long:
                self._tell_zero(block, gauge, "not zeroed: it has no recent valid reading", False)
            else:
                self._move_zero(block, index, mean, float(self.zeros[index]))
                self.health.forget_past(index)
                if gauge.first_zero:
                    gauge.first_zero.settled = True

    def condition(self, judged: Judged) -> Strain:
        """Return the strain of a block that the look-ahead has released."""
        block, raw, invalid_gauges, marks = judged
        if gap := self._gap.end(self._clock.seconds):
            message, unix_s = f"{self.source}: {gap}", wall_time(block, 0)
            self._events.add("gap", "warning", message, unix_s, source=self.source)
        if self.rate.watch(block):
            message = f"source '{self.source}': {next(self.rate.texts())}"
            unix_s = wall_time(block, block.rows - 1)
            self._events.add("source-warning", "warning", message, unix_s, source=self.source)
        for index in invalid_gauges:
            readings = block.values[find_column(block, self.names[index])]
            limits = self._calibration.valid_ranges[index]
            self.gauges[index].reject_invalid(block, readings, raw[index], limits)
        spikes = None
        if marks is not None:
            for index in np.flatnonzero(marks.any(axis=1)).tolist():
                self.gauges[index].reject_marked(block, raw[index], marks[index])
            spikes = marks == jumps.SPIKE
        steps = self._steps.follow(raw, spikes)
        for index in self._conditioned:
            self.gauges[index].check_rate(block, raw[index])
        microstrain = raw.copy() if self._conditioned else raw
        temperatures_c: dict[ChannelAddress | None, Floats] = {
            address: sensor.at_rows(block)[0] for address, sensor in self._sensors.items()
        }
        for index in self._conditioned:
            temperature_c = temperatures_c.get(self._sensor_of.get(index))
            self.gauges[index].condition(block, microstrain[index], temperature_c)
        travel = self.odometer.travel(block) if self.odometer else _NO_TRAVEL
        suspect = self._name_suspects(block, raw, microstrain, spikes, steps)
        faultiness = self.health.feed(block, raw, microstrain, travel.km)
        conditions = self._conditions.follow(block)
        self._clock.run(block.rows, block.rate_hz, block.steps_s)
        for gauge in self.gauges:
            gauge.rows += block.rows
        is_all_valid = not invalid_gauges and marks is None
        return Strain(block, microstrain, travel, suspect, faultiness, conditions, is_all_valid)

    def stretches(self, strain: Strain) -> Iterator[Strain]:
        """Yield the strain in parts, between which a first zero is set. `zeros` suit each part."""
        block, microstrain = strain.block, strain.microstrain
        changes = [
            (row, index, order, zero)
            for index in self._zeroing
            if (first := self.gauges[index].first_zero) and not first.settled and block.rate_hz
            for order, (row, zero) in enumerate(first.follow(microstrain[index], block.rate_hz))
        ]
        start = 0
        for row, index, _, zero in sorted(changes):
            if row > start:
                yield strain.part(start, row)
                start = row
            if row:
                self._move_zero(block.part(row - 1, row), index, zero, 0.0)
            else:
                self._set_zero(index, zero)
        if start < block.rows:
            yield strain.part(start, block.rows)

    def measured_zero(self, name: str) -> float:
        """Return a gauge's measured zero with its ignored steps, or 0 if there is no such gauge."""
        if name not in self.names:
            return 0.0
        index = self.names.index(name)
        return float(self.zeros[index] + self._steps.zeros_microstrain[index])

    def zero_microstrain(self, index: int) -> float:
        """Return a gauge's whole zero: the fixed one and the measured one."""
        return self.gauges[index].settings.zero_microstrain + self.measured_zero(self.names[index])

    def is_zeroed(self, index: int) -> bool:
        return bool(self.zeros[index]) or self.gauges[index].settings.is_zeroed

    def notes(self, suspect_gauges: set[str]) -> Iterator[Finding]:
        """Yield the notes. `suspect_gauges` are those whose suspect readings are still counted."""
        yield from self.health.notes()
        yield from (Finding(text, names_source=True) for text in self.rate.texts())
        alike: dict[str, list[str]] = defaultdict(list)
        for gauge in self.gauges:
            for text in (*gauge.suspicions(gauge.name in suspect_gauges), *gauge.rejections()):
                alike[text].append(gauge.name)
        for name, unit in self._calibration.bypassed.items():
            alike[f"the data is strain already, so the calibration for {unit} is unused"] += [name]
        yield from (Finding(text, gauges=tuple(names)) for text, names in alike.items())
        for channel in self._slow:
            yield from channel.notes()

    def forget(self, names: Iterable[str]) -> None:
        for index in map(self.names.index, names):
            self.gauges[index] = self._new_gauge(index)
            self._set_zero(index, 0.0)
            self.health.forget(index)
            self.look_ahead.forget(index)
            self._steps.forget(index)

    def adopt_zero(self, name: str, zero_microstrain: float) -> None:
        """Take over the zero that was measured for a gauge in an earlier count."""
        index = self.names.index(name)
        self._steps.forget(index)
        self._set_zero(index, zero_microstrain)
        if first_zero := self.gauges[index].first_zero:
            first_zero.settled = True

    def runs_on_into(self, first_rows: list[Block]) -> bool:
        """Return whether these blocks would follow the last row with no spike, edge or step."""
        trial = Conditioner(self._config, self.source, EventQueue(""))
        trial.restore(self.snapshot(), set(self.names))
        for block in [each for each in first_rows if each.source == self.source]:
            for judged in trial.look_ahead.take(block):
                trial.skip(judged.block)
                if judged.marks is not None:
                    return False
                if judged.block.rows and trial.condition(judged).suspect is not None:
                    return False
        return not trial.look_ahead.held

    def extend(self, later: "Conditioner") -> None:
        for gauge, theirs in zip(self.gauges, later.gauges, strict=True):
            gauge.extend(theirs)
        self.health.extend(later.health)
        self.look_ahead.extend(later.look_ahead)
        for index in range(len(self.gauges)):
            self._steps.restore(index, later._steps.snapshot(index))
        if self.odometer and later.odometer:
            self.odometer.extend(later.odometer)
        for channel, their_channel in zip(self._slow, later._slow, strict=True):
            channel.extend(their_channel)
        self._clock.base_s += later._clock.seconds
        self._rezeroed |= later._rezeroed

    def snapshot(self) -> Snapshot:
        return {
            "clock": asdict(self._clock),
            "gauges": {gauge.name: gauge.snapshot() for gauge in self.gauges},
            "zeros": dict(zip(self.names, self.zeros.tolist(), strict=True)),
            "rezeroed": self._rezeroed,
            "look_ahead": self.look_ahead.snapshot(),
            "steps": {name: self._steps.snapshot(i) for i, name in enumerate(self.names)},
            "rate": asdict(self.rate),
            "conditions": self._conditions.snapshot(),
            "health": self.health.snapshot(),
            "slow": {_key(channel): channel.snapshot() for channel in self._slow},
            "odometer": self.odometer.snapshot() if self.odometer else None,
            **self._gap.snapshot(),
        }

    def restore(self, snapshot: Snapshot, names: set[str]) -> None:
        """Carry on from a snapshot, for the gauges named. The others start from nothing."""
        vars(self._clock).update(snapshot["clock"])
        for index, gauge in enumerate(self.gauges):
            if gauge.name in names and gauge.name in snapshot["gauges"]:
                gauge.restore(snapshot["gauges"][gauge.name])
                self._set_zero(index, snapshot["zeros"][gauge.name])
                if "steps" in snapshot:
                    self._steps.restore(index, snapshot["steps"][gauge.name])
        if "look_ahead" in snapshot:
            self.look_ahead.restore(snapshot["look_ahead"], names)
            self._conditions.restore(snapshot["conditions"])
        self.rate = RateCheck(**snapshot.get("rate", {}))
        self._rezeroed = snapshot["rezeroed"]
        self.health.restore(snapshot["health"], names)
        for channel in self._slow:
            if _key(channel) in snapshot["slow"]:
                channel.restore(snapshot["slow"][_key(channel)])
        if self.odometer and snapshot["odometer"]:
            self.odometer.restore(snapshot["odometer"])
        self._gap.restore(snapshot)

    def _new_gauge(self, index: int) -> Gauge:
        settings = self._calibration.settings[index]
        return Gauge(self.names[index], settings, self._clock, self._events)

    def _name_suspects(
        self,
        block: Block,
        raw: Floats,
        microstrain: Floats,
        spikes: Bools | None,
        steps: list[tuple[int, int, float]],
    ) -> Bools | None:
        """Name the spikes and steps, and return which readings are counted but suspect."""
        if spikes is None and not steps:
            return None
        suspect = np.isfinite(microstrain) & (False if spikes is None else spikes)
        for index in np.flatnonzero(suspect.any(axis=1)).tolist():
            rows = np.flatnonzero(suspect[index])
            self.gauges[index].name_suspect("spike", block, rows, raw[index, rows])
        for index, row, size in steps:
            suspect[index, row] = counted = not self._steps.ignored[index]
            kind = "step" if counted else "ignored-step"
            self.gauges[index].name_suspect(kind, block, np.array([row]), np.array([size]))
        return suspect

    def _set_zero(self, index: int, zero: float) -> None:
        self.zeros = self.zeros.copy()
        self.zeros[index] = zero

    def _move_zero(self, block: Block, index: int, zero: float, before: float) -> None:
        self._set_zero(index, zero)
        gauge = self.gauges[index]
        old, new = (
            format_number(self.zero_microstrain(index) - zero + each, "µε")
            for each in (before, zero)
        )
        text = f"zeroed at {new}, from {old}"
        if (
            block.rezero
            and (spread := self.health.conditioned.recent_range(index)) > MOVING_MICROSTRAIN
        ):
            text += (
                f". But the part was moving: its readings spread over {short(spread, 'µε')}. "
                "Zero it again when it is at rest"
            )
        self._tell_zero(block, gauge, text, True)

    def _tell_zero(self, block: Block, gauge: Gauge, text: str, done: bool) -> None:
        message, unix_s = f"gauge {gauge.name}: {text}", wall_time(block, 0)
        about = {"source": self.source, "channel": gauge.name}
        self._events.add("zero", "info" if done else "warning", message, unix_s, **about)


def _key(channel: SlowChannel) -> str:
    return "/".join(channel.address)  # no source's name holds a slash
