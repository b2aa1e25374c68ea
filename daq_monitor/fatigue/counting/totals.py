"""What a sweep has counted so far, and the rosette's figures that follow from it."""

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.compiled.jit import kernel
from daq_monitor.fatigue.counting.loops import HIGHEST, LOWEST
from daq_monitor.fatigue.counting.tally import (
    CRITERION_SUM,
    CYCLES,
    DAMAGE,
    OVERLOADS,
    SUMS,
    TallySettings,
    smallest_amplitude_mpa,
)
from daq_monitor.fatigue.criteria.base import Criterion
from daq_monitor.fatigue.damage import sum_damage

_WHOLE, _OPEN, _CLOSED, _SPAN = range(0, 4 * SUMS, SUMS)  # the row of a table at which each starts
_BATCH = 64


class Totals:
    """Each figure includes the residue as half cycles, and an `open_` one is that part alone.

    `max_range_mpa` has a value for each counted plane. The other arrays have one for each of the
    criterion's partial sums, of which the first belong to the counted planes, in order.
    """

    def __init__(
        self,
        criterion: Criterion,
        settings: TallySettings,
        closed_sums: Floats,
        residues_mpa: Floats,
        depths: Ints,
        extremes_mpa: Floats,
    ) -> None:
        table, cycles_mpa = np.zeros((_SPAN + 1, len(closed_sums))), np.empty((2, _BATCH))
        _sum_residues(residues_mpa, depths, *settings, table, cycles_mpa)
        _add_closed(closed_sums, extremes_mpa, settings.gate_mpa, table)
        self.criterion = criterion
        self.cycles: Floats = table[CYCLES]
        self.criterion_sum: Floats = table[CRITERION_SUM]
        self.damage: Floats = table[DAMAGE]
        self.overloads: Floats = table[OVERLOADS]
        self.open_cycles: Floats = table[_OPEN + CYCLES]
        self.open_damage: Floats = table[_OPEN + DAMAGE]
        self.closed_sums = table[_CLOSED + DAMAGE : _CLOSED + CRITERION_SUM - 1 : -1]
        """The damage and the G of the closed cycles alone, shaped (2, parts)."""
        self.max_range_mpa = table[_SPAN, : len(depths)]
        self.critical_plane = plane = criterion.critical_plane(self.damage, self.criterion_sum)
        deciding = criterion.deciding(table, plane)
        self.rosette_damage = criterion.damage(deciding[DAMAGE])
        self.rosette_criterion_sum = criterion.criterion_sum(deciding[CRITERION_SUM])
        self.rosette_open_damage = criterion.open_damage(deciding[DAMAGE], deciding[_OPEN + DAMAGE])


@kernel
def _sum_residues(
    residues_mpa: Floats,
    depths: Ints,
    gate_mpa: float,
    laws: Floats,
    parts: Ints,
    table: Floats,
    cycles_mpa: Floats,
) -> None:
    """Add every range of each plane's residue to the open sums, as half a cycle."""
    amplitudes_mpa, means_mpa = cycles_mpa[0], cycles_mpa[1]
    for plane in range(len(depths)):
        residue_mpa = residues_mpa[plane]
        for start in range(1, depths[plane], _BATCH):
            for part in parts[plane]:
                if part < 0:
                    break
                count = np.uint64(0)
                for end in range(start, min(start + _BATCH, depths[plane])):
                    first, second = residue_mpa[np.uint64(end - 1)], residue_mpa[np.uint64(end)]
                    amplitude_mpa = abs(first - second) / 2
                    amplitudes_mpa[count], means_mpa[count] = amplitude_mpa, (first + second) / 2
                    count += np.uint64(amplitude_mpa >= smallest_amplitude_mpa(gate_mpa))
                terms = sum_damage(amplitudes_mpa, means_mpa, int(np.int64(count)), laws[part])
                table[_OPEN + CYCLES, part] += count / 2
                table[_OPEN + CRITERION_SUM, part] += terms[0] / 2
                table[_OPEN + DAMAGE, part] += terms[1] / 2
                table[_OPEN + OVERLOADS, part] += terms[2] / 2


@kernel
def _add_closed(closed_sums: Floats, extremes_mpa: Floats, gate_mpa: float, table: Floats) -> None:
    """Fill the rest of a table whose open sums are known."""
    for part in range(len(closed_sums)):
        for which in range(SUMS):
            closed = closed_sums[part, 0, which] + closed_sums[part, 1, which]
            table[_CLOSED + which, part] = closed
            table[_WHOLE + which, part] = closed + table[_OPEN + which, part]
    for plane in range(len(extremes_mpa)):
        span_mpa = extremes_mpa[plane, HIGHEST] - extremes_mpa[plane, LOWEST]
        table[_SPAN, plane] = span_mpa if span_mpa >= gate_mpa else 0.0
