"""Small classical codes, given by name or by parity checks."""

import math
import re
from fractions import Fraction
from typing import Any

import numpy as np

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.dice import Dice
from qtanner_sinter.basics.errors import InputError, unknown, whole_number
from qtanner_sinter.basics.text import check_keys, parse_call, parse_integer

MAX_LENGTH = 18
NAMES = ("repetition", "parity", "hamming", "shortened-hamming", "extended-hamming", "dual", "random")


def parity_checks(spec: Any) -> np.ndarray:
    """From `hamming(7)`, `dual(parity(4))`, `random(6, rate=1/2, seed=1)`, `101;011` or a list of rows."""
    call = parse_call(spec) if isinstance(spec, str) else None
    if call is None:
        if isinstance(spec, str) and re.search("[a-z]", spec, re.IGNORECASE):
            raise InputError(f"Cannot read the local code {spec!r}. Write, say, hamming(7), or checks like 101;011.")
        return bit_rows(spec, "A local code")
    name, arguments, keywords = call
    if name not in NAMES:
        raise unknown("local code", name, NAMES)
    check_keys(keywords, spec, ("rate", "seed") if name == "random" else ())
    if len(arguments) != 1:
        raise InputError(f"{name}() takes one argument, {'a code' if name == 'dual' else 'its length'}: not {spec}.")
    if name == "dual":
        return gf2.null_space(parity_checks(arguments[0]))
    length = whole_number("A local code's length", parse_integer(arguments[0], "A length"), 2, MAX_LENGTH)
    ones = np.ones((1, length), np.uint8)
    if name == "parity":
        return ones
    if name == "repetition":
        return gf2.null_space(ones)
    if name == "random":
        return _random_checks(length, keywords.get("rate", "1/2"), parse_integer(keywords.get("seed", "0"), "seed"))
    if name == "hamming" and length & (length + 1):
        raise InputError(f"Hamming codes have length 3, 7 or 15, not {length}. Try shortened-hamming({length}).")
    if name == "extended-hamming":
        return np.vstack([np.pad(_hamming_checks(length - 1), ((0, 0), (0, 1))), ones])
    return _hamming_checks(length)


def _hamming_checks(length: int) -> np.ndarray:
    """Shortening drops the heaviest columns."""
    height = length.bit_length()
    columns = sorted(sorted(range(1, 2**height), key=int.bit_count)[:length])
    return (np.array(columns) >> np.arange(height)[:, None] & 1).astype(np.uint8)


def _random_checks(length: int, rate: str, seed: int) -> np.ndarray:
    try:
        dimension = math.ceil(Fraction(rate) * length) if re.fullmatch(r"[\d./]{1,20}", rate) else 0
    except (ValueError, ZeroDivisionError):
        dimension = 0
    if not 0 < dimension < length:
        raise InputError(f"rate must give a code of length {length} a dimension from 1 to {length - 1}, not {rate}.")
    dice = Dice(seed)
    while True:
        checks = np.array([[dice.below(2) for _ in range(length)] for _ in range(length - dimension)], np.uint8)
        # A bit that no check reads, or that a check fixes, would leave qubits unprotected.
        if gf2.rank(checks) == len(checks) and checks.any(axis=0).all() and gf2.null_space(checks).any(axis=0).all():
            return checks


def bit_rows(rows: Any, what: str) -> np.ndarray:
    """A matrix from `101;011`, or a list of strings or of lists."""
    if isinstance(rows, str):
        rows = [row for row in re.split(r"[;\n]|\]\s*,?\s*\[", rows) if row.strip("[] ")]
    if not isinstance(rows, (list, tuple, np.ndarray)) or not len(rows):
        raise InputError(f'{what} must be rows of 0s and 1s, like ["101", "011"], not {rows!r}.')
    parsed = []
    for row in rows:
        entries = re.sub(r"[\s,\[\]]|\.0+\b", "", row) if isinstance(row, str) else row
        if not isinstance(entries, (str, list, tuple, np.ndarray)) or any(
            np.ndim(entry) or entry not in (0, 1, "0", "1") for entry in entries
        ):
            raise InputError(f'{what} has the row {row!r}. Rows hold 0s and 1s only, like "101".')
        parsed.append([int(entry) for entry in entries])
    if len({len(row) for row in parsed}) > 1:
        raise InputError(f"{what} has rows of different lengths.")
    whole_number(f"{what}'s length", len(parsed[0]), 1, MAX_LENGTH)
    whole_number(f"{what}'s number of rows", len(parsed), 1, 2 * MAX_LENGTH)
    return np.array(parsed, np.uint8)


def span(rows: np.ndarray) -> np.ndarray:
    """Every nonzero word of the row space, as integers, lightest first."""
    words = np.zeros(1, np.int64)
    for row in gf2.row_reduce(rows)[0][:, 0]:
        words = np.concatenate([words, words ^ row])
    return words[np.lexsort((words, np.bitwise_count(words)))][1:]


def as_rows(words: np.ndarray, length: int) -> np.ndarray:
    return (words[:, None] >> np.arange(length) & 1).astype(np.uint8)


def lightest_bases(rows: np.ndarray, count: int, dice: Dice) -> list[np.ndarray]:
    """Bases of the row space of least total weight, with ties broken at random."""
    words, bases = span(rows), []
    weights = np.bitwise_count(words)
    for _ in range(count):
        basis, remainders = [], words
        while len(independent := np.flatnonzero(remainders)):
            lightest = independent[weights[independent] == weights[independent[0]]]
            pick = lightest[dice.below(len(lightest))]
            basis.append(pick)
            remainders = np.minimum(remainders, remainders ^ remainders[pick])
        bases.append(as_rows(words[sorted(basis)], rows.shape[1]))
    return bases


def distance_of(generators: np.ndarray) -> int | None:
    """The least weight in the row space; None for the zero code."""
    words = span(generators)
    return int(words[0]).bit_count() if len(words) else None
