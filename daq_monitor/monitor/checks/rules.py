"""The compiled rules that turn a window's statistics into faults. docs/signals.md words them."""

from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Bools, Floats, Ints
from daq_monitor.compiled.jit import kernel
from daq_monitor.monitor.checks import latch
from daq_monitor.monitor.checks import windows as w
from daq_monitor.monitor.checks.latch import DOUBT_KM, DOUBT_S, FAULTY, HEALTHY, PRESENT, SILENT
from daq_monitor.monitor.checks.relation import WINDOWS_A_SPAN

FAULTS = (
    "open",
    "unreadable",
    "stuck",
    "saturated",
    "disagreeing",
    "drifting",
    "undersampled",
    "fading",
    "held",
)
"""The order is that of the stored latches, so a new fault goes last."""
STUCK, DISAGREEING, FADING, HELD = map(FAULTS.index, ("stuck", "disagreeing", "fading", "held"))
_WINDOWS_TO_RAISE = (1, 1, 1, 1, 3, 1, 5, 1, 1)

(
    STILL_S,
    WITNESSED_S,  # the part of STILL_S in which another gauge moved
    FINEST,
    LOWEST,
    HIGHEST,
    RECENT_LOW,
    RECENT_HIGH,
    LAST_REST,  # of the last window with changes: the lowest and the highest reading at which a
    LAST_REST_HIGH,  # stop would be natural, or NaN if any stop would be
    REST,  # the same, of the window before it
    REST_HIGH,
    MEMORY_FIELDS,
) = range(12)
BLANK_MEMORY = (0.0, 0.0, np.inf, np.inf, -np.inf, np.inf, -np.inf, *[np.nan] * 4)
SUM, SPENT_S, LAST_MEAN, RUN, TRAVEL, LARGEST_STEP, TREND_FIELDS = range(7)

TREND_PERIODS = 6  # a minute, then each eight times longer, up to 23 days
MOVING_MICROSTRAIN = 20.0
_MOVING = MOVING_MICROSTRAIN * w.TICKS
_FINE_MICROSTRAIN = 1.01  # An amplifier with such steps shows noise, and so is never still.
_KEPT_SHARE = 0.95  # of the recent range, from one window to the next
_FEWEST_SAMPLES_A_CYCLE = 8
_TREND_STEPS = 8  # chance gives so many in one direction once in 180 000 tries


class Record(NamedTuple):
    """What is remembered of every gauge. The first axis of each array is the gauge."""

    latches: Floats
    memory: Floats
    trends: Floats


class HealthLimits(NamedTuple):
    stuck_after_s: Floats
    drift_limit_microstrain: Floats
    neighbours: Bools
    """The shape is (gauges, gauges), and an entry is true where two share a rosette."""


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
def _stuck(stats: Ints, gauge: int, rules: HealthLimits, memories: Floats, window_s: float) -> int:
    """Judge stillness. A coarse converter on a resting part is still too, so it needs a witness."""
    if stats[gauge, w.CHANGES]:
        return HEALTHY
    if not stats[gauge, w.VALID]:
        return SILENT
    memory, limit_s = memories[gauge], rules.stuck_after_s[gauge]
    witnessed, all_still, stopped_in_mid_swing = False, True, False
    for other in range(len(stats)):
        if rules.neighbours[gauge, other]:
            reading, theirs = stats[other, w.LOW] / w.TICKS, memories[other]
            witnessed |= stats[other, w.HIGH] - stats[other, w.LOW] > _MOVING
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
def _clipped(stats: Ints, memory: Floats) -> bool:
    """Return whether the gauge is flat at the furthest it has ever read, and hardly elsewhere."""
    memory[LOWEST] = min(memory[LOWEST], stats[w.LOW] / w.TICKS)
    memory[HIGHEST] = max(memory[HIGHEST], stats[w.HIGH] / w.TICKS)
    span, repeats = stats[w.HIGH] - stats[w.LOW], stats[w.VALID] - stats[w.CHANGES]
    if stats[w.CHANGES] < 32 or span < 5 * _MOVING:
        return False
    if stats[w.LOW_FLATS] + stats[w.HIGH_FLATS] < 0.8 * repeats:
        return False
    for side, furthest in ((w.LOW, memory[LOWEST]), (w.HIGH, memory[HIGHEST])):
        at_rail = stats[side] / w.TICKS == furthest
        # A rounded peak is neither flat for long nor entered steeply.
        if at_rail and (stats[side + 1] > 0.1 * stats[w.VALID] or stats[side + 2] > 0.02 * span):
            return True
    return False


@kernel
def _undersampled(stats: Ints) -> int:
    """Judge roughness: in a sine of n samples a cycle, a bend is 2 sin(π/n) times a step."""
    mean_step = stats[w.STEPS] / max(stats[w.VALID], 1)
    span = stats[w.HIGH] - stats[w.LOW]
    if mean_step < _MOVING / 2 or span < 3 * _MOVING:  # noise is always rough, and harmless
        return SILENT
    rough = stats[w.BENDS] > 2.02 * np.sin(np.pi / _FEWEST_SAMPLES_A_CYCLE) * stats[w.STEPS]
    return FAULTY if rough and mean_step > 0.05 * span else HEALTHY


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
    verdict, period_s = HEALTHY, 60.0
    mean = stats[w.TOTAL] / stats[w.VALID] / w.TICKS
    for period in range(TREND_PERIODS):
        trend = trends[period]
        trend[SUM] += mean * window_s
        trend[SPENT_S] += window_s
        if trend[SPENT_S] >= period_s:
            _extend_trend(trend, trend[SUM] / trend[SPENT_S])
            trend[SUM] = trend[SPENT_S] = 0.0
        travel = abs(trend[TRAVEL])
        if trend[RUN] >= _TREND_STEPS and travel > max(limit_microstrain, 4 * trend[LARGEST_STEP]):
            verdict = FAULTY
        period_s *= 8
    return verdict


class Changes(NamedTuple):
    """What each window changed. The first two axes are the window and the gauge."""

    faults: Ints
    """A bit for each fault that came or went."""
    doubt: Floats
    """The seconds and the kilometres that the faults which came may reach back."""


@kernel
def judge(
    raw: Ints,
    conditioned: Ints,
    found: Ints,
    window_s: float,
    window_km: Floats,
    rules: HealthLimits,
    record: Record,
    changes: Changes,
) -> int:
    """Take in closed windows, and return how many faults came or went.

    `found`, shaped (faults, windows, gauges), holds the verdicts that other checks have made.
    """
    count = 0
    for window in range(len(raw)):
        for gauge in range(raw.shape[1]):
            _remember(raw[window, gauge], record.memory[gauge], window_s)
        for gauge in range(raw.shape[1]):
            stats, latches = raw[window, gauge], record.latches[gauge]
            invalid = stats[w.ROWS] - stats[w.VALID]
            blind = invalid > stats[w.VALID]
            railed = 2 * (stats[w.SATURATED] + stats[w.OUTSIDE]) >= invalid
            clipped = _clipped(stats, record.memory[gauge])
            limit = rules.drift_limit_microstrain[gauge]
            verdicts = (
                FAULTY if blind and railed else HEALTHY,
                FAULTY if blind and not railed else HEALTHY,
                _stuck(raw[window], gauge, rules, record.memory, window_s),
                FAULTY if clipped or (stats[w.SATURATED] > 0 and not blind) else HEALTHY,
                found[DISAGREEING, window, gauge],
                _drifting(conditioned[window, gauge], record.trends[gauge], limit, window_s),
                _undersampled(stats),
                SILENT if latches[STUCK, PRESENT] else found[FADING, window, gauge],
                found[HELD, window, gauge],
            )
            for fault in range(len(verdicts)):
                kept, doubt = latches[fault], changes.doubt[window, gauge]
                before, judged = kept[PRESENT], WINDOWS_A_SPAN if fault == FADING else 1
                latch.advance(kept, verdicts[fault], _WINDOWS_TO_RAISE[fault], window_s)
                latch.age(kept, verdicts[fault], judged, window_s, window_km[window])
                if kept[PRESENT] != before:
                    changes.faults[window, gauge] |= 1 << fault
                    count += 1
                    if kept[PRESENT] and fault in (STUCK, DISAGREEING, FADING, HELD):
                        doubt[0], doubt[1] = (
                            max(doubt[0], kept[DOUBT_S]),
                            max(doubt[1], kept[DOUBT_KM]),
                        )
    return count
