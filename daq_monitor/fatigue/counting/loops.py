"""The compiled loops that take every plane through candidates, reversals, rainflow and tally."""

import threading
from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.compiled.jit import kernel
from daq_monitor.compiled.lanes import aligned_rows
from daq_monitor.fatigue.counting.candidates import WORD_SAMPLES, gather, mark_candidates
from daq_monitor.fatigue.counting.cyclogram import MOST_IN_A_ROW, Cells, fullest_row
from daq_monitor.fatigue.counting.groups import Groups
from daq_monitor.fatigue.counting.quiet import RunBounds, mark_records, new_bounds
from daq_monitor.fatigue.counting.rainflow import peel, push, trim
from daq_monitor.fatigue.counting.reversals import find_reversals, find_sample
from daq_monitor.fatigue.counting.tally import SUMS, Scratch, TallySettings, new_scratch, tally

LOWEST, HIGHEST = 0, 1
COUNTED, RESIDUE_IS_FULL, CELLS_ARE_FULL = range(3)

MAX_RESIDUE = 65_536
"""The most reversals that a plane keeps open. Past this, its smallest ranges close by force."""
_TRIMMED_RESIDUE = MAX_RESIDUE - 1024  # so that a long ring-down is not trimmed at every block

BATCH_SAMPLES = 8192  # a batch and its group's cyclograms fit the second-level cache
_PAGE_VALUES = 512
_FEWEST_PLANES_TO_SCREEN = 4
_MOST_WORTH_GATHERING = 0.6


class Counts(NamedTuple):
    """All that is known of every plane. The first axis of each array but `sums` is the plane."""

    samples: Ints
    """The samples counted so far. They differ between planes only in the middle of a block."""
    residues_mpa: Floats
    depths: Ints
    sums: Floats
    """The partial sums of the closed cycles, shaped (parts, 2, SUMS) as `accumulate` keeps them."""
    cells: Cells
    """The cyclograms of the newest cycles. With no columns, no cyclogram is kept."""
    most_in_a_row: Ints
    """No amplitude class in `cells` holds more cycles than this."""
    mean_class_mpa: Floats
    extremes_mpa: Floats
    """The lowest and highest value so far, which are the two ends of the largest cycle."""
    extreme_samples: Ints
    forced_cycles: Ints


class Workspace(NamedTuple):
    """One thread's buffers."""

    marks: Ints
    bounds: RunBounds
    candidates_mpa: Floats
    points: Floats
    ends: Floats
    scratch: Scratch


_of_thread = threading.local()


def workspace(residue_room: int) -> Workspace:
    """Return the buffers of this thread. All sweeps share them, so they stay in the cache."""
    room = BATCH_SAMPLES + _PAGE_VALUES
    work: Workspace | None = getattr(_of_thread, "work", None)
    if work is None or len(work.ends) < room + 2 * residue_room:
        # Each buffer starts at the same place in a page. Were a stage to write a little ahead of
        # where it reads, but for whole pages, the processor would wait to rule out an overlap.
        memory = aligned_rows(1, 5 * room + 2 * residue_room)[0]
        rows = memory[: 4 * room].reshape(4, room)
        work = _of_thread.work = Workspace(
            marks=np.empty(room // WORD_SAMPLES + 1, np.int64),
            bounds=new_bounds(room),
            candidates_mpa=rows[:3],
            points=rows[3],
            ends=memory[4 * room :],
            scratch=new_scratch(),
        )
    return work


@kernel
def close_cycles(
    points: Floats,
    count: int,
    ends: Floats,
    closed: int,
    plane: int,
    counts: Counts,
    settings: TallySettings,
    scratch: Scratch,
) -> None:
    """Push points[:count] on a plane's residue, and tally what closes along with ends[:closed]."""
    residue_mpa = counts.residues_mpa[plane]
    depth, closed = push(points, count, residue_mpa, counts.depths[plane], ends, closed)
    if depth > MAX_RESIDUE:
        depth, forced = trim(residue_mpa, depth, _TRIMMED_RESIDUE, ends[closed:])
        counts.forced_cycles[plane] += forced // 2
        closed += forced
    counts.depths[plane] = depth
    sums, cells = counts.sums, counts.cells[plane]
    counts.mean_class_mpa[plane] = tally(
        ends[:closed], settings, plane, sums, cells, counts.mean_class_mpa[plane], scratch
    )


@kernel
def push_residues(
    residues_mpa: Floats,
    depths: Ints,
    counts: Counts,
    settings: TallySettings,
    ends: Floats,
    scratch: Scratch,
) -> None:
    """Push a later count's residue on each plane's own, which is how two counts join."""
    for plane in range(len(depths)):
        close_cycles(residues_mpa[plane], depths[plane], ends, 0, plane, counts, settings, scratch)


@kernel
def add_later(counts: Counts, later: Counts) -> None:
    """Take in all of a later count but its residues and its cells."""
    for part in range(len(counts.sums)):
        for which in range(SUMS):
            counts.sums[part, 0, which] += later.sums[part, 0, which]
            counts.sums[part, 1, which] += later.sums[part, 1, which]
    for plane in range(len(counts.depths)):
        for side, outwards in ((LOWEST, -1.0), (HIGHEST, 1.0)):
            extreme_mpa = later.extremes_mpa[plane, side]
            if outwards * extreme_mpa > outwards * counts.extremes_mpa[plane, side]:
                sample = counts.samples[plane] + later.extreme_samples[plane, side]
                counts.extremes_mpa[plane, side] = extreme_mpa
                counts.extreme_samples[plane, side] = sample
        counts.samples[plane] += later.samples[plane]
        counts.forced_cycles[plane] += later.forced_cycles[plane]


@kernel
def _note_extremes(
    stress_mpa: Floats, start: int, weights: Floats, points: Floats, plane: int, counts: Counts
) -> None:
    """Update the plane's lowest and highest value, and the samples at which they occurred.

    A new extreme is rare, so searching for its sample is cheaper than tracking every position.
    """
    lowest = highest = points[0]
    for value in points:
        lowest, highest = min(lowest, value), max(highest, value)
    extremes_mpa = counts.extremes_mpa[plane]
    for side, value, is_record in (
        (LOWEST, lowest, lowest < extremes_mpa[LOWEST]),
        (HIGHEST, highest, highest > extremes_mpa[HIGHEST]),
    ):
        if is_record:
            extremes_mpa[side] = value
            sample = find_sample(stress_mpa, start, weights, value)
            counts.extreme_samples[plane, side] = counts.samples[plane] + sample - start


@kernel
def _reserve_cells(counts: Counts, plane: int, cycles: int) -> bool:
    """Return whether a plane's cells have room for so many more cycles, and if so, reserve it."""
    if counts.most_in_a_row[plane] + cycles > MOST_IN_A_ROW:
        counts.most_in_a_row[plane] = fullest_row(counts.cells[plane])
        if counts.most_in_a_row[plane] + cycles > MOST_IN_A_ROW:
            return False
    counts.most_in_a_row[plane] += cycles
    return True


@kernel
def _screen(
    stress_mpa: Floats, start: int, stop: int, weights: Floats, gate_mpa: float, work: Workspace
) -> tuple[Floats, int, int]:
    """Return the samples that a group of planes must look at, and where to start and stop."""
    has_one_form = weights.shape[1] == 1
    if has_one_form and gate_mpa > 0:
        marked = mark_records(stress_mpa, start, stop, weights, gate_mpa, work.bounds, work.marks)
        if marked <= _MOST_WORTH_GATHERING * (stop - start):
            gather(stress_mpa, start, stop, work.marks, work.candidates_mpa)
            stress_mpa, start, stop = work.candidates_mpa, 0, marked
    if has_one_form and len(weights) >= _FEWEST_PLANES_TO_SCREEN:
        marked = mark_candidates(stress_mpa, start, stop, weights, work.marks)
        if marked <= _MOST_WORTH_GATHERING * (stop - start):
            gather(stress_mpa, start, stop, work.marks, work.candidates_mpa)
            stress_mpa, start, stop = work.candidates_mpa, 0, marked
    return stress_mpa, start, stop


@kernel
def count_planes(
    stress_mpa: Floats,
    first_sample: int,
    groups: Groups,
    settings: TallySettings,
    counts: Counts,
    work: Workspace,
    first_place: int,
    stop_place: int,
) -> int:
    """Count a block on a span of `groups.planes`. Return COUNTED, or else what is full.

    Given more room, the same call carries on from where this one stopped.
    """
    points, ends, gate_mpa = work.points, work.ends, settings.gate_mpa
    for group in range(len(groups.starts) - 1):
        first = max(groups.starts[group], first_place)
        last = min(groups.starts[group + 1], stop_place)
        if first >= last:
            continue
        planes, weights = groups.planes[first:last], groups.weights[first:last]
        for start in range(0, stress_mpa.shape[1], BATCH_SAMPLES):
            stop = min(start + BATCH_SAMPLES, stress_mpa.shape[1])
            samples_mpa, begin, end = _screen(stress_mpa, start, stop, weights, gate_mpa, work)
            for member in range(len(planes)):
                plane = planes[member]
                if counts.samples[plane] > first_sample + start:
                    continue
                found = find_reversals(samples_mpa, begin, end, weights[member], points)
                left, closed = peel(points, found, ends, gate_mpa)
                if counts.depths[plane] + left > counts.residues_mpa.shape[1]:
                    return RESIDUE_IS_FULL
                if not _reserve_cells(counts, plane, (closed + counts.depths[plane] + left) // 2):
                    return CELLS_ARE_FULL
                _note_extremes(stress_mpa, start, weights[member], points[:left], plane, counts)
                close_cycles(points, left, ends, closed, plane, counts, settings, work.scratch)
                counts.samples[plane] += stop - start
    return COUNTED
