"""Mean-stress rules: the fully reversed amplitude that does the same damage as a cycle.

Each formula gives the gain by which the amplitude is multiplied, from the amplitude, the mean,
x = mean/ultimate (at most 1) and the rule's constant. They have no branches, so that the loop over
them is vectorised.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from daq_monitor.base.arrays import Floats
from daq_monitor.compiled.linking import (
    NOISE_MPA,
    PART_FACTOR,
    RULE_CONSTANT,
    ULTIMATE_MPA,
    Stage,
    address,
)
from daq_monitor.compiled.vector_math import (
    clip,
    exp2,
    inlined,
    log2,
    power,
    quarter_arccos,
    quarter_cosine,
)

NOISE_GAIN = 3.0
"""The most by which a mean magnifies gauge noise: Goodman's gain at two thirds of the ultimate."""
EXPONENT_RANGE = (0.01, 100.0)
"""The exponents η and ξ must lie in this range. Those of real metals are near 1."""

_SMALLEST_MPA = 1e-100  # keeps mean/amplitude finite


@inlined
def _psi(amplitude: float, mean: float, x: float, psi: float) -> float:
    return 1 + psi * clip(mean / amplitude, 0.0, 3.0)


@inlined
def _fkm(amplitude: float, mean: float, x: float, sensitivity: float) -> float:
    rise = sensitivity * clip(mean / amplitude, -1.0, 3.0)
    return min(1 + rise, (1 + sensitivity) / (3 + sensitivity) * (3 + rise))


@inlined
def _iiw(amplitude: float, mean: float, x: float, unused: float) -> float:
    """Return 1/(1.2 − 0.4R), with R held between −1 and 0.5."""
    mean = clip(mean, 0.0, 3 * amplitude)
    return (mean + amplitude) / (0.8 * mean + 1.6 * amplitude)


@inlined
def _swt(amplitude: float, mean: float, x: float, unused: float) -> float:
    return math.sqrt(max(amplitude + mean, 0.0) / amplitude)


@inlined
def _walker(amplitude: float, mean: float, x: float, gamma: float) -> float:
    return power((amplitude + mean) / amplitude, 1 - gamma)


@inlined
def _goodman(amplitude: float, mean: float, x: float, credit: float) -> float:
    return 1 / (1 - max(x, credit * x))


@inlined
def _gerber(amplitude: float, mean: float, x: float, unused: float) -> float:
    return 1 / (1 - x * max(x, 0.0))


@inlined
def _arccos(amplitude: float, mean: float, x: float, eta: float) -> float:
    return 1 / quarter_arccos(power(x, eta))


@inlined
def _cosine(amplitude: float, mean: float, x: float, xi: float) -> float:
    return exp2(min(-xi * log2(quarter_cosine(max(x, 0.0))), 1000.0))


_GAINS = {
    gain.__name__.lstrip("_"): gain
    for gain in (_psi, _fkm, _iiw, _swt, _walker, _goodman, _gerber, _arccos, _cosine)
}


def _make_stage(gain_of: Callable[[float, float, float, float], float]) -> Stage:
    def correct(amplitudes_mpa: Floats, means_mpa: Floats, count: int, law: Floats) -> int:
        """Replace each amplitude by its equivalent, and return the overloads that are mere noise.

        A cycle that reaches the ultimate becomes infinite, and the curve then counts the overload.
        Noise on top of such a load stays finite, so its overloads are counted here.
        """
        part_factor, constant = law[PART_FACTOR], law[RULE_CONSTANT]
        ultimate_mpa, noise_mpa = law[ULTIMATE_MPA], law[NOISE_MPA]
        per_mpa = 1 / ultimate_mpa
        overloads = 0
        for i in range(count):
            amplitude, mean = max(amplitudes_mpa[i], _SMALLEST_MPA), means_mpa[i]
            gain = gain_of(amplitude * part_factor, mean, min(mean * per_mpa, 1.0), constant)
            broken, noise = amplitude + mean >= ultimate_mpa, amplitude < noise_mpa
            overloads += broken & noise
            gain = math.inf if broken else gain
            amplitudes_mpa[i] = amplitude * min(gain, NOISE_GAIN if noise else math.inf)
        return overloads

    return correct


@dataclass(frozen=True)
class MeanStressRule:
    name: str = "none"
    constant: float = 0.0
    """The rule's ψ, M, γ, η or ξ. For Goodman, 1 gives credit for compression and 0 gives none."""
    ultimate_mpa: float = math.inf
    noise_range_mpa: float = 0.0
    """A cycle with a smaller range gains at most NOISE_GAIN, even past the ultimate."""

    def law(self, part_factor: float) -> list[float]:
        """Return the address of the rule's stage (0 for no rule), and the constants it reads.

        The stage sees the part factor, but leaves it to the curve to apply.
        """
        stage = 0.0 if self.name == "none" else address(_make_stage, _GAINS[self.name])
        return [stage, part_factor, self.constant, self.ultimate_mpa, self.noise_range_mpa / 2]


def exponent_from_test(
    name: str, ultimate_mpa: float, amplitude_mpa: float, mean_mpa: float, reversed_mpa: float
) -> float:
    """Return η or ξ, from one asymmetric test and the reversed strength at the same life.

    Raises ValueError for a test that the model cannot pass through.
    """
    if not 1e-6 * reversed_mpa < amplitude_mpa < reversed_mpa:
        raise ValueError(
            f"the test's amplitude ({amplitude_mpa:g} MPa) must be above 0 and below the fully "
            f"reversed strength ({reversed_mpa:g} MPa), since a tensile mean lowers the strength"
        )
    if not 1e-6 * ultimate_mpa < mean_mpa < ultimate_mpa:
        raise ValueError(
            f"the test's mean ({mean_mpa:g} MPa) must be above 0 and below the ultimate strength "
            f"({ultimate_mpa:g} MPa)"
        )
    share, x = amplitude_mpa / reversed_mpa, mean_mpa / ultimate_mpa
    if name == "arccos":
        exponent = math.log(math.cos(math.pi * share / 2)) / math.log(x)
    else:
        exponent = math.log(share) / math.log(math.cos(math.pi * x / 2))
    if not EXPONENT_RANGE[0] <= exponent <= EXPONENT_RANGE[1]:
        raise ValueError(
            f"the test gives the {name} model an exponent of {exponent:.3g}, where metals have "
            "about 1. Check that its stresses are amplitudes and means in MPa"
        )
    return exponent
