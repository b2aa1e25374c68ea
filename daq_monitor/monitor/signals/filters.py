"""Opt-in filters for one gauge. They work in place, reading by reading, and pass over what is not
finite, so the way in which the readings are split cannot change a bit of the result.
"""

import math

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.stateful import Stateful
from daq_monitor.compiled.jit import kernel
from daq_monitor.config.channels import ChannelSettings


@kernel
def _reject_spikes(
    microstrain: Floats, limit: float, longest: int, memory: Floats, removed: Floats
) -> None:
    believed, doubted = memory[0], memory[1]
    for i in range(len(microstrain)):
        value = microstrain[i]
        if not np.isfinite(value):
            continue
        if abs(value - believed) > limit and doubted < longest:
            doubted += 1
            removed[i], microstrain[i] = value, np.nan
        else:
            believed, doubted = value, 0.0
    memory[0], memory[1] = believed, doubted


class SpikeFilter(Stateful):
    """Rejects a jump until it has lasted. It never waits for the next reading, and invents none."""

    _memory: Floats
    """The last reading believed, and how many have been doubted since."""
    derived = ("_limits",)

    def __init__(self, limit_microstrain: float, longest_samples: int) -> None:
        self._limits = limit_microstrain, longest_samples
        self._memory = np.array([np.nan, 0.0])

    def apply(self, microstrain: Floats) -> Floats:
        """Turn spikes into NaN. Returns what was removed, with NaN in every other row."""
        removed = np.full(len(microstrain), np.nan)
        _reject_spikes(microstrain, *self._limits, self._memory, removed)
        return removed


@kernel
def _run_sections(
    microstrain: Floats, sections: Floats, delays: Floats, origin: float, passed: float
) -> None:
    """scipy's `sosfilt`, about `origin`, but stepping over the readings that are not finite."""
    for i in range(len(microstrain)):
        if not np.isfinite(microstrain[i]):
            continue
        value = microstrain[i] - origin
        for s in range(len(sections)):
            out = sections[s, 0] * value + delays[s, 0]
            delays[s, 0] = sections[s, 1] * value - sections[s, 4] * out + delays[s, 1]
            delays[s, 1] = sections[s, 2] * value - sections[s, 5] * out
            value = out
        microstrain[i] = value + passed


class BandFilter(Stateful):
    """A Butterworth low-pass, a first-order high-pass that removes drift, or both.

    It starts as if the first reading had stood for ever, so switching on makes no cycle.
    """

    _rate_hz: float = 0.0
    _sections: Floats
    _delays: Floats
    _origin: float | None = None
    _newest: tuple[float, float] = (0.0, 0.0)
    """The last input and output."""
    derived = ("_settings",)

    def __init__(self, settings: ChannelSettings) -> None:
        self._settings, self._sections = settings, np.zeros((0, 6))
        self._delays = np.zeros((5, 2))  # enough for the highest order and the high-pass

    def apply(self, microstrain: Floats, rate_hz: float) -> None:
        finite = np.isfinite(microstrain)
        if not finite.any():
            return
        if self._origin is None:
            first = float(microstrain[finite.argmax()])
            self._newest = first, 0.0 if self._settings.drift_removal_s else first
        if self._origin is None or not math.isclose(rate_hz, self._rate_hz, rel_tol=1e-3):
            self._start(rate_hz)
        assert self._origin is not None
        last = len(finite) - 1 - finite[::-1].argmax()
        reading = float(microstrain[last])
        passed = 0.0 if self._settings.drift_removal_s else self._origin
        _run_sections(microstrain, self._sections, self._delays, self._origin, passed)
        self._newest = reading, float(microstrain[last])

    def _start(self, rate_hz: float) -> None:
        """Design for this rate, and carry on as if the last reading had stood for a while."""
        from scipy.signal import butter

        settings, designs = self._settings, []
        if settings.low_pass_hz:
            order = settings.low_pass_order
            designs.append(butter(order, settings.low_pass_hz, fs=rate_hz, output="sos"))
        if settings.drift_removal_s:
            corner_hz = 1 / (2 * math.pi * settings.drift_removal_s)
            designs.append(butter(1, corner_hz, "highpass", fs=rate_hz, output="sos"))
        self._rate_hz, self._sections = float(rate_hz), np.concatenate(designs)
        self._delays[:] = 0.0
        reading, output = self._newest
        self._origin = reading
        if settings.drift_removal_s:
            self._delays[len(self._sections) - 1, 0] = output
