"""S-N curves, on fully reversed amplitudes in MPa.

`life` is the bare formula: infinite where a cycle is harmless, and free to fall below one cycle,
or below zero, past the curve's end. `amplitude_at` is its inverse.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from daq_monitor.base.arrays import Floats

LAST_AMPLITUDE_MPA = 1e6
"""Every curve ends here at the latest, so that no power of an amplitude overflows."""


@dataclass(frozen=True)
class Knee:
    """The point where a power law turns to a second slope. An infinite slope means no damage."""

    cycles: float
    slope: float
    cutoff_cycles: float = math.inf
    """An amplitude whose life would be longer than this does no damage."""
    amplitude_mpa: float | None = None
    """The second line's amplitude at `cycles`, if a standard's rounding sets the lines apart."""


@dataclass(frozen=True)
class PowerLaw:
    """The curve σᵐN = const through `amplitude_mpa` at `cycles`. The knee is on the first line."""

    slope: float
    amplitude_mpa: float
    cycles: float
    knee: Knee | None = None

    @property
    def knee_mpa(self) -> float:
        return self._first_line_at(self.knee.cycles) if self.knee else 0.0

    @property
    def cutoff_mpa(self) -> float:
        """The amplitude below which a cycle does no damage."""
        return self.amplitude_at(math.inf)

    @property
    def second_line(self) -> "PowerLaw":
        if self.knee is None or math.isinf(self.knee.slope):
            return PowerLaw(self.slope, self.amplitude_mpa, self.cycles)
        return PowerLaw(self.knee.slope, self.knee.amplitude_mpa or self.knee_mpa, self.knee.cycles)

    def life(self, amplitudes_mpa: ArrayLike) -> Floats:
        stress = np.asarray(amplitudes_mpa, float)
        with np.errstate(divide="ignore", over="ignore"):
            first, second = (
                line.cycles * (line.amplitude_mpa / stress) ** line.slope
                for line in (self, self.second_line)
            )
        below = np.where(stress >= self.cutoff_mpa, second, np.inf)
        return np.where(stress >= self.knee_mpa, first, below)

    def amplitude_at(self, cycles: float) -> float:
        if self.knee is None or cycles <= self.knee.cycles:
            return self._first_line_at(cycles)
        if math.isinf(self.knee.slope):
            return self.knee_mpa
        return self.second_line.amplitude_at(min(cycles, self.knee.cutoff_cycles))

    def _first_line_at(self, cycles: float) -> float:
        return float(self.amplitude_mpa * (self.cycles / cycles) ** (1 / self.slope))


@dataclass(frozen=True)
class _WithLimit:
    endurance_limit_mpa: float

    def life(self, amplitudes_mpa: ArrayLike) -> Floats:
        stress = np.asarray(amplitudes_mpa, float)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            return np.where(stress > self.endurance_limit_mpa, self._above_limit(stress), np.inf)

    def _above_limit(self, stress: Floats) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True)
class Gatts(_WithLimit):
    """The curve K N = 1/(σ − σR) − 1/(σ (1 − C))."""

    k: float
    one_minus_c: float

    def _above_limit(self, stress: Floats) -> Floats:
        return (1 / (stress - self.endurance_limit_mpa) - 1 / (stress * self.one_minus_c)) / self.k

    def amplitude_at(self, cycles: float) -> float:
        # The excess x over σR solves K N x² + linear x − σR = 0; each form avoids cancellation.
        limit, square = self.endurance_limit_mpa, self.k * cycles
        linear = square * limit + 1 / self.one_minus_c - 1
        root = math.sqrt(linear**2 + 4 * square * limit)
        return limit + (
            2 * limit / (linear + root) if linear > 0 else (root - linear) / (2 * square)
        )


@dataclass(frozen=True)
class Exponential(_WithLimit):
    """The curve N = a / ln(σ/σR) − b."""

    a: float
    b: float

    def _above_limit(self, stress: Floats) -> Floats:
        return self.a / np.log(stress / self.endurance_limit_mpa) - self.b

    def amplitude_at(self, cycles: float) -> float:
        if cycles + self.b <= self.a / 600:  # a negative b: no stress gives so short a life
            return math.inf
        return self.endurance_limit_mpa * math.exp(self.a / (cycles + self.b))


@dataclass(frozen=True)
class Hyperbolic(_WithLimit):
    """The curve N = a / (σ − σR) − b."""

    a: float
    b: float

    def _above_limit(self, stress: Floats) -> Floats:
        return self.a / (stress - self.endurance_limit_mpa) - self.b

    def amplitude_at(self, cycles: float) -> float:
        if cycles + self.b <= 0:
            return math.inf
        return self.endurance_limit_mpa + self.a / (cycles + self.b)


Curve = PowerLaw | Gatts | Exponential | Hyperbolic
