"""The closed damage at a few recent moments, from which the recent damage rate is read."""

import math

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.stateful import Stateful

POINTS_A_WINDOW = 8


class RecentDamage(Stateful):
    """The partial sums of closed damage at even steps of sound time, over the recent window."""

    points: list[tuple[float, Floats]]
    derived = ("_window_s",)

    def __init__(self, window_s: float, parts: int) -> None:
        self._window_s = window_s
        self.points = [(0.0, np.zeros(parts))]

    def stride(self, rate_hz: float) -> int:
        """Return the number of samples from one point to the next."""
        return max(math.ceil(self._window_s * rate_hz / POINTS_A_WINDOW), 1)

    def add(self, counted_s: float, closed_damage: Floats) -> None:
        points = self.points
        points.append((counted_s, closed_damage))
        start_s = counted_s - self._window_s * (1 - 1e-9)
        while points[1][0] <= start_s:
            del points[0]
        if len(points) > 4 * POINTS_A_WINDOW:  # many short periods were joined, or time stood still
            del points[1:-1:2]
