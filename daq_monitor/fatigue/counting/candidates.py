"""Find the candidates: the samples at which some plane of a group may have a reversal.

Neighbouring planes see nearly the same signal. Where the middle of a group rises by more than the
planes can differ, all of them rise; a sample between two such steps is a reversal on none, and
leaving it out changes no count. Most samples of a smooth signal are left out.
"""

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.compiled.jit import kernel
from daq_monitor.compiled.lanes import (
    LANES,
    count_bits,
    greater,
    load,
    lowest_bit,
    repeat,
)
from daq_monitor.fatigue.counting.groups import bound_step, envelope

WORD_SAMPLES = 64


@kernel
def mark_candidates(stress_mpa: Floats, start: int, stop: int, weights: Floats, marks: Ints) -> int:
    """Set a bit for each of samples `start` to `stop` that may turn, and return how many.

    Each plane of the group must have one form. The first and last samples are always marked.
    """
    group, zero = envelope(weights), repeat(0.0)
    row = stress_mpa.shape[1]
    marked = rose = fell = 0
    for word, first in enumerate(range(start, stop, WORD_SAMPLES)):
        rises = falls = 0  # bit i: every plane rises, or falls, from sample i to the next
        for i in range(first, min(first + WORD_SAMPLES, stop - LANES), LANES):
            x = load(stress_mpa, i + 1) - load(stress_mpa, i)
            y = load(stress_mpa, row + i + 1) - load(stress_mpa, row + i)
            xy = load(stress_mpa, 2 * row + i + 1) - load(stress_mpa, 2 * row + i)
            least, most = bound_step(group, x, y, xy)
            rises |= greater(least, zero) << (i - first)
            falls |= greater(zero, most) << (i - first)
        bits = ~(rises & (rises << 1 | rose) | falls & (falls << 1 | fell))
        if stop - first < WORD_SAMPLES:
            bits &= (1 << (stop - first)) - 1
        marks[word] = bits
        marked += count_bits(bits)
        rose, fell = int(rises < 0), int(falls < 0)
    return marked


@kernel
def gather(stress_mpa: Floats, start: int, stop: int, marks: Ints, candidates_mpa: Floats) -> None:
    """Copy the marked samples to the front of `candidates_mpa`, which may be `stress_mpa`."""
    count = 0
    for word, first in enumerate(range(start, stop, WORD_SAMPLES)):
        bits = marks[word]
        while bits:
            # Unsigned, so that numba adds no test for a negative index.
            sample, slot = np.uint64(first + lowest_bit(bits)), np.uint64(count)
            candidates_mpa[0, slot] = stress_mpa[0, sample]
            candidates_mpa[1, slot] = stress_mpa[1, sample]
            candidates_mpa[2, slot] = stress_mpa[2, sample]
            count += 1
            bits &= bits - 1
