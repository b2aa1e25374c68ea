"""Damage rates, remaining life and the projection onto a design life.

Only closed cycles are taken to recur, unless a mix of conditions is set.
The residue, which holds one-off events such as the first loading, counts once.
The time and distance in which a gauge was faulty enter no rate.
"""

import math
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.config.settings import Config
from daq_monitor.fatigue.counting.sweep import Totals
from daq_monitor.fatigue.criteria.base import Criterion
from daq_monitor.fatigue.damage import DamageModel
from daq_monitor.fatigue.scatter import Scatter
from daq_monitor.monitor.figures.duty import Duty
from daq_monitor.monitor.history.count import Count
from daq_monitor.monitor.history.recent import RecentDamage
from daq_monitor.monitor.results.detail import Projection


class Outlook(NamedTuple):
    rate_per_h: float | None
    recent_rate_per_h: float | None
    remaining_h: float | None
    remaining_km: float | None
    recent_remaining_h: float | None
    projection: Projection | None
    unchecked: tuple[str, ...]
    """The keys of the design lives for which nothing has been measured."""
    mostly_open: bool
    """Whether the residue, which is in no rate, has done more damage than all closed cycles."""
    shortest_h: float | None
    """The remaining life if the cycles of the residue recurred too."""
    shortest_km: float | None
    band: dict[str, float | None]
    """The lives until 5 % and 95 % of such parts have failed, by their keys in the state."""


class _Usage(NamedTuple):
    """The closed sums that a time or a distance of service is taken to bring."""

    exposure: float
    recurring: Floats
    missed: Floats
    """The part of `recurring` that faulty gauges are taken to have missed."""

    @classmethod
    def of(cls, closed: Floats, faulty: Floats, exposure: float, sound: float) -> "_Usage | None":
        """Return the usage, of whose exposure only `sound` was measured with sound gauges."""
        if not (exposure and sound):
            return None
        if exposure == sound and not np.count_nonzero(faulty):
            return cls(exposure, closed, faulty)
        # What a faulty gauge did count may be real, so it can raise a rate, but never lower one.
        recurring = np.maximum((closed - faulty) * (exposure / sound), closed)
        return cls(exposure, recurring, recurring - closed)

    def at(self, sums: Floats, exposure: float) -> "_Usage | None":
        """Return the usage at another rate: that of `sums` in each `exposure`."""
        return self._replace(recurring=sums * (self.exposure / exposure)) if exposure else None


def strength(model: DamageModel, criterion_sum: float) -> tuple[float, float | None]:
    """Return the equivalent stress amplitude of a sum G, and its safety factor."""
    equivalent_mpa = float((criterion_sum / model.reference_cycles) ** (1 / model.slope))
    return equivalent_mpa, _ratio(model.reference_amplitude_mpa, equivalent_mpa)


class Life:
    def __init__(self, config: Config, rosette: str, criterion: Criterion) -> None:
        self._settings, self._criterion = config.rosettes[rosette], criterion
        self.duty, self.scatter = Duty(config.conditions), config.scatter_of(rosette)

    def outlook(self, count: Count, earlier: float, lately: RecentDamage) -> Outlook:
        """Return the rates and lives. Each figure is that of the plane which is worst for it."""
        totals, timeline, faulty = count.sweep.totals(), count.timeline, count.caveats.faulty_sums
        criterion, closed = self._criterion, totals.closed_sums
        driven, sound_s = closed, count.sound_s
        if count.before_distance is not None:
            driven = np.maximum(closed - count.before_distance, 0.0)
        by_time = _Usage.of(closed, faulty, (timeline.duration_s or 0) / 3600, sound_s / 3600)
        by_distance = _Usage.of(driven, faulty, timeline.distance_km or 0.0, count.sound_km)
        remaining = partial(_remaining, totals, self._settings.allowed_damage - earlier)
        rate = recent_rate = life_h = recent_life_h = shortest_h = life_km = shortest_km = None
        if by_time:
            rate = _ratio(criterion.damage(by_time.recurring[0]), by_time.exposure)
            then_s, closed_then = lately.points[0]
            recent = np.maximum(closed[0] - faulty[0] - closed_then, 0)
            recent_h = (sound_s - then_s) / 3600 if sound_s > then_s * (1 + 1e-9) else 0
            recent_rate = _ratio(criterion.damage(recent), recent_h)
            recent_life_h = remaining(recent, recent_h)
        residue = totals.open_damage
        if self.duty.shares:  # whose rates include the residue
            mix, residue = self.duty.mix(count), 0 * residue
            by_time = by_time.at(mix.sums, mix.seconds / 3600) if by_time and mix else None
            by_distance = by_distance.at(mix.sums, mix.km) if by_distance and mix else None
        if by_time:
            life_h = remaining(by_time.recurring[0], by_time.exposure)
            shortest_h = remaining(by_time.recurring[0] + residue, by_time.exposure)
        if by_distance:
            life_km = remaining(by_distance.recurring[0], by_distance.exposure)
            shortest_km = remaining(by_distance.recurring[0] + residue, by_distance.exposure)
        usages = {"h": by_time, "km": by_distance}
        band = _band(self.scatter, totals, earlier, usages) if self.scatter else {}
        projections = {}
        if design_h := self._settings.design_life_h:
            projections["design_life_h"] = self._project(count, earlier, by_time, design_h, "h")
        if design_km := self._settings.design_life_km:
            projections["design_life_km"] = self._project(
                count, earlier, by_distance, design_km, "km"
            )
        projection, unchecked = None, []
        for key, made in projections.items():
            if not made:
                unchecked.append(key)
            elif not projection or made.equivalent_stress_mpa > projection.equivalent_stress_mpa:
                projection = made
        return Outlook(
            rate,
            recent_rate,
            life_h,
            life_km,
            recent_life_h,
            projection=projection,
            unchecked=tuple(unchecked),
            mostly_open=not self.duty.shares
            and totals.rosette_open_damage > criterion.damage(closed[0]),
            shortest_h=shortest_h,
            shortest_km=shortest_km,
            band=band,
        )

    def _project(
        self,
        count: Count,
        earlier: float,
        usage: _Usage | None,
        design_life: float,
        unit: Literal["h", "km"],
    ) -> Projection | None:
        if not usage:
            return None
        criterion, model = self._criterion, self._criterion.model
        totals, closed = count.sweep.totals(), count.sweep.closed_sums()
        # Past the design life, what has been counted is not scaled down.
        factor = max(design_life / usage.exposure, 1.0)
        damages, criterion_sums = (
            np.array([totals.damage, totals.criterion_sum])
            + (factor - 1) * usage.recurring
            + usage.missed
        )
        plane, damage = int(criterion_sums.argmax()), criterion.damage(damages) + earlier
        criterion_sum = criterion.criterion_sum(criterion_sums) + (
            earlier * model.reference_amplitude_mpa**model.slope * model.reference_cycles
        )
        if not math.isfinite(damage + criterion_sum):
            return None
        repeated, all_closed = (
            criterion.criterion_sum(criterion.deciding(sums[1], plane))
            for sums in (usage.recurring - usage.missed, closed)
        )
        share = _ratio(repeated, all_closed)
        return Projection(
            design_life,
            unit,
            factor,
            damage,
            *strength(model, criterion_sum),
            repeated_share=1.0 if share is None else share,
        )


def _band(
    scatter: Scatter, totals: Totals, earlier: float, usages: dict[str, _Usage | None]
) -> dict[str, float | None]:
    return {
        f"remaining_life_p{100 * share:02.0f}_{unit}": _remaining(
            totals, scatter.damage_at(share) - earlier, usage.recurring[0], usage.exposure
        )
        for unit, usage in usages.items()
        for share in (0.05, 0.95)
        if usage
    }


def _remaining(totals: Totals, limit: float, spent: Floats, exposure: float) -> float | None:
    """Return how soon the damage reaches `limit`, if each `exposure` adds the sums `spent`."""
    if totals.criterion.damage(totals.damage) >= limit:
        return 0.0
    return _ratio(exposure, totals.criterion.share_of_life(totals.damage, spent, limit))


def _ratio(above: float, below: float) -> float | None:
    """Return the quotient, or None where it would be infinite."""
    quotient = float(above) / float(below) if below > 0 else math.inf
    return quotient if math.isfinite(quotient) else None
