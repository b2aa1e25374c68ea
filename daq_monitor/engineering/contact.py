"""Hertz's stress between two parallel cylinders, or a cylinder and a flat."""

import math
from dataclasses import dataclass

from daq_monitor.base.errors import InputError
from daq_monitor.engineering.checks import check_range, given_or


@dataclass(frozen=True, kw_only=True)
class LineContact:
    contact_stress_mpa: float
    """The greatest pressure, σH."""
    half_width_mm: float
    reduced_radius_mm: float
    elasticity_factor: float
    """The factor ZH, in √MPa."""
    notes: tuple[str, ...]


def line_contact(
    *,
    load_n_per_mm: float,
    radius_mm: float,
    other_radius_mm: float | None = None,
    inner: bool = False,
    youngs_modulus_mpa: float = 210_000,
    poisson_ratio: float = 0.3,
    other_youngs_modulus_mpa: float | None = None,
    other_poisson_ratio: float | None = None,
) -> LineContact:
    """Return σH = ZH √(q/2ρ). Unless stated, the other body is flat and of the same material.

    With `inner`, the smaller cylinder lies inside the larger, as a pin does in its hole.
    """
    check_range("the load per length", load_n_per_mm, 1e-6, 1e7, "N/mm")
    reduced_mm = _reduced_radius_mm(radius_mm, other_radius_mm, inner)
    compliance = _compliance(youngs_modulus_mpa, poisson_ratio) + _compliance(
        given_or(other_youngs_modulus_mpa, youngs_modulus_mpa),
        given_or(other_poisson_ratio, poisson_ratio),
    )
    factor = math.sqrt(2 / (math.pi * compliance))
    stress_mpa = factor * math.sqrt(load_n_per_mm / (2 * reduced_mm))
    half_width_mm = 2 * load_n_per_mm / (math.pi * stress_mpa)
    wide = half_width_mm > 0.1 * min(radius_mm, other_radius_mm or math.inf)
    note = "The contact is not narrow beside the radii, as Hertz assumes: the figures are rough."
    return LineContact(
        contact_stress_mpa=stress_mpa,
        half_width_mm=half_width_mm,
        reduced_radius_mm=reduced_mm,
        elasticity_factor=factor,
        notes=(note,) if wide else (),
    )


def _reduced_radius_mm(radius_mm: float, other_mm: float | None, inner: bool) -> float:
    check_range("the radius", radius_mm, 0.001, 1e6, "mm")
    if inner and other_mm in (None, radius_mm):
        raise InputError("inner contact needs two different radii: the pin's and the hole's")
    if other_mm is None:
        return float(radius_mm)
    check_range("the other radius", other_mm, 0.001, 1e6, "mm")
    return radius_mm * other_mm / (abs(radius_mm - other_mm) if inner else radius_mm + other_mm)


def _compliance(youngs_modulus_mpa: float, poisson_ratio: float) -> float:
    check_range("Young's modulus", youngs_modulus_mpa, 1000, 1_500_000, "MPa")
    check_range("Poisson's ratio", poisson_ratio, 0, 0.5)
    return (1 - poisson_ratio**2) / youngs_modulus_mpa
