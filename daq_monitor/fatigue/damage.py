"""What cycles cost: the criterion sum G and the Miner sum D, from unbinned amplitudes.

A cycle past the end of the curve (N < 1) or that reaches the ultimate strength is an overload, and
counts with N = 1.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from daq_monitor.base.arrays import Floats
from daq_monitor.compiled.jit import kernel, summing_kernel
from daq_monitor.compiled.linking import (
    CONSTANTS,
    CURVE_STAGE,
    END_MPA,
    PART_FACTOR,
    RULE_STAGE,
    run_stage,
)
from daq_monitor.fatigue import curve_terms
from daq_monitor.fatigue.curves import Curve, PowerLaw
from daq_monitor.fatigue.mean_stress import MeanStressRule


@dataclass(frozen=True)
class DamageModel:
    """An S-N curve, with all that turns a counted cycle into an amplitude on it.

    G has the exponent `slope`. The reference point lies on `curve`; without a `curve`, that is the
    power law of this slope through the point.
    """

    slope: float
    reference_amplitude_mpa: float
    reference_cycles: float
    curve: Curve | None = None
    rule: MeanStressRule = field(default_factory=MeanStressRule)
    part_factor: float = 1.0

    @classmethod
    def on(cls, curve: PowerLaw, rule: MeanStressRule, part_factor: float = 1.0) -> Self:
        """Return the model whose G takes the curve's own first slope and reference point."""
        return cls(curve.slope, curve.amplitude_mpa, curve.cycles, curve, rule, part_factor)

    @property
    def whole_life_sum(self) -> float:
        """The G of a whole life at the reference point."""
        return float(self.reference_amplitude_mpa**self.slope * self.reference_cycles)

    @property
    def law(self) -> Floats:
        """The model as an array for `sum_damage`. Its addresses hold only in this process.

        The first use of a curve or a rule compiles it.
        """
        plain = self.curve in (None, self._line) and self.rule.name == "none"
        return self._law(staged=not plain or self.slope != 4)

    def per_cycle(self, amplitudes_mpa: ArrayLike, means_mpa: ArrayLike) -> tuple[Floats, Floats]:
        """Return what one whole cycle of each measured amplitude and mean adds to G, and to D."""
        amplitudes, means = np.broadcast_arrays(amplitudes_mpa, means_mpa)
        sums, damages = (np.array(values, float, order="C") for values in (amplitudes, means))
        _to_terms(sums.reshape(-1), damages.reshape(-1), sums.size, self._law(staged=True))
        return np.where(amplitudes > 0, sums, 0.0), np.where(amplitudes > 0, damages, 0.0)

    def cycles_to_failure(self, amplitudes_mpa: ArrayLike) -> Floats:
        """Return the life at fully reversed, measured amplitudes. It is from 1 to infinity."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(1 / self.per_cycle(amplitudes_mpa, 0.0)[1])

    @property
    def _line(self) -> PowerLaw:
        return PowerLaw(self.slope, self.reference_amplitude_mpa, self.reference_cycles)

    def _law(self, *, staged: bool) -> Floats:
        curve, ultimate_mpa = self.curve or self._line, self.rule.ultimate_mpa
        curve_law = curve_terms.curve_law(curve, self.slope, ultimate_mpa, staged=staged)
        return np.array(self.rule.law(self.part_factor) + curve_law, float)


@kernel
def _to_terms(amplitudes_mpa: Floats, means_mpa: Floats, count: int, law: Floats) -> int:
    """Replace each amplitude by its term of G and each mean by its damage; count the overloads."""
    overloads = 0
    for stage in (law[RULE_STAGE], law[CURVE_STAGE]):
        if stage:
            overloads += run_stage(stage, amplitudes_mpa, means_mpa, count, law)
    return overloads


@summing_kernel
def sum_damage(
    amplitudes_mpa: Floats, means_mpa: Floats, count: int, law: Floats
) -> tuple[float, float, int]:
    """Return G, D and the number of overloads of `count` whole cycles.

    Every amplitude must be above zero. Both arrays may be overwritten.
    """
    criterion_sum = damage = 0.0
    if law[CURVE_STAGE]:
        overloads = _to_terms(amplitudes_mpa, means_mpa, count, law)
        for i in range(count):
            criterion_sum += amplitudes_mpa[i]
            damage += means_mpa[i]
        return criterion_sum, damage, overloads
    # The usual case, a straight line of slope 4 and no rule, needs no stage: D is a multiple of G.
    part_factor, end_mpa = law[PART_FACTOR], law[END_MPA]
    overloads = 0
    for i in range(count):
        amplitude_mpa = amplitudes_mpa[i] * part_factor
        overloads += amplitude_mpa > end_mpa
        amplitude_mpa = min(amplitude_mpa, end_mpa)
        square = amplitude_mpa * amplitude_mpa
        criterion_sum += square * square
    return criterion_sum, criterion_sum * law[CONSTANTS], overloads
