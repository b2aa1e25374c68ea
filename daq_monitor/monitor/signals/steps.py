"""A gauge's step over a gap or a restart, as when an amplifier's offset changes at power-up."""

import math

import numpy as np

from daq_monitor.base.arrays import Bools, Floats
from daq_monitor.base.stateful import ByGauge, Stateful
from daq_monitor.monitor.signals.jumps import SMALLEST_JUMP_MICROSTRAIN

_MARGIN_SHARE = 0.15  # of the recent range


class Steps(Stateful):
    """Watches all the gauges of one source."""

    zeros_microstrain: ByGauge[Floats]
    """What the ignored steps have moved each zero by."""
    _last_microstrain: ByGauge[Floats]
    _waiting: ByGauge[Bools]
    """Whether a gauge waits for its first reading after a gap."""
    _bounds_microstrain: ByGauge[Floats]
    derived = ("ignored",)

    def __init__(self, ignored: Bools) -> None:
        """`ignored` says for each gauge whether its zero moves with a step."""
        self.ignored = ignored
        self.zeros_microstrain = np.zeros(len(ignored))
        self._last_microstrain = np.full(len(ignored), np.nan)
        self._waiting = np.zeros(len(ignored), bool)
        self._bounds_microstrain = np.zeros((len(ignored), 2))

    def interrupt(self, recent_microstrain: Floats) -> None:
        """Note a gap. The argument holds each gauge's lowest and highest recent reading."""
        anew = ~np.isnan(self._last_microstrain) & ~self._waiting
        low = np.fmin(recent_microstrain[:, 0], self._last_microstrain)
        high = np.fmax(recent_microstrain[:, 1], self._last_microstrain)
        margins = (high - low) * _MARGIN_SHARE + SMALLEST_JUMP_MICROSTRAIN
        self._bounds_microstrain[anew] = np.stack([low - margins, high + margins], axis=1)[anew]
        self._waiting |= anew

    def follow(self, microstrain: Floats, spikes: Bools | None) -> list[tuple[int, int, float]]:
        """Take the ignored steps off the readings, in place.

        Returns the gauge, the row and the size of each step that the recent load does not explain.
        """
        found = []
        if np.count_nonzero(self.zeros_microstrain):
            microstrain -= self.zeros_microstrain[:, None]
        newest = microstrain[:, -1].copy()
        is_plain = spikes is None and not np.count_nonzero(self._waiting)
        if is_plain and math.isfinite(sum(newest.tolist())):
            self._last_microstrain = newest
            return []
        real = np.isfinite(microstrain) if spikes is None else np.isfinite(microstrain) & ~spikes
        for gauge in np.flatnonzero(real.any(axis=1)).tolist():
            if self._waiting[gauge]:
                self._waiting[gauge], row = False, int(real[gauge].argmax())
                first = microstrain[gauge, row]
                step = float(first - self._last_microstrain[gauge])
                low, high = self._bounds_microstrain[gauge]
                if not low <= first <= high:
                    found.append((gauge, row, step))
                if self.ignored[gauge]:
                    self.zeros_microstrain[gauge] += step
                    microstrain[gauge, row:] -= step
            self._last_microstrain[gauge] = microstrain[gauge, -1 - real[gauge, ::-1].argmax()]
        return found

    def forget(self, gauge: int) -> None:
        self.zeros_microstrain[gauge], self._last_microstrain[gauge] = 0.0, np.nan
        self._waiting[gauge] = False
