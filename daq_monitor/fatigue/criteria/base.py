"""What every criterion provides.

A criterion names the planes to count, and what a cycle costs on each. The sweep then keeps partial
sums of G and of D, which add up over time. Only the criterion turns them into the rosette's G and
D, and those need not add up over time. So subtract, weight or project the partial sums first, and
call `damage` last.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from daq_monitor.base.arrays import Floats
from daq_monitor.compiled.jit import kernel
from daq_monitor.fatigue.damage import DamageModel
from daq_monitor.fatigue.planes import Planes

_TIE = 1e-9
_MOST_STEPS = 100


class Cost(NamedTuple):
    """What a cycle costs on some of the planes. It makes one partial sum for each of them."""

    model: DamageModel
    planes: range


class Criterion(ABC):
    """The planes to count, the cost of their cycles, and the way from the sums to one result.

    Neither G nor D may fall as a partial sum rises, and D must double when all of them double.
    """

    def __init__(self, planes: Planes, model: DamageModel, costs: Sequence[Cost] = ()) -> None:
        self.planes = planes
        """Every signal that is counted. A plane with two signals is listed twice."""
        self.model = model
        """The curve to which the rosette's G, equivalent stress and safety factor refer."""
        self.costs = tuple(costs) or (Cost(model, range(len(planes.weights))),)
        """These give the partial sums their order: one for each plane, and then any others."""

    @property
    def parts(self) -> int:
        """The number of partial sums."""
        return sum(len(cost.planes) for cost in self.costs)

    @cached_property
    def shown(self) -> slice:
        """The planes that results show. They are those of the first cost."""
        return slice(len(self.costs[0].planes))

    @abstractmethod
    def damage(self, damages: Floats) -> float:
        """Return the rosette's D, given the partial sums of D."""

    @abstractmethod
    def criterion_sum(self, criterion_sums: Floats) -> float:
        """Return the rosette's G, given the partial sums of G."""

    def critical_plane(self, damages: Floats, criterion_sums: Floats) -> int:
        """Return the plane whose angle, cycles and cyclogram are reported."""
        return critical_plane(damages[self.shown], criterion_sums[self.shown])

    def by_plane(self, damages: Floats, criterion_sums: Floats) -> tuple[Floats, Floats]:
        """Return the D and the G to show for each of the `shown` planes."""
        return damages[self.shown], criterion_sums[self.shown]

    def partial_damages(self, damages: Floats) -> dict[str, float]:
        """Return the damage of each stress that has a curve of its own, by its key in the state."""
        return {}

    def deciding(self, sums: Floats, plane: int) -> Floats:
        """Return the partial sums that make the rosette's figures while `plane` is critical.

        They lie along the last axis.
        """
        return sums

    def open_damage(self, damages: Floats, open_damages: Floats) -> float:
        """Return by how much the residue, whose sums are `open_damages`, raises the damage."""
        return max(self.damage(damages) - self.damage((damages - open_damages).clip(min=0)), 0.0)

    def share_of_life(self, damages: Floats, added: Floats, limit: float) -> float:
        """Return 1/n, where `damages` plus n times `added` brings the damage to `limit`.

        The damage must still be below `limit`.
        """
        rate = self.damage(added)
        if not rate or math.isinf(limit / rate):
            return 0.0
        # The root is bracketed, and the function is nearly straight. This is regula falsi in its
        # Illinois form, which takes a few steps; importing scipy's solver would delay every start.
        low, below = 0.0, self.damage(damages) - limit
        high = repeats = limit / rate
        above, side = self.damage(damages + high * added) - limit, 0
        for _ in range(_MOST_STEPS if above > 0 else 0):
            repeats = low + (high - low) * (below / (below - above))
            miss = self.damage(damages + repeats * added) - limit
            if abs(miss) <= 1e-12 * limit:
                break
            if miss > 0:
                high, above, below, side = repeats, miss, below / 2 if side > 0 else below, 1
            else:
                low, below, above, side = repeats, miss, above / 2 if side < 0 else above, -1
        return 1 / repeats if repeats else math.inf


@kernel
def critical_plane(damages: Floats, criterion_sums: Floats) -> int:
    """Return the plane of the largest D, then of the largest G, then the first.

    Values within 1e-9 of each other are tied.
    """
    tied_damage = tied_sum = 0.0
    for damage in damages:
        tied_damage = max(tied_damage, damage * (1 - _TIE))
    for plane in range(len(damages)):
        if damages[plane] >= tied_damage:
            tied_sum = max(tied_sum, criterion_sums[plane] * (1 - _TIE))
    for plane in range(len(damages)):
        if damages[plane] >= tied_damage and criterion_sums[plane] >= tied_sum:
            return plane
    return 0
