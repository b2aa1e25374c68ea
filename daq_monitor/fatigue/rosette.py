"""How gauge readings become plane stress, for gauges at any angles.

A gauge at β reads εx cos²β + εy sin²β + γxy sinβ cosβ. Three distinct directions fix the state,
and more are solved by least squares. Two perpendicular directions are taken as principal, and one
as uniaxial stress along it.
"""

from collections.abc import Sequence

import numpy as np

from daq_monitor.base.arrays import Floats

# Past this condition number, gauge noise is magnified tens of times. A 0/45/90 rosette has 2.4.
_WORST_CONDITION = 60.0
_PERPENDICULAR_WITHIN_DEG = 1.0
# The Poisson's ratio of the beam on which makers calibrate the gauge factor.
_CALIBRATION_POISSON_RATIO = 0.285


def direction_terms(angles_deg: Floats) -> tuple[Floats, Floats, Floats]:
    """Return cos², sin² and sin·cos of each angle, exact at every multiple of 45°."""
    doubled = np.radians(2 * (angles_deg % 180))
    cos2, sin2 = (
        np.where(abs(term) < 1e-15, 0.0, term) for term in (np.cos(doubled), np.sin(doubled))
    )
    return (1 + cos2) / 2, (1 - cos2) / 2, sin2 / 2


def gauge_matrix(
    angles_deg: Sequence[float], transverse_sensitivity: Sequence[float] | float = 0.0
) -> Floats:
    """Return what each gauge reads per unit of εx, εy and γxy, shaped (gauges, 3)."""
    cc, ss, sc = direction_terms(np.asarray(angles_deg, float))
    k = np.asarray(transverse_sensitivity, float)
    rows = np.array([cc + k * ss, ss + k * cc, (1 - k) * sc])
    return np.asarray((rows / (1 - _CALIBRATION_POISSON_RATIO * k)).T)


def distinct_directions(angles_deg: Sequence[float]) -> list[float]:
    """Return the directions in which gauges lie, from 0° up to 180°. Three fix the stress."""
    return sorted({round(angle % 180, 9) % 180 for angle in angles_deg})


def _possible_stresses(angles_deg: Sequence[float]) -> Floats:
    """Return the stress states that the layout can tell apart, as columns of (σx, σy, τxy)."""
    directions = distinct_directions(angles_deg)
    listed = ", ".join(f"{angle:g}°" for angle in angles_deg)
    if len(directions) > 2:
        if np.linalg.cond(gauge_matrix(directions)) > _WORST_CONDITION:
            raise ValueError(
                f"gauges at {listed} are too close in direction to give the stress. "
                "Check the angles: they are in degrees, such as 0, 45, 90 or 0, 60, 120"
            )
        return np.eye(3)
    if len(directions) < min(len(angles_deg), 3) or (
        len(directions) == 2 and abs(directions[1] - directions[0] - 90) > _PERPENDICULAR_WITHIN_DEG
    ):
        raise ValueError(
            f"gauges at {listed} do not fix the stress. Use three distinct directions, two "
            "perpendicular gauges along the principal directions, or one along a uniaxial stress"
        )
    return np.array(direction_terms(np.array(directions, float)))


def check_layout(angles_deg: Sequence[float]) -> None:
    """Raise ValueError, saying why, if gauges at these angles cannot give the stress."""
    _possible_stresses(angles_deg)


def compliance_matrix(youngs_modulus_mpa: float, poisson_ratio: float) -> Floats:
    """Return εx, εy and γxy in microstrain per MPa of σx, σy and τxy, by Hooke's law."""
    mu = poisson_ratio
    per_modulus = np.array([[1, -mu, 0], [-mu, 1, 0], [0, 0, 2 * (1 + mu)]], float)
    return np.asarray(per_modulus * 1e6 / youngs_modulus_mpa)


def stress_matrix(
    angles_deg: Sequence[float],
    youngs_modulus_mpa: float,
    poisson_ratio: float,
    transverse_sensitivity: Sequence[float] | float = 0.0,
) -> Floats:
    """Return σx, σy and τxy in MPa per microstrain on each gauge, shaped (3, gauges)."""
    states = _possible_stresses(angles_deg)
    readings = (
        gauge_matrix(angles_deg, transverse_sensitivity)
        @ compliance_matrix(youngs_modulus_mpa, poisson_ratio)
        @ states
    )
    matrix = states @ np.linalg.pinv(readings)
    # A gauge that has no part in a component must not break its plateaus with rounding noise.
    matrix[abs(matrix) < 1e-13 * abs(matrix).max()] = 0.0
    return np.ascontiguousarray(matrix)
