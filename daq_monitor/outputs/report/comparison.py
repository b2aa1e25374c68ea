"""A re-evaluation beside the stored result, in words and rows, for the page and the terminal."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from daq_monitor.assessment.phrases import plane
from daq_monitor.assessment.reevaluation import Bounds, Reevaluation
from daq_monitor.base.arrays import Floats
from daq_monitor.base.wording import format_number
from daq_monitor.monitor.results.detail import Detail

HEADINGS = ("As stored", "Re-evaluated", "Exact value lies within")
_DIGITS = 3


@dataclass(frozen=True)
class Comparison:
    rosette: str
    method: str
    rows: list[tuple[str, str, str, str]]
    """A label, then a cell under each of HEADINGS."""
    conclusion: str
    notes: list[str]


def comparisons(details: Sequence[Detail], others: Mapping[str, Reevaluation]) -> list[Comparison]:
    return [_compare(d, others[d.state.rosette]) for d in details if d.state.rosette in others]


def _compare(detail: Detail, other: Reevaluation) -> Comparison:
    name, material = detail.state.rosette, other.material
    method = f"Curve: {material.curve.describe()}. Mean stress: {material.mean_stress.describe()}."
    if not detail.state.cycles:
        return Comparison(name, method, [], "There are no cycles to re-evaluate.", [])
    when = "up to the design life" if other.at_design_life else "so far"
    conclusion = {
        True: f"Re-evaluated, it is within its limits {when}, even at the worse bound.",
        False: f"Re-evaluated, it is outside its limits {when}, even at the better bound.",
        None: "Re-evaluated, a limit lies between the bounds: replay the samples to decide.",
    }[other.within_limits]
    notes = [f"Note: {warning}" for warning in material.warnings()]
    if detail.earlier_damage:
        earlier = format_number(detail.earlier_damage)
        notes.append(f"Earlier damage of {earlier} has no cyclogram, and is added unchanged.")
    if detail.projection and detail.projection.repeated_share < 1:
        notes.append("The distance covers only part of the history, which widens the projection.")
    return Comparison(name, method, _rows(detail, other), conclusion, notes)


def _rows(detail: Detail, other: Reevaluation) -> list[tuple[str, str, str, str]]:
    state, now = detail.state, other.so_far
    rows = [
        _row("Damage", state.damage, now.damage),
        (
            "Critical plane",
            _plane_of(detail, detail.critical_plane),
            _plane_of(detail, other.critical_plane),
            _arcs(other.possible_angles_deg, np.unique(detail.angles_deg)),
        ),
        _row("Equivalent amplitude (MPa)", state.equivalent_stress_mpa, now.equivalent_stress_mpa),
        _row("Safety factor so far", state.safety_factor, now.safety_factor),
    ]
    if state.overloads or other.overloads.high:
        rows.append(_row("Overloads", state.overloads, other.overloads))
    if (stored := detail.projection) and (later := other.at_design_life):
        rows.append(_row("Damage at the design life", stored.damage, later.damage))
        rows.append(_row("Safety factor then", stored.safety_factor, later.safety_factor))
    return rows


def _plane_of(detail: Detail, index: int) -> str:
    """Return any of a rosette's planes, by the angle of its normal."""
    angle_deg = float(detail.angles_deg[index]) if detail.state.cycles else None
    return plane(angle_deg, float(detail.tilts_deg[index]))


def _row(label: str, stored: float | None, bounds: Bounds) -> tuple[str, str, str, str]:
    """Return a row of the table. Its bounds are rounded outwards, so they hold as printed."""
    low = Context(_DIGITS, ROUND_FLOOR).create_decimal(bounds.low)
    high = Context(_DIGITS, ROUND_CEILING).create_decimal(bounds.high)
    stored_text, estimate, low_text, high_text = (
        "∞" if value is None or math.isinf(value) else format_number(float(value), digits=_DIGITS)
        for value in (stored, bounds.estimate, low, high)
    )
    return label, stored_text, estimate, f"{low_text} to {high_text}"


def _arcs(possible_deg: Floats, all_deg: Floats) -> str:
    """Return the runs of neighbouring angles. One that passes through 180° reads "170° to 10°"."""
    possible = np.isin(all_deg, possible_deg)
    if possible.all():
        return "any angle"
    starts = all_deg[possible & ~np.roll(possible, 1)]
    ends = all_deg[possible & ~np.roll(possible, -1)]
    if ends[0] < starts[0]:
        ends = np.roll(ends, -1)
    return ", ".join(
        format_number(float(start), "°")
        + ("" if start == end else f" to {format_number(float(end), '°')}")
        for start, end in zip(starts, ends, strict=True)
    )
