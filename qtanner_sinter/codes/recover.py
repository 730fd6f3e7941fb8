"""Codes from check matrices, with the Tanner structure recovered where they have one."""

import collections
import contextlib
import dataclasses
import itertools
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.dice import Dice
from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.codes.code import Code, commuting_pair, require_logical_qubits, supports
from qtanner_sinter.codes.complex import CLASSES, SECTOR_CLASSES, TannerStructure
from qtanner_sinter.codes.labelling import Pattern, bands, number_bands
from qtanner_sinter.codes.local_codes import MAX_LENGTH, lightest_bases
from qtanner_sinter.codes.spans import Split, splits_into_runs, with_lightest_words
from qtanner_sinter.codes.untangle import NoStructure, VertexClass, factors, splits

MOST_QUBITS = 10_000  # For matrices in another order.
MOST_SPLITS = 4  # Of each basis.


def code_from_matrices(hx: Any, hz: Any = None, *, name: str | None = None) -> Code:
    """A code from NumPy or SciPy check matrices, or from one object with `matrix_x` and `matrix_z`, as in qldpc.

    A four-class Tanner code gets its structure back, whatever the order of its qubits and rows, and keeps that order.
    If its vertices have unlike bases of checks, they all get one light basis, with a warning. Any other code loads as
    a plain CSS code, with a warning that says why.

    Args:
        hx: The X checks, one a row, or the qldpc code.
        hz: The Z checks.
        name: What the code is called in tables and figures.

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
    code = require_logical_qubits(Code(hx, hz, notes={"name": name} if name else {}))
    try:
        return dataclasses.replace(code, structure=recover_structure(hx, hz))
    except NoStructure as reason:
        structure = _from_spans(hx, hz)
        # Redundant checks are someone's choice, so a code that would lose them stays as it is.
        if structure and (len(structure.rows("X")), len(structure.rows("Z"))) == (hx.shape[0], hz.shape[0]):
            warnings.warn(
                "These matrices are a Tanner code whose vertices have unlike bases of checks. Every vertex now has the "
                "same lightest basis, so the qubits and the stabilisers are yours, but the rows of hx and hz are new.",
                stacklevel=2,
            )
            return Code.from_structure(structure, notes=code.notes)
        warnings.warn(
            f"These matrices load as a plain CSS code, since no Tanner structure was found: {reason}. The soft "
            "decoders work, but the paper's do not.",
            stacklevel=2,
        )
        return code


def recover_structure(hx: sparse.csr_matrix, hz: sparse.csr_matrix) -> TannerStructure:
    """A structure is accepted only if it rebuilds both matrices exactly."""
    if structure := _in_our_order(hx, hz):
        return structure
    if hx.shape[1] > MOST_QUBITS or not (np.diff(hx.indptr).all() and np.diff(hz.indptr).all()):
        raise NoStructure(f"they are not in our order, and have an empty check or over {MOST_QUBITS:,} qubits")
    reason = NoStructure("the X and the Z checks have local views of different sizes")
    options = (itertools.islice(splits(matrix, basis), MOST_SPLITS) for matrix, basis in ((hx, "X"), (hz, "Z")))
    for x_classes, z_classes in itertools.product(*options):
        if len(x_classes[0].checks) == len(z_classes[0].checks):
            try:
                return _in_any_order({"X": hx, "Z": hz}, x_classes + z_classes)
            except NoStructure as error:
                reason = error
    raise reason


def _from_spans(hx: sparse.csr_matrix, hz: sparse.csr_matrix) -> TannerStructure | None:
    def options(matrix: sparse.csr_matrix, basis: str) -> Iterator[tuple[sparse.csr_matrix, Split]]:
        with contextlib.suppress(NoStructure):
            for split in list(splits_into_runs(matrix)) or itertools.islice(splits(matrix, basis), MOST_SPLITS):
                yield with_lightest_words(matrix, split)

    if hx.shape[1] > MOST_QUBITS or not all(h.nnz and np.diff(h.indptr).all() for h in (hx, hz)):
        return None
    for (x, x_classes), (z, z_classes) in itertools.product(options(hx, "X"), options(hz, "Z")):
        if len(x_classes[0].checks) != len(z_classes[0].checks):
            continue
        with contextlib.suppress(NoStructure):
            found = _in_any_order({"X": x, "Z": z}, x_classes + z_classes, _lines_by_neighbours)
            checks = {
                name: (lightest_bases(a, 1, Dice(0))[0], lightest_bases(b, 1, Dice(0))[0])
                for name, (a, b) in found.checks.items()
            }
            return TannerStructure(found.left, found.right, checks, numbering={"qubits": found.numbering["qubits"]})
    return None


def _lines_by_neighbours(
    matrix: sparse.csr_matrix, part: VertexClass, across: np.ndarray, down: np.ndarray
) -> np.ndarray:
    """Where no generator repeats, each line has a neighbour to itself, and no checks need to be factored."""
    corners = np.array([part.vertex_of, across, down])
    return corners[1:] if np.unique(corners, axis=1).shape[1] == len(across) else factors(matrix, part, across, down)


def _in_any_order(
    matrices: dict[str, sparse.csr_matrix],
    parts: tuple[VertexClass, ...],
    find_lines: Callable[..., np.ndarray] = factors,
) -> TannerStructure:
    classes = dict(zip(("00", "11", "01", "10"), parts, strict=True))
    matrix_of = {name: matrices[basis] for basis, names in SECTOR_CLASSES.items() for name in names}
    vertex_of = {name: part.vertex_of for name, part in classes.items()}
    across, down = {"00": "01", "01": "00", "10": "11", "11": "10"}, {"00": "10", "10": "00", "01": "11", "11": "01"}
    lines = {
        name: find_lines(matrix_of[name], classes[name], vertex_of[across[name]], vertex_of[down[name]])
        for name in CLASSES
    }
    rows = {
        name: [[matrix_of[name][[check]].indices for check in checks] for checks in classes[name].checks]
        for name in CLASSES
    }
    places = []
    for side, (mate, twin) in enumerate(((across, down), (down, across))):
        pairs = [(name, mate[name]) for name in ("00", "11")]
        band_of = bands(
            *(np.array([key for name in pair for key in (vertex_of[name], lines[name][side])]) for pair in pairs)
        )
        numbers = number_bands([_patterns([rows[name], rows[twin[name]]], band_of) for name in ("00", "11")])
        places.append(np.array([numbers[band] for band in band_of.tolist()]))
    try:
        return _assembled(matrices, vertex_of, rows, *places)
    except (InputError, KeyError, ValueError):
        raise NoStructure("its vertices do not close into squares with the same local checks") from None


def _patterns(classes: list[list[list[np.ndarray]]], band_of: np.ndarray) -> list[Pattern]:
    """Vertices of two classes that lie on the same bands have one pattern."""
    patterns: dict[frozenset[int], set[tuple[int, frozenset[int]]]] = collections.defaultdict(set)
    for code, vertices in enumerate(classes):
        for checks in vertices:
            rows = {frozenset(band_of[qubits].tolist()) for qubits in checks}
            patterns[frozenset().union(*rows)] |= {(code, row) for row in rows}
    return list(map(frozenset, patterns.values()))


def _assembled(
    matrices: dict[str, sparse.csr_matrix],
    vertex_of: dict[str, np.ndarray],
    rows: dict[str, list[list[np.ndarray]]],
    i: np.ndarray,
    j: np.ndarray,
) -> TannerStructure:
    """From each qubit's place (i, j). Other vertices take the numbers of their neighbours in row or column 0."""
    qubits = np.lexsort((j, i, vertex_of["00"])).reshape(-1, i.max() + 1, j.max() + 1)
    left = np.argsort(vertex_of["01"][qubits[:, 0, 0]])[vertex_of["01"][qubits[:, :, 0]]].T
    right = np.argsort(vertex_of["10"][qubits[:, 0, 0]])[vertex_of["10"][qubits[:, 0, :]]].T
    checks = {}
    for name in CLASSES:
        a, b = (
            np.unique([np.bincount(place[row], minlength=place.max() + 1) > 0 for row in rows[name][0]], axis=0)
            for place in (i, j)
        )
        checks[name] = a.astype(np.uint8), b.astype(np.uint8)
    structure = TannerStructure(left, right, checks, numbering={"qubits": qubits.ravel()})
    numbering = dict(structure.numbering)
    for basis, matrix in matrices.items():
        theirs = collections.defaultdict(list)
        for index, row in enumerate(supports(matrix)):
            theirs[frozenset(row)].append(index)
        ours = supports(structure.lift(basis, structure.words))
        numbering[basis.lower()] = np.array([(theirs[frozenset(row)] or [-1]).pop() for row in ours])
        if len(ours) != matrix.shape[0]:
            raise ValueError("some checks are left over")
    return dataclasses.replace(structure, numbering=numbering)


def _in_our_order(hx: sparse.csr_matrix, hz: sparse.csr_matrix) -> TannerStructure | None:
    """Try each shape of local view."""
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
