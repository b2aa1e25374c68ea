"""A rosette with a gauge to spare can check itself: no plane strain explains a faulty gauge."""

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.compiled.combine import combine
from daq_monitor.fatigue.rosette import gauge_matrix
from daq_monitor.monitor.checks import windows as w
from daq_monitor.monitor.checks.latch import FAULTY, HEALTHY, SILENT
from daq_monitor.monitor.checks.rules import MOVING_MICROSTRAIN

_TOLERATED_SHARE = 0.1  # of the largest range; a gauge glued 2° askew stays below it


class Agreement:
    """Compares ranges within a window, so that gauges need not be zeroed."""

    def __init__(self, members: Ints, angles_deg: list[float], transverse: list[float]) -> None:
        """`members` are the rosette's gauges, by their place among those of the source."""
        self.members = members
        layout = gauge_matrix(angles_deg, transverse)
        unexplained = np.eye(len(members)) - layout @ np.linalg.pinv(layout)
        self._weights = np.sqrt(np.maximum(unexplained.diagonal(), 0.0))
        self._checked = self._weights > 0.05
        # So scaled, the residual of a lone faulty gauge is the largest.
        self._matrix = unexplained[self._checked] / self._weights[self._checked, None]
        self.windows = w.Windows(len(self._matrix))

    def judge(self, microstrain: Floats, ends: range, stats: Ints, verdicts: Ints) -> None:
        """Write to `verdicts`, shaped (windows, gauges of the source), what each window says."""
        residuals = np.empty((len(self._matrix), microstrain.shape[1]))
        combine(self._matrix, np.zeros(len(self._matrix)), microstrain, self.members, residuals)
        closed = self.windows.feed(residuals, ends)
        if not len(ends):
            return
        misfits = _ranges(closed)
        largest = _ranges(stats[:, self.members]).max(axis=1, keepdims=True)
        errors = misfits / self._weights[self._checked]
        blamed = misfits >= 0.99 * misfits.max(axis=1, keepdims=True)
        blamed &= errors > np.maximum(_TOLERATED_SHARE * largest, 2.5 * MOVING_MICROSTRAIN)
        loaded = (largest > 5 * MOVING_MICROSTRAIN) & (closed[:, :, w.VALID] > 0)
        found = np.where(loaded, np.where(blamed, FAULTY, HEALTHY), SILENT)
        checked = self.members[self._checked]
        earlier = verdicts[:, checked]  # of another rosette with the same gauge
        verdicts[:, checked] = np.where((earlier == FAULTY) | (found == SILENT), earlier, found)


def _ranges(stats: Ints) -> Floats:
    return np.asarray(np.maximum(stats[..., w.HIGH] - stats[..., w.LOW], 0) / w.TICKS)
