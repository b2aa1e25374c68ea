"""All that happens to one source's blocks before its rosettes see them."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from daq_monitor.base.arrays import Bools, Floats, Snapshot
from daq_monitor.base.block import Block
from daq_monitor.base.findings import Finding, alike_joined, finding
from daq_monitor.base.stateful import NOTHING, ByGauge, Continuing, Stateful
from daq_monitor.base.wording import format_number, short
from daq_monitor.config.settings import Config
from daq_monitor.monitor.checks.health import Health
from daq_monitor.monitor.checks.rate import RateCheck
from daq_monitor.monitor.checks.windows import MOVING_MICROSTRAIN
from daq_monitor.monitor.common.stopwatch import Stopwatch, wall_time
from daq_monitor.monitor.results.events import EventQueue
from daq_monitor.monitor.signals import jumps
from daq_monitor.monitor.signals.calibration import Calibration, find_column
from daq_monitor.monitor.signals.conditions import Conditions
from daq_monitor.monitor.signals.distance import Odometer
from daq_monitor.monitor.signals.gaps import LONG_GAP_S, Gaps
from daq_monitor.monitor.signals.gauge import Gauge
from daq_monitor.monitor.signals.look_ahead import Judged, LookAhead
from daq_monitor.monitor.signals.slow_channel import SlowChannel
from daq_monitor.monitor.signals.steps import Steps
from daq_monitor.monitor.signals.strain import Strain

_PLAUSIBLE_C = (-100.0, 500.0)
_WHEN_STALE = "The last temperature, if there is one, stands in meanwhile"


class Conditioner(Stateful):
    """Turns one source's readings into strain, and says which are rejected or suspect."""

    names: tuple[str, ...]
    gauges: ByGauge[list[Gauge]]
    zeros: ByGauge[Floats]
    """The measured zeros, in microstrain. A change replaces the array."""
    look_ahead: LookAhead
    health: Health
    rate: RateCheck
    gaps: Gaps
    odometer: Odometer | None
    _clock: Stopwatch
    _calibration: Calibration
    _steps: Steps
    _sensors: dict[str, SlowChannel]
    _conditions: Conditions
    derived = (
        *("source", "_config", "_events", "_conditioned"),
        *("_zeroing", "_sensor_of", "_slow", "_read"),
    )

    def __init__(self, config: Config, source: str, events: EventQueue) -> None:
        self.source, self._config = source, config
        self.names = config.gauge_channels()[source]
        self._events = events
        self._clock = clock = Stopwatch()
        self._calibration = Calibration(config, source, self.names)
        self.gauges = [
            Gauge(name, source, settings, clock, events)
            for name, settings in zip(self.names, self._calibration.settings, strict=True)
        ]
        self.zeros = np.zeros(len(self.names))
        self.look_ahead = LookAhead(self._calibration)
        self._steps = Steps(np.array([g.settings.step_after_gap == "ignore" for g in self.gauges]))
        self.rate = RateCheck()
        self._conditioned = [i for i, gauge in enumerate(self.gauges) if gauge.is_conditioned]
        self._zeroing = [i for i, gauge in enumerate(self.gauges) if gauge.first_zero]
        self.health = Health(config, source, events, bool(self._conditioned))
        addresses = {
            index: config.locate(gauge.settings.temperature.channel, source)
            for index, gauge in enumerate(self.gauges)
            if gauge.settings.temperature
        }
        # No source's name holds a slash.
        self._sensor_of = {index: "/".join(address) for index, address in addresses.items()}
        self._sensors = {
            key: SlowChannel(config, addresses[index], clock, events, _PLAUSIBLE_C, _WHEN_STALE)
            for index, key in self._sensor_of.items()
        }
        self.odometer = (
            Odometer(config, config.distance, clock, events) if config.distance else None
        )
        self._slow = [*self._sensors.values(), *([self.odometer.channel] if self.odometer else [])]
        # Rows without a reading simply belong to no condition, so that raises no event.
        self._conditions = Conditions(config, clock, EventQueue(config.site))
        self._read = [*self._slow, *self._conditions.channels.values()]
        self.gaps = Gaps()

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
        self.gaps.skip(block)
        if self.odometer and self.gaps.is_long:
            self.odometer.interrupt()

    def rezero(self, block: Block) -> None:
        """Zero the gauges that the block names, on their last second or two."""
        for index, gauge in enumerate(self.gauges):
            if gauge.name not in block.rezero:
                continue
            mean = self.health.conditioned.recent_mean(index)
            if gauge.settings.drift_removal_s:
                self._tell_zero(block, gauge, "not zeroed: drift_removal_s sets its zero", False)
            elif mean is None or self.gaps.is_long:
                self._tell_zero(block, gauge, "not zeroed: it has no recent valid reading", False)
            else:
                self._move_zero(block, index, mean, float(self.zeros[index]))
                self.health.forget_past(index)
                if gauge.first_zero:
                    gauge.first_zero.settled = True

    def condition(self, judged: Judged) -> Strain:
        """Return the strain of a block that the look-ahead has released."""
        block, raw, invalid_gauges, labels = judged
        self.gaps.end(block, self._clock.seconds, self._events)
        if self.rate.watch(block):
            [found], unix_s = self.rate.findings(self.source), wall_time(block, block.rows - 1)
            self._events.announce(found, unix_s, f"source '{self.source}': {found.sentence}")
        for index in invalid_gauges:
            readings = block.values[find_column(block, self.names[index])]
            limits = self._calibration.valid_ranges[index]
            self.gauges[index].reject_invalid(block, readings, raw[index], limits)
        spikes = None
        if labels is not None:
            for index in np.flatnonzero(labels.any(axis=1)).tolist():
                self.gauges[index].reject_labelled(block, raw[index], labels[index])
            spikes = labels == jumps.SPIKE
        steps = self._steps.follow(raw, spikes)
        for index in self._conditioned:
            self.gauges[index].check_rate(block, raw[index])
        microstrain = raw.copy() if self._conditioned else raw
        temperatures_c: dict[str | None, Floats] = {
            key: sensor.at_rows(block)[0] for key, sensor in self._sensors.items()
        }
        for index in self._conditioned:
            temperature_c = temperatures_c.get(self._sensor_of.get(index))
            self.gauges[index].condition(block, microstrain[index], temperature_c)
        km = self.odometer.km(block) if self.odometer else None
        suspect = self._name_suspects(block, raw, microstrain, spikes, steps)
        faultiness = self.health.feed(block, raw, microstrain, km)
        conditions = self._conditions.follow(block)
        self._clock.run(block.rows, block.rate_hz, block.steps_s)
        for gauge in self.gauges:
            gauge.rows += block.rows
        is_all_valid = not invalid_gauges and labels is None
        return Strain(block, microstrain, km, suspect, faultiness, conditions, is_all_valid)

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

    def findings(self, suspect_gauges: set[str]) -> Iterator[Finding]:
        """Yield the findings. `suspect_gauges` are those whose suspect readings still count."""
        yield from self.health.findings()
        yield from self.rate.findings(self.source)
        of_gauges = [f for g in self.gauges for f in g.findings(g.name in suspect_gauges)]
        calibration = self._calibration
        for name, unit in compress(
            zip(self.names, calibration.units, strict=True), calibration.bypassed
        ):
            of_gauges.append(finding("unused-calibration", unit=unit, gauges=(name,)))
        yield from alike_joined(of_gauges)
        for channel in self._slow:
            yield from channel.findings()

    def adopt_zero(self, name: str, zero_microstrain: float) -> None:
        """Take over the zero that was measured for a gauge in an earlier count."""
        index = self.names.index(name)
        self._steps.forget(index)
        self._set_zero(index, zero_microstrain)
        if first_zero := self.gauges[index].first_zero:
            first_zero.settled = True

    def restore(self, snapshot: Snapshot, continuing: Continuing = NOTHING) -> None:
        """Carry on with the gauges of the rosettes that do. The others start from nothing."""
        config, then = self._config, snapshot["names"]
        own = [name for name in continuing.rosettes if config.source_of(name) == self.source]
        names = {gauge for name in own for gauge in config.gauges_of(name)}.intersection(then)
        places = [(self.names.index(name), then.index(name)) for name in names]
        if own:
            super().restore(snapshot | {"names": self.names}, continuing._replace(gauges=places))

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
