"""Add closed cycles to a plane's sums and its cyclogram."""

from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.compiled.jit import kernel
from daq_monitor.compiled.lanes import aligned_rows
from daq_monitor.fatigue.counting.cyclogram import Cells, classify
from daq_monitor.fatigue.damage import sum_damage

CYCLES, CRITERION_SUM, DAMAGE, OVERLOADS = range(4)
SUMS = 4

_BATCH = 512  # cycles; the three scratch arrays then stay in the first-level cache


class TallySettings(NamedTuple):
    """The settings that say which cycles count, and what each costs."""

    gate_mpa: float
    laws: Floats
    """The law of each partial sum."""
    parts: Ints
    """The partial sums that each plane adds to, padded with −1. The first has the plane's index."""


class Scratch(NamedTuple):
    amplitudes_mpa: Floats
    means_mpa: Floats
    cells: Ints


def new_scratch() -> Scratch:
    amplitudes_mpa, means_mpa, cells = aligned_rows(3, _BATCH)
    return Scratch(amplitudes_mpa, means_mpa, cells.view(np.int64))


@kernel
def smallest_amplitude_mpa(gate_mpa: float) -> float:
    """Return the least that passes the gate. A plateau's cycle has no range, and never passes."""
    return max(gate_mpa / 2, 5e-324)


@kernel
def measure(ends: Floats, gate_mpa: float, amplitudes_mpa: Floats, means_mpa: Floats) -> int:
    """Write the amplitude and mean of each cycle that passes the gate, and return how many."""
    count = len(ends) // 2
    smallest_mpa = smallest_amplitude_mpa(gate_mpa)
    gated = 0
    for i in range(count):
        amplitudes_mpa[i] = abs(ends[2 * i] - ends[2 * i + 1]) / 2
        means_mpa[i] = (ends[2 * i] + ends[2 * i + 1]) / 2
        gated += amplitudes_mpa[i] < smallest_mpa
    if gated == 0:
        return count
    kept = 0
    for i in range(count):
        amplitude_mpa = amplitudes_mpa[i]
        amplitudes_mpa[kept], means_mpa[kept] = amplitude_mpa, means_mpa[i]
        kept += amplitude_mpa >= smallest_mpa
    return kept


@kernel
def accumulate(sums: Floats, which: int, term: float) -> None:
    """Add to sums[0, which], keeping in sums[1, which] what rounding drops (Knuth's two-sum).

    After years, one second of small cycles is below the last digit of the total.
    """
    before = sums[0, which]
    after = before + term
    added = after - before
    sums[0, which] = after
    sums[1, which] += (before - (after - added)) + (term - added)


@kernel
def tally(
    ends: Floats,
    settings: TallySettings,
    plane: int,
    sums: Floats,
    cells: Cells,
    mean_class_mpa: float,
    scratch: Scratch,
) -> float:
    """Count a plane's cycles in `ends`, and return the width that the mean classes then have.

    `sums` holds the partial sums of all planes. If `cells` is empty, only they are updated.
    """
    gate_mpa, laws, parts = settings
    amplitudes_mpa, means_mpa, found = scratch
    for start in range(0, len(ends), 2 * _BATCH):
        for part in parts[plane]:
            if part < 0:
                break
            # Each law overwrites the cycles, and measuring them again costs no more than a copy.
            count = measure(ends[start : start + 2 * _BATCH], gate_mpa, amplitudes_mpa, means_mpa)
            if part == plane and len(cells):
                is_first = sums[plane, 0, CYCLES] == 0
                mean_class_mpa = classify(
                    amplitudes_mpa, means_mpa, count, cells, mean_class_mpa, is_first, found
                )
            criterion_sum, damage, overloads = sum_damage(
                amplitudes_mpa, means_mpa, count, laws[part]
            )
            for which, term in enumerate((float(count), criterion_sum, damage, float(overloads))):
                accumulate(sums[part], which, term)
    return mean_class_mpa
