"""Fits to all the tests: least squares on lg N and, with run-outs, maximum likelihood."""

import math

import numpy as np
from scipy import optimize, special

from daq_monitor.base.arrays import Floats
from daq_monitor.engineering.fit.families import LOG_GAP_RANGE, Family, NoFit
from daq_monitor.engineering.fit.specimens import Results
from daq_monitor.fatigue.curves import Curve

_FAR_LG = 100.0  # stands for an infinite residual, which the optimisers cannot take
_LG_LIFE_RANGE = (-5.0, 25.0)
_LEAST_SCATTER_LG = 1e-4


def _curve(results: Results, family: Family, unknowns: Floats) -> Curve | None:
    """Return the curve that the optimiser's unknowns stand for.

    They are lg N at the outer stress levels and then, if the limit is sought, its `log_gap`.
    """
    highest_mpa, lowest_mpa = results.stress_levels_mpa[[0, -1]].tolist()
    stresses_mpa = [highest_mpa, lowest_mpa][-family.points :]
    points = list(zip(stresses_mpa, (10 ** unknowns[: family.points]).tolist(), strict=True))
    if family.seeks_limit:
        family = family.with_limit_below(lowest_mpa, unknowns[-1])
    return family.through(points)


def _residuals_lg(results: Results, curve: Curve | None) -> Floats:
    if curve is None:
        return np.full(len(results.cycles), _FAR_LG)
    return np.clip(results.residuals_lg(curve), -_FAR_LG, _FAR_LG)


def _bounds(family: Family) -> list[tuple[float, float]]:
    return [_LG_LIFE_RANGE] * family.points + [LOG_GAP_RANGE] * family.seeks_limit


def _least_squares(results: Results, family: Family) -> Floats:
    failed = results.failures

    def misses(unknowns: Floats) -> Floats:
        residuals = _residuals_lg(failed, _curve(results, family, unknowns))
        return np.asarray(np.sqrt(failed.specimens) * residuals)

    slope, constant = results.trend
    on_line = constant - slope * np.log10(results.stress_levels_mpa[[0, -1]][-family.points :])
    starts = [np.clip(on_line, *_LG_LIFE_RANGE)]
    if family.seeks_limit:
        starts = [np.append(starts[0], math.log(gap)) for gap in (0.001, 0.03, 0.2, 0.7)]
    exact = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14, "jac": "3-point"}
    bounds = np.transpose(_bounds(family))
    fits = [optimize.least_squares(misses, start, bounds=bounds, **exact) for start in starts]
    return np.asarray(min(fits, key=lambda fit: fit.cost).x)


def _checked(results: Results, family: Family, unknowns: Floats) -> Curve:
    curve = _curve(results, family, unknowns)
    if curve is None or math.isinf(results.scatter_lg(curve)):
        hint = ". Try a larger 1 − C, or leave it free" if family.points == 1 else ""
        raise NoFit(f"no such curve gives a life at every tested stress{hint}")
    return curve


def least_squares(results: Results, family: Family) -> Curve:
    return _checked(results, family, _least_squares(results, family))


def log_likelihood(results: Results, curve: Curve | None, scatter_lg: float) -> float:
    """Return the log-likelihood if lg N is normal. A run-out says only that life was longer."""
    z = _residuals_lg(results, curve) / scatter_lg
    failing = -(z**2) / 2 - math.log(scatter_lg * math.log(10) * math.sqrt(2 * math.pi))
    return float(np.dot(results.specimens, np.where(results.runout, special.log_ndtr(-z), failing)))


def maximum_likelihood(results: Results, family: Family) -> tuple[Curve, float]:
    """Return the median curve, and the standard deviation of lg N."""
    if len(results.failures.cycles) <= family.unknowns:
        raise NoFit(
            f"with run-outs it needs {family.unknowns + 1} or more rows of failures, to find the "
            f"scatter too, and there are {len(results.failures.cycles)}"
        )

    count = float(results.specimens.sum())

    def cost(unknowns: Floats) -> float:
        curve = _curve(results, family, unknowns[:-1])
        return -log_likelihood(results, curve, math.exp(unknowns[-1])) / count

    first = _least_squares(results, family)
    scatter_lg = max(results.scatter_lg(_checked(results, family, first)), 0.05)
    bounds = [*_bounds(family), (math.log(_LEAST_SCATTER_LG), math.log(_FAR_LG))]
    starts = [np.append(first, math.log(scatter_lg))]
    if family.seeks_limit:  # run-outs may call for a limit that the failures alone do not show
        starts += [np.r_[first[:-1], math.log(gap), starts[0][-1]] for gap in (0.02, 0.2)]
    fits = [
        optimize.minimize(
            cost,
            start,
            method="Nelder-Mead",
            bounds=bounds,
            options={
                "initial_simplex": np.vstack([start, start - 0.1 * np.eye(len(start))]),
                "xatol": 1e-8,
                "fatol": 1e-13,
                "maxfev": 4000,
            },
        )
        for start in starts
    ]
    best = min(fits, key=lambda fit: fit.fun).x
    return _checked(results, family, best[:-1]), math.exp(best[-1])
