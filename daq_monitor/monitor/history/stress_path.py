"""The shape of the stress path: its peak and its non-proportionality."""

import numpy as np

from daq_monitor.base.arrays import Floats, Ints, shallow_copy
from daq_monitor.base.stateful import Stateful
from daq_monitor.compiled.jit import summing_kernel
from daq_monitor.fatigue.counting.sweep import LARGEST_STRESS_MPA
from daq_monitor.fatigue.stress import von_mises

_LARGEST_VON_MISES_MPA = LARGEST_STRESS_MPA / 2  # no component exceeds 1.16 times von Mises
_MAGNITUDE_BITS = 2**63 - 1
_UNMOVED = np.eye(4)
# Coordinates in which distance is von Mises stress, whichever way the axes point.
_VON_MISES_AXES = np.array([[1, 1, 0], [3**0.5, -(3**0.5), 0], [0, 0, 2 * 3**0.5]]) / 2


@summing_kernel
def _add_moments(stress_mpa: Floats, origin_mpa: Floats, moments: Floats) -> float:
    """Return the peak of von Mises stress. If that is too large or NaN, nothing is added."""
    xs, ys, ts = stress_mpa[0], stress_mpa[1], stress_mpa[2]
    x0, y0, t0 = origin_mpa[0], origin_mpa[1], origin_mpa[2]
    sx = sy = st = xx = xy = xt = yy = yt = tt = 0.0
    peak_bits = 0
    for i in range(len(xs)):
        x, y, t = xs[i], ys[i], ts[i]
        # As integers, magnitudes keep their order, NaN comes last, and the loop vectorises.
        square = np.float64(x * (x - y) + y * y + 3 * t * t)
        peak_bits = max(peak_bits, int(square.view(np.int64)) & _MAGNITUDE_BITS)
        x, y, t = x - x0, y - y0, t - t0
        sx, sy, st = sx + x, sy + y, st + t
        xx, xy, xt = xx + x * x, xy + x * y, xt + x * t
        yy, yt, tt = yy + y * y, yt + y * t, tt + t * t
    peak_mpa = float(np.sqrt(np.int64(peak_bits).view(np.float64)))
    if peak_mpa <= _LARGEST_VON_MISES_MPA:
        sums = (float(len(xs)), sx, sy, st, sx, xx, xy, xt, sy, xy, yy, yt, st, xt, yt, tt)
        for k in range(16):
            moments[k // 4, k % 4] += sums[k]
    return peak_mpa


def usable_samples(stress_mpa: Floats) -> Ints:
    """Return the indices of the samples whose stress is finite and in range."""
    with np.errstate(invalid="ignore", over="ignore"):
        # The margin covers the kernel's different rounding.
        return np.flatnonzero(von_mises(stress_mpa) <= _LARGEST_VON_MISES_MPA * (1 - 1e-14))


class StressPath(Stateful):
    peak_mpa: float = 0.0
    """The largest von Mises stress."""
    _origin_mpa: Floats
    """The first sample, so that a static load costs no digits."""
    _moments: Floats
    """Σ v vᵀ, with v = (1, stress − origin)."""

    def __init__(self) -> None:
        self._origin_mpa, self._moments = np.zeros(3), np.zeros((4, 4))

    def add(self, stress_mpa: Floats) -> bool:
        """Take in the samples, or none of them if one is not finite or absurdly large."""
        if not self._moments[0, 0]:
            self._origin_mpa = stress_mpa[:, 0].copy()
        peak_mpa = _add_moments(stress_mpa, self._origin_mpa, self._moments)
        if not peak_mpa <= _LARGEST_VON_MISES_MPA:
            return False
        self.peak_mpa = max(self.peak_mpa, peak_mpa)
        return True

    def shift(self, step_mpa: Floats) -> None:
        """Move the whole path by a step, as a new zero does."""
        self._origin_mpa = self._origin_mpa + step_mpa

    def mean_mpa(self) -> Floats:
        return np.asarray(self._origin_mpa + self._moments[1:, 0] / max(self._moments[0, 0], 1.0))

    def spread_mpa(self) -> tuple[float, float]:
        """Return the standard deviations along the path's longest axis and its second longest."""
        means = self._moments / max(self._moments[0, 0], 1.0)
        covariance = means[1:, 1:] - means[1:, :1] * means[0, 1:]
        turned = _VON_MISES_AXES.dot(covariance).dot(_VON_MISES_AXES.T)
        _, second, largest = np.linalg.eigvalsh(turned).tolist()
        return max(largest, 0.0) ** 0.5, max(second, 0.0) ** 0.5

    def extend(self, later: "StressPath") -> None:
        self.peak_mpa = max(self.peak_mpa, later.peak_mpa)
        if not later._moments[0, 0]:
            return
        if not self._moments[0, 0]:
            self._origin_mpa = later._origin_mpa.copy()
        move = _UNMOVED.copy()
        move[1:, 0] = later._origin_mpa - self._origin_mpa
        self._moments += move.dot(later._moments).dot(move.T)

    def copy(self) -> "StressPath":
        made = shallow_copy(self)
        made._moments = self._moments.copy()
        return made
