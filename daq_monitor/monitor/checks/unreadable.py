"""Finds a gauge whose readings are mostly missing."""

from daq_monitor.base.arrays import Ints
from daq_monitor.compiled.jit import kernel
from daq_monitor.monitor.checks import windows as w
from daq_monitor.monitor.checks.check import Check, Readings
from daq_monitor.monitor.checks.latch import FAULTY, HEALTHY


@kernel
def _judge(stats: Ints, verdicts: Ints) -> None:
    for window in range(len(stats)):
        for gauge in range(stats.shape[1]):
            is_unread = w.is_blind(stats[window, gauge]) and not w.is_railed(stats[window, gauge])
            verdicts[window, gauge] = FAULTY if is_unread else HEALTHY


class Unreadable(Check):
    def judge(self, readings: Readings, verdicts: Ints) -> None:
        _judge(readings.stats, verdicts)
