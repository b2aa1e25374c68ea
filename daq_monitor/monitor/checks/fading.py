"""Finds a gauge that fades: it falls quiet against its past relation to the others, which go on.

The relation is learnt while the load keeps its character. It is the ratio of each two gauges'
standard deviations, and their correlation, each with its own scatter. When the other gauges change
too, it is the load that has changed, and learning starts again.
"""

from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.base.stateful import ByRosette
from daq_monitor.compiled.jit import kernel
from daq_monitor.monitor.checks.check import Check, Readings, Wiring
from daq_monitor.monitor.checks.latch import FAULTY, HEALTHY, SILENT

WINDOWS_A_SPAN = 4
"""The number of windows that are judged together, as one span."""

_ROWS, _WINDOWS, _LEARNT_SPANS, _STRANGE_SPANS, _LOAD_CHANGES, _COUNTS = range(6)
_ORIGIN, _SUM, _LOW_SPANS, _SINKING_SPANS, _GAUGE_FIELDS = range(5)
_MEAN, _SQUARES = range(2)

_SPANS_TO_LEARN, _SPANS_TO_BELIEVE = 5, 3
_LOADED = np.log(5.0)  # microstrain
_FADED, _FADED_ALONE = np.log(0.5), np.log(0.35)  # the second, where it hardly follows the others
_COHERENT = np.arctanh(0.8)


class Memory(NamedTuple):
    """A relation is a square table, by gauge and gauge.

    The diagonal holds the logarithm of each standard deviation. Above it stand the logarithms of
    their ratios, and below it Fisher's z of the correlations.
    """

    counts: Floats
    gauges: Floats
    products: Floats
    """The open span's sums of products."""
    learnt: Floats
    """The mean of the past relations, and the sum of their squared deviations."""
    now: Floats


@kernel
def _add(microstrain: Floats, members: Ints, start: int, stop: int, memory: Memory) -> None:
    """Add rows to the open span. Sums run in the order of the rows, so no split changes them."""
    counts, gauges, products, _, now = memory
    count, row_microstrain = len(members), now[0]
    while start < stop:
        if counts[_ROWS] and count == 3:
            start = _add_to_three(microstrain, members, start, stop, memory)
            if start == stop:
                return
        total = 0.0
        for g in range(count):
            row_microstrain[g] = microstrain[members[g], start]
            total += abs(row_microstrain[g])
        start += 1
        if not total < np.inf:
            continue
        for g in range(count):
            if not counts[_ROWS]:
                gauges[g, _ORIGIN] = row_microstrain[g]
            row_microstrain[g] -= gauges[g, _ORIGIN]
            gauges[g, _SUM] += row_microstrain[g]
            for h in range(g + 1):
                products[g, h] += row_microstrain[g] * row_microstrain[h]
        counts[_ROWS] += 1


@kernel
def _add_to_three(microstrain: Floats, members: Ints, start: int, stop: int, memory: Memory) -> int:
    """Do the same for three gauges, in registers, up to an invalid row. Return that row."""
    counts, gauges, p, _, _ = memory
    xs, ys, zs = microstrain[members[0]], microstrain[members[1]], microstrain[members[2]]
    x0, y0, z0 = gauges[0, _ORIGIN], gauges[1, _ORIGIN], gauges[2, _ORIGIN]
    sx, sy, sz = gauges[0, _SUM], gauges[1, _SUM], gauges[2, _SUM]
    xx, yx, yy, zx, zy, zz = p[0, 0], p[1, 0], p[1, 1], p[2, 0], p[2, 1], p[2, 2]
    row = start
    while row < stop:
        i = np.uint64(row)
        x, y, z = xs[i] - x0, ys[i] - y0, zs[i] - z0
        if not abs(x + y + z) < np.inf:
            break
        sx, sy, sz = sx + x, sy + y, sz + z
        xx, yx, yy, zx, zy, zz = (
            xx + x * x,
            yx + y * x,
            yy + y * y,
            zx + z * x,
            zy + z * y,
            zz + z * z,
        )
        row += 1
    gauges[0, _SUM], gauges[1, _SUM], gauges[2, _SUM] = sx, sy, sz
    p[0, 0], p[1, 0], p[1, 1], p[2, 0], p[2, 1], p[2, 2] = xx, yx, yy, zx, zy, zz
    counts[_ROWS] += row - start
    return row


@kernel
def _close_span(memory: Memory) -> bool:
    """Turn the open span's sums into `now`, and return whether the part was loaded in it."""
    counts, gauges, products, _, now = memory
    rows, loaded = max(counts[_ROWS], 1.0), False
    for g in range(len(now)):
        for h in range(g, -1, -1):
            covariance = (products[g, h] - gauges[g, _SUM] * gauges[h, _SUM] / rows) / rows
            products[g, h] = 0.0
            if h == g:
                now[g, g] = np.log(max(covariance, 0.0) + 0.25) / 2  # less is noise
            else:
                now[g, h] = np.arctanh(0.99 * covariance / np.exp(now[g, g] + now[h, h]))
                now[h, g] = now[h, h] - now[g, g]
        loaded |= now[g, g] > _LOADED
    for g in range(len(now)):
        gauges[g, _SUM] = 0.0
    counts[_ROWS] = counts[_WINDOWS] = 0.0
    return loaded and rows >= 16


@kernel
def _change(memory: Memory, g: int, h: int) -> tuple[float, float]:
    """Return how far one entry of the relation is from its past mean, and its past scatter."""
    spans = max(memory.counts[_LEARNT_SPANS] - 1, 1.0)
    return memory.now[g, h] - memory.learnt[_MEAN, g, h], np.sqrt(
        memory.learnt[_SQUARES, g, h] / spans
    )


@kernel
def _is_as_before(memory: Memory, left_out: int) -> bool:
    for g in range(len(memory.now)):
        for h in range(len(memory.now)):
            change, scatter = _change(memory, g, h)
            if (
                left_out not in (g, h)
                and g != h
                and abs(change) > 4 * scatter + (0.1 if g < h else 0.6)
            ):
                return False
    return True


@kernel
def _judge_gauge(memory: Memory, g: int) -> int:
    """Return FAULTY if the gauge has faded, and SILENT if it may be on its way."""
    usual, now, witness = memory.learnt[_MEAN], memory.now, int(g == 0)
    for h in range(len(now)):
        if h != g and usual[h, h] > usual[witness, witness]:
            witness = h
    if usual[g, g] < max(_LOADED, usual[witness, witness] + np.log(0.15)):
        return HEALTHY
    first, second = min(g, witness), max(g, witness)
    fall, scatter = _change(memory, first, second)
    fall = fall if g == first else -fall
    if fall > -max(0.1, 2 * scatter):
        return HEALTHY
    if memory.gauges[g, _LOW_SPANS] >= _SPANS_TO_BELIEVE:
        return FAULTY if fall < np.log(0.7) else HEALTHY
    # A fading gauge follows the others as before, or less. If it follows them more closely, or the
    # other way, a part of the load has stopped.
    past_z = usual[second, first]
    z, z_scatter = now[second, first] * np.sign(past_z), _change(memory, second, first)[1]
    slack = 4 * z_scatter + 0.6
    if not (_is_as_before(memory, g) and max(abs(z), -2 * z) <= abs(past_z) + slack and z > -1.2):
        return HEALTHY
    level, level_scatter = _change(memory, witness, witness)
    goes_on = abs(level + 0.2) <= max(0.9, 2 * level_scatter) and now[witness, witness] > _LOADED
    is_coherent = abs(past_z) > _COHERENT
    # A load that is known to turn may have turned again. That is sudden, and leaves a signal.
    is_sudden = memory.gauges[g, _SINKING_SPANS] < _SPANS_TO_BELIEVE
    if memory.counts[_LOAD_CHANGES] and is_sudden and fall < _FADED and abs(z) > _COHERENT:
        return HEALTHY
    if (
        goes_on
        and fall < min(_FADED if is_coherent else _FADED_ALONE, -4 * scatter)
        and now[g, g] < usual[g, g] - 0.4
        and (is_coherent or now[witness, witness] - now[g, g] > np.log(2.5))  # else it is all noise
    ):
        return FAULTY
    return SILENT


@kernel
def _learn(memory: Memory) -> None:
    counts, _, _, learnt, now = memory
    counts[_LEARNT_SPANS] += 1
    counts[_STRANGE_SPANS] = 0.0
    for g in range(len(now)):
        for h in range(len(now)):
            change = now[g, h] - learnt[_MEAN, g, h]
            learnt[_MEAN, g, h] += change / counts[_LEARNT_SPANS]
            squares = learnt[_SQUARES, g, h] + change * (now[g, h] - learnt[_MEAN, g, h])
            learnt[_SQUARES, g, h] = squares if counts[_LEARNT_SPANS] > 1 else 0.0


@kernel
def _judge_span(memory: Memory, members: Ints, verdicts: Ints) -> None:
    counts, gauges = memory.counts, memory.gauges
    is_learnt, all_healthy = counts[_LEARNT_SPANS] >= _SPANS_TO_LEARN, True
    for g in range(len(members)):
        verdict = _judge_gauge(memory, g) if is_learnt else HEALTHY
        if verdict == HEALTHY:
            gauges[g, _LOW_SPANS] = gauges[g, _SINKING_SPANS] = 0.0
            verdicts[members[g]] = verdicts[members[g]] or HEALTHY
        else:
            gauges[g, _LOW_SPANS] += verdict == FAULTY
            gauges[g, _SINKING_SPANS] += verdict == SILENT
            all_healthy = False
    if not all_healthy:
        return
    if is_learnt and not _is_as_before(memory, -1):
        counts[_STRANGE_SPANS] += 1
        if counts[_STRANGE_SPANS] < _SPANS_TO_BELIEVE:
            return
        counts[_LEARNT_SPANS] = 0.0
        counts[_LOAD_CHANGES] += 1
    _learn(memory)


@kernel
def _judge_rosette(
    microstrain: Floats, members: Ints, room: int, size: int, memory: Memory, verdicts: Ints
) -> None:
    start = 0
    for window in range(len(verdicts) + 1):
        stop = min(room + window * size, microstrain.shape[1])
        _add(microstrain, members, start, stop, memory)
        start = stop
        if window == len(verdicts):
            return
        memory.counts[_WINDOWS] += 1
        if memory.counts[_WINDOWS] == WINDOWS_A_SPAN and _close_span(memory):
            _judge_span(memory, members, verdicts[window])
        for g in range(len(members)):
            if memory.gauges[g, _LOW_SPANS] >= _SPANS_TO_BELIEVE:
                verdicts[window, members[g]] = FAULTY


@kernel
def _judge(
    microstrain: Floats, members: Ints, room: int, size: int, all_of: Memory, verdicts: Ints
) -> None:
    """Judge rosettes that have equally many gauges. The arrays' first axis is the rosette."""
    counts, gauges, products, learnt, now = all_of
    for r in range(len(members)):
        memory = Memory(counts[r], gauges[r], products[r], learnt[r], now[r])
        _judge_rosette(microstrain, members[r], room, size, memory, verdicts)


class Fading(Check):
    """Watches the rosettes of three or more gauges."""

    windows_a_verdict = WINDOWS_A_SPAN
    silenced_by = "stuck"

    _memories: ByRosette[Memory]
    derived = ("_groups",)

    def __init__(self, wiring: Wiring) -> None:
        self._memories, self._groups = {}, []
        for count in {len(members) for members in wiring.members.values()} - {1, 2}:
            alike = {name: own for name, own in wiring.members.items() if len(own) == count}
            square = count, count
            shapes = [(_COUNTS,), (count, _GAUGE_FIELDS), square, (2, *square), square]
            all_of = Memory(*(np.zeros((len(alike), *shape)) for shape in shapes))
            self._groups.append((np.array([*alike.values()]), all_of))
            self._memories |= dict(zip(alike, map(Memory, *all_of), strict=True))

    def judge(self, readings: Readings, verdicts: Ints) -> None:
        ends = readings.ends
        for members, all_of in self._groups:
            _judge(readings.microstrain, members, ends.start, ends.step, all_of, verdicts)

    def forget_past(self, gauge: int) -> None:
        for members, all_of in self._groups:
            for array in all_of:
                array[(members == gauge).any(axis=1)] = 0.0
