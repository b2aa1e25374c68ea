"""Damage by the calendar, and the waveforms of single events."""

from collections.abc import Sequence

import numpy as np

from daq_monitor.assessment.calendar import Bin
from daq_monitor.assessment.waveforms import WaveformChart
from daq_monitor.outputs.plots import canvas
from daq_monitor.outputs.plots.canvas import Canvas

_MOST_LABELS = 7


def calendar_plot(bins: Sequence[Bin]) -> Canvas:
    """Draw a bar for each bin. Excluded damage may be vast, so only its place is marked."""
    sheet = Canvas(canvas.FULL_MM, 36)
    axes, places = sheet.axes(16, 6, 4, 6), np.arange(len(bins))
    damage, suspect = np.array([(each.damage, each.suspect_damage) for each in bins]).T
    axes.bar(places, damage, color=canvas.BLUE, label="Damage")
    if any(each.suspect_periods for each in bins):
        axes.bar(places, suspect, bottom=damage - suspect, color=canvas.AMBER, label="Suspect")
    if marked := [place for place, each in enumerate(bins) if each.excluded_periods]:
        axes.plot(marked, damage[marked], "x", color=canvas.RED, label="Has an excluded period")
    shown = places[:: -(-len(bins) // _MOST_LABELS)]
    axes.set_xticks(shown, [bins[place].label for place in shown])
    axes.set(
        ylabel="Damage", xlim=(-0.6, max(len(bins), 6) - 0.4), ylim=(0, 1.1 * damage.max() or 1)
    )
    axes.grid(axis="x", visible=False)
    canvas.damage_ticks(axes)
    canvas.legend_above(axes)
    return sheet


def waveform_plot(chart: WaveformChart) -> Canvas:
    sheet = Canvas(canvas.HALF_MM, 38)
    axes = sheet.axes(14, 9, 2, 5)
    for (gauge, _), values in zip(chart.units, np.array(chart.readings, float), strict=True):
        axes.plot(chart.positions, values, linewidth=0.6, label=canvas.label(gauge).lstrip("_"))
    axes.set_xlabel("Seconds from the event" if chart.timed else "Rows from the event")
    axes.set_ylabel(", ".join(dict.fromkeys(unit for _, unit in chart.units)))
    axes.margins(x=0)
    axes.locator_params(nbins=5)
    canvas.legend_above(axes)
    return sheet
