"""Four-point rainflow counting (ISO 12110-2), on a residue that is never flushed.

Of four consecutive reversals, the inner two close a cycle when they lie within the outer two, ties
included. With the residue read as half cycles, the result equals an ASTM E1049 count. Values are
compared, never their rounded differences, so the order in which cycles close cannot matter.

A closed cycle is written as its two ends, side by side.
"""

from daq_monitor.base.arrays import Floats
from daq_monitor.compiled.jit import kernel
from daq_monitor.compiled.lanes import LANES, greater, load, magnitude, pack, repeat

# With fewer reversals than this, or fewer closing than one in so many, the stack is quicker.
_FEWEST_TO_PEEL = 16
_POOREST_YIELD = 8


@kernel
def peel_once(
    points: Floats, count: int, ends: Floats, closed: int, gate_mpa: float
) -> tuple[int, int]:
    """Move every locally smallest range from points[:count] to ends[closed:].

    A range closes if it is smaller than both its neighbours, a rise counting as smaller than an
    equal fall. No two such ranges touch, so all can go at once. One below the gate is not
    written. Returns the new `count` and `closed`.
    """
    valleys = 0x55 if points[1] > points[0] else 0xAA
    kept = 0
    grew = 1  # the first range has none before it, and so stays
    carried = carried_passing = 0
    for i in range(0, count, LANES):
        here = load(points, i)
        grows = greater(load(points, i + 2), here) ^ valleys  # the next range is the larger
        present = 0xFF
        if i + LANES + 2 > count:
            grows &= (1 << max(count - i - 2, 0)) - 1
            present = (1 << (count - i)) - 1
        closes = grows & ~(2 * grows + grew)
        leaving = 3 * closes + carried  # both ends of each
        if gate_mpa > 0:
            gated = greater(repeat(gate_mpa), magnitude(load(points, i + 1) - here))
            passing = 3 * (closes & ~gated) | carried_passing
            carried_passing = passing >> LANES
            if passing:
                closed = pack(ends, closed, here, passing)
        else:
            closed = pack(ends, closed, here, leaving)
        kept = pack(points, kept, here, present & ~leaving)
        grew, carried = grows >> (LANES - 1), leaving >> LANES
    return kept, closed


@kernel
def peel(points: Floats, count: int, ends: Floats, gate_mpa: float) -> tuple[int, int]:
    """Repeat `peel_once` while it pays. Return the numbers of points left and ends written."""
    closed = 0
    while count >= _FEWEST_TO_PEEL:
        before = count
        count, closed = peel_once(points, count, ends, closed, gate_mpa)
        if (before - count) * _POOREST_YIELD < before:
            break
    return count, closed


@kernel
def push(
    points: Floats, count: int, residue: Floats, depth: int, ends: Floats, closed: int
) -> tuple[int, int]:
    """Push points[:count] on residue[:depth], and write the cycles that close to ends[closed:].

    The points need not be reversals. The residue's last value is the newest sample, and a cycle
    that it closes stays closed if the signal runs further. Returns the new `depth` and `closed`.
    """
    for i in range(count):
        value = points[i]
        if depth > 0 and value == residue[depth - 1]:
            continue
        if depth > 1 and (value > residue[depth - 1]) == (residue[depth - 1] > residue[depth - 2]):
            depth -= 1
        while depth >= 3:
            outer, first, second = residue[depth - 3], residue[depth - 2], residue[depth - 1]
            if min(first, second) < min(outer, value) or max(first, second) > max(outer, value):
                break
            ends[closed], ends[closed + 1] = first, second
            closed += 2
            depth -= 2
        residue[depth] = value
        depth += 1
    return depth, closed


@kernel
def trim(residue: Floats, depth: int, keep: int, ends: Floats) -> tuple[int, int]:
    """Close the smallest ranges by force until at most `keep` reversals are left.

    A residue's ranges grow and then shrink, so the smallest are at its two ends. The first and the
    newest value stay. Returns the new `depth`, and how many ends were written.
    """
    head, tail, closed = 1, depth - 2, 0
    while depth - closed > keep:
        if abs(residue[head + 1] - residue[head]) < abs(residue[tail] - residue[tail - 1]):
            first = head
            head += 2
        else:
            first = tail - 1
            tail -= 2
        ends[closed], ends[closed + 1] = residue[first], residue[first + 1]
        closed += 2
    for i in range(head, tail + 1):
        residue[i - head + 1] = residue[i]
    residue[depth - closed - 1] = residue[depth - 1]
    return depth - closed, closed
