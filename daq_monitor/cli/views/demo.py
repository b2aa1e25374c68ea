"""The demo as text: a live table on a terminal, and plain lines anywhere else."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from daq_monitor.assessment import phrases
from daq_monitor.base.wording import format_number
from daq_monitor.cli.views.states import console, plain_table
from daq_monitor.monitor.results.state import State
from daq_monitor.service.demo.bogie import STRETCHES, TrackStretch, stretch_at
from daq_monitor.service.demo.scene import TREND_POINTS, RosetteView, Scene

_FRAME_S = 0.2
_LINES_ABOVE_EVENTS = 19
_PLAIN_REPORTS = 10
_BADGES = {
    "ok": Text("ok", "green"),
    "warning": Text.assemble((" WARNING ", "black on yellow")),
    "alarm": Text.assemble((" ALARM ", "bold white on red")),
}


@contextmanager
def screen() -> Iterator[Callable[[Scene], None]]:
    out = console()
    if not out.is_terminal or out.is_dumb_terminal:
        yield _PlainLines(out).show
        return
    drawn_s = -math.inf

    def show(scene: Scene) -> None:
        nonlocal drawn_s
        if time.monotonic() - drawn_s >= _FRAME_S or scene.status == "offline":
            drawn_s = time.monotonic()
            live.update(_frame(scene, out), refresh=True)

    with Live(console=out, auto_refresh=False, vertical_overflow="crop") as live:
        yield show


class _PlainLines:
    def __init__(self, out: Console) -> None:
        self._out = out
        self._stretch: TrackStretch | None = None
        self._events = 0
        self._reports = 0

    def show(self, scene: Scene) -> None:
        if self._stretch is None:
            self._out.print(_heading(scene))
        for at_s, event in scene.events[self._events :]:
            self._out.print(f"{_clock(at_s)}{event.severity.upper()}  {event.message}")
        self._events = len(scene.events)
        if scene.status == "offline":
            self._out.print("", _table(scene, plots=False), _legend(scene))
            return
        if (stretch := stretch_at(scene.progress)) is not self._stretch:
            self._stretch = stretch
            self._out.print(f"\n{_clock(scene.elapsed_s)}{stretch.caption}")
        if (reports := int(min(scene.progress * _PLAIN_REPORTS, scene.elapsed_s))) > self._reports:
            self._reports = reports
            for name, view in scene.rosettes.items():
                self._out.print(f"{_clock(scene.elapsed_s)}{name:<12}{_brief(view.state)}")


def _brief(state: State) -> str:
    return (
        f"{state.level:<9}damage {format_number(state.damage, digits=3):<10}"
        f"{phrases.critical_plane(state):<16}"
        f"remaining {_life(state)}"
    )


def _frame(scene: Scene, out: Console) -> Group:
    stretch = stretch_at(scene.progress)
    distance_km = max((w.state.distance_km or 0 for w in scene.rosettes.values()), default=0)
    bar = Table.grid(padding=(0, 2))
    bar.add_row(
        ProgressBar(1, scene.progress, width=40, complete_style="cyan", finished_style="cyan"),
        f"{scene.elapsed_s:.0f} of {scene.duration_s:g} s",
        f"{distance_km:.2f} km",
        Text("" if scene.status == "offline" else "Ctrl-C stops", "dim"),
    )
    caption = Text(f"{STRETCHES.index(stretch) + 1}/{len(STRETCHES)}  {stretch.caption}", "bold")
    table = _table(scene, plots=out.width >= 78 and not out.options.ascii_only)
    legend = Text(_legend(scene), "dim")
    room = max((out.height - _LINES_ABOVE_EVENTS) // 2, 1)  # an event may take two lines
    events = Table.grid(padding=(0, 1))
    for at_s, event in scene.events[-room:]:
        events.add_row(_clock(at_s).rstrip(), _BADGES[event.severity], event.message)
    return Group(
        _heading(scene), "", bar, caption, "", table if scene.rosettes else "", legend, "", events
    )


def _legend(scene: Scene) -> str:
    rosette = next(iter(scene.config.rosettes.values()))
    warning, alarm = (level.projected_safety_factor for level in rosette.thresholds())
    life = format_number(rosette.design_life_km, "km")
    return (
        f"Damage 1 ends a part's life. The safety factor is for {life} of such "
        f"running: below {warning:g} is a warning, and below {alarm:g} an alarm."
    )


def _heading(scene: Scene) -> Text:
    assert scene.config.mqtt
    address = f"-h {scene.config.mqtt.host} -p {scene.config.mqtt.port}"
    return Text.assemble(
        ("A simulated wagon bogie", "bold"),
        " on the real chain: serial, daemon, MQTT, this screen.\n",
        "Dashboard  ",
        (scene.web_url, "bold cyan"),
        "\nSubscribe  ",
        (f"mosquitto_sub {address} -t 'daq-monitor/#' -v", "cyan"),
    )


def _table(scene: Scene, *, plots: bool) -> Table:
    table = plain_table("", *scene.rosettes, left=1 + len(scene.rosettes))
    if plots:  # only so do three of them fit in 80 columns
        table.padding = 0
        for column in table.columns[1:]:
            column.min_width = TREND_POINTS
    columns = [_cells(view, plots=plots) for view in scene.rosettes.values()]
    for label in columns[0] if columns else ():
        table.add_row(label, *(column[label] for column in columns))
    return table


def _cells(view: RosetteView, *, plots: bool) -> dict[str, Text | str]:
    state = view.state
    factor = state.projected_safety_factor
    cells: dict[str, Text | str | None] = {
        "Level": _BADGES[state.level],
        "Damage": format_number(state.damage, digits=3),
        "  over the run": _bars(_trend(view)) if plots else None,
        "Critical plane": phrases.critical_plane(state),
        "  damage, 0–180°": _bars(_peaks(view.damage_by_angle)) if plots else None,
        "Safety factor": "–" if factor is None else f"{factor:.2f}",
        "Remaining life": _life(state),
    }
    return {label: cell for label, cell in cells.items() if cell is not None}


def _trend(view: RosetteView) -> list[float]:
    """Return the trend's values. A stretch that passed with no state repeats the one before."""
    values = [0.0]
    for part in range(max(view.trend) + 1):
        values.append(view.trend.get(part, values[-1]))
    return values[1:]


def _peaks(values: Sequence[float]) -> list[float]:
    step = max(len(values) // TREND_POINTS, 1)
    return [max(values[start : start + step]) for start in range(0, len(values), step)]


def _bars(values: Sequence[float]) -> Text:
    top = max(values, default=0) or 1
    return Text("".join("▁▂▃▄▅▆▇█"[round(7 * value / top)] for value in values), "cyan")


def _life(state: State) -> str:
    return phrases.life(state, "km") or phrases.UNKNOWN


def _clock(at_s: float) -> str:
    return f"{at_s:3.0f} s  "


def print_summary(scene: Scene) -> None:
    out = console()
    states = [view.state for view in scene.rosettes.values()]
    if states:
        planes = sum(rosette.planes for rosette in scene.config.rosettes.values())
        out.print(Text("\nSummary of the simulated run", "bold"))
        out.print(
            f"{format_number(states[0].samples)} samples over {states[0].distance_km or 0:.2f} km, "
            f"counted on {planes} planes; {format_number(scene.messages)} MQTT messages."
        )
        for name, view in scene.rosettes.items():
            out.print(f"  {name}: {_outcome(view)}")
    out.print(Text("\nNext", "bold"))
    out.print("  daq-monitor demo --duration 600   more time to explore the dashboard")
    out.print("  daq-monitor replay LOG.csv        count a log of your own")
    out.print("  daq-monitor init                  configure your own gauges")


def _outcome(view: RosetteView) -> str:
    first_deg, last_deg = view.first_angle_deg, view.state.critical_angle_deg
    turned = (
        f"from {format_number(first_deg, '°')} to" if first_deg not in (None, last_deg) else "at"
    )
    trips = [f"{level} at {at_s:.0f} s" for level, at_s in view.tripped_s.items() if level != "ok"]
    return (
        f"the critical plane's normal {turned} {format_number(last_deg, '°')}; "
        f"{', '.join(trips) or 'stayed ok'}."
    )
