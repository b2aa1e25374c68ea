"""The `plot` function of the Python interface."""

from collections.abc import Callable

from matplotlib.figure import Figure

from daq_monitor.base.errors import InputError, suggest
from daq_monitor.monitor.monitor import Monitor
from daq_monitor.outputs.plots.canvas import plot_style
from daq_monitor.outputs.report import sheets


def plot(monitor: Monitor, rosette: str, kind: str = "planes") -> Figure:
    """Return one of the report's plots: "planes", "cyclogram", "matrix", "history" or "periods"."""
    detail, config = monitor._detail(rosette), monitor._engine.config
    kinds: dict[str, Callable[[], sheets.Plot]] = {
        "planes": lambda: sheets.polar(detail, None),
        "cyclogram": lambda: sheets.cyclogram(detail, config.criterion_of(rosette).model, None),
        "matrix": lambda: sheets.matrix(detail),
        "history": lambda: sheets.history(detail),
        "periods": lambda: sheets.periods(detail),
    }
    if kind not in kinds:
        raise InputError(f"there is no plot '{kind}'. {suggest(kind, kinds)}")
    with plot_style():
        drawn = kinds[kind]()
    if drawn.canvas is None:
        raise InputError(f"there is nothing to plot. {drawn.caption}")
    drawn.canvas.figure.set_dpi(200)
    return drawn.canvas.figure
