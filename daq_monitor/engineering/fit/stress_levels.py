"""Curves drawn through the mean lives at chosen stress levels, numbered from 1 at the highest.

With as many stress levels as unknowns, the curve passes through them all. With one fewer, the
endurance limit is the one that gives the least scatter over every specimen.
"""

import math
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np
from scipy import optimize

from daq_monitor.base.errors import InputError
from daq_monitor.engineering.fit.families import LOG_GAP_RANGE, Family, NoFit
from daq_monitor.engineering.fit.specimens import Results
from daq_monitor.fatigue.curves import Curve

MAX_COMBINED_STRESS_LEVELS = 12

_LOG_GAPS = np.linspace(*LOG_GAP_RANGE, 80).tolist()


def check_stress_levels(results: Results, numbers: Sequence[int]) -> tuple[int, ...]:
    """Return the stress levels in order, after checking that each exists and is named once."""
    count = len(results.stress_levels_mpa)
    for number in numbers:
        if number not in range(1, count + 1):
            raise InputError(
                f"there is no level {number}. They run from 1, "
                f"at {results.stress_levels_mpa[0]:g} MPa, "
                f"to {count}, at {results.stress_levels_mpa[-1]:g} MPa"
            )
    if len(set(numbers)) < len(numbers):
        raise InputError("a level is named twice. Name different ones, such as 1,3")
    return tuple(sorted(map(int, numbers)))


def every_combination(results: Results, family: Family) -> list[tuple[int, ...]]:
    count = len(results.stress_levels_mpa)
    if count > MAX_COMBINED_STRESS_LEVELS:
        raise InputError(
            f"specimens failed at {count} different stresses, and combinations are tabulated for "
            f"{MAX_COMBINED_STRESS_LEVELS} at most. Use least squares, which needs no levels"
        )
    sizes = range(family.points, family.unknowns + 1)
    return [chosen for size in sizes for chosen in combinations(range(1, count + 1), size)]


def through_stress_levels(results: Results, family: Family, numbers: Sequence[int]) -> Curve:
    if not family.points <= len(numbers) <= family.unknowns:
        wanted = " or ".join(map(str, range(family.points, family.unknowns + 1)))
        raise NoFit(f"with what is given, it takes {wanted} level(s), not {len(numbers)}")
    points = [
        (float(results.stress_levels_mpa[number - 1]), results.mean_life(number))
        for number in numbers
    ]
    lives = [life for _, life in points]
    if lives != sorted(set(lives)):
        raise NoFit("the mean lives at those levels do not fall as the stress rises. Choose others")
    if not family.seeks_limit:
        curve = family.through(points)
    else:
        solved = len(numbers) > family.points
        anchors = (points[::2] if family.points == 2 else points[:1]) if solved else points

        def curve_at(log_gap: float) -> Curve | None:
            lowest_mpa = float(results.stress_levels_mpa[-1])
            return family.with_limit_below(lowest_mpa, log_gap).through(anchors)

        curve = _also_through(curve_at, *points[1]) if solved else _least_scatter(curve_at, results)
    if curve is None or math.isinf(results.scatter_lg(curve)):
        raise NoFit("no such curve through those levels gives a life at every tested stress")
    return curve


def _also_through(
    curve_at: Callable[[float], Curve | None], stress_mpa: float, life: float
) -> Curve | None:
    def miss(log_gap: float) -> float:
        curve = curve_at(log_gap)
        return math.nan if curve is None else float(curve.life(stress_mpa)) - life

    misses = np.array([miss(log_gap) for log_gap in _LOG_GAPS])
    for at in np.flatnonzero(misses[:-1] * misses[1:] <= 0):
        return curve_at(optimize.brentq(miss, _LOG_GAPS[at], _LOG_GAPS[at + 1], xtol=1e-14))
    return None


def _least_scatter(curve_at: Callable[[float], Curve | None], results: Results) -> Curve | None:
    def scatter_lg(log_gap: float) -> float:
        curve = curve_at(log_gap)
        return min(results.scatter_lg(curve) if curve else math.inf, 1e3)

    at = int(np.argmin([scatter_lg(log_gap) for log_gap in _LOG_GAPS]))
    around = _LOG_GAPS[max(at - 1, 0) : at + 2]
    bounds, options = (around[0], around[-1]), {"xatol": 1e-10}
    best = optimize.minimize_scalar(scatter_lg, bounds=bounds, options=options).x
    return curve_at(min(best, _LOG_GAPS[at], key=scatter_lg))
