"""The `integral` criterion: a quadratic of normal and shear stress, averaged over upright planes.

Böhme and Papuga's criterion averages over all planes, at constant amplitude. Its reduction to the
upright planes, and its extension to counted cycles, are our own. docs/method.md has the formulas.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.compiled.linking import RULE_CONSTANT, Stage, address
from daq_monitor.compiled.vector_math import clip, inlined
from daq_monitor.fatigue.criteria.base import Cost, Criterion
from daq_monitor.fatigue.damage import DamageModel
from daq_monitor.fatigue.mean_stress import MeanStressRule
from daq_monitor.fatigue.planes import normal_and_shear_planes

_LARGEST_MEAN = 10.0  # in amplitudes, so that noise on a static load is harmless

# A cycle's largest e² is at most 3 times its mean over the planes, and its largest g² twice. The
# sums hold e² and g² divided by these, so that neither passes the curve's end before Q does.
_NORMAL_PEAK, _SHEAR_PEAK = 3.0, 2.0


@inlined
def _signed(mean: float) -> float:
    return mean


@inlined
def _unsigned(mean: float) -> float:
    return abs(mean)


def _make_stage(acting: Callable[[float], float]) -> Stage:
    def quadratic(amplitudes_mpa: Floats, means_mpa: Floats, count: int, law: Floats) -> int:
        at = RULE_CONSTANT
        of_amplitude, of_mean, largest_mean = law[at], law[at + 1], law[at + 2]
        for i in range(count):
            amplitude = amplitudes_mpa[i]
            mean = clip(acting(means_mpa[i]), -largest_mean * amplitude, largest_mean * amplitude)
            square = amplitude * (of_amplitude * amplitude + of_mean * mean)
            amplitudes_mpa[i] = math.sqrt(max(square, 0.0))
        return 0

    return quadratic


@dataclass(frozen=True)
class QuadraticRule(MeanStressRule):
    """The equivalent √(a (A a + C s)) of a cycle of amplitude a and mean s. C is `constant`."""

    name: str = "quadratic"
    of_amplitude: float = 1.0
    signed: bool = True
    """Whether the mean's sign matters. That of a shear stress does not."""

    def law(self, part_factor: float) -> list[float]:
        # The curve applies the part factor afterwards, so here the mean is divided by it.
        stage = address(_make_stage, _signed if self.signed else _unsigned)
        of_mean, largest_mean = self.constant / part_factor, _LARGEST_MEAN * part_factor
        return [stage, part_factor, self.of_amplitude, of_mean, largest_mean]


class PlaneAverage(Criterion):
    """The partial sums are F on each plane, then H on each shear plane, then E on each plane.

    `model` must be a power curve of one slope, without a mean-stress rule.
    """

    def __init__(self, count: int, model: DamageModel, weight: float, sensitivity: float) -> None:
        k, mu = max(weight**2, 4 / 3), (1 + sensitivity) ** 2 - 1
        c_shear = 2 * k * ((1 + sensitivity / 2) ** 2 - 1)
        c_normal = (8 * mu - c_shear) / 3
        angles_deg = np.arange(count) * 180 / count
        # The shear at θ + 90° is that at θ with its sign changed, and need not be counted again.
        shear_deg = angles_deg if count % 2 else angles_deg[: count // 2]
        normal, shear = range(count), range(count, count + len(shear_deg))

        def cost(planes: range, of_amplitude: float, of_mean: float) -> Cost:
            rule = QuadraticRule(
                constant=of_mean, of_amplitude=of_amplitude, signed=planes is normal
            )
            return Cost(replace(model, rule=rule), planes)

        costs = [
            cost(normal, 1.0, mu),
            cost(shear, (3 * k - 4) / _SHEAR_PEAK, c_shear / _SHEAR_PEAK),
            cost(normal, (4 - k) / _NORMAL_PEAK, c_normal / _NORMAL_PEAK),
        ]
        super().__init__(normal_and_shear_planes(angles_deg, shear_deg), model, costs)
        shares = [_SHEAR_PEAK / len(shear), _NORMAL_PEAK / count]
        self._shares = np.repeat(shares, [len(shear), count])

    def damage(self, damages: Floats) -> float:
        count, half_slope = self.shown.stop, self.model.slope / 2
        average = (self._shares @ damages[count:] ** (1 / half_slope)) ** half_slope
        return float(max(average, damages[:count].max()))

    def criterion_sum(self, criterion_sums: Floats) -> float:
        return self.damage(criterion_sums)  # on one slope, G is a fixed multiple of D
