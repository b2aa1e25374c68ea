"""The cycles of any one signal, through the same stages as a sweep."""

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.compiled.jit import kernel
from daq_monitor.compiled.lanes import LANES, aligned_rows
from daq_monitor.fatigue.counting.loops import BATCH_SAMPLES
from daq_monitor.fatigue.counting.rainflow import peel, push
from daq_monitor.fatigue.counting.reversals import find_reversals


@kernel
def _count(
    signal: Floats, batch: Floats, weights: Floats, work: Floats, residue: Floats, out: Floats
) -> tuple[int, int]:
    """Write each cycle's range and mean to `out`. Return their number, and the residue's depth."""
    points, ends = work[: batch.shape[1]], work[batch.shape[1] :]
    cycles = depth = 0
    for start in range(0, len(signal), BATCH_SAMPLES):
        values, first = signal[start : start + BATCH_SAMPLES], batch[0]
        for i in range(len(values)):
            first[i] = values[i]
        found = find_reversals(batch, 0, len(values), weights, points)
        left, closed = peel(points, found, ends, 0.0)
        depth, closed = push(points, left, residue, depth, ends, closed)
        for i in range(0, closed, 2):
            out[0, cycles], out[1, cycles] = abs(ends[i] - ends[i + 1]), (ends[i] + ends[i + 1]) / 2
            cycles += ends[i] != ends[i + 1]  # a plateau leaves a cycle of no range
    return cycles, depth


def count_signal(signal: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the ranges, the means and the counts of a finite signal's cycles, the residue last."""
    batch = aligned_rows(3, BATCH_SAMPLES + 3 * LANES)
    batch[:] = 0.0
    # Of these, only the pages that are written take memory.
    work, residue = np.empty(2 * batch.shape[1] + len(signal)), np.empty(len(signal) + 1)
    out = np.empty((2, len(signal) + 1))
    closed, depth = _count(signal, batch, np.array([[1.0, 0.0, 0.0]]), work, residue, out)
    first, second = residue[: max(depth - 1, 0)], residue[1:depth]
    total = closed + len(first)
    out[:, closed:total] = abs(second - first), (first + second) / 2
    counts = np.ones(total)
    counts[closed:] = 0.5
    return out[0, :total], out[1, :total], counts
