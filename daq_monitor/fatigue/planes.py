"""The planes that each criterion sweeps, and the signal it counts on them.

`weight` is λ = σ₋₁/τ₋₁. A plane is named by its normal: the angle from x within the surface, and
the tilt out of it.
"""

from dataclasses import dataclass

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.fatigue.rosette import direction_terms


@dataclass(frozen=True, eq=False)
class Planes:
    """The planes are in the order that settles a tie: by angle, then by tilt."""

    angles_deg: Floats
    tilts_deg: Floats
    weights: Floats
    """The shape is (planes, forms, 3). A form is a weighted sum of σx, σy and τxy.

    A plane with one form counts that form. With three forms, its signal is f₀ + √(f₁² + f₂²).
    """

    def signal_mpa(self, plane: int, stress_mpa: Floats) -> Floats:
        """Return exactly the signal that is counted on a plane, for stress shaped (3, samples)."""
        return _signal(self.weights[plane], stress_mpa)

    def signals_mpa(self, stress_mpa: Floats) -> Floats:
        """Return the signal on every plane, for one sample of (σx, σy, τxy)."""
        return _signal(self.weights.transpose(1, 2, 0), stress_mpa)


def _signal(forms: Floats, stress_mpa: Floats) -> Floats:
    x, y, xy = stress_mpa
    first, *shears = (wx * x + wy * y + wxy * xy for wx, wy, wxy in forms)
    return np.asarray(first + np.sqrt(shears[0] ** 2 + shears[1] ** 2) if shears else first)


def _forms(angles_deg: Floats) -> tuple[Floats, Floats]:
    """Return the forms of the normal stress and of the shear stress on upright planes."""
    cc, ss, sc = direction_terms(angles_deg)
    return np.stack([cc, ss, 2 * sc], axis=1), np.stack([-sc, sc, cc - ss], axis=1)


def _grid(count: int, tilts_deg: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return angles, tilts, and the forms of normal and shear stress on their upright planes."""
    angles_deg = np.repeat(np.arange(count) * 180 / count, len(tilts_deg))
    return angles_deg, np.tile(tilts_deg, count), *_forms(angles_deg)


def weighted_shear_planes(count: int, weight: float) -> Planes:
    """Return planes that count σx cos²θ + σy sin²θ + λ τxy sin 2θ: the normal stress, if λ = 1."""
    angles_deg, tilts_deg, normal, _ = _grid(count, np.zeros(1))
    return Planes(angles_deg, tilts_deg, np.stack([normal * [1, 1, weight]], axis=1))


def shear_planes(count: int, weight: float) -> Planes:
    """Return planes that count λ × signed shear: upright ones, and ones that lean at 45°."""
    angles_deg, tilts_deg, normal, shear = _grid(count, np.array([0.0, 45.0]))
    form = np.where(tilts_deg[:, None] == 0, shear, normal / 2)
    return Planes(angles_deg, tilts_deg, np.stack([weight * form], axis=1))


def normal_and_shear_planes(normal_deg: Floats, shear_deg: Floats) -> Planes:
    """Return upright planes that count the normal stress, and then some that count signed shear."""
    angles_deg = np.concatenate([normal_deg, shear_deg])
    forms = np.concatenate([_forms(normal_deg)[0], _forms(shear_deg)[1]])
    return Planes(angles_deg, np.zeros_like(angles_deg), np.stack([forms], axis=1))


def gusev_planes(count: int, weight: float, tilt_step_deg: float) -> Planes:
    """Return planes that count (2 − λ) σν + (λ − 1) |τν|. The last two forms are τν's parts."""
    angles_deg, tilts_deg, normal, shear = _grid(count, np.arange(0.0, 90.0, tilt_step_deg))
    cc, _, sc = (term[:, None] for term in direction_terms(tilts_deg))
    forms = [
        (2 - weight) * cc * normal,
        (weight - 1) * np.sqrt(cc) * shear,
        (weight - 1) * sc * normal,
    ]
    return Planes(angles_deg, tilts_deg, np.stack(forms, axis=1))
