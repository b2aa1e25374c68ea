"""The orders in which every display lists rosettes, worst first."""

from collections.abc import Iterable
from math import inf
from typing import Protocol, TypeVar, get_args

from daq_monitor.assessment.phrases import life_is_a_range
from daq_monitor.monitor.results.state import Level, State


class _HasState(Protocol):
    @property
    def state(self) -> State: ...


Ranked = TypeVar("Ranked", bound=State | _HasState)


def by_life_used(results: Iterable[Ranked]) -> list[Ranked]:
    """Return the results by their share of the allowed damage, the greatest first."""
    return sorted(results, key=lambda each: -_state(each).damage / _state(each).allowed_damage)


def level_order(state: State) -> tuple[int, float]:
    """Return a key that sorts alarms first, then warnings, each by the life used."""
    return -get_args(Level).index(state.level), -state.damage / state.allowed_damage


def by_remaining_life(results: Iterable[Ranked]) -> list[Ranked]:
    """Return the shortest life first, and unknown ones last. A range ranks by its short end.

    Lives are compared in km if every known one has a distance, and otherwise in hours.
    """
    ranked = by_life_used(results)
    known = [lives for each in ranked if (lives := _lives(_state(each))) != (inf, inf)]
    in_km = all(km < inf for _, km in known)
    return sorted(ranked, key=lambda each: _lives(_state(each))[in_km])


def _lives(state: State) -> tuple[float, float]:
    """Return the life in hours and in km, each infinite if unknown."""
    hours, km = state.remaining_life_h, state.remaining_life_km
    if life_is_a_range(state):
        hours, km = state.shortest_life_h, state.shortest_life_km
    return inf if hours is None else hours, inf if km is None else km


def _state(result: State | _HasState) -> State:
    return result if isinstance(result, State) else result.state
