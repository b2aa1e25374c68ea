"""Plane stress over time, shaped (3, samples): σx, σy and τxy in MPa."""

import numpy as np

from daq_monitor.base.arrays import Floats


def principal_stresses(stress_mpa: Floats) -> tuple[Floats, Floats, Floats]:
    """Return σ1 ≥ σ2, and the angle of σ1 from x in (−90°, 90°], which is NaN where σ1 = σ2."""
    x, y, xy = stress_mpa
    centre, radius = (x + y) / 2, np.hypot((x - y) / 2, xy)
    rounding = 1e-12 * (abs(centre) + radius)
    angle_deg = np.degrees(np.arctan2(np.where(abs(xy) > rounding, 2 * xy, 0.0), x - y)) / 2
    return centre + radius, centre - radius, np.where(radius > rounding, angle_deg, np.nan)


def von_mises(stress_mpa: Floats) -> Floats:
    x, y, xy = stress_mpa
    return np.asarray(np.sqrt(x * x - x * y + y * y + 3 * xy * xy))
