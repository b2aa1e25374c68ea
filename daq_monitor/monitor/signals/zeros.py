"""The zeros that are measured: over a gauge's first seconds, or on request."""

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.stateful import Stateful
from daq_monitor.monitor.checks.windows import TICKS


class FirstZero(Stateful):
    """The mean of a gauge's first readings. Until they are all in, the very first stands in."""

    settled: bool = False
    _readings: int = 0
    _total_ticks: int = 0
    """Ticks are whole numbers, whose sum no split can change."""
    derived = ("_duration_s",)

    def __init__(self, duration_s: float) -> None:
        self._duration_s = duration_s

    def follow(self, microstrain: Floats, rate_hz: float) -> list[tuple[int, float]]:
        """Give each new zero, with the number of rows that come before it."""
        wanted = max(round(self._duration_s * rate_hz) - self._readings, 1)
        rows = np.flatnonzero(np.isfinite(microstrain))[:wanted]
        changes = []
        if len(rows) and not self._readings:
            changes.append((0, float(microstrain[rows[0]])))
        self._readings += len(rows)
        self._total_ticks += int(np.rint(microstrain[rows] * TICKS).astype(np.int64).sum())
        if len(rows) == wanted:
            self.settled = True
            changes.append((int(rows[-1]) + 1, self._total_ticks / self._readings / TICKS))
        return changes
