"""Fit S-N curves to test results, rank them, and lower one to a design curve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from numpy.typing import ArrayLike
from scipy import special

from daq_monitor.base.arrays import Floats
from daq_monitor.base.errors import InputError
from daq_monitor.engineering.checks import check_range, check_stress, choose
from daq_monitor.engineering.fit import regression
from daq_monitor.engineering.fit.families import CURVES, CurveTable, Family, NoFit, shortened
from daq_monitor.engineering.fit.specimens import Results
from daq_monitor.engineering.fit.stress_levels import (
    check_stress_levels,
    every_combination,
    through_stress_levels,
)
from daq_monitor.fatigue.curves import Curve, PowerLaw


@dataclass(frozen=True, kw_only=True)
class CurveFit:
    """A fitted curve. docs/desk.md describes each field."""

    curve: CurveTable
    scatter_lg: float
    method: str
    levels: tuple[int, ...] | None = None
    log_likelihood: float | None = None
    survival: float | None = None
    ranking: tuple["CurveFit", ...] = ()
    notes: tuple[str, ...] = ()

    _shape: Curve = field(repr=False)
    _family: Family = field(repr=False)
    _results: Results = field(repr=False, compare=False)

    def cycles_to_failure(self, amplitudes_mpa: ArrayLike) -> Floats:
        """Return the lives: infinite at or below an endurance limit, and 1 past the curve's end."""
        return self._shape.life(amplitudes_mpa).clip(min=1)

    def design_curve(
        self,
        survival: float,
        *,
        confidence: float | None = None,
        within_scatter_lg: float | None = None,
    ) -> "CurveFit":
        """Return the curve that this share of parts outlives, if lg N is normally distributed.

        `confidence` also allows for the sample being small. `within_scatter_lg` is the scatter
        within stress levels, which is needed where rows hold mean lives.
        """
        if self.survival is not None:
            raise InputError("this is already a design curve. Start from the fitted one")
        check_range("the survival probability", survival, 0.5, 0.999999)
        scatter_lg = math.hypot(self.scatter_lg, self._within_scatter_lg(within_scatter_lg))
        count = float(self._results.failures.specimens.sum())
        spare = count - self._family.unknowns
        if spare < 2:
            raise InputError(
                f"{count:g} failures say too little about the scatter. A design curve of this "
                f"type needs {self._family.unknowns + 2} or more"
            )
        deviations = special.ndtri(survival)
        if confidence is not None:  # the one-sided tolerance factor, by the non-central t
            check_range("the confidence", confidence, 0.5, 0.999)
            shift = deviations * math.sqrt(count)
            deviations = special.nctdtrit(spare, shift, confidence) / math.sqrt(spare)
        if not deviations * scatter_lg < 10:
            raise InputError("the scatter is too wide for a design curve this safe. Add tests")
        shape = shortened(self._shape, 10 ** -float(deviations * scatter_lg))
        notes = [] if isinstance(shape, PowerLaw) else [_LIMIT_NOT_LOWERED]
        return replace(
            self,
            curve=self._family.table(shape)
            | _rounded(scatter_lg=scatter_lg, below_mean_lg=deviations * scatter_lg),
            scatter_lg=scatter_lg,
            survival=survival,
            ranking=(),
            notes=tuple(notes),
            _shape=shape,
        )

    def _within_scatter_lg(self, given: float | None) -> float:
        if given is not None:
            check_range("the scatter within levels", given, 0, 2)
        elif (self._results.failures.specimens > 1).any():
            raise InputError(
                "rows that hold the mean life of several specimens hide their scatter, and a "
                "design curve from them would be unsafe. List each specimen, or give the scatter "
                "of lg N within levels (--within-scatter)"
            )
        return given or 0.0


_LIMIT_NOT_LOWERED = (
    "The design curve shortens every life, but keeps the median endurance limit: "
    "half of all parts have a lower one."
)


def fit_curve(
    stress_mpa: ArrayLike,
    cycles: ArrayLike,
    *,
    curve: str | None = None,
    specimens: ArrayLike | None = None,
    runout: ArrayLike | None = None,
    endurance_limit_mpa: float | None = None,
    one_minus_c: float | None = None,
    levels: Sequence[int] | None = None,
    combinations: bool = False,
    reference_cycles: float = 1e7,
) -> CurveFit:
    """Fit an S-N curve to lives at fully reversed amplitudes. Raises InputError if none suits.

    `curve` is "power", "gatts", "exponential" or "hyperbolic"; without it, all four are tried.
    The fit is by least squares or, with run-outs, maximum likelihood. `levels`, numbered from 1 at
    the highest stress, draws the curve through those stress levels instead, and `combinations`
    tries every such choice. The best fit is returned, and its `ranking` holds all that were tried.
    """
    results = Results.checked(stress_mpa, cycles, specimens, runout)
    names = CURVES if curve is None else [choose("curve", curve, CURVES)]
    _check_known(results, names, endurance_limit_mpa, one_minus_c)
    check_range("the reference life", reference_cycles, 1, 1e15, "cycles")
    if levels is not None and combinations:
        raise InputError("either name the levels or ask for every combination, not both")
    chosen = None if levels is None else check_stress_levels(results, levels)

    fits, faults = [], []
    for name in names:
        family = Family(name, endurance_limit_mpa, one_minus_c, float(reference_cycles))
        choices: Sequence[tuple[int, ...] | None] = [chosen]
        if combinations:
            choices = every_combination(results, family) or choices
        for choice in choices:
            try:
                fits.append(_fit(results, family, choice))
            except NoFit as fault:
                through = f" through level(s) {', '.join(map(str, choice))}" if choice else ""
                faults.append(f"{name} curve{through}: {fault}")
    if not fits:
        raise InputError(f"cannot fit the {faults[0]}")
    fits.sort(key=_rank)
    notes = [
        *_out_of_order(results),
        *fits[0].notes,
        *(f"Left out the {fault}." for fault in faults),
    ]
    return replace(fits[0], ranking=tuple(fits), notes=tuple(notes))


def _out_of_order(results: Results) -> list[str]:
    """Return a note for each stress level whose mean life is longer than that of the next lower.

    Single specimens often overlap, so a series with about one at each stress is not checked.
    """
    failed, stress_levels_mpa = results.failures, results.stress_levels_mpa
    if failed.specimens.sum() < 2 * len(stress_levels_mpa) and len(stress_levels_mpa) > 6:
        return []
    levels = [(mpa, results.mean_life(number)) for number, mpa in enumerate(stress_levels_mpa, 1)]
    return [
        f"The life at {high_mpa:g} MPa is longer than at {low_mpa:g} MPa. Check those tests."
        for (high_mpa, life), (low_mpa, next_life) in pairwise(levels)
        if life > next_life
    ][:3]


def _rank(fit: CurveFit) -> tuple[float, int]:
    """Return the key that ranks fits. Of two equal fits, that with fewer constants is first."""
    misfit = fit.scatter_lg if fit.log_likelihood is None else -fit.log_likelihood
    return round(misfit, 7), fit._family.unknowns


def _check_known(
    results: Results, names: Sequence[str], limit_mpa: float | None, one_minus_c: float | None
) -> None:
    if limit_mpa is not None:
        check_stress("the endurance limit", limit_mpa)
        if limit_mpa >= results.stress_levels_mpa[-1]:
            raise InputError(
                f"the endurance limit ({limit_mpa:g} MPa) must lie below the lowest stress at "
                f"which a specimen failed ({results.stress_levels_mpa[-1]:g} MPa). "
                "Both are amplitudes"
            )
    if one_minus_c is not None:
        if "gatts" not in names:
            raise InputError(f"1 − C belongs to the gatts curve, not to the {names[0]} curve")
        check_range("the size of 1 − C", abs(one_minus_c), 1e-6, 1e9)


def _rounded(**decades: float) -> dict[str, float]:
    return {key: round(float(value), 4) for key, value in decades.items()}


def _fit(results: Results, family: Family, stress_levels: tuple[int, ...] | None) -> CurveFit:
    if len(results.stress_levels_mpa) < family.unknowns:
        raise NoFit(
            f"it needs failures at {family.unknowns} or more stress levels, and there are "
            f"{len(results.stress_levels_mpa)}. Add a level, or give the endurance limit"
        )
    likelihood = None
    if stress_levels is None and results.runout.any():
        method = "maximum-likelihood"
        shape, scatter_lg = regression.maximum_likelihood(results, family)
        likelihood = regression.log_likelihood(results, shape, scatter_lg)
    elif stress_levels is None:
        method, shape = "least-squares", regression.least_squares(results, family)
        scatter_lg = results.scatter_lg(shape)
    else:
        method, shape = "levels", through_stress_levels(results, family, stress_levels)
        scatter_lg = results.scatter_lg(shape)
    # Mean lives hide the scatter within their level, and too few tests show none.
    failures = results.failures.specimens
    shows_scatter = (
        (failures == 1).all() and len(failures) >= family.unknowns + 2 and 1e-3 < scatter_lg < 3
    )
    return CurveFit(
        curve=family.table(shape) | (_rounded(scatter_lg=scatter_lg) if shows_scatter else {}),
        scatter_lg=scatter_lg,
        method=method,
        levels=stress_levels,
        log_likelihood=likelihood,
        notes=tuple(_notes(results, family, shape, stress_levels)),
        _shape=shape,
        _family=family,
        _results=results,
    )


def _notes(
    results: Results, family: Family, shape: Curve, stress_levels: tuple[int, ...] | None
) -> list[str]:
    notes = []
    highest_mpa, lowest_mpa = results.stress_levels_mpa[[0, -1]]
    if stress_levels and results.runout.any():
        notes.append("A curve through levels takes no account of the run-outs.")
    if len(results.failures.cycles) <= family.unknowns:
        notes.append("The curve has a constant for every row, so its small scatter proves nothing.")
    if isinstance(shape, PowerLaw):
        if family.endurance_limit_mpa is not None:
            notes.append("The power curve has no endurance limit, and ignores the one given.")
        return notes
    share = shape.endurance_limit_mpa / lowest_mpa
    if family.seeks_limit and not 0.02 < share < 0.9999:
        notes.append(
            "The tests do not fix the endurance limit: its search ran into "
            + ("zero." if share < 0.5 else "the lowest stress that failed.")
        )
    if (end_mpa := shape.amplitude_at(1)) < 3 * highest_mpa:
        notes.append(
            f"The curve falls to one cycle at an amplitude of {end_mpa:.4g} MPa. The monitor "
            "counts any larger cycle as an overload that uses up the whole life."
        )
    return notes
