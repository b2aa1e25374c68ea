"""The compiled rules that tell a spike, and the edge of an open wire, from real load.

A jump is a step far larger than the gauge's recent ones. What follows it decides what it was, so
the newest few readings may have to wait. docs/signals.md words the rules.
"""

import numpy as np
from numpy.typing import NDArray

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.compiled.jit import kernel
from daq_monitor.compiled.lanes import LANES, greater, higher, highest_lane, load, magnitude, repeat

Labels = NDArray[np.int8]
REAL, SPIKE, EDGE, _UNDECIDED = range(4)

# What is remembered of a gauge: the last real reading, the size of its recent steps, its smallest
# step, the number of real readings, and how many more may still be on the way back from the rail.
LAST, USUAL_STEP, FINEST, READINGS, EDGE_LEFT, MEMORY_FIELDS = range(6)

LOOK_AHEAD_ROWS = 32
SMALLEST_JUMP_MICROSTRAIN = 50.0
JUMP_STEPS = 5.0
_SPIKE_STEPS = 11.0  # public load sequences have lone peaks of up to 10 times the usual step
FEWEST_READINGS = 16  # before so many, a gauge's usual step is not known
_FORGETTING = 1 - 1 / 128
_LONGEST_SPIKE = 4
_CALM_STEPS = 3  # after a spike. A blow that rings down does not have them.
_STRETCH_ROWS = 8 * LANES
_SHARES_LEFT = _FORGETTING ** np.arange(_STRETCH_ROWS, -1.0, -1)  # of the usual step and each step


@kernel
def _judge_spike(ahead: Floats, count: int, last: float, usual: float, jump: float) -> int:
    """Judge a jump by ahead[:count], the valid readings from the jump on.

    Returns REAL or _UNDECIDED, or else the number of readings in the spike, negated.
    """
    height = 0.0
    for length in range(1, _LONGEST_SPIKE + 1):
        if length >= count:
            return _UNDECIDED
        height = max(height, abs(ahead[length - 1] - last))
        drop = abs(ahead[length] - ahead[length - 1])
        calm = 2 * usual + 0.05 * drop + 0.1 * SMALLEST_JUMP_MICROSTRAIN
        is_back = abs(ahead[length] - last) <= calm + length * usual
        if is_back and height > _SPIKE_STEPS * usual and drop > max(0.7 * jump, 0.2 * height):
            stop, is_calm = min(length + 1 + _CALM_STEPS, count), True
            for i in range(length + 1, stop):
                is_calm &= abs(ahead[i] - ahead[i - 1]) <= calm
            if is_calm:
                return -length if stop == length + 1 + _CALM_STEPS else _UNDECIDED
    return REAL


@kernel
def _judge_jump(
    microstrain: Floats, limits: Floats, memory: Floats, jump: float, ahead: Floats
) -> tuple[int, int]:
    """Return what the jump at the first reading is, and how many rows it takes."""
    last, usual = memory[LAST], memory[USUAL_STEP]
    count, rising, is_away, rail_row = 0, microstrain[0] > last, True, -1
    rows = ahead[LOOK_AHEAD_ROWS:]
    for row in range(min(len(microstrain), LOOK_AHEAD_ROWS)):
        value = microstrain[row]
        if limits[0] <= value <= limits[1]:
            if count:
                step = value - ahead[count - 1]
                is_away &= (step if rising else -step) > usual
            ahead[count], rows[count] = value, row
            count += 1
        elif not np.isnan(value):
            rail_row = row
            break
    is_complete = rail_row >= 0 or len(microstrain) >= LOOK_AHEAD_ROWS
    if rail_row >= 0 and (is_away or count <= 2):
        return EDGE, rail_row
    if memory[EDGE_LEFT] and count > 1 and abs(ahead[0] - last) - abs(ahead[1] - last) > 2 * usual:
        return EDGE, 1
    if is_away and not is_complete:
        return _UNDECIDED, 0
    verdict = _judge_spike(ahead, count, last, usual, jump)
    if verdict < 0:
        return SPIKE, int(rows[-verdict - 1]) + 1
    return (REAL if is_complete else verdict), 0


@kernel
def _skip_plain(
    microstrain: Floats, row: int, limits: Floats, usual: float, finest: float
) -> tuple[int, float]:
    """Pass stretches of valid readings, whose steps are no jumps and no finer than before.

    The reading before `row` must be real. Returns the row after them, and the usual step there.
    """
    low, high, least, zero = repeat(limits[0]), repeat(limits[1]), repeat(finest), repeat(0.0)
    while row + _STRETCH_ROWS <= len(microstrain):
        largest, left, is_plain = zero, repeat(1e-9), 0xFF
        for i in range(0, _STRETCH_ROWS, LANES):
            values = load(microstrain, row + i)
            steps = magnitude(values - load(microstrain, row + i - 1))
            is_plain &= greater(values, low) & greater(high, values)
            is_plain &= ~(greater(least, steps) & greater(steps, zero))
            largest, left = higher(largest, steps), higher(left, steps * load(_SHARES_LEFT, i + 1))
        usual_left = usual * _SHARES_LEFT[0]
        jump = max(JUMP_STEPS * usual_left, SMALLEST_JUMP_MICROSTRAIN)
        if is_plain != 0xFF or highest_lane(largest) > jump:
            break
        row, usual = row + _STRETCH_ROWS, max(usual_left, highest_lane(left))
    return row, usual


@kernel
def _judge_gauge(
    microstrain: Floats,
    row: int,
    limits: Floats,
    memory: Floats,
    final: bool,
    labels: Labels,
    ahead: Floats,
) -> tuple[int, int]:
    """Judge the readings from `row` on. Return the first undecided row, and the rows labelled."""
    low, high, labelled = limits[0], limits[1], 0
    last, usual, finest = memory[LAST], memory[USUAL_STEP], memory[FINEST]
    readings, edge_left = memory[READINGS], memory[EDGE_LEFT]
    skip_row = row + 1
    while row < len(microstrain):
        if (
            row >= skip_row
            and readings
            and microstrain[np.uint64(row - 1)] == last
            and not edge_left
        ):
            stop, usual = _skip_plain(microstrain, row, limits, usual, finest)
            last, readings, row = microstrain[stop - 1], readings + stop - row, stop
            skip_row = row + _STRETCH_ROWS
            continue
        value = microstrain[np.uint64(row)]
        if not low <= value <= high:
            edge_left = edge_left if np.isnan(value) else LOOK_AHEAD_ROWS
            row += 1
            continue
        step = abs(value - last) if readings else 0.0
        if step > JUMP_STEPS * usual and readings >= FEWEST_READINGS:
            # A coarse converter at rest flickers by one of its steps.
            flicker = 3 * finest if finest <= SMALLEST_JUMP_MICROSTRAIN else 0.0
            jump = max(JUMP_STEPS * usual, SMALLEST_JUMP_MICROSTRAIN, flicker)
            if step > jump:
                memory[LAST], memory[USUAL_STEP], memory[EDGE_LEFT] = last, usual, edge_left
                kind, rows = _judge_jump(microstrain[row:], limits, memory, jump, ahead)
                if kind == _UNDECIDED and not final:
                    break
                if rows:
                    for i in range(row, row + rows):
                        labels[i] = kind if low <= microstrain[i] <= high else REAL
                    row, labelled, edge_left = row + rows, labelled + rows, max(edge_left - rows, 0)
                    continue
        usual = max(max(step, 1e-9), usual * _FORGETTING)
        finest = min(finest, step if step else np.inf)
        last, readings, edge_left = value, readings + 1, 0.0
        row += 1
    memory[LAST], memory[USUAL_STEP], memory[FINEST] = last, usual, finest
    memory[READINGS], memory[EDGE_LEFT] = readings, edge_left
    return row, labelled


@kernel
def judge(
    microstrain: Floats,
    limits: Floats,
    memory: Floats,
    judged: Ints,
    final: bool,
    labels: Labels,
    ahead: Floats,
) -> tuple[int, int]:
    """Label each gauge's rows from `judged` on, and move `judged` to its first undecided row.

    Returns the number of rows that are decided for all gauges, and the number of new labels. With
    `final`, nothing is left undecided. `ahead` is scratch memory for twice LOOK_AHEAD_ROWS values.
    """
    decided, labelled = microstrain.shape[1], 0
    for g in range(len(microstrain)):
        judged[g], more = _judge_gauge(
            microstrain[g], judged[g], limits[g], memory[g], final, labels[g], ahead
        )
        decided, labelled = min(decided, judged[g]), labelled + more
    return decided, labelled
