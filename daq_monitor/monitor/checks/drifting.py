"""Finds a mean that keeps creeping one way."""

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.base.stateful import ByGauge
from daq_monitor.compiled.jit import kernel
from daq_monitor.monitor.checks import windows as w
from daq_monitor.monitor.checks.check import Check, Readings, Wiring
from daq_monitor.monitor.checks.latch import FAULTY, HEALTHY, SILENT

SUM, SPENT_S, LAST_MEAN, RUN, TRAVEL, LARGEST_STEP, TREND_FIELDS = range(7)
_SCALES = 6  # a minute, then each eight times longer, up to 23 days
_TREND_STEPS = 8  # chance gives so many in one direction once in 180 000 tries


@kernel
def _extend_trend(trend: Floats, mean: float) -> None:
    step = mean - trend[LAST_MEAN]
    trend[LAST_MEAN] = mean
    if not step * trend[TRAVEL] > 0:
        trend[RUN] = trend[TRAVEL] = trend[LARGEST_STEP] = 0.0
    if abs(step) > 0:
        trend[RUN] += 1
        trend[TRAVEL] += step
        trend[LARGEST_STEP] = max(trend[LARGEST_STEP], abs(step))


@kernel
def _drifting(stats: Ints, trends: Floats, limit_microstrain: float, window_s: float) -> int:
    """Judge whether the mean keeps creeping one way. A change of load comes in one step."""
    if not stats[w.VALID]:
        return SILENT
    verdict, scale_s = HEALTHY, 60.0
    mean = stats[w.TOTAL] / stats[w.VALID] / w.TICKS
    for scale in range(_SCALES):
        trend = trends[scale]
        trend[SUM] += mean * window_s
        trend[SPENT_S] += window_s
        if trend[SPENT_S] >= scale_s:
            _extend_trend(trend, trend[SUM] / trend[SPENT_S])
            trend[SUM] = trend[SPENT_S] = 0.0
        travel = abs(trend[TRAVEL])
        if trend[RUN] >= _TREND_STEPS and travel > max(limit_microstrain, 4 * trend[LARGEST_STEP]):
            verdict = FAULTY
        scale_s *= 8
    return verdict


@kernel
def _judge(stats: Ints, trends: Floats, limits: Floats, window_s: float, verdicts: Ints) -> None:
    for window in range(len(stats)):
        for gauge in range(stats.shape[1]):
            own = stats[window, gauge]
            verdicts[window, gauge] = _drifting(own, trends[gauge], limits[gauge], window_s)


class Drifting(Check):
    _trends: ByGauge[Floats]
    derived = ("_limits_microstrain",)

    def __init__(self, wiring: Wiring) -> None:
        self._limits_microstrain = np.array([s.drift_limit_microstrain for s in wiring.settings])
        self._trends = np.zeros((len(wiring.settings), _SCALES, TREND_FIELDS))
        self._trends[..., LAST_MEAN] = np.nan

    def judge(self, readings: Readings, verdicts: Ints) -> None:
        stats, window_s = readings.conditioned_stats, readings.window_s
        _judge(stats, self._trends, self._limits_microstrain, window_s, verdicts)

    def forget_past(self, gauge: int) -> None:
        self._trends[gauge] = 0.0
        self._trends[gauge, :, LAST_MEAN] = np.nan
