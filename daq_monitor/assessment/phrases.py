"""How every display words a life, a plane, a level and a coverage."""

import math
from typing import Literal

from daq_monitor.base.wording import against, format_duration, format_number, short
from daq_monitor.monitor.results.state import State

UNKNOWN = format_number(None)
HOW_TO_NARROW = (
    "The record is too short to tell the life more closely. The short end holds if its largest "
    "loads recur, and the long end if they never do. Measure until they have come many times."
)
BAND_LEAVES_OUT = (
    "The 5 to 95 % band covers the scatter of the S-N curve, of Miner's rule and of the measured "
    "stress. It leaves out a wrong curve or criterion, corrosion, and loads that were not measured."
)

# Past any real service life, digits would mislead.
_LONGEST_LIFE = {"h": 1000 * 365.25 * 24, "km": 1e9}


def life_is_a_range(state: State) -> bool:
    """Return whether most damage is in the residue, so that the life depends on its recurring."""
    # By the rate, since `damage` also holds what was done before this history.
    if state.life_is_for_duty:  # whose rates include the residue
        return False
    closed_damage = (state.damage_rate_per_h or 0) * (state.duration_s or 0) / 3600
    shortest = state.shortest_life_h or math.inf
    return state.open_damage > closed_damage and shortest < _LONGEST_LIFE["h"]


def life(state: State, unit: Literal["h", "km"]) -> str | None:
    """Return the remaining time or distance, as a range where the record is too short to tell."""
    length, shortest = (
        (state.remaining_life_h, state.shortest_life_h)
        if unit == "h"
        else (state.remaining_life_km, state.shortest_life_km)
    )
    if shortest is None or not life_is_a_range(state):
        return None if length is None else life_length(length, unit)
    if length is None:
        return f"{life_length(shortest, unit)} or more"
    return " to ".join(dict.fromkeys(life_length(end, unit) for end in (shortest, length)))


def lives(state: State) -> list[str]:
    """Return the remaining life in time and in distance, as far as each is known."""
    return [text for text in (life(state, "h"), life(state, "km")) if text]


def life_length(length: float, unit: Literal["h", "km"]) -> str:
    """Return hours or kilometres, to no more figures than an estimate deserves."""
    if length > _LONGEST_LIFE[unit]:
        return f"over {life_length(_LONGEST_LIFE[unit], unit)}"
    return format_duration(length * 3600) if unit == "h" else short(float(f"{length:.3g}"), unit)


def life_basis(state: State) -> str:
    """Return what the remaining life rests on, or why there is none."""
    if not state.samples:
        return "No samples yet"
    if state.duration_s is None:
        return "The sample rate is unknown"
    if life_is_a_range(state):
        return "The record is short: measure for longer"
    if state.remaining_life_h is None and state.life_is_for_duty and state.damage:
        return "A condition of the service is not measured"
    if state.remaining_life_h is None and state.damage_rate_per_h is None:
        return "No time was measured with sound gauges"
    if state.remaining_life_h is None:
        return "No closed cycle has done damage" if state.damage else "No damage so far"
    if not state.remaining_life_h:
        return "The allowed damage is used up"
    rate = (
        "For the mix of conditions in service" if state.life_is_for_duty else "At the lifetime rate"
    )
    return f"{rate}, a {state.life_basis} value" if state.life_basis else rate


def band(state: State) -> str | None:
    """Return the remaining life in which 5 to 95 % of such parts fail, where that is known."""
    for unit in ("h", "km"):
        low, high = (getattr(state, f"remaining_life_{end}_{unit}") for end in ("p05", "p95"))
        if low is not None and high is not None:
            return " to ".join(dict.fromkeys(life_length(end, unit) for end in (low, high)))
    return None


def probability(share: float | None) -> str:
    """Return a probability of failure. The tests behind it say nothing of the tails."""
    if share is None:
        return UNKNOWN
    return "below 1 %" if share < 0.01 else "over 99 %" if share > 0.99 else f"{100 * share:.0f} %"


def by_angle_meaning(state: State) -> str | None:
    """Return what damage by angle shows, under a criterion where that is not a plane's damage."""
    return {
        "integral": "Each plane's normal stress alone. The damage combines all planes.",
        "weld": "Only the plane across the weld is counted.",
    }.get(state.criterion)


def level(state: State) -> str:
    """Return the level. "ok" alone would suggest that the life has been found long enough."""
    unchecked = state.level == "ok" and not state.life_checked
    return "ok, life not checked" if unchecked else state.level


def critical_plane(state: State) -> str:
    """Return the critical plane, by the angle of its normal."""
    return plane(state.critical_angle_deg if state.cycles else None, state.critical_tilt_deg)


def plane(angle_deg: float | None, tilt_deg: float | None = None) -> str:
    if angle_deg is None:
        return UNKNOWN
    tilt = f", tilted {format_number(tilt_deg, '°')}" if tilt_deg else ""
    return f"normal at {format_number(angle_deg, '°')}{tilt}"


def crack(state: State) -> str:
    """Return the way in which a crack would run: where the critical plane meets the surface."""
    if state.critical_angle_deg is None or not state.cycles:
        return UNKNOWN
    return f"along {format_number((state.critical_angle_deg + 90) % 180, '°')}"


def coverage(share: float | None) -> str:
    """Return a share of the time, rounded down so that only a whole record reads 100 %."""
    return format_number(None if share is None else math.floor(1e4 * share + 1e-9) / 100, "%")


def damage(state: State) -> str:
    """Return the damage. With nothing measured it is unknown, since zero would be wrong."""
    return against(state.damage if state.samples or state.damage else None, state.allowed_damage)
