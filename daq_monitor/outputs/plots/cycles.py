"""The critical plane's cycles: against the S-N curve, and by amplitude and mean."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, LogNorm

from daq_monitor.assessment.charts import CyclesByAmplitude, at_or_above, sn_curve
from daq_monitor.fatigue.counting.cyclogram import Cyclogram
from daq_monitor.fatigue.damage import DamageModel
from daq_monitor.outputs.plots import canvas
from daq_monitor.outputs.plots.canvas import Canvas

_HEIGHT_MM = 52
_FEWEST_CYCLES = 0.3  # left of a half cycle
_SHADES = ListedColormap(colormaps["YlGnBu"](np.linspace(0.3, 1, 128)))


def cyclogram_plot(
    chart: CyclesByAmplitude, model: DamageModel, alternative: DamageModel | None
) -> Canvas:
    sheet = Canvas(canvas.HALF_MM, _HEIGHT_MM)
    axes = sheet.axes(12, 9, 3, 5)
    edges_mpa, cycles, projected = chart.amplitude_edges_mpa, chart.cycles, chart.projected
    strength_mpa = model.reference_amplitude_mpa
    low_mpa = min(edges_mpa[-1] / 100, strength_mpa / 10)
    high_mpa = max(edges_mpa[-1] * 2, strength_mpa * 12)
    most_cycles = max(2e9, 10 * (cycles if projected is None else projected).sum())
    axes.set(xscale="log", yscale="log", xlabel="Cycles", ylabel="Amplitude (MPa)")
    axes.set(xlim=(_FEWEST_CYCLES, most_cycles), ylim=(low_mpa, high_mpa))
    shape: dict[str, Any] = {
        "edges": np.maximum(edges_mpa, low_mpa / 2),
        "orientation": "horizontal",
        "baseline": _FEWEST_CYCLES / 2,
    }
    in_class = np.maximum(cycles, _FEWEST_CYCLES / 2)
    axes.stairs(in_class, **shape, fill=True, color=canvas.PALE_BLUE, label="In class")
    axes.stairs(at_or_above(cycles), **shape, color=canvas.BLUE, label="Cumulative")
    if projected is not None:
        axes.stairs(at_or_above(projected), **shape, color=canvas.BLUE, ls="--", label="Projected")
    axes.plot(*sn_curve(model).T, color=canvas.RED, label="S-N")
    if alternative:
        axes.plot(*sn_curve(alternative).T, ":", color=canvas.AMBER, label="Other")
    canvas.log_ticks(axes.xaxis, 1, most_cycles)
    canvas.log_ticks(axes.yaxis, low_mpa, high_mpa)
    canvas.legend_above(axes)
    return sheet


def matrix_plot(cyclogram: Cyclogram) -> Canvas:
    sheet = Canvas(canvas.HALF_MM, _HEIGHT_MM)
    axes = sheet.axes(12, 9, 16, 5)
    cycles, means_mpa = cyclogram.cycles, cyclogram.mean_edges_mpa
    most_cycles = max(10.0, cycles.max())
    mesh = axes.pcolormesh(
        means_mpa,
        cyclogram.amplitude_edges_mpa,
        np.ma.masked_equal(cycles, 0),
        cmap=_SHADES,
        norm=LogNorm(0.5, most_cycles),
        rasterized=True,
    )
    margin_mpa = means_mpa[1] - means_mpa[0]
    axes.set(xlabel="Mean (MPa)", xlim=(means_mpa[0] - margin_mpa, means_mpa[-1] + margin_mpa))
    axes.set(ylabel="Amplitude (MPa)", ylim=(0, 1.05 * cyclogram.amplitude_edges_mpa[-1]))
    axes.locator_params(nbins=6)
    scale = sheet.axes(canvas.HALF_MM - 13, 9, 10.5, 5)
    sheet.figure.colorbar(mesh, cax=scale)
    scale.set_title("Cycles", fontsize=7, pad=4)
    canvas.log_ticks(scale.yaxis, 0.5, most_cycles)
    return sheet
