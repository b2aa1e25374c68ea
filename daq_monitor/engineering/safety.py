"""The handbook's fatigue safety factor of a shaft or bar, in normal stress, shear and both."""

import math
from dataclasses import dataclass

from daq_monitor.base.errors import InputError
from daq_monitor.engineering.checks import LARGEST_MPA, check_range, check_stress, choose, given_or

# Each kind of steel has its ψσ and ψτ.
ASYMMETRY = {"carbon": (0.1, 0.05), "alloy": (0.15, 0.1)}


@dataclass(frozen=True, kw_only=True)
class StressCheck:
    """One kind of stress, with the constants that were given or assumed for it."""

    cycle: str
    stress_ratio: float | None
    """The ratio R, or None where the maximum is zero."""
    endurance_limit_mpa: float
    notch_factor: float
    psi: float
    equivalent_amplitude_mpa: float
    safety_factor: float | None
    """The safety factor, or None where the stress does no harm."""


@dataclass(frozen=True, kw_only=True)
class SafetyFactors:
    normal: StressCheck
    shear: StressCheck
    safety_factor: float


def safety_factors(
    *,
    endurance_limit_mpa: float,
    amplitude_mpa: float = 0.0,
    mean_mpa: float = 0.0,
    shear_amplitude_mpa: float = 0.0,
    shear_mean_mpa: float = 0.0,
    shear_endurance_limit_mpa: float | None = None,
    notch_factor: float = 1.0,
    shear_notch_factor: float | None = None,
    size_factor: float = 1.0,
    surface_factor: float = 1.0,
    steel: str = "carbon",
    psi: float | None = None,
    shear_psi: float | None = None,
) -> SafetyFactors:
    """Return n = σ₋₁/(Kσ σa/(εβ) + ψ σm), the same factor for shear, and the two combined.

    Unless given, τ₋₁ = 0.6 σ₋₁, Kτ = 1 + 0.6 (Kσ − 1), and ψ is that of the "carbon" or "alloy"
    `steel`. A compressive mean earns no credit, and a shear mean counts whatever its sign.
    """
    check_range("the size factor", size_factor, 0.1, 2)
    check_range("the surface factor", surface_factor, 0.1, 3)
    usual_psi, usual_shear_psi = ASYMMETRY[choose("steel", steel, ASYMMETRY)]
    normal = _check(
        "",
        (amplitude_mpa, mean_mpa),
        endurance_limit_mpa,
        notch_factor,
        size_factor * surface_factor,
        given_or(psi, usual_psi),
    )
    shear = _check(
        "shear ",
        (shear_amplitude_mpa, abs(shear_mean_mpa)),
        given_or(shear_endurance_limit_mpa, 0.6 * endurance_limit_mpa),
        given_or(shear_notch_factor, 1 + 0.6 * (notch_factor - 1)),
        size_factor * surface_factor,
        given_or(shear_psi, usual_shear_psi),
    )
    if max(amplitude_mpa, shear_amplitude_mpa) < 0.001:
        raise InputError("a steady stress does not tire a part. Give a normal or a shear amplitude")
    usages = (part.equivalent_amplitude_mpa / part.endurance_limit_mpa for part in (normal, shear))
    return SafetyFactors(normal=normal, shear=shear, safety_factor=1 / math.hypot(*usages))


def _check(
    kind: str,
    cycle_mpa: tuple[float, float],
    limit_mpa: float,
    notch_factor: float,
    size_and_surface: float,
    psi: float,
) -> StressCheck:
    amplitude_mpa, mean_mpa = cycle_mpa
    check_stress(f"the {kind}amplitude", amplitude_mpa, 0)
    check_stress(f"the {kind}mean", mean_mpa, -LARGEST_MPA)
    check_stress(f"the {kind}endurance limit", limit_mpa)
    check_range(f"the {kind}notch factor", notch_factor, 1, 100)
    check_range(f"{kind}ψ", psi, 0, 1)
    equivalent_mpa = notch_factor * amplitude_mpa / size_and_surface + psi * max(mean_mpa, 0)
    maximum_mpa = mean_mpa + amplitude_mpa
    return StressCheck(
        cycle=_kind_of_cycle(amplitude_mpa, mean_mpa),
        stress_ratio=(mean_mpa - amplitude_mpa) / maximum_mpa if maximum_mpa else None,
        endurance_limit_mpa=float(limit_mpa),
        notch_factor=float(notch_factor),
        psi=float(psi),
        equivalent_amplitude_mpa=equivalent_mpa,
        safety_factor=limit_mpa / equivalent_mpa if equivalent_mpa > 1e-12 else None,
    )


def _kind_of_cycle(amplitude_mpa: float, mean_mpa: float) -> str:
    if amplitude_mpa == 0:
        return "constant"
    if mean_mpa == 0:
        return "symmetric"
    if abs(mean_mpa) == amplitude_mpa:
        return "pulsating"
    return "alternating" if abs(mean_mpa) < amplitude_mpa else "one-signed"
