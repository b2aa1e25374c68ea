"""Logarithms, powers and angles as branch-free polynomials.

A loop that calls the C library runs one value at a time. These are plain arithmetic, inlined into
the caller, so its loop can use vector instructions. They exist only inside compiled functions.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import types
from numba.extending import intrinsic, register_jitable

from daq_monitor.base.arrays import Floats
from daq_monitor.compiled.jit import typed

F = TypeVar("F", bound=Callable[..., object])

_MANTISSA_BITS = 52
_SMALLEST_NORMAL = 2.0**-1022
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
# Added to x, this leaves round(x) + 1023 in the low bits: the exponent field of 2^round(x).
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS + 1023


def _interpolate(
    function: Callable[[Floats], Floats], low: float, high: float, terms: int
) -> tuple[float, ...]:
    """Return the polynomial through Chebyshev's nodes, lowest power first. It is near the best."""
    nodes = (low + high) / 2 + (high - low) / 2 * np.cos(np.pi * (np.arange(terms) + 0.5) / terms)
    return tuple(np.linalg.solve(np.vander(nodes, increasing=True), function(nodes)).tolist())


# The first two are good to 2e-15, so that a power law is exact to rounding; the others to 1e-12.
_LOG2 = _interpolate(lambda z: 2 / np.log(2) * np.arctanh(z**0.5) / z**0.5, 0, 0.0295, 7)
_EXP2 = _interpolate(np.exp2, -0.5, 0.5, 11)
_SINE = _interpolate(lambda z: np.sin(np.pi / 2 * z**0.5) / z**0.5, 0, 1, 7)
_ARCCOS = _interpolate(lambda t: 2 / np.pi * np.arccos(1 - t) / t**0.5, 0, 1, 14)


def inlined(function: F) -> F:
    """Make a function on scalars part of each compiled loop that calls it."""
    return cast(F, register_jitable(forceinline=True, error_model="numpy")(function))


@typed(intrinsic)
def _polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """Evaluate a polynomial by Horner's rule, with fused multiply-adds where there are any."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, terms = arguments
        total = builder.extract_value(terms, len(coefficients) - 1)
        for power in reversed(range(len(coefficients) - 1)):
            product = builder.fmul(total, value, flags=["contract"])
            total = builder.fadd(product, builder.extract_value(terms, power), flags=["contract"])
        return total

    return types.float64(types.float64, coefficients), generate


@inlined
def clip(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)


@inlined
def log2(x: float) -> float:
    """Return log₂ of a finite x. Any x below 2⁻¹⁰²², even a negative one, gives −1022."""
    bits = np.float64(max(x, _SMALLEST_NORMAL)).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)  # √½ to √2
    s = (mantissa - 1) / (mantissa + 1)
    return float(np.int32(exponent) + s * _polynomial(s * s, _LOG2))


@inlined
def exp2(x: float) -> float:
    """Return 2ˣ for x up to 1023. From −1023 down, the result is zero."""
    x = max(x, -1023.0)
    rounded = np.float64(x + _ROUNDER)
    scale = np.int64(rounded.view(np.int64) << _MANTISSA_BITS).view(np.float64)
    return float(scale * _polynomial(x - (rounded - _ROUNDER), _EXP2))


@inlined
def power(x: float, exponent: float) -> float:
    """Return xᵉ for e ≥ 0, and zero for x ≤ 0."""
    result = exp2(exponent * log2(x))
    return result if x > 0 else 0.0


def halves_in(exponent: float) -> int:
    """Return twice the exponent if that is a small whole number, and otherwise 0."""
    return int(2 * exponent) if exponent < 16 and (2 * exponent) % 1 == 0 else 0


@inlined
def known_power(x: float, exponent: float, halves: int) -> float:
    """Return xᵉ, by multiplication if possible. `halves` is `halves_in(e)`, as a constant."""
    if halves == 0:
        return power(x, exponent)
    square = x * x
    fourth = square * square
    result = (math.sqrt(x) if halves & 1 else 1.0) * (x if halves & 2 else 1.0)
    result *= (square if halves & 4 else 1.0) * (fourth if halves & 8 else 1.0)
    return result * (fourth * fourth if halves & 16 else 1.0)


@inlined
def quarter_cosine(x: float) -> float:
    """Return cos(πx/2), for x from 0 to 1."""
    t = 1 - x
    return float(t * _polynomial(t * t, _SINE))


@inlined
def quarter_arccos(x: float) -> float:
    """Return (2/π) arccos x, for x from 0 to 1."""
    t = max(1 - x, 0.0)
    return float(math.sqrt(t) * _polynomial(t, _ARCCOS))
