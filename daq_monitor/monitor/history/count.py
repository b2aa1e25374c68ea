"""All that is counted of a run of rows. Two neighbouring counts join exactly."""

from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Floats, shallow_copy
from daq_monitor.base.stateful import Stateful
from daq_monitor.fatigue.counting.sweep import Sweep
from daq_monitor.fatigue.criteria.base import Criterion
from daq_monitor.monitor.history.stress_path import StressPath
from daq_monitor.monitor.history.timeline import Timeline
from daq_monitor.monitor.results.detail import TrendPoint


class Gains(NamedTuple):
    """The figures of a count whose rise over some rows can be credited to those rows."""

    seconds: float
    km: float
    damage: float
    sums: Floats
    """The partial sums of damage and of G, with the residue, shaped (2, parts)."""

    def plus(self, other: "Gains", sign: float = 1.0) -> "Gains":
        return Gains(
            self.seconds + sign * other.seconds,
            self.km + sign * other.km,
            self.damage + sign * other.damage,
            self.sums + sign * other.sums,
        )

    def times(self, factor: float) -> "Gains":
        return Gains(
            factor * self.seconds, factor * self.km, factor * self.damage, factor * self.sums
        )


@dataclass
class Caveats:
    """The parts of a count that are less than certain. Each adds up from count to count."""

    faulty_sums: Floats
    """The part of `Sweep.closed_sums` that arose while a gauge was faulty."""
    faulty_s: float = 0.0
    faulty_km: float = 0.0
    suspect_samples: int = 0
    suspect_damage: float = 0.0
    excluded_samples: int = 0
    carried_damage: float = 0.0
    """Damage whose cycles are no longer known. Its time and distance enter no rate."""
    carried_s: float = 0.0
    carried_km: float = 0.0

    def __add__(self, other: "Caveats") -> "Caveats":
        return Caveats(*map(add, vars(self).values(), vars(other).values()))


class Count(Stateful):
    """The count of one period, of several, or of a whole history."""

    sweep: Sweep
    timeline: Timeline
    path: StressPath
    caveats: Caveats
    by_condition: dict[str, Gains]
    """What each operating condition has gained, by its definition."""
    zero_steps: list[Floats]
    """Each new zero since the count before, as one sample's stress before it and after it."""
    before_distance: Floats | None = None
    """If the distance began afresh in this count, the `Sweep.closed_sums` up to then."""

    def __init__(self, criterion: Criterion, gate_mpa: float, rate_known: bool) -> None:
        self.sweep = Sweep(criterion, gate_mpa)
        self.timeline = Timeline(len(criterion.planes.angles_deg), rate_known)
        self.path, self.caveats = StressPath(), Caveats(np.zeros((2, criterion.parts)))
        self.by_condition, self.zero_steps = {}, []

    @property
    def damage(self) -> float:
        return self.sweep.totals().rosette_damage + self.caveats.carried_damage

    @property
    def sound_s(self) -> float:
        """The counted time that enters the rates: its cycles are known, and no gauge was faulty."""
        return _remainder(
            self.timeline.counted.seconds, self.caveats.faulty_s + self.caveats.carried_s
        )

    @property
    def sound_km(self) -> float:
        return _remainder(
            self.timeline.distance_km or 0.0, self.caveats.faulty_km + self.caveats.carried_km
        )

    def point(self, earlier_damage: float = 0.0) -> TrendPoint:
        """Return its damage, with that much from before, as a point of the trend."""
        timeline, plane = self.timeline, self.sweep.totals().critical_plane
        return TrendPoint(
            self.sweep.samples,
            timeline.duration_s,
            timeline.unix_s,
            timeline.distance_km,
            self.damage + earlier_damage,
            float(self.sweep.planes.angles_deg[plane]),
        )

    def gains(self) -> Gains:
        totals, timeline = self.sweep.totals(), self.timeline
        sums = np.array([totals.damage, totals.criterion_sum])
        return Gains(timeline.counted.seconds, timeline.distance_km or 0.0, self.damage, sums)

    def credit(self, condition: str, gains: Gains) -> None:
        earlier = self.by_condition.get(condition)
        self.by_condition = self.by_condition | {
            condition: earlier.plus(gains) if earlier else gains
        }

    def sound_damage(self) -> Floats:
        """Return the partial sums of the damage that closed while no gauge was faulty."""
        return np.asarray(self.sweep.closed_sums()[0] - self.caveats.faulty_sums[0])

    def shift(self, step_mpa: Floats) -> None:
        """Take up a new zero. The residue moves with it, so that the step makes no cycle."""
        before_mpa, after_mpa = step_mpa
        self.sweep.shift(before_mpa, after_mpa)
        self.path.shift(after_mpa - before_mpa)
        self.zero_steps.append(step_mpa)

    def begin_distance(self) -> None:
        """Leave the cycles so far out of every rate per km: their distance is not known."""
        self.timeline.distance_km = None
        self.caveats.faulty_km = self.caveats.carried_km = 0.0
        self.before_distance = self.sweep.closed_sums()
        self.by_condition = {}

    def follow_zeros(self, later: "Count") -> None:
        """Take up the new zeros of a later count, which must happen before it is joined on."""
        for step_mpa in later.zero_steps:
            self.shift(step_mpa)

    def extend(self, later: "Count") -> None:
        """Take in the count that followed, as if its rows had been fed here."""
        first_sample = self._before_joining(later)
        self.sweep.extend(later.sweep)
        self._join_the_rest(later, first_sample)

    def extend_afresh(self, later: "Count") -> None:
        """Do as `extend`, for a count that was made after other rows, or under another curve.

        What it put down to its conditions and as suspect rested on those, so it is scaled to fit.
        """
        credits, later.by_condition, before = later.by_condition, {}, self.gains()
        self.extend(later)
        rise = self.gains().plus(before, -1)
        self.caveats.suspect_damage -= max(later.caveats.suspect_damage - max(rise.damage, 0), 0)
        if credits:
            whole = reduce(Gains.plus, credits.values())
            ratios = np.divide(
                rise.sums, whole.sums, np.zeros_like(rise.sums), where=whole.sums > 0
            )
            ratio = rise.damage / whole.damage if whole.damage > 0 else 0.0
            for condition, gains in credits.items():
                self.credit(
                    condition, gains._replace(damage=ratio * gains.damage, sums=ratios * gains.sums)
                )

    def followed_by(self, later: "Count") -> "Count":
        """Return what `extend` would give, but only for reading until one of the two changes."""
        both = shallow_copy(self)
        both.timeline, both.path = self.timeline.copy(), self.path.copy()
        both.caveats = shallow_copy(self.caveats)
        first_sample = both._before_joining(later)
        both.sweep = self.sweep.followed_by(later.sweep)
        both._join_the_rest(later, first_sample)
        return both

    def pass_over(self, later: "Count") -> None:
        """Leave out the count that followed. Its time passes, but as time that was missed."""
        self._before_joining(later)
        self.timeline.pass_over(later.timeline)
        self.caveats.excluded_samples += later.sweep.samples

    def reprice(self, criterion_sums: Floats, damages: Floats, overloads: Floats) -> None:
        """Give the closed cycles other sums, as under another curve. The caveats follow them."""
        before = self.sweep.closed_sums()
        self.sweep.reprice(criterion_sums, damages, overloads)
        ratios = np.divide(
            [damages, criterion_sums], before, np.zeros_like(before), where=before > 0
        )
        self.caveats.faulty_sums = self.caveats.faulty_sums * ratios
        if self.before_distance is not None:
            self.before_distance = self.before_distance * ratios

    def carry(self, damage: float, samples: int, timeline: Timeline) -> None:
        """Stand in for a count whose cycles are not known, with its damage and its timeline."""
        self.sweep.restore(self.sweep.snapshot() | {"samples": samples})
        timeline.extreme_times, self.timeline = self.timeline.extreme_times, timeline
        self.caveats.carried_damage, self.caveats.carried_s = damage, timeline.counted.seconds
        self.caveats.carried_km = timeline.distance_km or 0.0

    def _before_joining(self, later: "Count") -> int:
        if later.before_distance is not None:
            self.begin_distance()
        return self.sweep.samples

    def _join_the_rest(self, later: "Count", first_sample: int) -> None:
        self.timeline.extend(later.timeline, self.sweep.extreme_samples >= first_sample)
        self.path.extend(later.path)
        for condition, gains in later.by_condition.items():
            self.credit(condition, gains)
        self.caveats += later.caveats
        if later.before_distance is not None and self.before_distance is not None:
            self.before_distance = self.before_distance + later.before_distance


def _remainder(whole: float, part: float) -> float:
    """Return the difference, or 0 where it is no more than rounding."""
    return whole - part if part < whole * (1 - 1e-9) else 0.0
