"""Results as text. Users' names are never read as markup."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from daq_monitor.assessment import phrases
from daq_monitor.base.findings import Finding
from daq_monitor.base.kinds import KINDS
from daq_monitor.base.wording import format_duration, format_number, percent, whole
from daq_monitor.monitor.results.detail import Detail
from daq_monitor.monitor.results.state import State

_LEVEL_STYLES = {"ok": "green", "warning": "yellow", "alarm": "bold red"}
_USUALLY_ZERO = (
    "Overloads",
    "  lost",
    "  suspect",
    "  estimated",
    "  counted, but suspect",
    "  excluded",
)


def console(*, stderr: bool = False) -> Console:
    """Return a console. Off a terminal its lines are never wrapped, so no figure is cut short."""
    on_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    width = None if on_terminal else 1000
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_warnings(warnings: Iterable[Finding | str]) -> None:
    for each in warnings:
        if isinstance(each, str) or KINDS[each.kind].is_warning:
            print(f"warning: {each}", file=sys.stderr)


def plain_table(*headings: str, left: int = 1) -> Table:
    """Return a table whose first `left` columns hold text, and the others figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    return table


def print_life_footnote(states: Iterable[State]) -> None:
    if any(map(phrases.life_is_a_range, states)):
        console().print(phrases.HOW_TO_NARROW)


def _rows(detail: Detail) -> dict[str, str]:
    state = detail.state
    duty = " in service" if state.life_is_for_duty else ""
    return {
        f"Remaining life{duty}": phrases.life(state, "h") or phrases.UNKNOWN,
        f"Remaining distance{duty}": phrases.life(state, "km") or phrases.UNKNOWN,
        "  which is a": f"{state.life_basis} value"
        if state.life_basis and phrases.lives(state)
        else phrases.UNKNOWN,
        "  5 to 95 % of parts": phrases.band(state) or phrases.UNKNOWN,
        "Level": phrases.level(state),
        "Damage": format_number(state.damage),
        "  of it still open": format_number(state.open_damage),
        "  suspect": format_number(state.suspect_damage),
        "  estimated": format_number(state.estimated_damage),
        "  of normal stress": format_number(state.normal_damage),
        "  of shear": format_number(state.shear_damage),
        "  allowed": format_number(state.allowed_damage),
        "  per hour": format_number(state.damage_rate_per_h),
        "  per hour, lately": format_number(state.recent_damage_rate_per_h),
        "Probability of failure": phrases.probability(state.failure_probability),
        "  by the design life": phrases.probability(state.projected_failure_probability),
        "Criterion": state.criterion,
        "Critical plane": phrases.critical_plane(state),
        "A crack would run": phrases.crack(state),
        "Equivalent amplitude": format_number(state.equivalent_stress_mpa, "MPa"),
        "Safety factor": format_number(state.safety_factor),
        "  at the design life": format_number(state.projected_safety_factor),
        "  required": format_number(state.required_safety_factor),
        "Criterion sum G": format_number(state.criterion_sum),
        "Cycles": whole(state.cycles),
        "  that do 99 % of the damage": phrases.UNKNOWN
        if detail.damaging_cycles is None
        else whole(detail.damaging_cycles),
        "Largest range": format_number(state.max_range_mpa, "MPa"),
        "  from": _decimals(state.max_range_start_s, " s"),
        "  to": _decimals(state.max_range_end_s, " s"),
        "Peak von Mises": format_number(state.peak_stress_mpa, "MPa"),
        "Non-proportionality": _decimals(state.non_proportionality),
        "Overloads": format_number(state.overloads),
        "Samples": format_number(state.samples),
        "  rejected": format_number(state.rejected_samples),
        "  lost": format_number(state.lost_samples),
        "  counted, but suspect": format_number(state.suspect_samples),
        "  excluded": format_number(state.excluded_samples),
        "Duration": format_duration(state.duration_s),
        "  with a faulty gauge": format_duration(state.faulty_duration_s or None),
        "Distance": format_number(state.distance_km, "km"),
        "Coverage": phrases.coverage(state.coverage),
        "Gauges": state.gauge_health,
    }


def _decimals(value: float | None, unit: str = "") -> str:
    return format_number(None) if value is None else f"{value:,.2f}{unit}".replace(",", " ")


def _says_nothing(label: str, rows: dict[str, str]) -> bool:
    usual = {"  allowed": "1", "  required": "1"} | dict.fromkeys(_USUALLY_ZERO, "0")
    usual["  per hour, lately"] = rows["  per hour"]
    return rows[label] in (format_number(None), usual.get(label))


def state_tables(details: Sequence[Detail], per_table: int = 3) -> list[Table]:
    """Return tables with a column for each rosette, and few enough to fit a terminal."""
    tables = []
    for start in range(0, len(details), per_table):
        group = details[start : start + per_table]
        columns = [_rows(detail) for detail in group]
        table = plain_table("", *(detail.state.rosette for detail in group))
        for label in columns[0]:
            if not all(_says_nothing(label, rows) for rows in columns):
                styles = _LEVEL_STYLES if label == "Level" else {}
                cells = (Text(rows[label], styles.get(rows[label], "")) for rows in columns)
                table.add_row(label, *cells)
        tables.append(table)
    return tables


def _conditions_table(detail: Detail) -> Table:
    headings = ("Time", "Distance", "Damage", "Share of service", "Of its damage")
    table = plain_table(f"{detail.state.rosette}, by condition", *headings)
    for each in detail.conditions:
        table.add_row(
            each.name or "(other)",
            format_duration(each.duration_s),
            format_number(each.distance_km, "km"),
            format_number(each.damage),
            percent(each.service_share),
            percent(each.service_damage_share),
        )
    return table


def print_details(details: Sequence[Detail]) -> None:
    """Print the result of `replay` or `status` as tables."""
    for table in (*state_tables(details), *(_conditions_table(d) for d in details if d.conditions)):
        console().print(table, "")
    print_life_footnote(detail.state for detail in details)
    if any(phrases.band(detail.state) for detail in details):
        console().print(phrases.BAND_LEAVES_OUT)
