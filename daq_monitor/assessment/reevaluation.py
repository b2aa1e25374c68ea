"""Stored cyclograms under another curve or mean-stress rule, with bounds on the exact answer.

A cycle's cost never falls as its amplitude rises, and within a class it changes in one direction
with the mean. So each closed cycle costs between what the cheapest and the dearest corner of its
class would. The residue is kept unclassed, and is evaluated exactly.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.errors import InputError
from daq_monitor.config.base import KeyProblem
from daq_monitor.config.materials import Material
from daq_monitor.config.rosettes import RosetteSettings
from daq_monitor.fatigue.counting.cyclogram import Cyclogram
from daq_monitor.fatigue.counting.sweep import Sweep
from daq_monitor.fatigue.criteria.base import Criterion
from daq_monitor.fatigue.curves import PowerLaw
from daq_monitor.fatigue.damage import DamageModel
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.figures.levels import holds_safety_factor
from daq_monitor.monitor.figures.life import strength
from daq_monitor.monitor.results.detail import Projection

_LOW, _ESTIMATE, _HIGH = range(3)
_ROUNDING = 1e-6  # the most by which the damage kernel strays from its formulas


class Bounds(NamedTuple):
    low: float
    estimate: float
    """The figure if every cycle lay at the middle of its class."""
    high: float


@dataclass(frozen=True)
class Figures:
    damage: Bounds
    equivalent_stress_mpa: Bounds
    safety_factor: Bounds
    """A bound is infinite where there may be no stress at all."""


@dataclass(frozen=True, eq=False)
class Reevaluation:
    material: Material
    model: DamageModel
    so_far: Figures
    at_design_life: Figures | None
    overloads: Bounds
    critical_plane: int
    possible_angles_deg: Floats
    """The angles of all the planes that the bounds allow to be critical, in ascending order."""
    plane_damage: Floats
    """The estimated damage of every plane."""
    within_limits: bool | None
    """This is None where a limit lies between the bounds."""


def reevaluate(engine: Engine, rosette: str, material: Material) -> Reevaluation:
    """Return the rosette's figures under the material's curve and mean-stress rule.

    Its elastic constants do not apply, since the stresses are already counted.
    """
    settings, detail = engine.config.rosettes[rosette], engine.detail(rosette)
    try:
        settings.criterion.check_material(material)
    except KeyProblem as problem:
        raise InputError(
            f"{rosette} cannot be re-evaluated with this {problem.key}: {problem}"
        ) from problem
    model, earlier = material.damage_model(settings.part_factor), detail.earlier_damage
    criterion = settings.criterion.build(settings.planes, model)
    closed, still_open = class_sums(
        engine.rosettes[rosette].whole.sweep, criterion, settings.gate_mpa
    )
    criterion_sum, damage, overloads = closed + still_open
    plane = criterion.critical_plane(damage[_ESTIMATE], criterion_sum[_ESTIMATE])
    possible = _possible_planes(criterion, damage, criterion_sum)

    def sum_if_critical(bound: int, plane: int) -> float:
        return criterion.criterion_sum(criterion.deciding(criterion_sum[bound], plane))

    critical_sums = [
        min(sum_if_critical(_LOW, each) for each in possible),
        sum_if_critical(_ESTIMATE, plane),
        max(sum_if_critical(_HIGH, each) for each in possible),
    ]
    so_far = _figures([criterion.damage(sums) + earlier for sums in damage], critical_sums, model)
    later = None
    if detail.projection:
        criterion_sums, damages, _ = _repetitions(detail.projection) * closed + still_open
        earlier_sum = earlier * model.whole_life_sum
        later = _figures(
            [criterion.damage(sums) + earlier for sums in damages],
            [criterion.criterion_sum(sums) + earlier_sum for sums in criterion_sums],
            model,
        )
    overload_bounds = Bounds(*overloads.max(axis=1).tolist())
    return Reevaluation(
        material,
        model,
        so_far,
        later,
        overload_bounds,
        plane,
        np.unique(detail.angles_deg[possible]),
        criterion.by_plane(damage[_ESTIMATE], criterion_sum[_ESTIMATE])[0],
        _within_limits(settings, so_far, later, overload_bounds),
    )


def class_sums(sweep: Sweep, criterion: Criterion, gate_mpa: float) -> tuple[Floats, Floats]:
    """Return the partial sums of the closed cycles, and of the residue, under another criterion.

    `criterion` must count the same planes as the sweep. The axes are G, D and overloads; then the
    low bound, the estimate and the high bound, which are one for the residue; then the parts.
    """
    parts = [(model, plane) for model, planes in criterion.costs for plane in planes]
    closed = [_closed_sums(sweep.cyclogram(plane), model, gate_mpa) for model, plane in parts]
    still_open = [_open_sums(sweep.residue_mpa(plane), model, gate_mpa) for model, plane in parts]
    return np.stack(closed, axis=-1), np.stack(still_open, axis=-1)[:, None]


def estimated_sums(sweep: Sweep, criterion: Criterion, gate_mpa: float) -> Floats:
    """Return G, D and the overloads of the closed cycles under another criterion, by part."""
    return class_sums(sweep, criterion, gate_mpa)[0][:, _ESTIMATE]


def _possible_planes(criterion: Criterion, damage: Floats, criterion_sum: Floats) -> list[int]:
    """Return the planes that the bounds allow to be critical."""
    damage, criterion_sum = damage[:, criterion.shown], criterion_sum[:, criterion.shown]
    deciding = damage if damage[_HIGH].any() else criterion_sum
    possible = deciding[_HIGH] >= deciding[_LOW].max() * (1 - _ROUNDING)
    return [int(plane) for plane in np.flatnonzero(possible)]


def _repetitions(projection: Projection) -> Floats:
    """Return how often a closed cycle recurs: at least, as estimated, and at most.

    If only some cycles recur, those may have done none of the damage, or all of it.
    """
    fewest = projection.factor if projection.repeated_share == 1 else 1.0
    estimate = projection.repetitions
    return np.array([[fewest], [estimate], [max(estimate, projection.factor)]])


def _terms(model: DamageModel, amplitudes_mpa: Floats, means_mpa: Floats) -> Floats:
    criterion_terms, damages = model.per_cycle(amplitudes_mpa, means_mpa)
    return np.stack([criterion_terms, damages, damages >= 1])


def _closed_sums(cyclogram: Cyclogram, model: DamageModel, gate_mpa: float) -> Floats:
    """Return G, D and the overloads, each at its lowest, as estimated, and at its highest."""
    rows, columns = np.nonzero(cyclogram.closed_cycles)
    amplitudes_mpa = _across(np.maximum(cyclogram.amplitude_edges_mpa, gate_mpa / 2), rows)
    means_mpa = _across(cyclogram.mean_edges_mpa, columns)
    # A shear stress costs more as its mean leaves zero in either direction, so try both edges.
    terms, mirrored = (_terms(model, amplitudes_mpa, m) for m in (means_mpa, means_mpa[::-1]))
    terms[:, _LOW] = np.minimum(terms, mirrored)[:, _LOW]
    terms[:, _HIGH] = np.maximum(terms, mirrored)[:, _HIGH]
    sums = terms @ cyclogram.closed_cycles[rows, columns]
    slack = _knee_step(model) * (1 + _ROUNDING)
    sums[:2] *= [1 / slack, 1.0, slack]  # overloads are whole numbers
    return sums


def _across(edges: Floats, classes: np.typing.NDArray[np.intp]) -> Floats:
    low, high = edges[classes], edges[classes + 1]
    return np.stack([low, (low + high) / 2, high])


def _knee_step(model: DamageModel) -> float:
    """Return how much more a cycle can cost just below the knee, through a standard's rounding."""
    curve = model.curve
    if not isinstance(curve, PowerLaw) or curve.knee is None:
        return 1.0
    return max(1.0, float(curve.knee.cycles / curve.second_line.life(curve.knee_mpa)))


def _open_sums(residue_mpa: Floats, model: DamageModel, gate_mpa: float) -> Floats:
    ranges_mpa = abs(np.diff(residue_mpa))
    means_mpa = (residue_mpa[1:] + residue_mpa[:-1]) / 2
    counted = ranges_mpa >= gate_mpa
    return np.asarray(_terms(model, ranges_mpa[counted] / 2, means_mpa[counted]).sum(axis=1) / 2)


def _figures(damage: list[float], criterion_sum: list[float], model: DamageModel) -> Figures:
    stress_mpa, factors = zip(*(strength(model, each) for each in criterion_sum), strict=True)
    safety = Bounds(*(factor or np.inf for factor in reversed(factors)))
    return Figures(Bounds(*damage), Bounds(*stress_mpa), safety)


def _within_limits(
    settings: RosetteSettings, so_far: Figures, later: Figures | None, overloads: Bounds
) -> bool | None:
    last = later or so_far
    required = settings.required_safety_factor if later or holds_safety_factor(settings) else 0.0
    allowed = settings.allowed_damage
    if last.damage.low >= allowed or last.safety_factor.high < required or overloads.low:
        return False
    if last.damage.high >= allowed or last.safety_factor.low < required or overloads.high:
        return None
    return True
