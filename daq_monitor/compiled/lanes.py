"""Eight float64 values handled as one, for loops that LLVM will not vectorise by itself.

The operations are portable LLVM vector code, and exist only inside compiled functions. Only
`greater` and `pack` have versions by instruction set. Nothing here checks bounds: a buffer needs
`LANES` spare elements past the last one in use.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from daq_monitor.base.arrays import Floats
from daq_monitor.compiled.jit import typed

LANES = 8

ROUNDER = 1.5 * 2**52
"""Adding this leaves the nearest whole number in a float's low bits, which beats a conversion."""
ROUNDER_BITS = int(np.float64(ROUNDER).view(np.int64))

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)


def aligned_rows(rows: int, length: int) -> Floats:
    """Return unfilled rows at least this long. Each starts on a cache line, to load fastest."""
    length += -length % LANES
    memory = np.empty(rows * length + LANES)
    skipped = -(memory.ctypes.data // memory.itemsize) % LANES
    return memory[skipped : skipped + rows * length].reshape(rows, length)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def operation(returns: Any, emit: Callable[..., Any], *argument_types: Any) -> Any:
    """Return an intrinsic's signature, and the code generator that calls `emit`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, arguments, strict=True)
        ]
        return emit(context, builder, *values)

    return returns(*argument_types), generate


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _address(builder: Any, data: Any, index: Any, vector_type: Any) -> Any:
    return builder.bitcast(builder.gep(data, [index]), vector_type.as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_I32, len(order))(order))


def _halves(builder: Any, lanes: Any) -> list[Any]:
    return [_shuffle(builder, lanes, lanes, [*range(first, first + 4)]) for first in (0, 4)]


def _instruction_set(context: Any) -> str | None:
    features = context.codegen().magic_tuple()[2].split(",")
    return next((name for name in ("avx512f", "avx2") if f"+{name}" in features), None)


@typed(intrinsic)
def load(_: Any, array: Any, index: Any) -> Any:
    """Return array[index : index + 8] of a contiguous array of any shape, indexed as if flat."""

    def emit(_: Any, builder: Any, data: Any, index: Any) -> Any:
        return builder.load(_address(builder, data, index, _VECTOR), align=8)

    return operation(_lanes, emit, array, types.int64)


@typed(intrinsic)
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write the lanes to array[index : index + 8]."""

    def emit(context: Any, builder: Any, data: Any, index: Any, lanes: Any) -> Any:
        builder.store(lanes, _address(builder, data, index, _VECTOR), align=8)
        return context.get_dummy_value()

    return operation(types.none, emit, array, types.int64, lanes)


@typed(intrinsic)
def repeat(_: Any, value: Any) -> Any:
    """Return the value in every lane."""

    def emit(_: Any, builder: Any, value: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), value, _I32(0))
        return _shuffle(builder, first, first, [0] * LANES)

    return operation(_lanes, emit, types.float64)


@typed(intrinsic)
def preceding(_: Any, earlier: Any, lanes: Any) -> Any:
    """Return the value before each lane: the last of `earlier`, then seven of `lanes`."""

    def emit(_: Any, builder: Any, earlier: Any, lanes: Any) -> Any:
        return _shuffle(builder, earlier, lanes, list(range(LANES - 1, 2 * LANES - 1)))

    return operation(_lanes, emit, earlier, lanes)


@typed(intrinsic)
def greater(_: Any, left: Any, right: Any) -> Any:
    """Return an integer whose bit i says that left[i] > right[i]."""

    def emit(context: Any, builder: Any, left: Any, right: Any) -> Any:
        flags = builder.fcmp_ordered(">", left, right)
        if _instruction_set(context) == "avx2":  # LLVM would first shuffle the two halves into one
            signs = builder.bitcast(builder.sext(flags, ir.VectorType(_I64, LANES)), _VECTOR)
            low, high = (
                builder.zext(_call(builder, "llvm.x86.avx.movmsk.pd.256", _I32, half), _I64)
                for half in _halves(builder, signs)
            )
            return builder.or_(low, builder.shl(high, _I64(4)))
        return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), _I64)

    return operation(types.int64, emit, left, right)


@typed(intrinsic)
def count_bits(_: Any, bits: Any) -> Any:
    return operation(types.int64, lambda _, builder, bits: builder.ctpop(bits), types.int64)


@typed(intrinsic)
def lowest_bit(_: Any, bits: Any) -> Any:
    """Return the position of the lowest bit that is set. At least one bit must be set."""

    def emit(_: Any, builder: Any, bits: Any) -> Any:
        return builder.cttz(bits, cgutils.true_bit)

    return operation(types.int64, emit, types.int64)


@typed(intrinsic)
def bit_length(_: Any, bits: Any) -> Any:
    """Return the number of bits up to the highest that is set. That of a negative number is 64."""

    def emit(_: Any, builder: Any, bits: Any) -> Any:
        return builder.sub(_I64(64), builder.ctlz(bits, cgutils.false_bit))

    return operation(types.int64, emit, types.int64)


def _lane_by_lane(llvm_name: str) -> Callable[..., Any]:
    @typed(intrinsic)
    def apply(_: Any, lanes: Any) -> Any:
        def emit(_: Any, builder: Any, lanes: Any) -> Any:
            return _call(builder, f"llvm.{llvm_name}.v8f64", _VECTOR, lanes)

        return operation(_lanes, emit, lanes)

    return apply


magnitude = _lane_by_lane("fabs")
square_root = _lane_by_lane("sqrt")


def _chooser(comparison: str) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Return functions that choose by a comparison: lane by lane, and among the lanes of one."""

    def choose(builder: Any, left: Any, right: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, left, right), left, right)

    @typed(intrinsic)
    def of_two(_: Any, left: Any, right: Any) -> Any:
        return operation(_lanes, lambda _, builder, *both: choose(builder, *both), left, right)

    @typed(intrinsic)
    def of_all(_: Any, lanes: Any) -> Any:
        def emit(_: Any, builder: Any, lanes: Any) -> Any:
            for apart in (4, 2, 1):
                swapped = _shuffle(builder, lanes, lanes, [lane ^ apart for lane in range(LANES)])
                lanes = choose(builder, lanes, swapped)
            return builder.extract_element(lanes, _I32(0))

        return operation(types.float64, emit, lanes)

    return of_two, of_all


lower, lowest_lane = _chooser("<")
higher, highest_lane = _chooser(">")


def _overload_arithmetic(python_operator: Any, instruction: str) -> None:
    @typed(intrinsic)
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(_: Any, builder: Any, left: Any, right: Any) -> Any:
            return getattr(builder, instruction)(left, right)

        return operation(_lanes, emit, left, right)

    def implement(left: Any, right: Any) -> Any:
        def on_lanes(left: Any, right: Any) -> Any:
            return apply(left, right)

        return on_lanes if left == right == _lanes else None

    overload(python_operator, inline="always")(implement)


_overload_arithmetic(operator.add, "fadd")
_overload_arithmetic(operator.sub, "fsub")
_overload_arithmetic(operator.mul, "fmul")


def _pack_avx512(builder: Any, data: Any, end: Any, lanes: Any, bits: Any) -> Any:
    # Compress in a register, then store: the one instruction that does both is very slow on AMD.
    flags = builder.bitcast(builder.trunc(bits, ir.IntType(LANES)), _FLAGS)
    packed = _call(builder, "llvm.x86.avx512.mask.compress.v8f64", _VECTOR, lanes, lanes, flags)
    builder.store(packed, _address(builder, data, end, _VECTOR), align=8)
    return builder.add(end, builder.ctpop(builder.and_(bits, _I64(0xFF))))


def _pack_avx2(builder: Any, data: Any, end: Any, lanes: Any, bits: Any) -> Any:
    # Move four lanes at a time, as pairs of 32-bit words in an order read from a table.
    words = ir.VectorType(_I32, 8)
    orders = [
        words(([word for word in range(8) if chosen >> word // 2 & 1] + [0] * 8)[:8])
        for chosen in range(16)
    ]
    table = cgutils.global_constant(
        builder, builder.module.get_unique_name("pack_orders"), ir.ArrayType(words, 16)(orders)
    )
    for first, values in zip((0, 4), _halves(builder, lanes), strict=True):
        half = builder.bitcast(values, words)
        chosen = builder.and_(builder.lshr(bits, _I64(first)), _I64(15))
        order = builder.load(builder.gep(table, [_I64(0), chosen]))
        packed = _call(builder, "llvm.x86.avx2.permd", words, half, order)
        builder.store(packed, _address(builder, data, end, words), align=8)
        end = builder.add(end, builder.ctpop(chosen))
    return end


def _pack_anywhere(builder: Any, data: Any, end: Any, lanes: Any, bits: Any) -> Any:
    # Write every lane, and step past only the chosen ones, so that no branch can be mispredicted.
    for lane in range(LANES):
        builder.store(builder.extract_element(lanes, _I32(lane)), builder.gep(data, [end]))
        end = builder.add(end, builder.and_(builder.lshr(bits, _I64(lane)), _I64(1)))
    return end


@typed(intrinsic)
def pack(_: Any, array: Any, end: Any, lanes: Any, bits: Any) -> Any:
    """Write the lanes chosen by the low eight bits at array[end:], and return the new end."""

    def emit(context: Any, builder: Any, *arguments: Any) -> Any:
        versions = {"avx512f": _pack_avx512, "avx2": _pack_avx2, None: _pack_anywhere}
        return versions[_instruction_set(context)](builder, *arguments)

    return operation(types.int64, emit, array, types.int64, lanes, types.int64)
