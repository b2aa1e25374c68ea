"""Chooses ok, warning or alarm from thresholds on a few figures, each with its own hysteresis."""

from collections.abc import Mapping
from typing import NamedTuple

from daq_monitor.base.findings import Finding, level_reasons
from daq_monitor.base.stateful import Stateful
from daq_monitor.base.wording import format_number
from daq_monitor.config.rosettes import RosetteSettings
from daq_monitor.monitor.results.state import Level

LEVELS: tuple[Level, ...] = ("ok", "warning", "alarm")
_WARNING, _ALARM = 1, 2


class _Rule(NamedTuple):
    key: str
    label: str
    unit: str
    trips_below: bool
    thresholds: tuple[float | None, float | None]


class LevelResult(NamedTuple):
    level: Level
    reasons: tuple[str, ...]
    ranks: dict[str, int]
    """For each rule that calls for more than "ok", the index of that level in `LEVELS`."""


def holds_safety_factor(settings: RosetteSettings) -> bool:
    """Return whether the safety factor so far is a limit, which it is only on request."""
    return "required_safety_factor" in settings.model_fields_set


class Levels(Stateful):
    settled: LevelResult = LevelResult("ok", (), {})
    """The result of the last review, from which the hysteresis works."""
    derived = ("_rules", "_hysteresis")

    def __init__(self, settings: RosetteSettings) -> None:
        warning, alarm = settings.thresholds()

        def both(key: str) -> tuple[float | None, float | None]:
            return getattr(warning, key), getattr(alarm, key)

        projected = "projected_safety_factor"
        self._rules = [
            _Rule("damage", "damage", "", False, both("damage")),
            _Rule(projected, "safety factor at the design life", "", True, both(projected)),
            _Rule("peak_stress_mpa", "peak stress", "MPa", False, both("peak_stress_mpa")),
            _Rule(
                "recent_damage_rate_per_h",
                "recent damage rate",
                "per hour",
                False,
                both("damage_rate_per_h"),
            ),
            _Rule("remaining_life_h", "remaining life", "h", True, both("remaining_life_h")),
            _Rule("remaining_life_km", "remaining life", "km", True, both("remaining_life_km")),
            _Rule("overloads", "the number of overloads", "", False, (None, 0.5)),
        ]
        # This rule applies only on request, since G also counts cycles that do no damage.
        if holds_safety_factor(settings):
            required = (None, settings.required_safety_factor)
            self._rules.append(_Rule("safety_factor", "safety factor", "", True, required))
        # Damage is the default test, since the safety factor ignores `allowed_damage` and any knee.
        if not settings.alarm.projected_safety_factor:
            allowed = (None, settings.allowed_damage)
            self._rules.append(
                _Rule("projected_damage", "damage at the design life", "", False, allowed)
            )
        self._rules = [rule for rule in self._rules if rule.thresholds != (None, None)]
        self._hysteresis = settings.hysteresis

    def judge(self, figures: Mapping[str, float | None], findings: list[Finding]) -> LevelResult:
        """Return the level that the figures call for, given the settled one, which stays.

        An ongoing finding may call for "warning" too.
        """
        found, ranks = [], {}
        for rule in self._rules:
            value = figures[rule.key]
            if value is not None and (rank := self._rank(rule, value)):
                ranks[rule.key] = rank
                threshold = format_number(rule.thresholds[rank - 1], rule.unit)
                reason = f"{rule.label} is {format_number(value, rule.unit)}"
                if rule.key != "overloads":
                    reason += (
                        f" ({LEVELS[rank]} {'below' if rule.trips_below else 'at'} {threshold})"
                    )
                found.append((rank, reason))
        found += [(_WARNING, reason) for reason in level_reasons(findings)]
        if not found:
            return LevelResult("ok", (), ranks)
        found.sort(key=lambda each: -each[0])
        level = LEVELS[found[0][0]]
        return LevelResult(level, tuple(reason for _, reason in found), ranks)

    def _rank(self, rule: _Rule, value: float) -> int:
        for rank in (_ALARM, _WARNING):
            if (threshold := rule.thresholds[rank - 1]) is None:
                continue
            slack = self._hysteresis if self.settled.ranks.get(rule.key, 0) >= rank else 0.0
            if rule.trips_below:
                if value < threshold * (1 + slack):
                    return rank
            elif value >= threshold * (1 - slack):
                return rank
        return 0
