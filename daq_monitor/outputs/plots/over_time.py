"""Stress and damage over time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.outputs.plots import canvas
from daq_monitor.outputs.plots.canvas import Canvas
from daq_monitor.outputs.traces import Trace

_LEFT_MM, _RIGHT_MM, _BOTTOM_MM = 16, 4, 9
_PANEL_MM, _BETWEEN_MM = 13, 2
_TIME_UNITS = (("years", 365.25 * 86_400), ("days", 86_400), ("h", 3600), ("min", 60))
_GAP_STEPS = 4


def trace_plot(trace: Trace) -> Canvas:
    """Draw σx, σy and τxy at one scale, each about its own middle, so an offset hides nothing."""
    step_mm = _PANEL_MM + _BETWEEN_MM
    sheet = Canvas(canvas.FULL_MM, _BOTTOM_MM + 3 * step_mm)
    x, x_label = _trace_axis(trace)
    gaps = _gaps(x)
    lows_mpa, highs_mpa = trace.low_mpa.min(axis=1), trace.high_mpa.max(axis=1)
    reach_mpa = 0.58 * (highs_mpa - lows_mpa).max() or 1.0
    for row, name in enumerate(("σx", "σy", "τxy")):
        bottom_mm = _BOTTOM_MM + (2 - row) * step_mm
        axes = sheet.axes(_LEFT_MM, bottom_mm, _RIGHT_MM, _BETWEEN_MM + row * step_mm)
        # One stroke from each bucket's lowest value to its highest, broken where nothing was read.
        strokes = np.stack([trace.low_mpa[row], trace.high_mpa[row]], axis=1).ravel()
        line = np.insert([x.repeat(2), strokes], 2 * gaps + 2, np.nan, axis=1)
        axes.plot(*line, color=canvas.BLUE, linewidth=0.7, solid_capstyle="round")
        middle_mpa = (lows_mpa[row] + highs_mpa[row]) / 2
        axes.set(ylabel=f"{name} (MPa)", ylim=(middle_mpa - reach_mpa, middle_mpa + reach_mpa))
        axes.yaxis.set_label_coords(-0.065, 0.5)
        axes.margins(x=0.003)
        axes.locator_params(axis="y", nbins=4)
        axes.tick_params(labelbottom=row == 2)
    axes.set_xlabel(x_label)
    return sheet


def _trace_axis(trace: Trace) -> tuple[Floats, str]:
    """Return the time, unless it is unknown or so full of gaps that samples would be slivers."""
    times_s = trace.times_s[0]
    if np.isfinite(trace.times_s).all():
        unmeasured_s = np.diff(times_s)[_gaps(times_s)].sum()
        if unmeasured_s <= 0.8 * np.ptp(times_s):
            unit, unit_s = _time_unit(times_s[-1])
            return times_s / unit_s, f"Time from the start ({unit})"
    return trace.samples[0].astype(float), "Sample"


def _gaps(x: Floats) -> np.typing.NDArray[np.intp]:
    """Return the points that a gap follows."""
    steps = np.diff(x)
    return np.flatnonzero(steps > _GAP_STEPS * (np.median(steps) if len(steps) else 0))


def history_plot(points: Sequence[Mapping[str, Any]], allowed_damage: float) -> Canvas:
    sheet = Canvas(canvas.FULL_MM, 32)
    axes = sheet.axes(_LEFT_MM, _BOTTOM_MM, _RIGHT_MM, 2)
    durations_s = np.array([point["duration_s"] for point in points], float)
    damage = np.array([point["damage"] for point in points])
    if np.isfinite(durations_s).all():
        unit, unit_s = _time_unit(durations_s[-1])
        x, x_label = durations_s / unit_s, f"Measured time ({unit})"
    else:
        x, x_label = np.array([point["samples"] for point in points], float), "Sample"
    # Few points are not joined by a full line, which would claim to know what lies between them.
    axes.plot(x, damage, "o:" if len(x) < 20 else "-", color=canvas.BLUE, markersize=2.5)
    top = float(damage.max()) or allowed_damage
    if top > allowed_damage / 5:
        axes.axhline(allowed_damage, color=canvas.RED, linestyle="--", linewidth=0.8)
        axes.text(0, allowed_damage, " Allowed", color=canvas.RED, va="bottom")
        top = max(top, 1.1 * allowed_damage)
    axes.set(xlabel=x_label, ylabel="Damage", xlim=(0, 1.005 * x[-1] or 1))
    axes.set_ylim(-0.02 * top, 1.1 * top)
    canvas.damage_ticks(axes)
    axes.yaxis.set_label_coords(-0.075, 0.5)
    return sheet


def _time_unit(longest_s: float) -> tuple[str, float]:
    return next((unit for unit in _TIME_UNITS if longest_s >= 10 * unit[1]), ("s", 1))
