"""The look that every plot shares, and the step from a figure to an image in the page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator

from daq_monitor.base.wording import format_number

INK, MUTED, RULE = "#1b2430", "#5a6675", "#d9dee5"
BLUE, PALE_BLUE, RED, AMBER = "#1f5f99", "#b9d3ea", "#b3261e", "#9a6200"

FULL_MM, HALF_MM = 180.0, 87.0
"""The widths of a plot on the printed page."""

_MM_PER_INCH = 25.4
_LONGEST_LABEL = 14
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE = {
    "text.parse_math": False,  # a name may hold dollar signs
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "daq-monitor",
    "font.size": 7.0,
    "text.color": INK,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": RULE,
    "grid.linewidth": 0.4,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "legend.handlelength": 1.8,
    "legend.columnspacing": 1.2,
    "legend.borderaxespad": 0.0,
    **{f"{axis}tick.color": MUTED for axis in "xy"},
    **{f"{axis}tick.major.size": 2.0 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
}


@contextmanager
def plot_style() -> Iterator[None]:
    """Draw within this, so that a user's own matplotlibrc changes nothing."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class _Figure(Figure):
    """A figure that a notebook shows even where pyplot has not been imported."""

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png")
        return png.getvalue()


class Canvas:
    """A figure laid out in millimetres, which is far quicker than an automatic layout."""

    def __init__(self, width_mm: float, height_mm: float) -> None:
        self._size_mm = (width_mm, height_mm)
        self.figure = _Figure(figsize=(width_mm / _MM_PER_INCH, height_mm / _MM_PER_INCH))

    def axes(self, left: float, bottom: float, right: float, top: float) -> Axes:
        """Return axes with these margins."""
        width, height = self._size_mm
        across, up = width - left - right, height - bottom - top
        return self.figure.add_axes((left / width, bottom / height, across / width, up / height))

    def image(self) -> str:
        """Return the figure as a data: address."""
        svg = io.BytesIO()
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        self.figure.savefig(svg, format="svg", dpi=240, metadata=metadata)
        return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def legend_above(axes: Axes) -> None:
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1.01),
        ncols=5,
        handlelength=1.3,
        handletextpad=0.4,
        columnspacing=0.7,
        borderpad=0,
    )


def label(name: str) -> str:
    """Return a user's name, short enough for a plot and free of what XML forbids."""
    name = "".join(character if character.isprintable() else "?" for character in name)
    half = _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[: half - 1]}…{name[-half:]}"


def damage_ticks(axes: Axes) -> None:
    """Put a few ticks on an upright axis of damage."""
    axes.locator_params(axis="y", nbins=4)
    axes.yaxis.set_major_formatter(lambda tick, _: format_number(float(tick), digits=2))


def log_ticks(axis: Axis, low: float, high: float) -> None:
    """Put a few round ticks on a logarithmic axis, labelled without mathtext."""
    first, last = int(np.floor(np.log10(low))), int(np.ceil(np.log10(high)))
    steps = (1, 2, 5) if high / low < 2000 else (1,)
    powers = range(first, last + 1, 1 + (last - first) // 13)
    ticks = [step * 10.0**power for power in powers for step in steps]
    axis.set_major_locator(FixedLocator([tick for tick in ticks if low <= tick <= high]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda tick, _: _round_number(tick))


def _round_number(value: float) -> str:
    if 0.001 <= value < 10_000:
        return f"{value:g}"
    mantissa, power = f"{value:.0e}".split("e")
    return f"{mantissa}×".removeprefix("1×") + "10" + str(int(power)).translate(_SUPERSCRIPTS)
