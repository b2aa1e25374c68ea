"""The `weld` criterion: normal stress across a weld and shear along it, each on its own curve."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.fatigue.criteria.base import Cost, Criterion
from daq_monitor.fatigue.damage import DamageModel
from daq_monitor.fatigue.planes import normal_and_shear_planes

Interaction = Literal["out-of-phase", "in-phase", "en1993"]

_MOST_STEPS = 50


class WeldInteraction(Criterion):
    """The two partial sums are those of the normal stress and of the shear stress.

    With u and v the shares of each stress's strength that are used, the weld fails when u + v = 1
    (out of phase), u² + v² = 1 (in phase), or the two damages add up to 1 (EN 1993-1-9).
    """

    def __init__(
        self, angle_deg: float, normal: DamageModel, shear: DamageModel, interaction: Interaction
    ) -> None:
        across_deg = np.array([angle_deg % 180])
        costs = [Cost(normal, range(1)), Cost(shear, range(1, 2))]
        super().__init__(normal_and_shear_planes(across_deg, across_deg), normal, costs)
        self._slopes = (normal.slope, shear.slope)
        powers = {"out-of-phase": (1.0, 1.0), "in-phase": (2.0, 2.0), "en1993": self._slopes}
        self._powers = powers[interaction]

    def damage(self, damages: Floats) -> float:
        """Return 1/n, where n times the cycles would bring the weld to failure."""
        exponents = [power / slope for power, slope in zip(self._powers, self._slopes, strict=True)]
        return _norm(damages.tolist(), exponents)

    def criterion_sum(self, criterion_sums: Floats) -> float:
        """Return the G of a normal stress that has the same safety factor as both stresses.

        The two slopes differ, so it cannot be found from D: it scales stress, and D scales cycles.
        """
        used = [
            (each / model.whole_life_sum) ** (1 / model.slope)
            for each, (model, _) in zip(criterion_sums, self.costs, strict=True)
        ]
        scale = np.float64(_norm(used, self._powers))  # a Python float raises on overflow
        return float(self.model.whole_life_sum * scale**self.model.slope)

    def by_plane(self, damages: Floats, criterion_sums: Floats) -> tuple[Floats, Floats]:
        return np.array([self.damage(damages)]), np.array([self.criterion_sum(criterion_sums)])

    def partial_damages(self, damages: Floats) -> dict[str, float]:
        return {"normal_damage": float(damages[0]), "shear_damage": float(damages[1])}


def _norm(values: Sequence[float], exponents: Sequence[float]) -> float:
    """Return the x for which the terms (value/x)^exponent add up to 1. There are two of each."""
    largest = max(values)
    if min(values) <= 0 or math.isinf(largest):
        return largest
    # The sum is convex in ln x, and at least 1 at the start, so Newton's steps never overshoot.
    (first, second), (p, q) = (math.log(value) - math.log(largest) for value in values), exponents
    rise = 0.0
    for _ in range(_MOST_STEPS):
        u, v = math.exp(p * (first - rise)), math.exp(q * (second - rise))
        step = (u + v - 1) / (p * u + q * v)
        rise += step
        if step < 1e-13:
            break
    return largest * math.exp(rise)
