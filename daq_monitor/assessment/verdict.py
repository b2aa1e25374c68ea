"""What the figures allow one to say of each rosette, and what that rests on."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

from daq_monitor.base.findings import Finding
from daq_monitor.base.kinds import KINDS
from daq_monitor.base.wording import (
    against,
    count,
    format_duration,
    format_number,
    grouped,
    listed,
    short,
)
from daq_monitor.config.rosettes import RosetteSettings
from daq_monitor.config.settings import Config
from daq_monitor.monitor.figures.levels import holds_safety_factor
from daq_monitor.monitor.results.detail import Detail
from daq_monitor.monitor.results.state import State


class Grade(Enum):
    """Worst first. Each has its sign, its words and its colour's name."""

    FAILS = "✕", "Outside limits", "bad"
    FALLS_SHORT = "✕", "Short of design life", "bad"
    ALARM = "!", "Alarm", "bad"
    UNKNOWN = "?", "No verdict", "neutral"
    WARNING = "!", "Warning", "doubtful"
    UNPROVEN = "?", "Not proven", "doubtful"
    SO_FAR = "–", "Within limits so far", "neutral"
    PASSES = "✓", "Meets design life", "good"

    def __init__(self, sign: str, words: str, tone: str) -> None:
        self.sign, self.words, self.tone = sign, words, tone

    @property
    def rank(self) -> int:
        return list(Grade).index(self)


_HEADLINES = {
    Grade.FAILS: "Outside its fatigue limits",
    Grade.ALARM: "An alarm threshold is passed",
    Grade.FALLS_SHORT: "Falls short of its design life at this loading",
    Grade.UNKNOWN: "No verdict can be given",
    Grade.WARNING: "Within its limits so far, but at the warning level",
    Grade.UNPROVEN: "Within its limits on these figures, but not proven",
    Grade.SO_FAR: "Within its limits so far; no design life was checked",
    Grade.PASSES: "Meets its design life at the measured loading",
}
_ASSUMED = (
    "The material and its S-N curve are assumed, not stated. Damage, life and safety factors serve "
    "only to compare planes and runs. For a verdict, give the material in a configuration."
)


@dataclass(frozen=True)
class Verdict:
    detail: Detail
    grade: Grade
    statements: list[str]
    reservations: list[str]
    """What limits the verdict itself, beyond the warnings on the figures."""

    @property
    def state(self) -> State:
        return self.detail.state

    @property
    def headline(self) -> str:
        headline = _HEADLINES[self.grade]
        if self.state.life_is_for_duty:
            return re.sub("at th(is|e measured) loading", "under the mix of service", headline)
        return headline

    @property
    def life_used(self) -> float:
        return self.state.damage / self.state.allowed_damage


def judge(
    detail: Detail, config: Config, findings: Iterable[Finding], material_assumed: bool = False
) -> Verdict:
    """Return a rosette's verdict. Any material finding that bears on it rules out a plain pass."""
    state, settings = detail.state, config.rosettes[detail.state.rosette]
    own = findings_about([state.rosette], findings, config)
    too_weak = _below(state.safety_factor, state) and holds_safety_factor(settings)
    if material_assumed:
        grade = Grade.UNKNOWN
    elif too_weak or state.overloads or state.damage >= state.allowed_damage:
        grade = Grade.FAILS
    else:
        grade = _grade(detail, qualified=any(each.material for each in own))
    reservations = [
        *[_ASSUMED] * material_assumed,
        *_reservations(own, config.gauges_of(state.rosette)),
        *_missing_projection(state, settings),
    ]
    return Verdict(detail, grade, list(_statements(detail)), list(dict.fromkeys(reservations)))


def shared_reservations(verdicts: Sequence[Verdict]) -> list[str]:
    """Return each reservation once, after the names of the rosettes that have it."""
    return grouped({verdict.state.rosette: verdict.reservations for verdict in verdicts})


def findings_about(
    rosettes: Sequence[str], findings: Iterable[Finding], config: Config
) -> list[Finding]:
    """Return the findings that bear on any of the rosettes."""

    def bears_on(found: Finding, name: str) -> bool:
        return (
            found.rosette in (None, name)
            and found.source in (None, config.source_of(name))
            and found.material_name in (None, config.rosettes[name].material)
            and not (found.gauges and config.gauges_of(name).keys().isdisjoint(found.gauges))
        )

    return [each for each in findings if any(bears_on(each, name) for name in rosettes)]


def _reservations(findings: Sequence[Finding], gauges: Iterable[str]) -> Iterator[str]:
    """Yield what a verdict says of the findings. A gauge's present faults stand for its others."""
    yield from (each.sentence for each in findings if not KINDS[each.kind].is_warning)
    for gauge in gauges:
        own = [each for each in findings if gauge in each.gauges]
        if faults := [each.kind for each in own if each.ongoing]:
            yield f"Gauge {gauge} is reported as {listed(faults)}."
        else:
            yield from filter(None, (KINDS[each.kind].reservation for each in own))


def _below(factor: float | None, state: State) -> bool:
    return factor is not None and factor < state.required_safety_factor


def _grade(detail: Detail, qualified: bool) -> Grade:
    state, projection = detail.state, detail.projection
    if projection and (
        projection.damage >= state.allowed_damage or _below(projection.safety_factor, state)
    ):
        return Grade.FALLS_SHORT
    if state.level == "alarm":
        return Grade.ALARM
    if not state.cycles:
        return Grade.UNKNOWN
    if state.level == "warning":
        return Grade.WARNING
    if qualified:
        return Grade.UNPROVEN
    return Grade.PASSES if projection else Grade.SO_FAR


def _statements(detail: Detail) -> Iterator[str]:
    state, projection = detail.state, detail.projection
    allowed, required = short(state.allowed_damage), short(state.required_safety_factor)
    measured = (
        count(state.samples, "sample")
        if state.duration_s is None
        else format_duration(state.duration_s)
    )
    if state.distance_km:
        measured += f" and {short(state.distance_km, 'km')}"
    if not state.samples:
        yield "No sample was counted."
    elif not state.cycles:
        yield f"No load cycle was found in {measured}."
    if state.cycles or state.damage:
        earlier = ""
        if detail.earlier_damage:
            earlier = f", including {short(detail.earlier_damage)} from before"
        damage = against(state.damage, state.allowed_damage)
        yield f"After {measured}, damage is {damage} of an allowed {allowed}{earlier}."
    if state.cycles and state.damage == detail.earlier_damage:
        yield "Every measured cycle is below the level at which the S-N curve counts damage."
    if state.overloads:
        yield (
            f"{count(state.overloads, 'cycle')} went beyond the material's range, and "
            "counted as immediate failure. Inspect the part and its gauges."
        )
    if _below(state.safety_factor, state):
        factor = against(state.safety_factor, state.required_safety_factor)
        yield f"The safety factor is already {factor}; {required} is required."
    if projection and state.cycles:
        yield (
            "Projected to the design life of "
            f"{format_number(projection.design_life, projection.unit)}, damage is "
            f"{against(projection.damage, state.allowed_damage)} and the safety factor "
            f"{against(projection.safety_factor, state.required_safety_factor)}, against a "
            f"required {required}."
        )
    if detail.level_reasons and state.samples:
        yield f"The level is “{state.level}”: {'; '.join(detail.level_reasons)}."


def _missing_projection(state: State, settings: RosetteSettings) -> Iterator[str]:
    if state.cycles and state.duration_s is None:
        yield "The sample rate is unknown, so there is no damage rate and no remaining time."
    if not (settings.design_life_h or settings.design_life_km):
        yield (
            "No design life is set (design_life_h or design_life_km), so this says nothing of "
            "whether the part will last its service."
        )
