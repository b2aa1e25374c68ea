"""Reads one rosette's history: its state, its level, and the events and findings they call for."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from daq_monitor.base.arrays import largest
from daq_monitor.base.findings import Finding, finding, gravest_fault
from daq_monitor.base.stateful import Stateful
from daq_monitor.base.wording import utc_stamp
from daq_monitor.config.settings import Config
from daq_monitor.fatigue.counting.cyclogram import damaging_cycles
from daq_monitor.fatigue.scatter import Scatter
from daq_monitor.monitor.common.occurrences import Throttle
from daq_monitor.monitor.figures import method, trust
from daq_monitor.monitor.figures.levels import LevelResult, Levels
from daq_monitor.monitor.figures.life import Life, Outlook, strength
from daq_monitor.monitor.figures.record import of_record
from daq_monitor.monitor.history.count import Count
from daq_monitor.monitor.history.counter import RosetteCounter
from daq_monitor.monitor.results.detail import Detail, GaugeStatus
from daq_monitor.monitor.results.events import EventQueue, Severity
from daq_monitor.monitor.results.state import State, new_state

_NOTHING_COUNTED = "no sample has been counted"
_ROUNDING_MPA = 1e-6


class _Assessment(NamedTuple):
    figures: dict[str, Any]
    """Every key of the state except its time and its level."""
    plane: int
    outlook: Outlook
    across_mpa: float
    result: LevelResult


class Reporter(Stateful):
    _levels: Levels
    _announced: dict[str, float]
    """For each kind that is announced as its count grows, the count at its last event."""
    _throttles: dict[str, Throttle]
    derived = ("_site", "_rosette", "_events", "_life", "_about", "_unix_s", "_cached")

    def __init__(self, config: Config, rosette: RosetteCounter, events: EventQueue) -> None:
        self._site, self._rosette, self._events = config.site, rosette, events
        self._life = Life(config, rosette.name, rosette.whole.sweep.criterion)
        self._levels = Levels(rosette.settings)
        self._about: dict[str, Any] = {"rosette": rosette.name, "source": rosette.source}
        self._announced = {"overload": 0.0, "residue-trimmed": 0.0}
        self._throttles = {kind: Throttle() for kind in self._announced}
        self._unix_s: float | None = None
        self._cached: _Assessment | None = None

    def notice_change(self, unix_s: float | None = None) -> None:
        """Drop the cached figures, since the rosette or its gauges changed at the time `unix_s`."""
        self._cached, self._unix_s = None, unix_s
        if self._is_news("residue-trimmed", self._rosette.history.forced_cycles):
            self._events.announce(finding("residue-trimmed", **self._about), unix_s)

    def review(self) -> None:
        figures, *_, result = self._assess()
        if self._is_news("overload", figures["overloads"]):
            found = replace(trust.overload(figures["overloads"]), **self._about)
            self._events.announce(found, self._unix_s, severity="alarm")
        before, self._levels.settled = self._levels.settled.level, result
        if result.level != before:
            why = "; ".join(result.reasons) or "every figure is back within its threshold"
            message = f"{self._rosette.name}: level {result.level}, from {before}: {why}"
            severity: Severity = "info" if result.level == "ok" else result.level
            self._events.add("level", severity, message, self._unix_s, **self._about)

    def state(self) -> State:
        figures, *_, result = self._assess()
        # A rosette with no samples shows "warning". That is never settled, so it raises no event.
        level = "warning" if result.level == "ok" and not figures["samples"] else result.level
        return new_state(figures, time=utc_stamp(), level=level)

    def detail(self) -> Detail:
        rosette, (_, plane, outlook, _, result) = self._rosette, self._assess()
        sweep, trend = rosette.whole.sweep, rosette.trend.points
        totals, shown = sweep.totals(), sweep.criterion.shown
        damage, criterion_sum = sweep.criterion.by_plane(totals.damage, totals.criterion_sum)
        if sweep.samples and (not trend or trend[-1].samples < sweep.samples):
            trend = [*trend, rosette.point()]
        cyclogram = sweep.cyclogram(plane)
        return Detail(
            state=self.state(),
            angles_deg=sweep.planes.angles_deg[shown],
            tilts_deg=sweep.planes.tilts_deg[shown],
            damage=damage + rosette.earlier_damage,
            criterion_sum=criterion_sum,
            critical_plane=plane,
            cyclogram=cyclogram,
            damaging_cycles=damaging_cycles(cyclogram, sweep.criterion.costs[0].model),
            conditions=tuple(self._life.duty.statuses(rosette.whole)),
            gauges=tuple(self._gauges()),
            history=tuple(trend),
            earlier_damage=rosette.earlier_damage,
            projection=outlook.projection,
            level_reasons=result.reasons + (() if sweep.samples else (_NOTHING_COUNTED,)),
            periods=rosette.history.periods(),
            waveforms=rosette.waveforms.listed(rosette.conditioner.health.open_window),
            zone=rosette.zone,
            corrections=tuple(rosette.corrections),
        )

    def findings(self, detail: Detail | None) -> Iterator[Finding]:
        """Yield the findings on this rosette. That on too few cycles needs its `detail`."""
        rosette, timeline = self._rosette, self._rosette.whole.timeline
        figures, _, outlook, across_mpa, _ = self._assess()
        if (gap_s := round(timeline.gaps.seconds, 6)) > 0 or timeline.lost_samples:
            yield rosette.conditioner.gaps.finding(rosette.source, gap_s, timeline.lost_samples)
        own = [
            *method.of_criterion(rosette, figures, across_mpa),
            *trust.of_rows(figures),
            *(method.of_life(outlook) if figures["samples"] else ()),
            *trust.of_damage(rosette, figures),
            *self._life.duty.findings(rosette.whole),
        ]
        if forced := rosette.whole.sweep.forced_cycles:
            own.append(finding("residue-trimmed", count=forced))
        if timeline.untimed_samples and timeline.counted.seconds:
            own.append(finding("no-rate", count=timeline.untimed_samples))
        own += of_record(rosette, self.state(), outlook.projection, detail)
        yield from (replace(each, **self._about) for each in own)

    def _assess(self) -> _Assessment:
        if self._cached is None:
            rosette, whole = self._rosette, self._rosette.whole
            plane = whole.sweep.totals().critical_plane
            outlook = self._life.outlook(whole, rosette.earlier_damage, rosette.recent)
            along_mpa, across_mpa = whole.path.spread_mpa()
            figures = {
                **self._counts(whole, plane),
                **self._record(whole),
                **_life_figures(outlook),
            }
            # Further digits would be rounding, which differs with the split of the samples.
            moved = along_mpa > _ROUNDING_MPA
            figures["non_proportionality"] = round(across_mpa / along_mpa, 4) if moved else None
            figures |= trust.figures(rosette, figures["damage"])
            figures |= _scatter_figures(self._life.scatter, rosette, outlook, figures)
            figures["life_is_for_duty"] = bool(self._life.duty.shares)
            figures["life_checked"] = _is_life_checked(rosette, outlook)
            ongoing = trust.ongoing(rosette, figures)
            sound = "ok" if figures["samples"] else "unknown"
            figures["gauge_health"] = gravest_fault(ongoing) or sound
            projected_damage = outlook.projection.damage if outlook.projection else None
            result = self._levels.judge(figures | {"projected_damage": projected_damage}, ongoing)
            self._cached = _Assessment(figures, plane, outlook, across_mpa, result)
        return self._cached

    def _counts(self, whole: Count, plane: int) -> dict[str, Any]:
        rosette, sweep = self._rosette, whole.sweep
        totals, measured = sweep.totals(), sweep.samples > 0
        criterion_sum = totals.rosette_criterion_sum
        equivalent_mpa, safety_factor = strength(sweep.model, criterion_sum)
        max_range_mpa = float(totals.max_range_mpa[plane])
        start_s = end_s = unix_s = None
        if max_range_mpa:
            start_s, end_s, unix_s = whole.timeline.largest_cycle(plane)
        return {
            "critical_angle_deg": float(sweep.planes.angles_deg[plane]) if measured else None,
            "critical_tilt_deg": float(sweep.planes.tilts_deg[plane]) if measured else None,
            "cycles": float(totals.cycles[plane]),
            "max_range_mpa": max_range_mpa,
            "max_range_start_s": start_s,
            "max_range_end_s": end_s,
            "max_range_time": None if unix_s is None else utc_stamp(unix_s),
            "criterion_sum": criterion_sum,
            "equivalent_stress_mpa": equivalent_mpa,
            "safety_factor": safety_factor,
            "damage": totals.rosette_damage + rosette.earlier_damage,
            "open_damage": totals.rosette_open_damage,
            **sweep.criterion.partial_damages(totals.damage),
            "overloads": largest(totals.overloads),
            "peak_stress_mpa": whole.path.peak_mpa if measured else None,
        }

    def _record(self, whole: Count) -> dict[str, Any]:
        rosette, timeline, samples = self._rosette, whole.timeline, whole.sweep.samples
        return {
            "site": self._site,
            "rosette": rosette.name,
            "criterion": rosette.settings.criterion.type,
            "allowed_damage": rosette.settings.allowed_damage,
            "required_safety_factor": rosette.settings.required_safety_factor,
            "samples": samples,
            "rejected_samples": timeline.rejected_samples,
            "lost_samples": timeline.lost_samples,
            "duration_s": timeline.duration_s,
            "distance_km": timeline.distance_km,
            "coverage": timeline.coverage(samples),
        }

    def _gauges(self) -> Iterator[GaugeStatus]:
        rosette, conditioner = self._rosette, self._rosette.conditioner
        for angle_deg, member in zip(rosette.gauges.values(), rosette.members, strict=True):
            gauge = conditioner.gauges[member]
            newest = conditioner.health.conditioned.newest(member)
            yield GaugeStatus(
                gauge.name,
                angle_deg,
                tuple(conditioner.health.ongoing[member]),
                gauge.rejected_readings,
                conditioner.zero_microstrain(member),
                None if newest is None else newest - float(conditioner.zeros[member]),
                conditioner.health.conditioned.recent_noise(member),
            )

    def _is_news(self, kind: str, count: float) -> bool:
        self._announced[kind] = min(self._announced[kind], count)  # an exclusion may lower it
        if count == self._announced[kind] or not self._throttles[kind].allows(
            self._rosette.history.elapsed_s
        ):
            return False
        self._announced[kind] = count
        return True


def _scatter_figures(
    scatter: Scatter | None, rosette: RosetteCounter, outlook: Outlook, state: dict[str, Any]
) -> dict[str, Any]:
    if not scatter:
        return {}
    is_median = math.isclose(scatter.damage_at(0.5), rosette.settings.allowed_damage)
    projection, is_known = outlook.projection, state["samples"] or state["damage"]
    return outlook.band | {
        "life_basis": "median" if is_median else "design",
        "life_scatter_lg": scatter.deviation_lg,
        "failure_probability": scatter.probability(state["damage"]) if is_known else None,
        "projected_failure_probability": projection and scatter.probability(projection.damage),
    }


def _is_life_checked(rosette: RosetteCounter, outlook: Outlook) -> bool:
    """Return whether a limit on life is set, and there is a measurement to hold against it."""
    for limits in (rosette.settings.warning, rosette.settings.alarm):
        if limits.remaining_life_h and outlook.rate_per_h is not None:
            return True
        if limits.remaining_life_km and rosette.whole.sound_km:
            return True
    return outlook.projection is not None


def _life_figures(outlook: Outlook) -> dict[str, float | None]:
    projection = outlook.projection
    return {
        "damage_rate_per_h": outlook.rate_per_h,
        "recent_damage_rate_per_h": outlook.recent_rate_per_h,
        "remaining_life_h": outlook.remaining_h,
        "remaining_life_km": outlook.remaining_km,
        "shortest_life_h": outlook.shortest_h,
        "shortest_life_km": outlook.shortest_km,
        "projected_equivalent_stress_mpa": projection.equivalent_stress_mpa if projection else None,
        "projected_safety_factor": projection.safety_factor if projection else None,
    }
