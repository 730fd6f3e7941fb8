"""A 256-bit integer vector type for Numba, which LLVM lowers to AVX2, SSE or NEON.

The lane count follows from the element type alone (32 of int8, 16 of int16), never from the processor, so every
machine computes the same numbers. Nothing here checks bounds.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

from qtanner_sinter.basics.bits import lowest_bit
from qtanner_sinter.basics.jit import inlined

VECTOR_BYTES = 32


class _Lanes(types.Type):
    def __init__(self, bits: int) -> None:
        self.vector = ir.VectorType(ir.IntType(bits), 8 * VECTOR_BYTES // bits)
        super().__init__(name=f"qtanner_lanes_int{bits}")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _Lanes) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def lane_array(rows: int, dtype: type) -> np.ndarray:
    """Zeroed rows of one vector each, aligned so that no row straddles a cache line."""
    raw = np.zeros((rows + 2) * VECTOR_BYTES, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + rows * VECTOR_BYTES].reshape(rows, VECTOR_BYTES).view(dtype)


def _row_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, args[0]).data
    vector = _Lanes(array.dtype.bitwidth).vector
    row = context.cast(builder, args[1], signature.args[1], types.int64)
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, args), align=1)

    return _Lanes(array.dtype.bitwidth)(array, row), emit


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, signature, args), align=1)
        return context.get_dummy_value()

    return types.void(array, row, value), emit


@intrinsic
def splat(_: Any, array: Any, value: Any) -> Any:
    """`value` in every lane of a vector like the rows of `array`."""
    result = _Lanes(array.dtype.bitwidth)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        scalar = context.cast(builder, args[1], signature.args[1], array.dtype)
        first = builder.insert_element(result.vector(ir.Undefined), scalar, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), result.vector.count)(None))

    return result(array, value), emit


@intrinsic
def negative_lanes(_: Any, x: Any) -> Any:
    """An integer whose bit i says that lane i is negative."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        signs = builder.icmp_signed("<", args[0], x.vector(None))
        return builder.zext(builder.bitcast(signs, ir.IntType(x.vector.count)), ir.IntType(64))

    return types.int64(x), emit


@intrinsic
def selected(_: Any, x: Any, bits: Any) -> Any:
    """`x` in each lane i for which bit i is set, and 0 in the others."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = builder.bitcast(args[1], ir.VectorType(ir.IntType(1), x.vector.count))
        chosen = builder.select(flags, args[0], x.vector(None))
        if "+avx512vl" not in context.codegen().magic_tuple()[2]:
            return chosen
        # Hidden from LLVM, which would turn later sums into masked stores, whose results are slow to load again.
        return builder.asm(ir.FunctionType(x.vector, [x.vector]), "", "=v,0", [chosen], False)

    return (x(x, bits), emit) if bits.bitwidth == x.vector.count else None


def _call(builder: Any, name: str, *args: Any) -> Any:
    vector = args[0].type
    kind = ir.FunctionType(vector, [arg.type for arg in args])
    symbol = f"llvm.{name}.v{vector.count}i{vector.element.width}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), args)


def _binary(operation: Callable[..., Any]) -> Any:
    def typer(_: Any, x: Any, y: Any) -> Any:
        return x(x, x), lambda context, builder, signature, args: operation(builder, *args)

    return intrinsic(typer)


def _high_product(builder: Any, x: Any, y: Any) -> Any:
    bits, count = x.type.element.width, x.type.count
    wide = ir.VectorType(ir.IntType(2 * bits), count)
    product = builder.mul(builder.sext(x, wide), builder.sext(y, wide))
    return builder.trunc(builder.ashr(product, wide([bits] * count)), x.type)


def _invert_where(builder: Any, x: Any, sign: Any) -> Any:
    return builder.xor(x, builder.ashr(sign, x.type([x.type.element.width - 1] * x.type.count)))


def _negate_where(builder: Any, x: Any, sign: Any) -> Any:
    return builder.select(builder.icmp_signed("<", sign, x.type(None)), builder.sub(x.type(None), x), x)


add = _binary(lambda builder, x, y: _call(builder, "sadd.sat", x, y))
subtract = _binary(lambda builder, x, y: _call(builder, "ssub.sat", x, y))
smaller = _binary(lambda builder, x, y: _call(builder, "umin", x, y))  # Unsigned, so that |-128| is 128.
lesser = _binary(lambda builder, x, y: _call(builder, "smin", x, y))
larger = _binary(lambda builder, x, y: _call(builder, "umax", x, y))
xor = _binary(lambda builder, x, y: builder.xor(x, y))
either = _binary(lambda builder, x, y: builder.or_(x, y))
masked = _binary(lambda builder, x, mask: builder.and_(x, mask))
high_product = _binary(_high_product)  # x · y / 2^bits, rounded down.
shift_down = _binary(lambda builder, x, bits: builder.ashr(x, bits))
invert_where = _binary(_invert_where)  # −x − 1 there.
negate_where = _binary(_negate_where)  # −x in the lanes where the second argument is negative.


@intrinsic
def magnitude(_: Any, x: Any) -> Any:
    return x(x), lambda context, builder, signature, args: _call(builder, "abs", args[0], ir.IntType(1)(0))


@intrinsic
def where_equal(_: Any, x: Any, y: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.icmp_signed("==", args[0], args[1]), args[2], args[3])

    return x(x, x, x, x), emit


@inlined
def list_ones(bits: np.ndarray, places: np.ndarray) -> int:
    """Of bytes that are 0 or 1, and mostly 0. Returns how many."""
    count, whole = 0, len(bits) // VECTOR_BYTES
    for block in range(whole):
        ones = negative_lanes(subtract(splat(bits, 0), load(bits, block)))
        while ones:
            places[np.uint64(count)], count, ones = block * VECTOR_BYTES + lowest_bit(ones), count + 1, ones & ones - 1
    for place in range(whole * VECTOR_BYTES, len(bits)):
        places[np.uint64(count)], count = place, count + bits[np.uint64(place)]
    return count
