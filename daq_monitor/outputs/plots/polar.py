"""Damage by the direction of each plane's normal, as seen on the part's surface."""

import numpy as np
from matplotlib.axes import Axes

from daq_monitor.assessment.charts import Polar
from daq_monitor.base.arrays import Floats
from daq_monitor.base.wording import format_number
from daq_monitor.monitor.results.detail import GaugeStatus
from daq_monitor.outputs.plots import canvas
from daq_monitor.outputs.plots.canvas import Canvas

_GAUGE_RADII = (1.04, 1.17)
_NAMED_GAUGES = 8
_LONGEST_NAME = 7


def polar_plot(polar: Polar, gauges: tuple[GaugeStatus, ...], alternative: Polar | None) -> Canvas:
    """Draw each outline against its own largest value, and at each angle for the worst tilt."""
    sheet = Canvas(canvas.HALF_MM, 72)
    axes = sheet.axes(0, 0, 0, 5)
    axes.set(xlim=(-1.78, 1.78), ylim=(-1.37, 1.37), aspect="equal")
    axes.set_axis_off()
    _draw_grid(axes, gauges)
    if polar.critical_angle_deg is not None:
        axes.fill(*_outline(polar), facecolor=canvas.PALE_BLUE, edgecolor=canvas.BLUE, alpha=0.85)
        _draw_critical_plane(axes, polar.critical_angle_deg)
    if alternative and alternative.values.any():
        axes.plot(*_outline(alternative), ":", color=canvas.AMBER, label="Re-evaluated")
    _draw_gauges(axes, gauges)
    sheet.figure.legend(loc="upper center", ncols=4, handlelength=1.4, columnspacing=0.9)
    return sheet


def _point(angle_deg: float | Floats, radius: float | Floats) -> Floats:
    angle = np.radians(angle_deg)
    return np.array([radius * np.cos(angle), radius * np.sin(angle)])


def _outline(polar: Polar) -> Floats:
    worst = polar.worst()
    angles_deg, radii = worst.angles_deg, worst.values / worst.values.max()
    around_deg = np.concatenate([angles_deg, angles_deg + 180, angles_deg[:1]])
    return _point(around_deg, np.concatenate([radii, radii, radii[:1]]))


def _draw_grid(axes: Axes, gauges: tuple[GaugeStatus, ...]) -> None:
    around_deg = np.linspace(0, 360, 121)
    for radius in (0.25, 0.5, 0.75, 1.0):
        color = canvas.MUTED if radius == 1 else canvas.RULE
        axes.plot(*_point(around_deg, radius), color=color, linewidth=0.5, zorder=0)
    for angle_deg in range(0, 180, 30):
        spoke = _point(angle_deg, np.array([-1.0, 1.0]))
        axes.plot(*spoke, color=canvas.RULE, linewidth=0.5, zorder=0)
    for angle_deg in range(0, 360, 30):
        label = f"{angle_deg - 180 * (angle_deg > 180)}°"  # opposite normals are one plane
        if all(abs((gauge.angle_deg - angle_deg + 180) % 360 - 180) > 14 for gauge in gauges):
            _write_outward(axes, angle_deg, 1.04, label, canvas.MUTED)
    corner = (-1.72, -1.3)
    for name, tip in (("x", (-1.4, -1.3)), ("y", (-1.72, -0.98))):
        arrow = {"arrowstyle": "<|-", "color": canvas.MUTED, "linewidth": 0.6, "shrinkB": 0}
        axes.annotate(name, corner, tip, arrowprops=arrow, ha="center", va="center")


def _draw_critical_plane(axes: Axes, angle_deg: float) -> None:
    ends = np.array([-1.0, 1.0])
    normal = f"Normal at {format_number(angle_deg, '°')}"
    crack = f"Crack along {format_number((angle_deg + 90) % 180, '°')}"
    axes.plot(*_point(angle_deg + 90, ends), color=canvas.RED, label=crack)
    axes.plot(*_point(angle_deg, ends), "--", color=canvas.RED, label=normal)


def gauge_key(gauges: tuple[GaugeStatus, ...]) -> str:
    """Return the caption's key, where the plot has numbers in the place of long names."""
    if not _numbered(gauges) or len(gauges) > _NAMED_GAUGES:
        return ""
    return ", ".join(f"#{n} is {canvas.label(g.channel)}" for n, g in enumerate(gauges, 1)) + "."


def _numbered(gauges: tuple[GaugeStatus, ...]) -> bool:
    return any(len(gauge.channel) > _LONGEST_NAME for gauge in gauges)


def _draw_gauges(axes: Axes, gauges: tuple[GaugeStatus, ...]) -> None:
    names: dict[float, list[str]] = {}
    for number, gauge in enumerate(gauges, 1):
        name = f"#{number}" if _numbered(gauges) else canvas.label(gauge.channel)
        names.setdefault(gauge.angle_deg, []).append(name)
    for index, (angle_deg, here) in enumerate(names.items()):
        axes.plot(
            *_point(angle_deg, np.array(_GAUGE_RADII)),
            color=canvas.INK,
            linewidth=3,
            solid_capstyle="butt",
            label=None if index else "Gauge",
        )
        if len(gauges) <= _NAMED_GAUGES:
            at_the_side = abs(_point(angle_deg, 1.0)[0]) > 0.8
            text = ("\n" if at_the_side else " ").join([*here, format_number(angle_deg, "°")])
            _write_outward(axes, angle_deg, _GAUGE_RADII[1] + 0.03, text, canvas.INK)


def _write_outward(axes: Axes, angle_deg: float, radius: float, text: str, color: str) -> None:
    x, y = _point(angle_deg, radius)
    across = "center" if abs(x) < 0.3 else "left" if x > 0 else "right"
    up = "center" if abs(y) < 0.3 else "bottom" if y > 0 else "top"
    axes.text(x, y, text, color=color, ha=across, va=up)
