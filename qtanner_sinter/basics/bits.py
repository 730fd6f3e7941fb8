"""Bit tricks for Numba kernels, on 64-bit integers."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from qtanner_sinter.basics.jit import kernel

ONE = np.uint64(1)  # Adding a plain 1 would make an unsigned index signed.


@intrinsic
def lowest_bit(_: Any, x: Any) -> Any:
    """The index of the lowest set bit."""
    return types.int64(types.int64), lambda context, builder, signature, args: builder.cttz(args[0], ir.IntType(1)(0))


@intrinsic
def highest_bit(_: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sub(ir.IntType(64)(63), builder.ctlz(args[0], ir.IntType(1)(0)))

    return types.int64(types.int64), emit


@intrinsic
def popcount(_: Any, x: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, args: builder.ctpop(args[0])


@kernel
def is_zero(rows: np.ndarray, row: int) -> bool:
    """For a matrix of bytes. Without an early exit, the loop vectorises."""
    total = np.uint8(0)
    for column in range(rows.shape[1]):
        total = np.uint8(total | rows[row, column])
    return total == 0
