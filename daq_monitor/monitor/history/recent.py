"""The closed damage at a few recent moments, from which the recent damage rate is read."""

import math

import numpy as np

from daq_monitor.base.arrays import Floats, Snapshot

POINTS_A_WINDOW = 8


class RecentDamage:
    """The partial sums of closed damage at even steps of sound time, over the recent window."""

    def __init__(self, window_s: float, parts: int) -> None:
        self._window_s = window_s
        self.points: list[tuple[float, Floats]] = [(0.0, np.zeros(parts))]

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

    def extend(self, later: "RecentDamage", counted_s: float, added: Floats) -> None:
        """Append the points of `later`, each raised by the closed damage `added` that it lacks."""
        for point_s, closed in later.points:
            self.add(counted_s + point_s, closed + added)

    def snapshot(self) -> Snapshot:
        return {
            "marks_s": np.array([point_s for point_s, _ in self.points]),
            "marked_damage": np.array([closed for _, closed in self.points]),
        }

    def restore(self, snapshot: Snapshot) -> None:
        damage = np.array(snapshot["marked_damage"])
        self.points = list(zip(snapshot["marks_s"].tolist(), damage, strict=True))
