"""A CSS code, with its Tanner structure where it has one."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.codes.automorphisms.action import Automorphism
from qtanner_sinter.codes.automorphisms.group import permutations_of
from qtanner_sinter.codes.complex import MAX_QUBITS, TannerStructure, check_size
from qtanner_sinter.codes.lifted_product import LiftedProduct

MAX_CHECKS = 2 * MAX_QUBITS
MAX_ONES = 20_000_000

# For each class "00" to "11", or for "x" and "z": each check's layers, one for each of its qubits in rising order.
StoredSchedule = Mapping[str, list[list[int]]]


class MorphingSchedule(NamedTuple):
    """The CX gates that turn each check into one qubit.

    `halves` has the X class and the Z class that each half of a round measures. `gates` has each class's layers. A
    layer lists control, target, control, target and so on, as positions in the local view of each of its vertices.
    """

    halves: list[list[str]]
    gates: Mapping[str, list[list[int]]]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Code:
    """Made by `load_code`, `build_code` or `code_from_matrices`.

    `hx`, `hz`, `lx` and `lz` are SciPy CSR matrices with a check or a logical operator in each row.
    """

    hx: sparse.csr_matrix
    hz: sparse.csr_matrix
    structure: TannerStructure | None = None
    schedule: StoredSchedule | None = None
    notes: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """What the recipe says beyond the checks: name, credit, group and generators."""
    overlap_schedule: StoredSchedule | None = None
    """For rounds that overlap. Without one, they follow the order of `schedule`."""
    product_of: TannerStructure | None = None
    """For a lifted product, the structure of the Tanner code that goes with it."""
    morphing_schedule: MorphingSchedule | None = None
    """For `extraction="morphing"`."""

    @staticmethod
    def from_structure(structure: TannerStructure, **fields: Any) -> "Code":
        return Code(structure.lift("X", structure.words), structure.lift("Z", structure.words), structure, **fields)

    @staticmethod
    def lifted_product(structure: TannerStructure, notes: Mapping[str, Any]) -> "Code":
        hx, hz = map(LiftedProduct(structure).checks, "XZ")
        return Code(hx, hz, notes={**notes, "form": "lifted-product", "cover": structure}, product_of=structure)

    @property
    def n(self) -> int:
        return self.hx.shape[1]

    @property
    def k(self) -> int:
        return self.lx.shape[0]

    @property
    def d(self) -> int | None:
        """An upper bound on the distance, as the recipe states it, or None. `code_distance` finds one."""
        return self.notes.get("distance_bound")

    @property
    def name(self) -> str:
        return (
            self.notes.get("name")
            or f"{'qt' if self.structure else 'lp' if self.product_of else 'css'}-{self.n}-{self.k}"
        )

    @property
    def lx(self) -> sparse.csr_matrix:
        """Row i anticommutes with row i of `lz` and with no other."""
        return self._logicals[0]

    @property
    def lz(self) -> sparse.csr_matrix:
        return self._logicals[1]

    @functools.cached_property
    def _logicals(self) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
        return gf2.paired_logicals(self.hx, self.hz)

    def checks(self, basis: str) -> sparse.csr_matrix:
        return self.hx if parse_basis(basis) == "X" else self.hz

    def logicals(self, basis: str) -> sparse.csr_matrix:
        return self.lx if parse_basis(basis) == "X" else self.lz

    def automorphisms(self) -> list[Automorphism]:
        """A group of permutations of the qubits that keep the stabilisers, in lexicographic order, identity first.

        It holds all that permute the rows of `hx` and of `hz`, and for a Tanner code all that permute the lightest
        products of local words. Others may exist, unless n ≤ 256 and both ranks are at most 16.

        >>> import qtanner_sinter as qt
        >>> gates = qt.load_code("bb-144-12-12").automorphisms()
        >>> len(gates), gates[1].logical_action.shape
        (144, (12, 12))
        """
        return [Automorphism(self, permutation) for permutation in self._permutations[0]]

    def dualities(self) -> list[Automorphism]:
        """Likewise those that swap the X and Z stabilisers. With H on every qubit, each is a logical gate."""
        return [Automorphism(self, permutation, is_duality=True) for permutation in self._permutations[1]]

    @functools.cached_property
    def _permutations(self) -> tuple[np.ndarray, np.ndarray]:
        return permutations_of(self.hx, self.hz, self.structure)

    def with_extra_checks(self, count: int) -> "Code":
        """The same code, with `count` redundant checks measured at each vertex. A stored schedule is dropped."""
        if count == (self.structure.extra_checks if self.structure else 0):
            return self
        if self.structure is None:
            raise InputError("Extra local checks need a four-class Tanner code, and this is a plain CSS code.")
        numbering = {key: order for key, order in self.structure.numbering.items() if key == "qubits"}
        structure = dataclasses.replace(self.structure, extra_checks=count, numbering=numbering)
        return Code.from_structure(structure, notes=self.notes, morphing_schedule=self.morphing_schedule)

    def __repr__(self) -> str:
        return f"<{'Tanner' if self.structure else 'CSS'} code {self.name}: n={self.n}, k={self.k}>"


def parse_basis(basis: Any) -> str:
    if basis not in ("X", "Z", "x", "z"):
        raise InputError(f"basis must be 'X' or 'Z', not {basis!r}.")
    return basis.upper()


def other_basis(basis: str) -> str:
    return "Z" if basis == "X" else "X"


def require_logical_qubits(code: Code) -> Code:
    if code.k == 0:
        raise InputError(
            f"This code has k = 0: its checks fix all {code.n} qubits. Try other generators, or local codes whose "
            "rates are further from 1/2."
        )
    return code


def check_shape(rows: int, columns: int, what: str) -> None:
    check_size(columns)
    if not 0 <= rows <= MAX_CHECKS or columns < 1:
        raise InputError(f"{what} is {rows:,} by {columns:,}. It needs a column, and at most {MAX_CHECKS:,} rows.")


def binary_matrix(matrix: Any, what: str) -> sparse.csr_matrix:
    try:
        matrix = matrix if sparse.issparse(matrix) else np.asarray(matrix)
    except ValueError:
        raise InputError(f"{what} has rows of different lengths.") from None
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(f"{what} must be a two-dimensional matrix of numbers, not {matrix.dtype} {matrix.shape}.")
    check_shape(matrix.shape[0], matrix.shape[1], what)
    if (matrix.nnz if sparse.issparse(matrix) else np.count_nonzero(matrix)) > MAX_ONES:
        raise InputError(f"{what} has more than {MAX_ONES:,} nonzero entries, which is the limit.")
    entries = sparse.coo_array(matrix.astype(np.float32) if matrix.dtype == np.float16 else matrix, dtype=np.float64)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    for index in np.flatnonzero(entries.data != 1)[:1]:
        raise InputError(
            f"{what} has the entry {entries.data[index]:g} in row {entries.row[index]}, column {entries.col[index]} "
            "(counting from 0). Entries must be 0 or 1."
        )
    return sparse.csr_matrix(entries, dtype=np.uint8)


def commuting_pair(hx: Any, hz: Any) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    hx, hz = binary_matrix(hx, "hx"), binary_matrix(hz, "hz")
    if hx.shape[1] != hz.shape[1]:
        raise InputError(f"hx has {hx.shape[1]} columns and hz has {hz.shape[1]}. Each needs one column a qubit.")
    for start in range(0, hx.shape[0], 1024):
        overlaps = gf2.product(hx[start : start + 1024], hz.T)
        if overlaps.nnz:
            x_check, z_check = min(zip(*overlaps.nonzero(), strict=True))
            raise InputError(
                f"X check {start + x_check} and Z check {z_check} (counting from 0) do not commute: they share an odd "
                "number of qubits."
            )
    return hx, hz


def supports(matrix: sparse.csr_matrix) -> list[list[int]]:
    return [matrix.indices[start:stop].tolist() for start, stop in zip(matrix.indptr, matrix.indptr[1:], strict=False)]


def from_supports(rows: Any, n: Any, what: str) -> sparse.csr_matrix:
    if not _is_whole(n) or not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise InputError(f"{what} must be a list of lists of qubits, and n a whole number.")
    check_shape(len(rows), int(n), what)
    for index, row in enumerate(rows):
        if not all(_is_whole(qubit) and 0 <= qubit < n for qubit in row) or len(set(row)) < len(row):
            raise InputError(f"Check {index} of {what} must list distinct qubits from 0 to {int(n) - 1}, not {row}.")
    columns = np.array([qubit for row in rows for qubit in row], np.int64)
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csr_matrix((np.ones(len(columns), np.uint8), columns, starts), shape=(len(rows), int(n)))


def _is_whole(value: Any) -> bool:
    return type(value) is int or (type(value) is float and value.is_integer())
