"""[distance], [conditions.NAME], and a rosette's `warning` and `alarm` thresholds."""

import json
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from daq_monitor.config.base import KeyProblem, Positive, Range, Section

_KM_PER_MILE = 1.609344
_SPEED_UNITS = {"km/h": 1 / 3600, "m/s": 1e-3, "mph": _KM_PER_MILE / 3600}
_LENGTH_UNITS = {"km": 1.0, "m": 1e-3, "mi": _KM_PER_MILE}


TRIP_BELOW = frozenset({"projected_safety_factor", "remaining_life_h", "remaining_life_km"})


class DistanceSettings(Section):
    """The channel that tells how far the vehicle has gone: "name" or "source.name"."""

    speed: str | None = None
    odometer: str | None = None
    unit: Literal["km/h", "m/s", "mph", "km", "m", "mi"]

    @property
    def channel(self) -> str:
        return self.speed or self.odometer or ""

    @property
    def to_km(self) -> float:
        """The factor that turns an odometer's reading into km, or a speed into km/s."""
        return (_SPEED_UNITS | _LENGTH_UNITS)[self.unit]

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if bool(self.speed) == bool(self.odometer):
            raise KeyProblem("speed", 'name one channel, as speed = "NAME" or odometer = "NAME"')
        kind, units = ("a speed", _SPEED_UNITS) if self.speed else ("an odometer", _LENGTH_UNITS)
        if self.unit not in units:
            raise KeyProblem("unit", f"for {kind}, choose from: {', '.join(units)}")
        return self


Share = Annotated[float, Field(ge=0, le=1)]


class ConditionSettings(Section):
    """One operating condition. Where several hold, the first in the file is taken."""

    when: dict[str, Range] = Field(default_factory=dict, max_length=8)
    """Each channel must lie in its range, which includes the lower limit but not the upper."""
    files: str | None = Field(None, min_length=1)
    """In a replay, the log's name or the end of its path must match this pattern."""
    time_share: Share | None = None
    """The condition's share of the time in service."""
    distance_share: Share | None = None

    @property
    def definition(self) -> str:
        """A text that changes whenever the rows that belong to the condition would."""
        return json.dumps([self.when, self.files], sort_keys=True)

    @model_validator(mode="after")
    def _check_definition(self) -> Self:
        if not (self.when or self.files):
            raise KeyProblem(
                "when", 'missing. Give when = { speed = [0, 60] }, or files = "a*.csv"'
            )
        return self


def check_shares(conditions: dict[str, ConditionSettings], has_distance: bool) -> None:
    """Raise KeyProblem unless there are no shares, or one kind of them that adds up to 1."""
    given = {key for each in conditions.values() for key in each.model_fields_set}
    kinds = [kind for kind in ("time_share", "distance_share") if kind in given]
    if len(kinds) > 1:
        raise KeyProblem("conditions", "give time_share or distance_share, not both")
    if kinds == ["distance_share"] and not has_distance:
        raise KeyProblem("conditions", "distance_share needs a [distance] table")
    for kind in kinds:
        total = sum(getattr(each, kind) or 0 for each in conditions.values())
        if abs(total - 1) > 0.005:
            raise KeyProblem("conditions", f"{kind} adds up to {total:g}. Make it add up to 1")
    definitions = [each.definition for each in conditions.values()]
    for index, name in enumerate(conditions):
        if definitions[index] in definitions[:index]:
            raise KeyProblem(
                f"conditions.{name}", "an earlier condition is defined alike. Merge them"
            )


class Thresholds(Section):
    """The figures at which a level begins.

    The safety factor and the remaining lives trip below their thresholds, and the others above.
    """

    damage: Positive | None = None
    damage_rate_per_h: Positive | None = None
    """This is compared with the damage rate over `recent_window_s`."""
    projected_safety_factor: Positive | None = None
    peak_stress_mpa: Positive | None = None
    remaining_life_h: Positive | None = None
    remaining_life_km: Positive | None = None
