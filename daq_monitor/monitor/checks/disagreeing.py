"""A rosette with a gauge to spare can check itself: no plane strain explains a faulty gauge."""

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.base.stateful import ByRosette
from daq_monitor.compiled.combine import combine
from daq_monitor.compiled.jit import kernel
from daq_monitor.fatigue.rosette import gauge_matrix
from daq_monitor.monitor.checks import windows as w
from daq_monitor.monitor.checks.check import Check, Readings, Wiring
from daq_monitor.monitor.checks.latch import FAULTY, HEALTHY

_TOLERATED_SHARE = 0.1  # of the largest range; a gauge glued 2° askew stays below it


@kernel
def _find_residuals(microstrain: Floats, members: Ints, matrix: Floats, residuals: Floats) -> None:
    for i in range(len(matrix)):
        own = slice(i, i + 1)
        combine(matrix[own, 1:], matrix[own, 0], microstrain, members[i], residuals[own])


class Disagreeing(Check):
    """Compares ranges within a window, so that gauges need not be zeroed.

    Its arrays have a row for each gauge that the others of a rosette can check.
    """

    windows_to_raise = 3

    _kept_windows: ByRosette[tuple[Ints]]
    derived = ("_gauges", "_weights", "_members", "_matrix", "_rosettes", "_firsts", "_windows")

    def __init__(self, wiring: Wiring) -> None:
        width, spans = max(map(len, wiring.members.values())), {}
        rows: list[tuple[object, ...]] = []
        for name, angles_deg in wiring.angles_deg.items():
            if len(members := wiring.members[name]) > 3:
                transverse = [wiring.settings[each].transverse_sensitivity for each in members]
                own = _residual_rows(gauge_matrix(angles_deg, transverse), members, width)
                spans[name] = slice(len(rows), len(rows) + len(own))
                rows += [(*row, len(spans) - 1) for row in own]
        self._gauges, self._weights, self._members, self._matrix, self._rosettes = (
            np.array([row[part] for row in rows]) for part in range(5)
        )
        self._firsts, self._windows = [span.start for span in spans.values()], w.Windows(len(rows))
        self._kept_windows = {name: (self._windows.kept[span],) for name, span in spans.items()}

    def judge(self, readings: Readings, verdicts: Ints) -> None:
        if not self._firsts:
            return
        residuals = np.empty((len(self._matrix), readings.microstrain.shape[1]))
        _find_residuals(readings.microstrain, self._members, self._matrix, residuals)
        closed = self._windows.feed(residuals, readings.ends)
        misfits, largest = _ranges(closed), _ranges(readings.stats[:, self._members]).max(axis=2)
        worst = np.maximum.reduceat(misfits, self._firsts, axis=1)[:, self._rosettes]
        tolerated = np.maximum(_TOLERATED_SHARE * largest, 2.5 * w.MOVING_MICROSTRAIN)
        blamed = (misfits >= 0.99 * worst) & (misfits / self._weights > tolerated)
        loaded = (largest > 5 * w.MOVING_MICROSTRAIN) & (closed[:, :, w.VALID] > 0)
        # Where rosettes share a gauge, one that blames it has the last word.
        for found, verdict in ((loaded, HEALTHY), (loaded & blamed, FAULTY)):
            windows, rows = found.nonzero()
            verdicts[windows, self._gauges[rows]] = verdict


def _residual_rows(
    layout: Floats, members: list[int], width: int
) -> list[tuple[int, float, list[int], list[float]]]:
    """Return each gauge that can be checked, its weight, and the terms of its residual.

    The terms are `width` gauges, and their factors after an offset of 0.
    """
    unexplained, spare = (
        np.eye(len(members)) - layout @ np.linalg.pinv(layout),
        width - len(members),
    )
    weights = np.sqrt(np.maximum(unexplained.diagonal(), 0.0))
    # So scaled, the residual of a lone faulty gauge is the largest.
    return [
        (gauge, weight, members + members[:1] * spare, [0.0, *row / weight, *[0.0] * spare])
        for gauge, weight, row in zip(members, weights, unexplained, strict=True)
        if weight > 0.05
    ]


def _ranges(stats: Ints) -> Floats:
    return np.asarray(np.maximum(stats[..., w.HIGH] - stats[..., w.LOW], 0) / w.TICKS)
