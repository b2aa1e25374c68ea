"""What the figures allow one to say of each rosette, and what that rests on."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from daq_monitor.base.findings import Finding
from daq_monitor.base.wording import (
    against,
    count,
    format_duration,
    format_number,
    grouped,
    listed,
    percent,
    short,
)
from daq_monitor.config.rosettes import RosetteSettings
from daq_monitor.config.settings import Config
from daq_monitor.monitor.results.detail import Detail
from daq_monitor.monitor.results.events import Event
from daq_monitor.monitor.results.state import State

LEAST_COVERAGE = 0.99
FEWEST_TELLING_CYCLES = 100
"""At least so many cycles should be needed to make nine tenths of G."""
NOISE_MICROSTRAIN = 10
FARTHEST_PROJECTION = 10_000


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
_AFTER_EVENTS = {
    "out-of-range": "Readings outside valid_range were left out, and may have been real overloads.",
    "gauge-fault": "A gauge had a fault during the record; see the events.",
    "spike": "The signal had spikes; check in the events whether they were real loads.",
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
    """What limits the verdict itself, beyond the notes on the figures."""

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
    detail: Detail,
    config: Config,
    notes: Sequence[Finding] = (),
    events: Sequence[Event] = (),
    material_assumed: bool = False,
) -> Verdict:
    """Return a rosette's verdict. Any reservation, or a note about it, rules out a plain pass."""
    state, settings = detail.state, config.rosettes[detail.state.rosette]
    modulus_mpa = config.materials[settings.material].youngs_modulus_mpa
    reservations = [
        *_on_the_data(detail),
        *_on_the_record(detail, modulus_mpa),
        *_on_events(detail, config, events),
    ]
    too_weak = _below(state.safety_factor, state)
    if too_weak and not holds_safety_factor(settings) and state.damage < state.allowed_damage:
        too_weak = False
        reservations.append(
            "The safety factor counts small cycles on the curve's first slope, which the damage "
            "does not. Set required_safety_factor to make it a limit."
        )
    if material_assumed:
        grade = Grade.UNKNOWN
        reservations.insert(0, _ASSUMED)
    elif too_weak or state.overloads or state.damage >= state.allowed_damage:
        grade = Grade.FAILS
    else:
        noted = notes_about([state.rosette], notes, config)
        grade = _grade(detail, qualified=bool(reservations) or any(n.limits_trust for n in noted))
    reservations.extend(_missing_projection(state, settings))
    return Verdict(detail, grade, list(_statements(detail)), reservations)


def holds_safety_factor(settings: RosetteSettings) -> bool:
    """Return whether the safety factor so far is a limit, which it is only on request."""
    return "required_safety_factor" in settings.model_fields_set


def shared_reservations(verdicts: Sequence[Verdict]) -> list[str]:
    """Return each reservation once, after the names of the rosettes that have it."""
    return grouped({verdict.state.rosette: verdict.reservations for verdict in verdicts})


def notes_about(rosettes: Sequence[str], notes: Iterable[Finding], config: Config) -> list[Finding]:
    """Return the notes that bear on any of the rosettes."""

    def bears_on(note: Finding, name: str) -> bool:
        settings = config.rosettes[name]
        return (
            note.rosette in (None, name)
            and note.source in (None, config.source_of(name))
            and note.material in (None, settings.material)
            and not (note.gauges and config.gauges_of(name).keys().isdisjoint(note.gauges))
        )

    return [note for note in notes if any(bears_on(note, name) for name in rosettes)]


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


def _on_the_data(detail: Detail) -> Iterator[str]:
    state = detail.state
    if state.coverage is not None and state.coverage < LEAST_COVERAGE:
        yield (
            f"Only {percent(state.coverage)} of the time was measured. Damage done in the rest is "
            "not counted, so the true figure may be higher."
        )
    for gauge in detail.gauges:
        if gauge.faults:
            yield f"Gauge {gauge.channel} is reported as {listed(gauge.faults)}."


def _on_events(detail: Detail, config: Config, events: Sequence[Event]) -> list[str]:
    """Return a reservation for each kind of past event that may have left the count wrong."""
    rosette = detail.state.rosette
    # A fault that is still present has a reservation of its own.
    sound = {gauge.channel for gauge in detail.gauges if not gauge.faults}
    kinds = {
        event.kind
        for event in events
        if event.rosette in (None, rosette)
        and event.source in (None, config.source_of(rosette))
        and event.channel in {None, *sound}
    }
    return [text for kind, text in _AFTER_EVENTS.items() if kind in kinds]


def _on_the_record(detail: Detail, modulus_mpa: float) -> Iterator[str]:
    """Yield the reasons why the record may not stand for a service life."""
    state, projection = detail.state, detail.projection
    if not state.cycles:
        return
    if 1e6 * state.max_range_mpa / modulus_mpa < NOISE_MICROSTRAIN:
        yield (
            f"No range reaches {NOISE_MICROSTRAIN} µm/m, so the record may be only noise. Check "
            "that the part was loaded, that the gauges are bonded, and the unit."
        )
    telling = _telling_cycles(detail)
    if telling < FEWEST_TELLING_CYCLES:
        yield (
            f"Too little data to stand for service: about {count(telling, 'cycle')} "
            f"make{'s' * (telling == 1)} nine tenths of the result."
        )
    if projection and projection.factor > FARTHEST_PROJECTION:
        yield (
            f"The design life is {short(projection.factor)} times what was measured, so rare large "
            "loads are probably missing."
        )


def _telling_cycles(detail: Detail) -> int:
    """Return how many cycles make nine tenths of G, at a slope of 4: only the order matters."""
    edges_mpa = detail.cyclogram.amplitude_edges_mpa[::-1]
    cycles = detail.cyclogram.cycles.sum(axis=1)[::-1]
    terms = np.append(0, cycles * ((edges_mpa[1:] + edges_mpa[:-1]) / 2) ** 4).cumsum()
    return int(np.ceil(np.interp(0.9 * terms[-1], terms, np.append(0, cycles).cumsum())))


def _missing_projection(state: State, settings: RosetteSettings) -> Iterator[str]:
    if state.cycles and state.duration_s is None:
        yield "The sample rate is unknown, so there is no damage rate and no remaining time."
    if not (settings.design_life_h or settings.design_life_km):
        yield (
            "No design life is set (design_life_h or design_life_km), so this says nothing of "
            "whether the part will last its service."
        )
