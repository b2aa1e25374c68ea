"""The shape of the stress path: its peak and its non-proportionality."""

import numpy as np

from daq_monitor.base.arrays import Floats, Ints, shallow_copy
from daq_monitor.base.stateful import Stateful
from daq_monitor.compiled.jit import kernel, summing_kernel
from daq_monitor.fatigue.counting.sweep import LARGEST_STRESS_MPA
from daq_monitor.fatigue.stress import von_mises

_LARGEST_VON_MISES_MPA = LARGEST_STRESS_MPA / 2  # no component exceeds 1.16 times von Mises
_MAGNITUDE_BITS = 2**63 - 1
_UNMOVED = np.eye(4)
_JACOBI_TURNS = 24  # at most; an entry that is already negligible is skipped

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


@kernel
def _rotate(matrix: Floats, p: int, q: int) -> None:
    """Turn the axes p and q of a symmetric 3 × 3 matrix, so that the entry between them is zero."""
    between, other = matrix[p, q], 3 - p - q
    cotangent = (matrix[q, q] - matrix[p, p]) / (2 * between)  # of twice the angle
    tangent = (1.0 if cotangent > 0 else -1.0) / (abs(cotangent) + np.sqrt(cotangent**2 + 1))
    cosine, with_p, with_q = 1 / np.sqrt(tangent**2 + 1), matrix[other, p], matrix[other, q]
    matrix[p, p] -= tangent * between
    matrix[q, q] += tangent * between
    matrix[p, q] = matrix[q, p] = 0.0
    matrix[other, p] = matrix[p, other] = cosine * (with_p - tangent * with_q)
    matrix[other, q] = matrix[q, other] = cosine * (with_q + tangent * with_p)


@kernel
def _spread(moments: Floats, matrix: Floats) -> tuple[float, float]:
    """Return the roots of the two largest eigenvalues of the covariance, by Jacobi's method."""
    samples = max(moments[0, 0], 1.0)
    for p in range(3):
        for q in range(3):
            total = 0.0
            for i in range(3):
                for j in range(3):
                    means = moments[i + 1, 0] / samples * (moments[0, j + 1] / samples)
                    covariance = moments[i + 1, j + 1] / samples - means
                    total += _VON_MISES_AXES[p, i] * covariance * _VON_MISES_AXES[q, j]
            matrix[p, q] = total
    for turn in range(_JACOBI_TURNS):
        p, q = turn % 3, (turn + 1) % 3
        if abs(matrix[p, q]) > 1e-17 * (abs(matrix[p, p]) + abs(matrix[q, q])):
            _rotate(matrix, p, q)
    a, b, c = matrix[0, 0], matrix[1, 1], matrix[2, 2]
    return np.sqrt(max(a, b, c, 0.0)), np.sqrt(max(min(a, b), min(b, c), min(a, c), 0.0))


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
        return _spread(self._moments, np.empty((3, 3)))

    def extend(self, later: "StressPath") -> None:
        if not later._moments[0, 0]:
            return
        if not self._moments[0, 0]:
            self._origin_mpa = later._origin_mpa.copy()
        move = _UNMOVED.copy()
        move[1:, 0] = later._origin_mpa - self._origin_mpa
        self._moments += move.dot(later._moments).dot(move.T)
        self.peak_mpa = max(self.peak_mpa, later.peak_mpa)

    def copy(self) -> "StressPath":
        made = shallow_copy(self)
        made._moments = self._moments.copy()
        return made
