"""Finds readings that are held: repeated for a fixed number of rows, as by a slower module.

A square wave also repeats itself evenly, but it never steps the same way twice. A coarse converter
does, but always by the same amount.
"""

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.base.stateful import ByGauge
from daq_monitor.base.wording import short
from daq_monitor.compiled.jit import kernel
from daq_monitor.monitor.checks.check import Check, Readings, Wiring
from daq_monitor.monitor.checks.latch import FAULTY, HEALTHY

# What is remembered of a gauge: its last reading and last change, for how many rows that reading
# has stood, the usual number of such rows, the even runs in a row and the rows that they took, and
# how many of them ended in a way that only a held signal explains. FREE says that the open
# window had a change that came too soon for a held signal.
LAST, STEP, STOOD_ROWS, USUAL_ROWS, RUNS, RUN_ROWS, SIGNS, FREE, MEMORY_FIELDS = range(9)

_FEWEST_ROWS = 4
_SIGNS_TO_BELIEVE = 8


@kernel
def _end_run(memory: Floats, step: float, rows: float) -> None:
    """Take in a reading that stood for `rows` and then changed by `step`."""
    usual, before = memory[USUAL_ROWS], memory[STEP]
    memory[STEP] = step
    if abs(rows - usual) <= 1 + 0.1 * usual:
        memory[RUNS] += 1
        memory[RUN_ROWS] += rows
        memory[SIGNS] += step * before > 0 and abs(step - before) > 0.05 * abs(step)
        return
    if memory[SIGNS] >= 2 and rows > usual:  # a held reading may be followed by an equal one
        period = memory[RUN_ROWS] / memory[RUNS]
        if abs(rows - period * round(rows / period)) <= 1:
            return
    memory[USUAL_ROWS], memory[RUNS], memory[RUN_ROWS], memory[SIGNS] = rows, 0.0, 0.0, 0.0


@kernel
def _follow(microstrain: Floats, memory: Floats) -> bool:
    """Take in readings, and return whether one of them changed too soon to be held."""
    last, stood, free = memory[LAST], memory[STOOD_ROWS], False
    start = 0
    for row in range(len(microstrain) - 1, 1, -1):
        first, second, third = microstrain[row - 2], microstrain[row - 1], microstrain[row]
        if first != second != third and abs(first + second + third) < np.inf:
            # A change that comes so soon makes all that went before it count for nothing.
            start, last, stood = row, second, 1.0
            break
    for value in microstrain[start:]:
        if value == last or not abs(value) < np.inf:
            stood += 1
            continue
        if stood < _FEWEST_ROWS:
            memory[USUAL_ROWS], memory[SIGNS], free = -2.0, 0.0, True
        else:
            _end_run(memory, value - last, stood)
        last, stood = value, 1.0
    memory[LAST], memory[STOOD_ROWS] = last, stood
    return free


@kernel
def _judge(
    microstrain: Floats, room: int, size: int, memory: Floats, verdicts: Ints, holds: Floats
) -> None:
    """Write each window's verdict, and where it is FAULTY, the rows that a reading is held for.

    The first window ends after `room` rows, and the others have `size` rows.
    """
    rows = microstrain.shape[1]
    for gauge in range(len(microstrain)):
        kept, start = memory[gauge], 0
        for window in range(len(verdicts) + 1):
            stop = min(room + window * size, rows)
            kept[FREE] = max(kept[FREE], _follow(microstrain[gauge][start:stop], kept))
            start = stop
            if window < len(verdicts):
                if kept[SIGNS] >= _SIGNS_TO_BELIEVE:
                    verdicts[window, gauge] = FAULTY
                    holds[window, gauge] = kept[RUN_ROWS] / kept[RUNS]
                elif kept[FREE]:
                    verdicts[window, gauge] = HEALTHY
                kept[FREE] = 0.0


class Held(Check):
    _memory: ByGauge[Floats]
    derived = ("_holds",)

    def __init__(self, wiring: Wiring) -> None:
        self._memory = np.zeros((len(wiring.settings), MEMORY_FIELDS))

    def judge(self, readings: Readings, verdicts: Ints) -> None:
        self._holds, ends = np.empty(verdicts.shape), readings.ends
        _judge(readings.microstrain, ends.start, ends.step, self._memory, verdicts, self._holds)

    def describe(self, window: int, gauge: int, rate_hz: float | None) -> str:
        rows = float(self._holds[window, gauge])
        true_rate = f" (the true rate is {short(rate_hz / rows, 'Hz')})" if rate_hz else ""
        return f" for {short(rows)} rows{true_rate}"
