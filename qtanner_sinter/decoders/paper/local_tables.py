"""What the paper's decoders know of one code's local views, for one type of error."""

import abc
from typing import Any

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.codes import dual_tensor
from qtanner_sinter.codes.code import Code, parse_basis
from qtanner_sinter.codes.complex import CLASSES
from qtanner_sinter.decoders.paper.mismatch import local_search

MAX_SYNDROME_BITS = 16
MAX_LOCAL_CHECKS = 22
Effects = tuple[Any, ...]


class LocalTables:
    """`basis` is that of the checks: Z checks see X errors, as in the paper.

    For X checks, the first digit of every class is flipped, which puts the checks on 01 and 10 again.
    """

    def __init__(self, code: Code, basis: str, *, nearest: bool) -> None:
        structure = code.structure
        if structure is None:
            kind = "has the two-class form" if code.notes.get("form") == "two-class" else "is a plain CSS code"
            raise InputError(
                f"The paper's decoders need a Tanner code with four classes of vertices, and {code.name} {kind}. Use "
                "qtanner-single-shot, qtanner-window or qtanner-full."
            )
        names = CLASSES if parse_basis(basis) == "Z" else (*CLASSES[2:], *CLASSES[:2])
        # At V_ij, columns lie in the code of the checks whose second digit is j, and rows in that whose first is i.
        pairs = [(structure.checks[names[2 - j]][0], structure.checks[names[1 + i]][1]) for i in (0, 1) for j in (0, 1)]
        words = [structure.words[name] for name in names[1:3]]
        if not all(dual_tensor.fits(a, b) and gf2.rank(a) * gf2.rank(b) <= MAX_SYNDROME_BITS for a, b in pairs) or (
            max(map(len, words)) > MAX_LOCAL_CHECKS
        ):
            raise InputError(
                f"The paper's decoders handle local views of up to {dual_tensor.MAX_POSITIONS} qubits, with up to "
                f"{MAX_SYNDROME_BITS} independent checks ({MAX_LOCAL_CHECKS} in all) and dim C_A ⊗ C_B up to "
                f"{dual_tensor.MAX_TENSOR_DIMENSION}. The local codes of {code.name} are larger. Use a soft decoder."
            )
        self.pairs, self.codes = pairs, tuple(dual_tensor.dual_tensor(*pair) for pair in pairs)
        self.qubits = np.array([structure.views(name) for name in names])  # [class, vertex, position]
        self.vertices = np.empty((code.n, 4), np.int64)
        for home, views in enumerate(self.qubits):
            self.vertices[views, home] = np.arange(len(views))[:, None]
        # These are for classes 01 and 10.
        self.counts = counts = len(words[0]), len(words[1])
        self.first_checks = (
            (0, structure.order * counts[0]) if names[1] < names[2] else (structure.order * counts[1], 0)
        )
        self.syndromes = [dual_tensor.masks(rows.T) for rows in words]  # Of each position.
        self.leaders = tuple(
            local_search.coset_leaders(*side, nearest) for side in zip(self.syndromes, counts, strict=True)
        )
        self.rows = structure.rows(parse_basis(basis))


class Algorithm(abc.ABC):
    """One of the paper's decoders on one code. It takes a syndrome in the order of the code's `rows`."""

    rows: np.ndarray

    @abc.abstractmethod
    def decode(self, syndrome: Any, iterations: int) -> Any:
        """From one syndrome in the code's own order. The result has a `correction`, with a byte a qubit."""

    @abc.abstractmethod
    def correct(self, effects: Effects, iterations: int, state: np.ndarray, frame: np.ndarray) -> np.ndarray:
        """Apply each shot's correction to its syndrome and its observables. Returns which syndromes are then zero."""

    def effects_of(self, checks: sparse.csr_matrix, observables: sparse.csr_matrix) -> Effects:
        """What flipping each qubit does, as `correct` needs it."""
        columns, flips = checks.T.tocsr(), np.packbits(observables.T.toarray(), axis=1, bitorder="little")
        return columns.indptr.astype(np.uint32), columns.indices.astype(np.uint32), np.ascontiguousarray(flips)
