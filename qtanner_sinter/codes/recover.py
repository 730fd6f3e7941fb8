"""Codes from check matrices, with the Tanner structure recovered where the layout shows it."""

import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.codes.code import Code, commuting_pair, require_logical_qubits
from qtanner_sinter.codes.complex import TannerStructure
from qtanner_sinter.codes.local_codes import MAX_LENGTH


def code_from_matrices(hx: Any, hz: Any = None, *, name: str | None = None) -> Code:
    """A code from NumPy or SciPy check matrices, or from one object with `matrix_x` and `matrix_z`, as in qldpc.

    Matrices whose rows run by class, vertex and check, over qubits (g·|A| + i)·|B| + j, keep their Tanner structure.
    Any others give a plain CSS code, with a warning.

    >>> import qtanner_sinter as qt
    >>> published = qt.load_code("qt-60-2-8")
    >>> qt.code_from_matrices(published.hx, published.hz)
    <Tanner code qt-60-2: n=60, k=2>
    """
    if hz is None:
        if not hasattr(hx, "matrix_x") or not hasattr(hx, "matrix_z"):
            raise InputError("Give both hx and hz, or one CSS code object with matrix_x and matrix_z.")
        if getattr(getattr(hx, "field", None), "order", 2) != 2:
            raise InputError("This code is on qudits. Only qubit codes are supported.")
        hx, hz = hx.matrix_x, hx.matrix_z
    hx, hz = commuting_pair(hx, hz)
    code = require_logical_qubits(Code(hx, hz, recover_structure(hx, hz), notes={"name": name} if name else {}))
    if code.structure is None:
        warnings.warn(
            "These matrices show no Tanner layout, so they load as a plain CSS code: circuits use X-then-Z edge "
            "colouring, and the soft decoders work but the paper's do not.",
            stacklevel=2,
        )
    return code


def recover_structure(hx: sparse.csr_matrix, hz: sparse.csr_matrix) -> TannerStructure | None:
    """Try each shape of local view, and accept a structure only if it rebuilds both matrices exactly."""
    n = hx.shape[1]
    lengths = range(2, MAX_LENGTH + 1)
    shapes = [(height, width) for height in lengths for width in lengths if n % (height * width) == 0]
    for shape in sorted(shapes, key=lambda shape: shape[0] * shape[1]):
        for (x_first, x_second), (z_first, z_second) in itertools.product(_splits(hx, shape), _splits(hz, shape)):
            checks = {"00": x_first[0], "11": x_second[0], "01": z_first[0], "10": z_second[0]}
            # Of each row (or column) of the view, any position that some check reads tells the vertex.
            left, right = z_first[1].max(axis=2).T, z_second[1].max(axis=1).T
            try:
                structure = TannerStructure(left, right, checks)
            except InputError:
                continue
            if all((structure.lift(basis, structure.words) != h).nnz == 0 for basis, h in (("X", hx), ("Z", hz))):
                return structure
    return None


_Class = tuple[tuple[np.ndarray, np.ndarray], np.ndarray]


def _splits(matrix: sparse.csr_matrix, shape: tuple[int, int]) -> Iterator[tuple[_Class, _Class]]:
    """The ways to read the rows as two classes."""
    order = matrix.shape[1] // (shape[0] * shape[1])
    each, remainder = divmod(matrix.shape[0], order)
    if remainder or each > 2 * shape[0] * shape[1]:
        return
    for count in range(1, each):
        first = _read_class(matrix[: count * order], order, shape)
        second = first and _read_class(matrix[count * order :], order, shape)
        if first and second:
            yield first, second


def _read_class(rows: sparse.csr_matrix, order: int, shape: tuple[int, int]) -> _Class | None:
    """The class's rows a and b, and the vertex of each qubit (g, i, j), or −1."""
    count, entries = rows.shape[0] // order, rows.tocoo()
    patterns = np.zeros((order, count, shape[0] * shape[1]), np.uint8)
    patterns[entries.row // count, entries.row % count, entries.col % patterns.shape[2]] = 1
    if patterns.sum() != rows.nnz or (patterns != patterns[0]).any():
        return None
    grids = patterns[0].reshape(count, *shape)
    for width in range(1, count + 1):
        a, b = grids[::width].max(axis=2), grids[:width].max(axis=1)
        if np.array_equal(np.kron(a, b), patterns[0]):
            vertices = np.full(rows.shape[1], -1)
            vertices[entries.col] = entries.row // count
            return (a, b), vertices.reshape(order, *shape)
    return None
