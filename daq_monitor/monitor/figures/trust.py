"""How far a rosette's figures can be trusted: suspect data, faulty gauges and missing zeros."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from daq_monitor.base.wording import count, format_duration, percent, short
from daq_monitor.fatigue.stress import von_mises
from daq_monitor.monitor.checks.faults import BLINDING, UNRELIABLE
from daq_monitor.monitor.history.counter import RosetteCounter

MATERIAL_SHARE = 0.1
"""Suspect damage of this share of the total, or more, makes the level "warning"."""
SMALLEST_OFFSET_MPA = 20.0
ZERO_ADVICE = (
    "If that is no real load, zero the gauges with the part at rest (`zero`, zero_first_s or "
    "zero_microstrain). If it is, set zero_microstrain = 0"
)
# A load that swings between zero and its peak has a mean of up to so many standard deviations.
_LOAD_DEVIATIONS = 2.5


def figures(rosette: RosetteCounter, damage: float) -> dict[str, Any]:
    """Return the keys of the state that say which part of it is less than certain."""
    whole = rosette.whole
    timeline, caveats = whole.timeline, whole.caveats
    estimated = rosette.carried_damage + rosette.history.estimated_damage
    return {
        "suspect_samples": caveats.suspect_samples,
        "suspect_damage": min(max(caveats.suspect_damage, 0.0), damage),
        "faulty_duration_s": None if timeline.duration_s is None else caveats.faulty_s,
        "faulty_distance_km": None if timeline.distance_km is None else caveats.faulty_km,
        "excluded_samples": caveats.excluded_samples,
        "estimated_damage": min(max(estimated, 0.0), damage),
    }


def doubts(rosette: RosetteCounter, state: dict[str, Any]) -> Iterator[str]:
    """Yield each reason why the figures are unreliable now, as a clause."""
    for name, faults in zip(rosette.gauges, rosette.faults(), strict=True):
        if faults and (fault := next((each for each in faults if each in UNRELIABLE), None)):
            yield f"gauge {name} " + (
                "gives no valid readings" if fault in BLINDING else f"is {fault}"
            )
    if (rate := rosette.conditioner.rate).is_wrong:
        yield f"{rate.measured_hz:g} rows arrive each second, not {rate.rate_hz:g}"
    if state["suspect_damage"] >= MATERIAL_SHARE * state["damage"] > 0:
        yield f"{percent(state['suspect_damage'] / state['damage'])} of the damage is suspect"


def notes(rosette: RosetteCounter, state: dict[str, Any]) -> Iterator[str]:
    damage = state["damage"]
    if state["suspect_samples"] and state["suspect_damage"] >= 0.001 * damage > 0:
        yield (
            f"{percent(state['suspect_damage'] / damage)} of the damage is suspect. It came with "
            f"{count(state['suspect_samples'], 'suspect sample')}"
        )
    if faulty_s := state["faulty_duration_s"]:
        distance = f" and {short(km, 'km')}" if (km := state["faulty_distance_km"]) else ""
        outcome = "is left out of the rates and the remaining life"
        yield (
            f"a gauge was faulty for {format_duration(faulty_s)}{distance}, which "
            f"{outcome if rosette.whole.sound_s else 'is all the time, so no life can be given'}. "
            "The damage of that time may read low"
        )
    if excluded := state["excluded_samples"]:
        yield f"the figures leave out {count(excluded, 'excluded sample')}"
    if rosette.history.estimated_damage > 0:
        yield (
            f"{percent(state['estimated_damage'] / damage)} of the damage is estimated, since no "
            "recording of it was left when the history was recounted"
        )
    yield from _of_offset(rosette, state)


def _of_offset(rosette: RosetteCounter, state: dict[str, Any]) -> Iterator[str]:
    unzeroed = [not rosette.conditioner.is_zeroed(member) for member in rosette.members.tolist()]
    if not (state["samples"] and any(unzeroed)):
        return
    path, preload = rosette.whole.path, rosette.settings.preload_mpa
    mean_mpa = path.mean_mpa() - [preload.x, preload.y, preload.xy]
    if not all(unzeroed):
        mean_mpa = rosette.matrix @ (np.linalg.pinv(rosette.matrix) @ mean_mpa * unzeroed)
    offset_mpa = float(von_mises(mean_mpa))
    if offset_mpa < SMALLEST_OFFSET_MPA or offset_mpa < _LOAD_DEVIATIONS * path.spread_mpa()[0]:
        return
    changed = ["the peak stress"] + ["the overloads"] * bool(state["overloads"])
    if rosette.material.mean_stress.type != "none" or state["criterion"] == "integral":
        changed.append("the damage, through the mean stress")
    names = ", ".join(np.array(list(rosette.gauges))[unzeroed])
    yield (
        f"the gauges are not zeroed ({names}), and their offset amounts to "
        f"{short(offset_mpa, 'MPa')}. That changes {' and '.join(changed)}. {ZERO_ADVICE}"
    )
