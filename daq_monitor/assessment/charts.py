"""The data of each chart, made once so that the dashboard, reports and exports agree.

The calendar and the waveforms have files of their own. This one loads no counting kernel.
"""

from dataclasses import dataclass, replace
from math import ceil
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.monitor.results.state import State

if TYPE_CHECKING:
    from daq_monitor.fatigue.counting.cyclogram import Cyclogram
    from daq_monitor.fatigue.damage import DamageModel
    from daq_monitor.monitor.results.detail import Detail, TrendPoint

_CURVE_AMPLITUDES_MPA = np.geomspace(0.1, 10_000, 801)
_LONGEST_LIFE = 1e15
_TREND_KEYS = ("samples", "duration_s", "distance_km", "damage", "critical_angle_deg")


@dataclass(frozen=True, eq=False)
class Polar:
    """A value for each plane, by rising angle. Criteria with tilted planes repeat each angle."""

    angles_deg: Floats
    tilts_deg: Floats
    values: Floats
    critical_angle_deg: float | None
    is_damage: bool = True
    """This is false where no plane has damage, and the values are G."""
    earlier_damage: float = 0.0
    """The damage that is left out of the values, since it has no direction."""

    def worst(self, sectors: int | None = None) -> Self:
        """Return the worst plane of each angle, or of each of at most so many sectors."""
        tilts = int((self.angles_deg == self.angles_deg[0]).sum())
        width = tilts * (ceil(len(self.values) / tilts / sectors) if sectors else 1)
        rows = np.append(self.values, np.zeros(-len(self.values) % width)).reshape(-1, width)
        kept = rows.argmax(axis=1) + width * np.arange(len(rows))
        angles_deg, values = self.angles_deg[kept].round(4), _rounded(self.values[kept])
        return replace(self, angles_deg=angles_deg, tilts_deg=self.tilts_deg[kept], values=values)


@dataclass(frozen=True, eq=False)
class CyclesByAmplitude:
    """The critical plane's cycles in each class of amplitude, over all means."""

    amplitude_edges_mpa: Floats
    cycles: Floats
    projected: Floats | None = None
    """The cycles at the design life, where there is one. The residue counts only once."""


def polar(detail: "Detail") -> Polar:
    """Return the measured damage of each plane, or G while no plane has any."""
    measured = np.maximum(detail.damage - detail.earlier_damage, 0.0)
    is_damage = bool(measured.any())
    values = measured if is_damage else detail.criterion_sum
    angle_deg = detail.state.critical_angle_deg if values.any() else None
    return Polar(
        detail.angles_deg, detail.tilts_deg, values, angle_deg, is_damage, detail.earlier_damage
    )


def cyclogram(detail: "Detail") -> CyclesByAmplitude:
    """Return the cycles so far, and at the design life."""
    counts, projected = detail.cyclogram, None
    if detail.projection:
        closed_cycles = detail.projection.repetitions * counts.closed_cycles
        projected = (closed_cycles + counts.open_cycles).sum(axis=1)
    return CyclesByAmplitude(counts.amplitude_edges_mpa, counts.cycles.sum(axis=1), projected)


def at_or_above(cycles: Floats) -> Floats:
    """Return, for each amplitude class, the cycles in it and in all higher ones."""
    return cycles[::-1].cumsum()[::-1]


def sn_curve(model: "DamageModel") -> Floats:
    """Return rows of cycles and amplitude, from long life to short. An endurance limit is level."""
    lives = model.cycles_to_failure(_CURVE_AMPLITUDES_MPA)
    shown = (lives > 1) & (lives <= _LONGEST_LIFE)
    points = np.stack([_rounded(lives[shown]), _rounded(_CURVE_AMPLITUDES_MPA[shown])], axis=1)
    return np.vstack([(_LONGEST_LIFE, points[0, 1]), points]) if len(points) else points


def matrix(counts: "Cyclogram", model: "DamageModel") -> dict[str, Any]:
    """Return the cells that hold cycles, each with its share of the damage at its middle."""
    rows, columns = np.nonzero(counts.cycles)
    cycles = counts.cycles[rows, columns]
    amplitudes_mpa, means_mpa = (
        (edges[:-1] + edges[1:]) / 2
        for edges in (counts.amplitude_edges_mpa, counts.mean_edges_mpa)
    )
    damage = cycles * model.per_cycle(amplitudes_mpa[rows], means_mpa[columns])[1]
    shares = _rounded(damage / (damage.sum() or 1.0))
    return {
        "amplitude_edges_mpa": counts.amplitude_edges_mpa,
        "mean_edges_mpa": counts.mean_edges_mpa,
        "cells": list(zip(*(c.tolist() for c in (rows, columns, cycles, shares)), strict=True)),
    }


def history(points: "tuple[TrendPoint, ...]", state: State) -> list[dict[str, Any]]:
    """Return the trend, continued to the state so that it ends on the figure shown."""
    keys = (*_TREND_KEYS, "unix_s")
    now = {key: getattr(state, key) for key in _TREND_KEYS} | {"unix_s": None}
    earlier = [{key: getattr(p, key) for key in keys} for p in points if p.samples < state.samples]
    return [*earlier, now] if state.samples else []


def open_share(detail: "Detail") -> float | None:
    """Return the share of the measured damage that is in the residue."""
    measured = detail.state.damage - detail.earlier_damage
    return min(detail.state.open_damage / measured, 1.0) if measured > 0 else None


def _rounded(values: Floats) -> Floats:
    """Return the values to six figures, which is enough to draw and keeps their JSON short."""
    return np.array([float(f"{value:.6g}") for value in values.tolist()])
