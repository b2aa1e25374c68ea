"""`daq-monitor fit`: an S-N curve from test results."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daq_monitor.base.errors import InputError
from daq_monitor.base.wording import format_number
from daq_monitor.cli.flags.common import AsJson, PlotPath, flag
from daq_monitor.cli.views.desk import inline_toml, print_paragraphs, print_table

if TYPE_CHECKING:
    from daq_monitor.engineering.fit.fitting import CurveFit
    from daq_monitor.engineering.fit.specimens import Results

_SYMBOLS = {
    "slope": "m",
    "amplitude_mpa": "σ",
    "cycles": "N₀",
    "endurance_limit_mpa": "σR",
    "k": "K",
    "one_minus_c": "1 − C",
}


def fit(
    tests: Annotated[Path, typer.Argument(metavar="TESTS.csv", help="The test results.")],
    curve: Annotated[
        str | None,
        flag("--curve", "TYPE", "power, gatts, exponential or hyperbolic. Default: rank all."),
    ] = None,
    endurance_limit: Annotated[
        float | None, flag("--endurance-limit", "MPA", "σR, an amplitude, if it is known.")
    ] = None,
    one_minus_c: Annotated[
        float | None, flag("--one-minus-c", "X", "Fix 1 − C of the gatts curve, as at 0.5.")
    ] = None,
    levels: Annotated[
        str | None,
        flag("--levels", "1,3", "Pass through these stress levels; 1 is the highest."),
    ] = None,
    combinations: Annotated[
        bool, typer.Option("--combinations", help="Tabulate every choice of levels.")
    ] = False,
    survival: Annotated[
        float | None, flag("--survival", "P", "Add the design curve for P, such as 0.977.")
    ] = None,
    confidence: Annotated[
        float | None, flag("--confidence", "P", "Of the design curve, such as 0.75.")
    ] = None,
    within_scatter: Annotated[
        float | None,
        flag("--within-scatter", "LG", "The scatter of lg N that mean lives hide."),
    ] = None,
    reference_cycles: Annotated[
        float, flag("--reference-cycles", "N", "The life for the stated strength. Default: 1e7.")
    ] = 1e7,
    plot: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """Fit an S-N curve to fatigue test results.

    The file has the columns stress_mpa (an amplitude) and cycles, and optionally specimens (for a
    mean life) and runout (yes or no). The fit is by least squares or, with run-outs, by maximum
    likelihood. It prints the line to paste into the configuration.
    """
    from daq_monitor.cli.views.states import print_json
    from daq_monitor.engineering.fit.fitting import fit_curve
    from daq_monitor.engineering.fit.specimens import Results
    from daq_monitor.logs.typed_table import read_table

    if survival is None and (confidence, within_scatter) != (None, None):
        raise InputError("--confidence and --within-scatter shape a design curve. Add --survival")
    chosen = None if levels is None else _parse_levels(levels)
    ignored: list[str] = []
    table = read_table(tests, ("stress_mpa", "cycles"), ("specimens", "runout"), ignored)
    try:
        results = Results.checked(**table)
    except InputError as error:
        raise InputError(f"{tests}: {error}") from error
    best = fit_curve(
        results.stress_mpa,
        results.cycles,
        specimens=results.specimens,
        runout=results.runout,
        curve=curve,
        endurance_limit_mpa=endurance_limit,
        one_minus_c=one_minus_c,
        levels=chosen,
        combinations=combinations,
        reference_cycles=reference_cycles,
    )
    design = None
    if survival is not None:
        design = best.design_curve(
            survival, confidence=confidence, within_scatter_lg=within_scatter
        )
    notes = [*best.notes, *(design.notes if design else ()), *_refusal_notes(design or best)]
    if ignored:
        notes.append(
            f"These columns are ignored: {', '.join(ignored)}. If one marks the run-outs, call it "
            "runout, with yes and no."
        )
    if plot:
        _draw(plot, tests, results, best, design)
    if as_json:
        print_json(_as_object(best, design, notes))
    else:
        _print_fit(results, best, design, notes)


def _parse_levels(text: str) -> list[int]:
    parts = re.split(r"[,;\s]+", text.strip())
    if not all(re.fullmatch(r"[0-9]{1,6}", part) for part in parts):
        raise InputError(f"--levels takes level numbers such as 1,3 or 1,3,4, not {text!r}")
    return [int(part) for part in parts]


def _refusal_notes(fitted: "CurveFit") -> list[str]:
    from pydantic import TypeAdapter, ValidationError

    from daq_monitor.config.curves import CurveSettings

    try:
        TypeAdapter(CurveSettings).validate_python(fitted.curve)
    except ValidationError as error:
        from daq_monitor.config.load import explain

        fault = ": ".join(filter(None, explain(error, fitted.curve)))
        return [f"The monitor would refuse this curve ({fault})."]
    return []


def _as_object(best: "CurveFit", design: "CurveFit | None", notes: list[str]) -> dict[str, Any]:
    def entry(fitted: "CurveFit") -> dict[str, Any]:
        keys = ("curve", "scatter_lg", "method", "levels", "log_likelihood")
        return {key: getattr(fitted, key) for key in keys}

    return entry(best) | {
        "design_curve": design.curve if design else None,
        "survival": design.survival if design else None,
        "ranking": [entry(fitted) for fitted in best.ranking],
        "notes": notes,
    }


def _name(fitted: "CurveFit") -> str:
    levels = f", levels {','.join(map(str, fitted.levels))}" if fitted.levels else ""
    return f"{fitted.curve['type']}{levels}"


def _survival(design: "CurveFit") -> str:
    assert design.survival is not None
    return f"{100 * design.survival:g} % survival"


def _draw(
    path: Path, tests: Path, results: "Results", best: "CurveFit", design: "CurveFit | None"
) -> None:
    from daq_monitor.outputs.plots.desk import check_plot_path, draw_fit

    check_plot_path(path, [tests])
    curves = [(f"{_name(f)} (scatter {f.scatter_lg:.4f})", f) for f in best.ranking[:4]]
    if design:
        curves.append((f"{design.curve['type']}, {_survival(design)}", design))
    draw_fit(path, results, curves)


def _print_fit(
    results: "Results", best: "CurveFit", design: "CurveFit | None", notes: list[str]
) -> None:
    failures, runouts = results.failures.specimens.sum(), results.specimens[results.runout].sum()
    method = "drawn through levels" if best.levels else f"by {best.method.replace('-', ' ')}"
    print(
        f"{failures:.0f} failures at {len(results.stress_levels_mpa)} levels from "
        f"{results.stress_levels_mpa[0]:g} to {results.stress_levels_mpa[-1]:g} MPa"
        + (f" and {runouts:.0f} run-out{'s' * int(runouts > 1)}" if runouts else "")
        + f", {method}:\n"
    )
    censored = best.log_likelihood is not None
    headings = ["Curve", "Constants", "Scatter of lg N", *["Log-likelihood"] * censored]
    print_table(headings, (_row(fitted)[: len(headings)] for fitted in best.ranking), left=2)
    print_paragraphs(*(f"Note: {note}" for note in notes))
    print("\nFor [materials.NAME]:\n")
    if design:
        print(f"# median: {inline_toml('curve', best.curve)}\n# {_survival(design)}:")
    print(inline_toml("curve", (design or best).curve))


def _row(fitted: "CurveFit") -> list[str]:
    constants = ", ".join(
        f"{_SYMBOLS.get(key, key)} = {format_number(value, 'MPa' if key.endswith('_mpa') else '')}"
        for key, value in fitted.curve.items()
        if not isinstance(value, str) and key not in ("scatter_lg", "below_mean_lg")
    )
    return [
        _name(fitted),
        constants,
        f"{fitted.scatter_lg:.5f}",
        format_number(fitted.log_likelihood),
    ]
