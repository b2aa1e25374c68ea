"""The curves of curves.py as the sweep evaluates them: a cycle's term of G, and its damage 1/N.

Each formula takes the equivalent amplitude, its term of G and six constants. They compile to no
branches, so that the loop over them is vectorised, and need hold only up to the curve's end.
"""

import math
from collections.abc import Callable

from daq_monitor.base.arrays import Floats
from daq_monitor.compiled.linking import (
    CONSTANTS,
    END_MPA,
    LARGEST_TERM,
    PART_FACTOR,
    SLOPE,
    Stage,
    address,
)
from daq_monitor.compiled.vector_math import exp2, halves_in, inlined, known_power, log2
from daq_monitor.fatigue.curves import LAST_AMPLITUDE_MPA, Curve, Exponential, Gatts, PowerLaw

_Constants = tuple[float, float, float, float, float, float]
_Formula = Callable[[float, float, _Constants, int], float]


@inlined
def _one_slope(stress: float, term: float, constants: _Constants, unused: int) -> float:
    damage_per_term, _, cutoff, _, _, _ = constants
    return term * damage_per_term if stress >= cutoff else 0.0


@inlined
def _two_slopes(stress: float, term: float, constants: _Constants, second_halves: int) -> float:
    damage_per_term, knee, cutoff, second_slope, per_second_mpa, knee_damage = constants
    if second_halves:
        below = known_power(stress * per_second_mpa, second_slope, second_halves)
    else:  # written so that the logarithm is the one that G's term took
        below = exp2(second_slope * (log2(stress) + log2(per_second_mpa)))
    damage = term * damage_per_term if stress >= knee else knee_damage * below
    return damage if stress >= cutoff else 0.0


@inlined
def _quotient(above: float, below: float) -> float:
    """Return above/below, but at most 1: near the curve's end, rounding can spoil `below`."""
    return above / max(above, below)


@inlined
def _gatts(stress: float, term: float, constants: _Constants, unused: int) -> float:
    limit, k, per_one_minus_c, _, _, _ = constants
    stress = max(stress, limit)
    return _quotient(k * stress * (stress - limit), stress - (stress - limit) * per_one_minus_c)


@inlined
def _exponential(stress: float, term: float, constants: _Constants, unused: int) -> float:
    limit, a, b, _, _, _ = constants
    excess = math.log(2) * max(log2(stress) - log2(limit), 0.0)
    return _quotient(excess, a - b * excess) if stress > limit else 0.0


@inlined
def _hyperbolic(stress: float, term: float, constants: _Constants, unused: int) -> float:
    limit, a, b, _, _, _ = constants
    excess = max(stress - limit, 0.0)
    return _quotient(excess, a - b * excess)


def _make_stage(damage_of: _Formula, halves: int, second_halves: int) -> Stage:
    def to_terms(amplitudes_mpa: Floats, damages: Floats, count: int, law: Floats) -> int:
        """Replace each amplitude by its term of G, and write its damage."""
        part_factor, slope = law[PART_FACTOR], law[SLOPE]
        end_mpa, largest_term, at = law[END_MPA], law[LARGEST_TERM], CONSTANTS
        constants = (law[at], law[at + 1], law[at + 2], law[at + 3], law[at + 4], law[at + 5])
        overloads = 0
        for i in range(count):
            stress = amplitudes_mpa[i] * part_factor
            overloaded = stress > end_mpa
            stress = min(stress, LAST_AMPLITUDE_MPA)
            term = known_power(stress, slope, halves)
            damage = damage_of(stress, term, constants, second_halves)
            amplitudes_mpa[i] = min(term, largest_term)
            damages[i] = 1.0 if overloaded else damage
            overloads += overloaded
        return overloads

    return to_terms


def _formula(curve: Curve) -> tuple[_Formula, int, list[float]]:
    """Return the curve's formula, `halves_in` of its second slope, and its constants."""
    if isinstance(curve, Gatts):
        return _gatts, 0, [curve.endurance_limit_mpa, curve.k, 1 / curve.one_minus_c, 0, 0, 0]
    if not isinstance(curve, PowerLaw):
        formula = _exponential if isinstance(curve, Exponential) else _hyperbolic
        return formula, 0, [curve.endurance_limit_mpa, curve.a, curve.b, 0, 0, 0]
    second = curve.second_line
    constants = [
        1 / (curve.amplitude_mpa**curve.slope * curve.cycles),
        curve.knee_mpa,
        curve.cutoff_mpa,
        second.slope,
        1 / second.amplitude_mpa,
        1 / second.cycles,
    ]
    if second.slope == curve.slope:
        return _one_slope, 0, constants
    return _two_slopes, halves_in(second.slope), constants


def curve_law(curve: Curve, slope: float, ultimate_mpa: float, *, staged: bool) -> list[float]:
    """Return the address of the curve's stage (0 unless `staged`), and the constants it reads."""
    formula, second_halves, constants = _formula(curve)
    end_mpa = min(curve.amplitude_at(1), LAST_AMPLITUDE_MPA)
    largest_mpa = end_mpa if math.isinf(ultimate_mpa) else ultimate_mpa
    stage = address(_make_stage, formula, halves_in(slope), second_halves) if staged else 0.0
    return [stage, slope, end_mpa, largest_mpa**slope, *constants]
