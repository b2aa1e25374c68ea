"""Finds a signal that is sampled too slowly for its peaks to be seen."""

import numpy as np

from daq_monitor.base.arrays import Ints
from daq_monitor.compiled.jit import kernel
from daq_monitor.monitor.checks import windows as w
from daq_monitor.monitor.checks.check import Check, Readings
from daq_monitor.monitor.checks.latch import FAULTY, HEALTHY, SILENT

_FEWEST_SAMPLES_A_CYCLE = 8


@kernel
def _undersampled(stats: Ints) -> int:
    """Judge roughness: in a sine of n samples a cycle, a bend is 2 sin(π/n) times a step."""
    mean_step = stats[w.STEPS] / max(stats[w.VALID], 1)
    span = stats[w.HIGH] - stats[w.LOW]
    if mean_step < w.MOVING / 2 or span < 3 * w.MOVING:  # noise is always rough, and harmless
        return SILENT
    rough = stats[w.BENDS] > 2.02 * np.sin(np.pi / _FEWEST_SAMPLES_A_CYCLE) * stats[w.STEPS]
    return FAULTY if rough and mean_step > 0.05 * span else HEALTHY


@kernel
def _judge(stats: Ints, verdicts: Ints) -> None:
    for window in range(len(stats)):
        for gauge in range(stats.shape[1]):
            verdicts[window, gauge] = _undersampled(stats[window, gauge])


class Undersampled(Check):
    windows_to_raise = 5

    def judge(self, readings: Readings, verdicts: Ints) -> None:
        _judge(readings.stats, verdicts)
