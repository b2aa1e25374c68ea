"""Cycles sorted into classes of amplitude and mean, for display and later re-evaluation.

No range is set in advance. Amplitude classes are fixed: eight to each doubling, from 0.125 MPa,
with the lowest reaching down to zero and the highest open above. Mean classes are even, lie on
both sides of zero, and double in width, merging in pairs, when a cycle falls outside them. Every
class includes its lower edge, and all edges are exact in binary.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.compiled.jit import kernel
from daq_monitor.compiled.lanes import ROUNDER, ROUNDER_BITS
from daq_monitor.fatigue.damage import DamageModel

AMPLITUDE_CLASSES = 128
MEAN_CLASSES = 32
CELLS = AMPLITUDE_CLASSES * MEAN_CLASSES
NARROWEST_MEAN_CLASS_MPA = 0.125

Cells = NDArray[np.uint16]
"""The cells that the kernel counts into. They are narrow to save memory and cache."""
MOST_IN_A_ROW = 2**16 - 1
"""The most cycles that one amplitude class may hold in `Cells`, since its cells may all merge."""

# A float's exponent and its three leading mantissa bits number the amplitude classes.
_DROPPED_BITS = 52 - 3
_FIRST_KEY = (int(np.float64(0.125).view(np.int64)) >> _DROPPED_BITS) - 1
_EDGES_MPA = ((_FIRST_KEY + np.arange(AMPLITUDE_CLASSES + 1)) << _DROPPED_BITS).view(np.float64)
_LOWEST_MPA, _HIGHEST_MPA = float(_EDGES_MPA[0]), float(_EDGES_MPA[-2])  # of the two end classes


@dataclass(frozen=True, eq=False)
class Cyclogram:
    """The cycles on one plane. Counts are shaped (amplitude classes, mean classes)."""

    amplitude_edges_mpa: Floats
    mean_edges_mpa: Floats
    closed_cycles: Floats
    open_cycles: Floats
    """The ranges of the residue, each counted as half a cycle."""

    @property
    def cycles(self) -> Floats:
        return self.closed_cycles + self.open_cycles


def damaging_cycles(cyclogram: Cyclogram, model: DamageModel) -> float | None:
    """Return how many cycles do 99 % of the damage, each taken at the middle of its class."""
    rows, columns = np.nonzero(cycles := cyclogram.cycles)
    amplitudes_mpa, means_mpa = (
        (edges[at] + edges[at + 1]) / 2
        for edges, at in (
            (cyclogram.amplitude_edges_mpa, rows),
            (cyclogram.mean_edges_mpa, columns),
        )
    )
    costs = model.per_cycle(amplitudes_mpa, means_mpa)[1] if len(rows) else np.zeros(0)
    if not costs.any():
        return None
    order = np.argsort(-costs)[: np.count_nonzero(costs)]
    counts = cycles[rows, columns][order]
    damage = np.append(0, (counts * costs[order]).cumsum())
    needed = float(np.interp(0.99 * damage[-1], damage, np.append(0, counts.cumsum())))
    return math.ceil(2 * needed) / 2


def crop(closed: Ints, halves: Cells, mean_class_mpa: float, max_amplitude_mpa: float) -> Cyclogram:
    """Return the smallest cyclogram that holds every counted cell. It may have no classes."""
    counts = np.stack([closed[:CELLS], halves[:CELLS] / 2])
    counts = counts.reshape(2, AMPLITUDE_CLASSES, MEAN_CLASSES)
    amplitude_edges = np.concatenate(
        [[0.0], _EDGES_MPA[1:-1], [max(_EDGES_MPA[-1], max_amplitude_mpa)]]
    )
    mean_edges = (np.arange(MEAN_CLASSES + 1.0) - MEAN_CLASSES // 2) * mean_class_mpa
    rows, columns = np.nonzero(counts.any(axis=0))
    top, bottom = (rows.min(), rows.max() + 1) if len(rows) else (0, 0)
    left, right = (columns.min(), columns.max() + 1) if len(rows) else (0, 0)
    return Cyclogram(
        amplitude_edges[top : bottom + 1],
        mean_edges[left : right + 1],
        counts[0, top:bottom, left:right].copy(),
        counts[1, top:bottom, left:right].copy(),
    )


@kernel
def fullest_row(cells: Cells) -> int:
    """Return the most cycles that one amplitude class holds."""
    most = 0
    for first in range(0, len(cells), MEAN_CLASSES):
        cycles = 0
        for cell in range(first, first + MEAN_CLASSES):
            cycles += cells[np.uint64(cell)]
        most = max(most, cycles)
    return most


@kernel
def _widen(cells: Cells) -> None:
    """Merge the mean classes in pairs, about zero."""
    half = MEAN_CLASSES // 2
    for zero in range(half, CELLS, MEAN_CLASSES):
        is_used = fullest_row(cells[zero - half : zero + half]) > 0
        for k in range(half if is_used else 0):  # a row that is never written takes no memory
            inside = 2 * k < half
            cells[zero + k] = cells[zero + 2 * k] + cells[zero + 2 * k + 1] if inside else 0
            cells[zero - 1 - k] = cells[zero - 1 - 2 * k] + cells[zero - 2 - 2 * k] if inside else 0


@kernel
def _find_cells(
    amplitudes_mpa: Floats, means_mpa: Floats, count: int, mean_class_mpa: float, found: Ints
) -> bool:
    """Write each cycle's cell to `found`, and say whether every mean fitted."""
    per_mpa = 1.0 / mean_class_mpa
    all_columns = 0
    for i in range(count):
        amplitude_mpa = np.float64(min(max(amplitudes_mpa[i], _LOWEST_MPA), _HIGHEST_MPA))
        row = np.int64(amplitude_mpa.view(np.uint64) >> np.uint64(_DROPPED_BITS)) - _FIRST_KEY
        floor = np.float64(np.floor(means_mpa[i] * per_mpa) + ROUNDER)
        column = int(floor.view(np.int64)) - ROUNDER_BITS + MEAN_CLASSES // 2
        all_columns |= column
        found[i] = row * MEAN_CLASSES + column
    return 0 <= all_columns < MEAN_CLASSES


@kernel
def classify(
    amplitudes_mpa: Floats,
    means_mpa: Floats,
    count: int,
    cells: Cells,
    mean_class_mpa: float,
    is_first: bool,
    scratch: Ints,
) -> float:
    """Add the cycles to `cells`, and return the width that the mean classes then have.

    `is_first` says that the cells hold nothing yet.
    """
    while not _find_cells(amplitudes_mpa, means_mpa, count, mean_class_mpa, scratch):
        if not is_first:
            _widen(cells)
        mean_class_mpa *= 2
    for i in range(count):
        cells[np.uint64(scratch[i])] += 1
    return mean_class_mpa
