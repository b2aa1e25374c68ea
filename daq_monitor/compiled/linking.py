"""Loops that are compiled only when a configuration asks for them, and called by their address.

numba compiles a callee afresh into every kernel above it. With all the curves and rules linked in,
each cold start would pay for all of them, several times over.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from daq_monitor.base.arrays import Floats
from daq_monitor.compiled.jit import callback, typed
from daq_monitor.compiled.lanes import operation

Stage = Callable[[Floats, Floats, int, Floats], int]
"""A stage rewrites amplitudes and means in place, given their count and a law.

It returns the number of overloads. Once compiled, it sees bare pointers, and can only index them.
"""

# A law is an array with these places: the mean-stress rule's, the curve's, and six constants.
RULE_STAGE, PART_FACTOR, RULE_CONSTANT, ULTIMATE_MPA, NOISE_MPA = range(5)
CURVE_STAGE, SLOPE, END_MPA, LARGEST_TERM, CONSTANTS = range(5, 10)

_POINTER = types.CPointer(types.float64)
_SIGNATURE = types.int64(_POINTER, _POINTER, types.int64, _POINTER)


def address(make_stage: Callable[..., Stage], formula: Callable[..., float], *fixed: int) -> float:
    """Return the address of the compiled `make_stage(formula, *fixed)`. A float holds it whole."""
    return float(_compile(make_stage, formula, *fixed).address)


@cache  # also keeps the machine code alive
def _compile(make_stage: Callable[..., Stage], formula: Callable[..., float], *fixed: int) -> Any:
    stage = make_stage(formula, *fixed)
    # Each stage gets its own cache file, since processes that share one can mix up its entries.
    stage.__qualname__ = "_".join([stage.__name__ + formula.__name__, *map(str, fixed)])
    return callback(stage, _SIGNATURE)


@typed(intrinsic)
def run_stage(_: Any, where: Any, amplitudes: Any, means: Any, count: Any, law: Any) -> Any:
    """Call the stage at an `address`, from a kernel, on contiguous arrays."""

    def emit(_: Any, builder: Any, where: Any, *values: Any) -> Any:
        function = ir.FunctionType(ir.IntType(64), [value.type for value in values])
        pointer = builder.inttoptr(builder.fptoui(where, ir.IntType(64)), function.as_pointer())
        return builder.call(pointer, values)

    if any(array.layout != "C" for array in (amplitudes, means, law)):
        return None
    return operation(types.int64, emit, types.float64, amplitudes, means, types.int64, law)
