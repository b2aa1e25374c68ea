"""From a gauge's readings to microstrain.

With r the bridge output in V/V and GF the gauge factor, a quarter bridge gives
ε = 4r / (GF (1 − 2r)), a half bridge in bending 2r/GF, and a full bridge in bending r/GF.
"""

from collections.abc import Sequence

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.base.block import Block, Unit
from daq_monitor.base.errors import InputError
from daq_monitor.base.stateful import ByGauge, Stateful
from daq_monitor.compiled.jit import kernel
from daq_monitor.config.base import KeyProblem
from daq_monitor.config.channels import DEFAULT_VALID_RANGE, ChannelSettings
from daq_monitor.config.settings import Config

LARGEST_MICROSTRAIN = 1e9
"""No `valid_range` reaches past this, which keeps every later sum finite."""

# What loggers write for "no reading", where the default valid range would let it through.
MARKERS = (-9999.0, -9999.9, -9999.99)
_ACTIVE_ARMS = {"quarter": 1, "half": 2, "full": 4}
_MICROSTRAIN_PER = {"microstrain": 1.0, "strain": 1e6}


@kernel
def _convert(values: Floats, columns: Ints, terms: Floats, out: Floats, invalid: Ints) -> None:
    for gauge in range(len(columns)):
        readings, microstrain = values[columns[gauge]], out[gauge]
        gain, bias, bend = terms[gauge, 0], terms[gauge, 1], terms[gauge, 2]
        zero, low, high = terms[gauge, 3], terms[gauge, 4], terms[gauge, 5]
        has_markers = terms[gauge, 6] > 0
        valid = 0
        for i in range(len(readings)):
            reading = readings[i]
            value = reading * gain + bias
            if bend:
                value = value / (1 - bend * value) if abs(value) < np.inf else value
            is_marker = (reading == MARKERS[0]) | (reading == MARKERS[1]) | (reading == MARKERS[2])
            value = np.nan if is_marker & has_markers else value - zero
            microstrain[i] = value
            valid += (value >= low) & (value <= high)
        invalid[gauge] = len(readings) - valid


def _correction(settings: ChannelSettings) -> float:
    """The gain that a shunt calibration or the lead wires call for."""
    if not settings.gauge_ohm:
        return 1.0
    if settings.shunt_ohm and settings.gauge_factor and settings.shunt_reading_microstrain:
        share = settings.gauge_ohm / (settings.gauge_ohm + settings.shunt_ohm)
        simulated = 1e6 * share / (settings.gauge_factor * _ACTIVE_ARMS[settings.bridge])
        return simulated / abs(settings.shunt_reading_microstrain)
    leads_in_arm = 1 if settings.lead_wires == 3 else 2
    return 1 + leads_in_arm * (settings.lead_ohm or 0.0) / settings.gauge_ohm


def _response(settings: ChannelSettings, unit: Unit) -> tuple[float, float, float]:
    """Gain, bias and bend: with y = reading × gain + bias, the strain is y / (1 − bend × y)."""
    gain, bend = _MICROSTRAIN_PER.get(unit, 1.0) * _correction(settings), 0.0
    mv_per_v = {"mV/V": 1.0, "counts": settings.mv_per_v_per_count}.get(unit)
    if mv_per_v and settings.gauge_factor:
        gain *= 4e3 / (settings.gauge_factor * _ACTIVE_ARMS[settings.bridge])
        bend = 2e-3 / gain if settings.bridge == "quarter" else 0.0
        gain *= mv_per_v
    gain *= settings.polarity
    return gain * settings.scale, gain * settings.offset, bend


class Calibration(Stateful):
    """The gauges of one source. No conversion depends on an earlier block."""

    bypassed: ByGauge[list[bool]]
    """Whether a gauge's data was strain already, though it is configured for another unit."""
    derived = (
        *("gauges", "settings", "valid_ranges", "columns", "units"),
        *("_terms", "_layout", "_rate_is_set"),
    )

    def __init__(self, config: Config, source: str, gauges: Sequence[str]) -> None:
        self.gauges = tuple(gauges)
        self.settings = [config.channel(source, gauge) for gauge in gauges]
        shared = config.sources[source].valid_range if source in config.sources else None
        self.valid_ranges = np.clip(
            [settings.valid_range or shared or DEFAULT_VALID_RANGE for settings in self.settings],
            -LARGEST_MICROSTRAIN,
            LARGEST_MICROSTRAIN,
        )
        self.columns = np.zeros(len(gauges), np.int64)
        """Where each gauge is in the latest block."""
        self.bypassed = [False] * len(gauges)
        self.units = [config.unit_of(source, gauge) for gauge in gauges]
        self._terms = np.zeros((len(gauges), 7))
        self._layout: object = None
        self._rate_is_set = source in config.sources

    def prepare(self, block: Block) -> None:
        """Raise InputError unless blocks like this one can be converted."""
        layout = (block.channels, block.units, block.rate_hz)
        if layout == self._layout:
            return
        self._layout = None
        for index, gauge in enumerate(self.gauges):
            self.columns[index] = column = find_column(block, gauge)
            settings, stated = self.settings[index], block.units[column] if block.units else None
            try:
                if not self._rate_is_set:  # else a device that strays must not stop the others
                    settings.check_rate(block.rate_hz)
                response = self._response(index, stated)
            except KeyProblem as problem:
                raise InputError(f"channels.{gauge}.{problem.key}: {problem}") from problem
            # In other units, such as counts, a marker may be a real reading.
            has_markers = (stated or self.units[index]) == "microstrain" and settings.scale == 1
            limits = self.valid_ranges[index]
            self._terms[index] = [*response, settings.zero_microstrain, *limits, has_markers]
        self._layout = layout

    def convert(self, block: Block, microstrain: Floats) -> Ints:
        """Write the strain, and return how many values of each gauge are not valid."""
        self.prepare(block)
        values = np.ascontiguousarray(block.values, np.float64)
        if not values.flags.writeable:  # numba would compile the kernel a second time
            values = values.copy()
        invalid = np.empty(len(self.gauges), np.int64)
        _convert(values, self.columns, self._terms, microstrain, invalid)
        return invalid

    def microstrain(self, block: Block) -> Floats:
        """Strain shaped (gauges, rows), whether or not it is within `valid_range`."""
        microstrain = np.empty((len(self.gauges), block.rows))
        self.convert(block, microstrain)
        return microstrain

    def _response(self, index: int, stated: Unit | None) -> tuple[float, float, float]:
        settings, configured = self.settings[index], self.units[index]
        unit = stated or configured
        if configured in _MICROSTRAIN_PER and unit in _MICROSTRAIN_PER:
            gain, bias, bend = _response(settings, configured)  # the offset is in that unit
            return gain * _MICROSTRAIN_PER[unit] / _MICROSTRAIN_PER[configured], bias, bend
        if unit in _MICROSTRAIN_PER:
            self.bypassed[index] = True
            return _MICROSTRAIN_PER[unit], 0.0, 0.0
        if unit != configured and configured not in _MICROSTRAIN_PER:
            raise KeyProblem("unit", f"is {configured}, but the data is in {unit}. Correct one")
        settings.check_unit(unit)
        return _response(settings, unit)


def find_column(block: Block, channel: str) -> int:
    if channel not in block.channels:
        raise InputError(f"'{block.source}' gave no channel '{channel}', which the rosettes need")
    return block.channels.index(channel)
