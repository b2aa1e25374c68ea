"""Find the samples that a gate makes pointless on a whole group of planes.

A quiet run is a stretch whose whole range on a plane is below the gate. Every cycle that closes
within it is gated. What stays open are its records: values that are the highest or the lowest
since its start, or until its end. So a sample that is no record can be left out, and that changes
no sum, no cyclogram and no residue. In noise, nearly every sample goes.
"""

from typing import Any, NamedTuple

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.compiled.jit import kernel
from daq_monitor.compiled.lanes import (
    LANES,
    aligned_rows,
    count_bits,
    greater,
    higher,
    highest_lane,
    load,
    lower,
    lowest_lane,
    repeat,
    store,
)
from daq_monitor.fatigue.counting.candidates import WORD_SAMPLES
from daq_monitor.fatigue.counting.groups import bound_step, envelope

CHUNK_SAMPLES = 4 * LANES


class RunBounds(NamedTuple):
    """What is known of the signal on every plane of a group, measured from a level of its run."""

    least_mpa: Floats
    """The least that each sample is on a plane. `most_mpa` is the most."""
    most_mpa: Floats
    chunks_mpa: Floats
    """For each chunk, a level that it gets down to on every plane and one that it gets up to. Then
    the same two for all the earlier chunks of its run."""


def new_bounds(samples: int) -> RunBounds:
    least_mpa, most_mpa = aligned_rows(2, samples)
    return RunBounds(least_mpa, most_mpa, np.empty((samples // CHUNK_SAMPLES + 1, 4)))


@kernel
def _level(stress_mpa: Floats, component: int, sample: int) -> Any:
    """Return about the middle of a chunk. The nearer it is, the tighter are the bounds."""
    total = 0.0
    for i in range(sample, sample + CHUNK_SAMPLES, LANES):
        total += stress_mpa[component, np.uint64(i)]
    return repeat(total * (LANES / CHUNK_SAMPLES))


@kernel
def _follow_run(
    stress_mpa: Floats, start: int, stop: int, group: Any, gate_mpa: float, bounds: RunBounds
) -> int:
    """Write the bounds of the quiet run that begins at `start`, and return its whole chunks."""
    row, (least_mpa, most_mpa, chunks_mpa) = stress_mpa.shape[1], bounds
    x, y = _level(stress_mpa, 0, start), _level(stress_mpa, 1, start)
    xy = _level(stress_mpa, 2, start)
    floor, ceiling, low, high = repeat(np.inf), repeat(-np.inf), np.inf, -np.inf
    chunks = (stop - start) // CHUNK_SAMPLES
    for chunk in range(chunks):
        lows, highs = repeat(np.inf), repeat(-np.inf)
        for i in range(chunk * CHUNK_SAMPLES, (chunk + 1) * CHUNK_SAMPLES, LANES):
            least, most = bound_step(
                group,
                load(stress_mpa, start + i) - x,
                load(stress_mpa, row + start + i) - y,
                load(stress_mpa, 2 * row + start + i) - xy,
            )
            store(least_mpa, i, least)
            store(most_mpa, i, most)
            floor, ceiling = lower(floor, least), higher(ceiling, most)
            lows, highs = lower(lows, most), higher(highs, least)
        if highest_lane(ceiling) - lowest_lane(floor) >= gate_mpa:
            return chunk
        own = chunks_mpa[np.uint64(chunk)]
        own[0], own[1], own[2], own[3] = lowest_lane(lows), highest_lane(highs), low, high
        low, high = min(low, own[0]), max(high, own[1])
    return chunks


@kernel
def _unmark_run(bounds: RunBounds, chunks: int, first: int, marks: Ints) -> int:
    """Clear the bit of each sample that is no record, counted from bit `first`. Return how many."""
    least_mpa, most_mpa, chunks_mpa = bounds
    later_low, later_high, cleared = np.inf, -np.inf, 0
    for chunk in range(chunks - 1, -1, -1):
        own, bits = chunks_mpa[np.uint64(chunk)], 0
        low, high = repeat(max(own[2], later_low)), repeat(min(own[3], later_high))
        for offset in range(0, CHUNK_SAMPLES, LANES):
            i = chunk * CHUNK_SAMPLES + offset
            bits |= (greater(load(least_mpa, i), low) & greater(high, load(most_mpa, i))) << offset
        word, place = divmod(np.uint64(first + chunk * CHUNK_SAMPLES), np.uint64(WORD_SAMPLES))
        marks[word] ^= bits << np.int64(place)
        cleared += count_bits(bits)
        later_low, later_high = min(later_low, own[0]), max(later_high, own[1])
    return cleared


@kernel
def mark_records(
    stress_mpa: Floats,
    start: int,
    stop: int,
    weights: Floats,
    gate_mpa: float,
    bounds: RunBounds,
    marks: Ints,
) -> int:
    """Set a bit for each of samples `start` to `stop` that the group needs. Return how many.

    Each plane of the group must have one form.
    """
    group, marked = envelope(weights), stop - start
    for word in range(marked // WORD_SAMPLES):
        marks[word] = -1
    marks[marked // WORD_SAMPLES] = (1 << marked % WORD_SAMPLES) - 1
    sample = start
    while sample + CHUNK_SAMPLES <= stop:
        chunks = _follow_run(stress_mpa, sample, stop, group, gate_mpa, bounds)
        if chunks > 2:  # the first and the last are kept whole
            marked -= _unmark_run(bounds, chunks, sample - start, marks)
        sample += max(chunks, 1) * CHUNK_SAMPLES
    return marked
