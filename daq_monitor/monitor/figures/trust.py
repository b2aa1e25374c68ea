"""How far a rosette's figures can be trusted: suspect data, faulty gauges and missing zeros."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.wording import count, format_duration, format_number, percent, short, whole
from daq_monitor.fatigue.stress import von_mises
from daq_monitor.monitor.history.counter import RosetteCounter

MATERIAL_SHARE = 0.1
"""Suspect damage of this share of the total, or more, makes the level "warning"."""
SMALLEST_OFFSET_MPA = 20.0
# A load that swings between zero and its peak has a mean of up to so many standard deviations.
_LOAD_DEVIATIONS = 2.5


def figures(rosette: RosetteCounter, damage: float) -> dict[str, Any]:
    """Return the keys of the state that say which part of it is less than certain."""
    timeline, caveats = rosette.whole.timeline, rosette.whole.caveats
    estimated = rosette.all_carried_damage + rosette.history.estimated_damage
    return {
        "suspect_samples": caveats.suspect_samples,
        "suspect_damage": min(max(caveats.suspect_damage, 0.0), damage),
        "faulty_duration_s": None if timeline.duration_s is None else caveats.faulty_s,
        "faulty_distance_km": None if timeline.distance_km is None else caveats.faulty_km,
        "excluded_samples": caveats.excluded_samples,
        "estimated_damage": min(max(estimated, 0.0), damage),
    }


def ongoing(rosette: RosetteCounter, state: dict[str, Any]) -> list[Finding]:
    """Return the findings that may raise the level. Each state needs them, so they are cheap."""
    conditioner = rosette.conditioner
    faults = conditioner.health.ongoing
    found = [each for member in rosette.members.tolist() for each in faults[member].values()]
    if conditioner.rate.is_wrong:
        found += conditioner.rate.findings(rosette.source)
    if state["suspect_damage"] >= MATERIAL_SHARE * state["damage"] > 0:
        found.append(_suspect_damage(state))
    return found


def overload(cycles: float) -> Finding:
    words = f"{format_number(cycles)} cycle{'s' * (cycles != 1)}"
    return finding("overload", cycles=words, count=math.ceil(cycles))


def of_rows(state: dict[str, Any]) -> Iterator[Finding]:
    """Yield the findings on how few rows were counted, and on overloads."""
    samples, rejected = state["samples"], state["rejected_samples"]
    if not samples:
        yield finding("no-samples")
    elif rejected > samples:
        rows = whole(rejected + samples)
        yield finding("mostly-rejected", rejected=whole(rejected), rows=rows, count=rejected)
    if state["overloads"]:
        yield overload(state["overloads"])


def of_damage(rosette: RosetteCounter, state: dict[str, Any]) -> Iterator[Finding]:
    """Yield the findings on damage that is suspect, missing, estimated or changed by an offset."""
    damage = state["damage"]
    if state["suspect_samples"] and state["suspect_damage"] >= 0.001 * damage > 0:
        yield _suspect_damage(state)
    if faulty_s := state["faulty_duration_s"]:
        distance = f" and {short(km, 'km')}" if (km := state["faulty_distance_km"]) else ""
        outcome = "is left out of the rates and the remaining life"
        outcome = outcome if rosette.whole.sound_s else "is all the time, so no life can be given"
        yield finding("faulty-time", length=format_duration(faulty_s) + distance, outcome=outcome)
    if excluded := state["excluded_samples"]:
        yield finding("excluded", samples=count(excluded, "excluded sample"), count=excluded)
    if rosette.history.estimated_damage > 0:
        yield finding("estimated", share=percent(state["estimated_damage"] / damage))
    yield from _of_offset(rosette, state)


def _suspect_damage(state: dict[str, Any]) -> Finding:
    share, samples = state["suspect_damage"] / state["damage"], state["suspect_samples"]
    words = {"share": percent(share), "samples": count(samples, "suspect sample")}
    return finding("suspect-damage", count=samples, ongoing=share >= MATERIAL_SHARE, **words)


def _of_offset(rosette: RosetteCounter, state: dict[str, Any]) -> Iterator[Finding]:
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
    offset = short(offset_mpa, "MPa")
    yield finding("not-zeroed", names=names, offset=offset, changed=" and ".join(changed))
