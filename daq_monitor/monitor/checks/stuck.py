"""Finds a gauge whose reading does not change at all."""

import numpy as np

from daq_monitor.base.arrays import Bools, Floats, Ints
from daq_monitor.base.stateful import ByGauge
from daq_monitor.compiled.jit import kernel
from daq_monitor.monitor.checks import windows as w
from daq_monitor.monitor.checks.check import Check, Readings, Wiring
from daq_monitor.monitor.checks.latch import FAULTY, HEALTHY, SILENT

(
    STILL_S,
    WITNESSED_S,  # the part of STILL_S in which another gauge moved
    FINEST,
    RECENT_LOW,
    RECENT_HIGH,
    LAST_REST,  # of the last window with changes: the lowest and the highest reading at which a
    LAST_REST_HIGH,  # stop would be natural, or NaN if any stop would be
    REST,  # the same, of the window before it
    REST_HIGH,
) = range(9)
_BLANK_MEMORY = (0.0, 0.0, np.inf, np.inf, -np.inf, *[np.nan] * 4)
_FINE_MICROSTRAIN = 1.01  # An amplifier with such steps shows noise, and so is never still.
_KEPT_SHARE = 0.95  # of the recent range, from one window to the next


@kernel
def _remember(stats: Ints, memory: Floats, window_s: float) -> None:
    if not stats[w.VALID]:
        return
    low, high = stats[w.LOW] / w.TICKS, stats[w.HIGH] / w.TICKS
    memory[RECENT_LOW] = min(low, _KEPT_SHARE * memory[RECENT_LOW] + (1 - _KEPT_SHARE) * low)
    memory[RECENT_HIGH] = max(high, _KEPT_SHARE * memory[RECENT_HIGH] + (1 - _KEPT_SHARE) * high)
    if not stats[w.CHANGES]:
        memory[STILL_S] += window_s
        return
    memory[STILL_S] = memory[WITNESSED_S] = 0.0
    memory[FINEST] = min(memory[FINEST], stats[w.FINEST] / w.TICKS)
    memory[REST], memory[REST_HIGH] = memory[LAST_REST], memory[LAST_REST_HIGH]
    memory[LAST_REST] = memory[LAST_REST_HIGH] = np.nan
    swings = stats[w.STEPS] >= 1.5 * (stats[w.HIGH] - stats[w.LOW])
    if swings and 4 * stats[w.CHANGES] >= stats[w.VALID]:
        middle = (memory[RECENT_LOW] + memory[RECENT_HIGH]) / 2
        reach = max(0.3 * (memory[RECENT_HIGH] - middle), 3 * memory[FINEST])
        reach = -1.0 if memory[FINEST] <= _FINE_MICROSTRAIN else reach
        memory[LAST_REST], memory[LAST_REST_HIGH] = middle - reach, middle + reach


@kernel
def _stuck(
    stats: Ints, gauge: int, limit_s: float, neighbours: Bools, memories: Floats, window_s: float
) -> int:
    """Judge stillness. A coarse converter on a resting part is still too, so it needs a witness."""
    if stats[gauge, w.CHANGES]:
        return HEALTHY
    if not stats[gauge, w.VALID]:
        return SILENT
    memory = memories[gauge]
    witnessed, all_still, stopped_in_mid_swing = False, True, False
    for other in range(len(stats)):
        if neighbours[other]:
            reading, theirs = stats[other, w.LOW] / w.TICKS, memories[other]
            witnessed |= stats[other, w.HIGH] - stats[other, w.LOW] > w.MOVING
            all_still &= theirs[STILL_S] >= limit_s
            stopped_in_mid_swing |= reading < theirs[REST] or reading > theirs[REST_HIGH]
    # On a coarse converter, a gauge is also still when the load has turned away from it.
    reading, is_coarse = stats[gauge, w.LOW] / w.TICKS, _FINE_MICROSTRAIN < memory[FINEST] < np.inf
    if not is_coarse or reading < memory[REST] or reading > memory[REST_HIGH]:
        memory[WITNESSED_S] += witnessed * window_s
    lacks_noise = memory[FINEST] < 0.5 and memory[STILL_S] >= 6 * limit_s
    if memory[WITNESSED_S] >= limit_s or lacks_noise or (all_still and stopped_in_mid_swing):
        return FAULTY
    return SILENT


@kernel
def _judge(
    stats: Ints,
    limits_s: Floats,
    neighbours: Bools,
    memory: Floats,
    window_s: float,
    verdicts: Ints,
) -> None:
    for window in range(len(stats)):
        for gauge in range(stats.shape[1]):
            _remember(stats[window, gauge], memory[gauge], window_s)
        for g in range(stats.shape[1]):
            verdicts[window, g] = _stuck(
                stats[window], g, limits_s[g], neighbours[g], memory, window_s
            )


class Stuck(Check):
    _memory: ByGauge[Floats]
    derived = ("_limits_s", "_neighbours")

    def __init__(self, wiring: Wiring) -> None:
        gauges = len(wiring.settings)
        self._memory = np.tile(_BLANK_MEMORY, (gauges, 1))
        self._limits_s = np.array([each.stuck_after_s for each in wiring.settings])
        self._neighbours = np.zeros((gauges, gauges), bool)
        for members in wiring.members.values():
            self._neighbours[np.ix_(members, members)] = True

    @property
    def recent_microstrain(self) -> Floats:
        """Each gauge's lowest and highest reading of the last half minute or so, as a view."""
        return self._memory[:, RECENT_LOW : RECENT_HIGH + 1]

    def judge(self, readings: Readings, verdicts: Ints) -> None:
        stats, window_s = readings.stats, readings.window_s
        _judge(stats, self._limits_s, self._neighbours, self._memory, window_s, verdicts)
