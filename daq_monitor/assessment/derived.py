"""Figures that the dashboard, reports and exports share, worked out once so that they agree."""

from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.monitor.results.detail import Detail, Projection
from daq_monitor.monitor.results.periods import Waveform


class ByAngle(NamedTuple):
    per_plane: Floats
    is_damage: bool
    """False where no plane has damage, and G stands in."""


def by_angle(detail: Detail) -> ByAngle:
    """Return the measured damage of each plane. Earlier damage has no direction, so is left out."""
    measured = np.maximum(detail.damage - detail.earlier_damage, 0.0)
    return ByAngle(measured, True) if measured.any() else ByAngle(detail.criterion_sum, False)


def repetitions(projection: Projection) -> float:
    """Return how often a closed cycle comes in the design life, on average."""
    return 1 + (projection.factor - 1) * projection.repeated_share


def projected_cycles(detail: Detail) -> Floats | None:
    """Return each amplitude class's cycles at the design life. The residue counts only once."""
    if detail.projection is None:
        return None
    cyclogram = detail.cyclogram
    cycles = repetitions(detail.projection) * cyclogram.closed_cycles + cyclogram.open_cycles
    return np.asarray(cycles.sum(axis=1))


def at_or_above(cycles: Floats) -> Floats:
    """Return, for each amplitude class, the cycles in it and in all higher ones."""
    return cycles[::-1].cumsum()[::-1]


def open_share(detail: Detail) -> float | None:
    """Return the share of the measured damage that is in the residue."""
    measured = detail.state.damage - detail.earlier_damage
    return min(detail.state.open_damage / measured, 1.0) if measured > 0 else None


def worst_events(detail: Detail) -> list[Waveform]:
    """Return the waveforms: the suspect ones first, and each kind by its range."""
    return sorted(detail.waveforms, key=lambda each: (not each.suspect, -each.range_microstrain))
