"""Constant-amplitude test results, and how far they lie from a curve."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from daq_monitor.base.arrays import Bools, Floats
from daq_monitor.base.errors import InputError
from daq_monitor.engineering.checks import LARGEST_MPA
from daq_monitor.fatigue.curves import Curve

MAX_ROWS = 10_000


@dataclass(frozen=True, eq=False)
class Results:
    """The results of a test series. A row is one specimen, or the mean life of several."""

    stress_mpa: Floats
    cycles: Floats
    specimens: Floats
    runout: Bools

    @classmethod
    def checked(
        cls,
        stress_mpa: ArrayLike,
        cycles: ArrayLike,
        specimens: ArrayLike | None = None,
        runout: ArrayLike | None = None,
    ) -> Self:
        """Return the checked results. An empty cell (NaN) means one specimen, or no run-out."""
        stress = _column("stress_mpa", stress_mpa)
        if len(stress) > MAX_ROWS:
            raise InputError(f"there are {len(stress)} rows, and the limit is {MAX_ROWS}")
        lives = _column("cycles", cycles, len(stress))
        counts = _column("specimens", specimens, len(stress), empty=1)
        flags = _column("runout", runout, len(stress), empty=0)
        in_range = (stress >= 0.001) & (stress <= LARGEST_MPA)
        _require("stress_mpa", stress, in_range, f"an amplitude from 0.001 to {LARGEST_MPA:g} MPa")
        _require("cycles", lives, (lives >= 1) & (lives <= 1e15), "from 1 to 1e15")
        whole = (counts >= 1) & (counts <= 1e6) & (counts == np.round(counts))
        _require("specimens", counts, whole, "a whole number from 1 to a million")
        _require("runout", flags, np.isin(flags, (0, 1)), "yes or no (1 or 0)")
        results = cls(stress, lives, counts, flags == 1)
        results._check_trend()
        return results

    @cached_property
    def failures(self) -> "Results":
        kept = ~self.runout
        return Results(
            self.stress_mpa[kept], self.cycles[kept], self.specimens[kept], self.runout[kept]
        )

    @cached_property
    def stress_levels_mpa(self) -> Floats:
        """The stresses at which specimens failed, highest first. They are numbered from 1."""
        return np.unique(self.failures.stress_mpa)[::-1]

    def mean_life(self, stress_level: int) -> float:
        """Return the geometric mean life of the specimens that failed at a stress level."""
        failed = self.failures
        here = failed.stress_mpa == self.stress_levels_mpa[stress_level - 1]
        mean_lg = np.average(np.log10(failed.cycles[here]), weights=failed.specimens[here])
        return float(10**mean_lg)

    @cached_property
    def trend(self) -> tuple[float, float]:
        """The slope m and the constant of lg N = constant − m lg σ, through the failures."""
        failed = self.failures
        x, y = np.log10(failed.stress_mpa), np.log10(failed.cycles)
        x_mean, y_mean = (np.average(values, weights=failed.specimens) for values in (x, y))
        spread = failed.specimens * (x - x_mean)
        slope = -np.dot(spread, y - y_mean) / np.dot(spread, x - x_mean)
        return float(slope), float(y_mean + slope * x_mean)

    def residuals_lg(self, curve: Curve) -> Floats:
        """Return lg(life / the curve's life) of each row. It is infinite off the curve's range."""
        with np.errstate(divide="ignore"):
            return np.log10(self.cycles) - np.log10(np.maximum(curve.life(self.stress_mpa), 0))

    def scatter_lg(self, curve: Curve) -> float:
        """Return the root mean square of lg N about the curve, over the failed specimens."""
        squares = self.failures.residuals_lg(curve) ** 2
        return float(np.sqrt(np.average(squares, weights=self.failures.specimens)))

    def _check_trend(self) -> None:
        if len(self.stress_levels_mpa) < 2:
            raise InputError(
                f"specimens failed at {len(self.stress_levels_mpa)} stress level(s), "
                "and a curve needs "
                "failures at 2 or more. Add tests at another stress"
            )
        slope, _ = self.trend
        if slope <= 1e-9:
            raise InputError(
                "the lives rise with stress, or do not change, where a fatigue curve falls. "
                "Check that each life is beside its own stress"
            )
        if not 1 <= round(slope, 9) <= 200:
            raise InputError(
                f"the lives fall with a slope of {slope:.3g}, and a fatigue curve's lies from 1 to "
                "200. Check that the columns are not swapped, and that the stresses differ enough"
            )


def _column(
    name: str, values: ArrayLike | None, rows: int | None = None, empty: float = np.nan
) -> Floats:
    try:
        column = np.full(rows or 0, empty) if values is None else np.array(values, float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from error
    if column.ndim != 1 or rows not in (None, len(column)):
        raise InputError(f"{name} must be a list with one value for each test")
    return np.where(np.isnan(column), empty, column)


def _require(name: str, column: Floats, valid: Bools, wanted: str) -> None:
    if not valid.all():
        row = int(valid.argmin())
        found = "empty" if np.isnan(column[row]) else f"{column[row]:g}"
        raise InputError(f"test {row + 1}: {name} must be {wanted}, but is {found}")
