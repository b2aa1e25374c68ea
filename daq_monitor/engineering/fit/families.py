"""The four kinds of curve that can be fitted, each drawn through given points.

Lives at two stresses make better unknowns than a curve's own constants: they are of one size, and
a curve through them is finite and falling everywhere between.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from daq_monitor.fatigue.curves import Curve, Exponential, Gatts, Hyperbolic, PowerLaw

CURVES = ("power", "gatts", "exponential", "hyperbolic")
LOG_GAP_RANGE = (math.log(1e-6), math.log(0.99))

CurveTable = dict[str, str | float]
"""A curve as the configuration holds it."""

Point = tuple[float, float]
"""An amplitude in MPa, and its life."""


class NoFit(Exception):
    """No curve of this family suits these tests. The text says why."""


@dataclass(frozen=True)
class Family:
    """A kind of curve, with those of its constants that are known beforehand."""

    name: str
    endurance_limit_mpa: float | None = None
    one_minus_c: float | None = None
    reference_cycles: float = 1e7

    @property
    def points(self) -> int:
        """The number of points that fix the curve, once the endurance limit is settled."""
        return 1 if self.name == "gatts" and self.one_minus_c is not None else 2

    @property
    def seeks_limit(self) -> bool:
        return self.name != "power" and self.endurance_limit_mpa is None

    @property
    def unknowns(self) -> int:
        return self.points + self.seeks_limit

    def with_limit_below(self, lowest_mpa: float, log_gap: float) -> "Family":
        """Return the family whose limit lies the share exp(`log_gap`) below the lowest failure."""
        return replace(self, endurance_limit_mpa=lowest_mpa * (1 - math.exp(log_gap)))

    def through(self, points: Sequence[Point]) -> Curve | None:
        """Return the falling curve through the points, if any. The highest stress comes first."""
        (high, short), (low, long) = points[0], points[-1]
        limit = self.endurance_limit_mpa or 0.0
        if self.points == 1:
            assert self.one_minus_c is not None
            k = (1 / (low - limit) - 1 / (low * self.one_minus_c)) / long
            return Gatts(limit, k, self.one_minus_c) if k > 0 else None
        if long <= short:
            return None
        if self.name == "power":
            slope = math.log(long / short) / math.log(high / low)
            if slope < 0.5:  # the amplitude at the reference life could overflow
                return None
            amplitude_mpa = low * (long / self.reference_cycles) ** (1 / slope)
            return PowerLaw(slope, amplitude_mpa, self.reference_cycles)
        if self.name == "gatts":  # Nσ = σ/(σ − σR)/K − 1/(K (1 − C))
            a, b = _line(high / (high - limit), short * high, low / (low - limit), long * low)
            return Gatts(limit, 1 / a, a / b) if a > 0 and b else None
        if self.name == "exponential":
            inverse_high, inverse_low = 1 / math.log(high / limit), 1 / math.log(low / limit)
            return Exponential(limit, *_line(inverse_high, short, inverse_low, long))
        return Hyperbolic(limit, *_line(1 / (high - limit), short, 1 / (low - limit), long))

    def table(self, curve: Curve) -> CurveTable:
        constants = {key: float(value) for key, value in asdict(curve).items() if value is not None}
        if self.reference_cycles != 1e7:
            constants["cycles"] = self.reference_cycles
        return {"type": self.name, **constants}


def _line(x1: float, y1: float, x2: float, y2: float) -> tuple[float, float]:
    """Return a and b of the line y = a x − b."""
    a = (y2 - y1) / (x2 - x1)
    return a, a * x1 - y1


def shortened(curve: Curve, factor: float) -> Curve:
    """Return the curve with every life multiplied by `factor`."""
    if isinstance(curve, PowerLaw):
        return replace(curve, amplitude_mpa=curve.amplitude_mpa * factor ** (1 / curve.slope))
    if isinstance(curve, Gatts):
        return replace(curve, k=curve.k / factor)
    return replace(curve, a=curve.a * factor, b=curve.b * factor)
