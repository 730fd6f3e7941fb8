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


def set_bits(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The row and the place of each set bit of a matrix of words, in order."""
    rows, places = np.nonzero(words)
    found, bits = np.nonzero(words[rows, places][:, None] >> np.arange(64) & 1)
    return rows[found], 64 * places[found] + bits


def as_words(places: np.ndarray, count: int) -> np.ndarray:
    words = np.zeros(count, np.int64)
    np.bitwise_xor.at(words, places >> 6, 1 << (places & 63))
    return words


@kernel
def is_zero(rows: np.ndarray, row: int) -> bool:
    """For a matrix of bytes. Without an early exit, the loop vectorises."""
    total = np.uint8(0)
    for column in range(rows.shape[1]):
        total = np.uint8(total | rows[row, column])
    return total == 0


def renumbered(words: np.ndarray, places: np.ndarray, width: int) -> np.ndarray:
    """Rows of `width` bits, to which each set bit adds at its new place, unless that is negative."""
    result = np.zeros((len(words), (width + 63) // 64), np.int64)
    add_renumbered(words, places, result)
    return result


@kernel
def add_renumbered(words: np.ndarray, places: np.ndarray, result: np.ndarray) -> None:
    for row in range(len(words)):
        for index in range(words.shape[1]):
            word = words[row, index]
            while word:
                place, word = places[64 * index + lowest_bit(word)], word & word - 1
                if place >= 0:
                    result[row, place >> 6] ^= 1 << (place & 63)
