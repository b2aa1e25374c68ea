"""Finds peaks that an amplifier has cut off."""

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.base.stateful import ByGauge
from daq_monitor.compiled.jit import kernel
from daq_monitor.monitor.checks import windows as w
from daq_monitor.monitor.checks.check import Check, Readings, Wiring
from daq_monitor.monitor.checks.latch import FAULTY, HEALTHY


@kernel
def _clipped(stats: Ints, extremes: Floats) -> bool:
    """Return whether the gauge is flat at the furthest it has ever read, and hardly elsewhere."""
    extremes[0] = min(extremes[0], stats[w.LOW] / w.TICKS)
    extremes[1] = max(extremes[1], stats[w.HIGH] / w.TICKS)
    span, repeats = stats[w.HIGH] - stats[w.LOW], stats[w.VALID] - stats[w.CHANGES]
    if stats[w.CHANGES] < 32 or span < 5 * w.MOVING:
        return False
    if stats[w.LOW_FLATS] + stats[w.HIGH_FLATS] < 0.8 * repeats:
        return False
    for side, furthest in ((w.LOW, extremes[0]), (w.HIGH, extremes[1])):
        at_rail = stats[side] / w.TICKS == furthest
        # A rounded peak is neither flat for long nor entered steeply.
        if at_rail and (stats[side + 1] > 0.1 * stats[w.VALID] or stats[side + 2] > 0.02 * span):
            return True
    return False


@kernel
def _judge(stats: Ints, extremes: Floats, verdicts: Ints) -> None:
    for window in range(len(stats)):
        for gauge in range(stats.shape[1]):
            own = stats[window, gauge]
            is_at_limit = own[w.SATURATED] > 0 and not w.is_blind(own)
            is_cut = _clipped(own, extremes[gauge]) or is_at_limit
            verdicts[window, gauge] = FAULTY if is_cut else HEALTHY


class Saturated(Check):
    _extremes_microstrain: ByGauge[Floats]

    def __init__(self, wiring: Wiring) -> None:
        self._extremes_microstrain = np.tile([np.inf, -np.inf], (len(wiring.settings), 1))

    def judge(self, readings: Readings, verdicts: Ints) -> None:
        _judge(readings.stats, self._extremes_microstrain, verdicts)
