"""Finds a gauge whose readings are mostly at a rail, as when a wire has opened."""

from daq_monitor.base.arrays import Ints
from daq_monitor.compiled.jit import kernel
from daq_monitor.monitor.checks import windows as w
from daq_monitor.monitor.checks.check import Check, Readings
from daq_monitor.monitor.checks.latch import FAULTY, HEALTHY


@kernel
def _judge(stats: Ints, verdicts: Ints) -> None:
    for window in range(len(stats)):
        for gauge in range(stats.shape[1]):
            own = stats[window, gauge]
            verdicts[window, gauge] = FAULTY if w.is_blind(own) and w.is_railed(own) else HEALTHY


class Open(Check):
    def judge(self, readings: Readings, verdicts: Ints) -> None:
        _judge(readings.stats, verdicts)
