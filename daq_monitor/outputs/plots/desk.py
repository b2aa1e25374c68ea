"""The figures of `fit` and `calc limit-diagram`. Lines differ in dash as well as in colour."""

import io
from collections.abc import Iterable, Sequence
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from daq_monitor.base.errors import InputError
from daq_monitor.outputs.files import check_writable, write_files

if TYPE_CHECKING:
    from daq_monitor.engineering.fit.fitting import CurveFit
    from daq_monitor.engineering.fit.specimens import Results
    from daq_monitor.engineering.limit_diagram import LimitDiagram

_FORMATS = (".png", ".svg", ".pdf")
_LINES = (("#0072b2", "-"), ("#d55e00", "--"), ("#009e73", "-."), ("#a0548c", ":"))
_GUIDE = "#777777"


def check_plot_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"cannot draw {path}: its name must end in {', '.join(_FORMATS)}")
    check_writable(path, inputs)


def _save(figure: Figure, path: Path) -> None:
    for axes in figure.axes:
        axes.grid(which="major", color="#d9d9d9")
        axes.grid(which="minor", color="#f0f0f0")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix[1:].lower(), dpi=150)
    write_files({path: image.getvalue()})


def draw_fit(path: Path, results: "Results", curves: Sequence[tuple[str, "CurveFit"]]) -> None:
    """Draw the tests, and each labelled curve a little beyond them."""
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log")
    lowest_mpa, highest_mpa = results.stress_mpa.min() * 0.78, results.stress_mpa.max() * 1.15
    stresses_mpa = np.geomspace(lowest_mpa, highest_mpa, 4000)
    lines = cycle(_LINES)
    for label, fit in curves:
        colour, dash = ("black", "--") if fit.survival else next(lines)
        lives = fit.cycles_to_failure(stresses_mpa).clip(max=1e30)
        axes.plot(lives, stresses_mpa, color=colour, linestyle=dash, label=label)
    broke = "mean life" if (results.failures.specimens > 1).any() else "failure"
    for label, rows, marker, face in (
        (broke, ~results.runout, "o", "black"),
        ("run-out", results.runout, ">", "white"),
    ):
        if rows.any():
            points = (results.cycles[rows], results.stress_mpa[rows])
            axes.plot(*points, marker, color="black", mfc=face, markersize=5, label=label)
    axes.set_xlim(results.cycles.min() / 5, results.cycles.max() * 20)
    axes.set_ylim(lowest_mpa, highest_mpa)
    if highest_mpa < 8 * lowest_mpa:
        axes.yaxis.set_major_locator(ticker.MaxNLocator(8, steps=[1, 2, 5, 10]))
        axes.yaxis.set_minor_locator(ticker.NullLocator())
    else:
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_minor_formatter(ticker.NullFormatter())
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="Life (cycles)", ylabel="Stress amplitude (MPa)")
    axes.legend(loc="upper right")
    _save(figure, path)


def draw_limit_diagram(
    path: Path,
    diagram: "LimitDiagram",
    test_mpa: tuple[float, float] | None,
    yield_mpa: float | None,
) -> None:
    """`diagram` runs from zero to the ultimate. `test_mpa` is a mean and its limit amplitude."""
    figure = Figure(figsize=(11, 5), layout="constrained")
    haigh, smith = figure.subplots(1, 2)
    means_mpa = np.array(diagram.means_mpa)
    cap_mpa = yield_mpa or means_mpa[-1]
    capped_means_mpa = np.append(means_mpa[means_mpa < cap_mpa], cap_mpa)
    for (name, limits_mpa), (colour, dash) in zip(
        diagram.limit_amplitudes_mpa.items(), _LINES, strict=False
    ):
        exponent = diagram.exponents.get(name)
        label = name.capitalize() if exponent is None else f"{name}, exponent {exponent:.4g}"
        haigh.plot(means_mpa, limits_mpa, color=colour, linestyle=dash, label=label)
        amplitudes_mpa = np.interp(capped_means_mpa, means_mpa, limits_mpa)
        amplitudes_mpa = np.minimum(amplitudes_mpa, cap_mpa - capped_means_mpa)
        for side in (amplitudes_mpa, -amplitudes_mpa):
            smith.plot(capped_means_mpa, capped_means_mpa + side, color=colour, linestyle=dash)
    cap = "yield" if yield_mpa else "the ultimate"
    haigh.set_ylim(0, 1.15 * haigh.dataLim.y1)
    haigh.plot([0, cap_mpa], [cap_mpa, 0], color=_GUIDE, linewidth=0.8, label=f"maximum at {cap}")
    smith.plot([0, cap_mpa], [0, cap_mpa], color=_GUIDE, linewidth=0.8)
    if test_mpa:
        haigh.plot(*test_mpa, "o", color="black", label="test")
    _label(haigh, "Haigh diagram", "Limit amplitude (MPa)")
    _label(smith, f"Smith diagram, capped at {cap}", "Maximum and minimum stress (MPa)")
    haigh.legend(loc="lower left")
    _save(figure, path)


def _label(axes: Axes, title: str, vertical: str) -> None:
    axes.set(title=title, xlabel="Mean stress (MPa)", ylabel=vertical)
    axes.set_xlim(left=0)
