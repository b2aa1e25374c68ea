"""The findings on whether the criterion suits the loading, and on what the life rests on."""

from collections.abc import Iterator
from typing import Any

from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.wording import format_duration, format_number
from daq_monitor.config.curves import StandardCurve
from daq_monitor.fatigue.criteria.evidence import EVIDENCE
from daq_monitor.monitor.figures.life import Outlook
from daq_monitor.monitor.history.counter import RosetteCounter

# On published fatigue limits, the criteria read 2 % low at 0.36 and up to 12 % low at 0.57.
_OUT_OF_PHASE, _IN_PHASE = 0.4, 0.1
_MORE_THAN_NOISE_MPA = 1.0


def of_criterion(
    rosette: RosetteCounter, figures: dict[str, Any], across_mpa: float
) -> Iterator[Finding]:
    """Yield a finding if the criterion does not suit the stress path, whose width is given."""
    settings, phase = rosette.settings.criterion, figures["non_proportionality"] or 0.0
    interaction = getattr(settings, "interaction", None)
    is_out_of_phase = phase >= _OUT_OF_PHASE and across_mpa > _MORE_THAN_NOISE_MPA
    if settings.type == "gusev":
        yield finding("gusev")
    elif is_out_of_phase and interaction in ("in-phase", "en1993"):
        advice = (
            f", and under such loading the {interaction} interaction has overstated the life in "
            'tests. Use interaction = "out-of-phase"'
        )
        yield finding("out-of-phase", phase=phase, advice=advice)
    elif is_out_of_phase and settings.type not in ("integral", "weld"):
        better = "weld" if isinstance(rosette.material.curve, StandardCurve) else "integral"
        advice = (
            f". Under combined stress, the {settings.type} criterion has read up to "
            f"{-EVIDENCE[settings.type].worst_percent:g} % low in stress in published tests. "
            f'Compare criterion = "{better}"'
        )
        yield finding("out-of-phase", phase=phase, advice=advice)
    elif interaction == "out-of-phase" and phase < _IN_PHASE and _has_both_stresses(figures):
        yield finding("in-phase", phase=phase)


def _has_both_stresses(figures: dict[str, Any]) -> bool:
    return bool(
        figures["damage"] > 1.2 * max(figures["normal_damage"], figures["shear_damage"]) > 0
    )


def of_life(outlook: Outlook) -> Iterator[Finding]:
    """Yield the findings on a life that is unchecked, or that the record may not stand for."""
    for key in outlook.unchecked:
        yield finding("unchecked-life", key=key, missing="distance" if "km" in key else "time")
    lives = (outlook.remaining_h, outlook.remaining_km)
    if outlook.mostly_open and 0 not in lives and (outlook.projection or any(lives)):
        life = format_duration(outlook.shortest_h * 3600) if outlook.shortest_h else "shorter"
        yield finding("open-cycles", life=life)
    recent_h, lifetime_h = outlook.recent_remaining_h, outlook.remaining_h
    if recent_h and lifetime_h and recent_h < lifetime_h / 10:
        times = format_number(lifetime_h / recent_h, digits=2)
        yield finding("heavier-duty", times=times, life=format_duration(recent_h * 3600))
