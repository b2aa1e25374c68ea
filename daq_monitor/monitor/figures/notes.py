"""What a reader of one rosette's figures should know about how far they hold."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from daq_monitor.base.findings import Finding
from daq_monitor.base.wording import format_duration, format_number
from daq_monitor.config.curves import StandardCurve
from daq_monitor.fatigue.criteria.evidence import EVIDENCE
from daq_monitor.monitor.figures.life import Outlook
from daq_monitor.monitor.history.counter import RosetteCounter

GUSEV = (
    "the gusev criterion is offered for comparison only. It counts the magnitude of shear, which "
    "hides its reversals, and it reads uniaxial stress low"
)
TRIMMED = (
    "a plane had more than 65 536 open reversals, so its smallest ranges were closed by force. "
    "Its count is no longer exact"
)

# On published fatigue limits, the criteria read 2 % low at 0.36 and up to 12 % low at 0.57.
_OUT_OF_PHASE, _IN_PHASE = 0.4, 0.1
_MORE_THAN_NOISE_MPA = 1.0


def about_criterion(
    rosette: RosetteCounter, figures: dict[str, Any], across_mpa: float
) -> Iterator[Finding]:
    """Yield a note if the loading does not suit the criterion. `across_mpa` is the path's width."""
    settings, note = (
        rosette.settings.criterion,
        partial(Finding, source=rosette.source, rosette=rosette.name),
    )
    phase, interaction = (
        figures["non_proportionality"] or 0.0,
        getattr(settings, "interaction", None),
    )
    loading = f"non-proportionality {phase:.2f}"
    is_out_of_phase = phase >= _OUT_OF_PHASE and across_mpa > _MORE_THAN_NOISE_MPA
    if settings.type == "gusev":
        yield note(GUSEV)
    elif is_out_of_phase and interaction in ("in-phase", "en1993"):
        yield note(
            f"the loading is out of phase ({loading}), and under such loading the {interaction} "
            'interaction has overstated the life in tests. Use interaction = "out-of-phase"'
        )
    elif is_out_of_phase and settings.type not in ("integral", "weld"):
        better = "weld" if isinstance(rosette.material.curve, StandardCurve) else "integral"
        yield note(
            f"the loading is out of phase ({loading}). Under combined stress, the {settings.type} "
            f"criterion has read up to {-EVIDENCE[settings.type].worst_percent:g} % low in stress "
            f'in published tests. Compare criterion = "{better}"'
        )
    elif interaction == "out-of-phase" and phase < _IN_PHASE and _has_both_stresses(figures):
        text = (
            f"the loading is in phase ({loading}), for which the out-of-phase interaction is "
            'cautious. If it stays so in service, interaction = "in-phase" is nearer the truth'
        )
        yield note(text, limits_trust=False)


def _has_both_stresses(figures: dict[str, Any]) -> bool:
    return bool(
        figures["damage"] > 1.2 * max(figures["normal_damage"], figures["shear_damage"]) > 0
    )


def about_figures(figures: dict[str, Any], outlook: Outlook) -> Iterator[str]:
    """Yield the notes on a state's figures."""
    if not figures["samples"]:
        yield "no sample has been counted, so the figures say nothing about the part"
    elif (rejected := figures["rejected_samples"]) > figures["samples"]:
        yield (
            f"most rows were rejected ({format_number(rejected)} of "
            f"{format_number(rejected + figures['samples'])}), so the result cannot be trusted. "
            "Check the unit (--unit), the gauges' columns (--gauges), and valid_range"
        )
    if figures["overloads"]:
        yield describe_overloads(figures["overloads"])
    if figures["samples"]:
        yield from _of_life(outlook)


def _of_life(outlook: Outlook) -> Iterator[str]:
    for key in outlook.unchecked:
        missing = "distance" if key.endswith("km") else "time"
        yield f"the design life is unchecked ({key}): no {missing} has been measured"
    lives = (outlook.remaining_h, outlook.remaining_km)
    if outlook.mostly_open and 0 not in lives and (outlook.projection or any(lives)):
        repeated_h = outlook.shortest_h
        life = format_duration(repeated_h * 3600) if repeated_h else "shorter"
        yield (
            "most of the measured damage is in cycles that have not closed, and the life counts "
            f"them only once. If they recur in service, the remaining life is {life}"
        )
    recent_h, lifetime_h = outlook.recent_remaining_h, outlook.remaining_h
    if recent_h and lifetime_h and recent_h < lifetime_h / 10:
        yield (
            f"damage has lately grown {format_number(lifetime_h / recent_h, digits=2)} times as "
            "fast as on average. At that rate, the remaining life is "
            f"{format_duration(recent_h * 3600)}"
        )


def describe_overloads(cycles: float) -> str:
    return (
        f"overload: {format_number(cycles)} cycle{'s' * (cycles != 1)} beyond the range of the "
        "curve or the mean-stress rule. Unless mere noise, each takes a whole life. Inspect the "
        "part"
    )
