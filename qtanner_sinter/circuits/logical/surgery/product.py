"""A product of logical operators, as text and as operators on the qubits."""

import functools
import re
from typing import Any

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.codes.code import Code, other_basis
from qtanner_sinter.codes.information_sets import InformationSetWalk

MOST_BLOCKS = 4  # That one surgery joins.
SEARCHES, TRIALS = 8, 1500  # For a light representative.

Product = tuple[tuple[int, str], ...]  # Logical qubits in rising order, each with X, Y or Z.


def read_product(text: Any, k: int) -> Product:
    terms = [term.strip().upper() for term in text.split("*")] if isinstance(text, str) else [""]
    if not all(re.fullmatch("[XYZ][0-9]{1,9}", term) for term in terms):
        raise InputError(f"Cannot read the product {text!r}. Write it like 'Z0', 'X0*Z1' or 'X2*Y3*X5'.")
    product = tuple(sorted((int(term[1:]), term[0]) for term in terms))
    if len(dict(product)) < len(product):
        raise InputError(f"{text!r} names a logical qubit twice. Name each once, with Y for both X and Z.")
    if product[-1][0] >= MOST_BLOCKS * k:
        raise InputError(
            f"There is no logical qubit {product[-1][0]}: this code has k = {k}, and a surgery joins up to "
            f"{MOST_BLOCKS} blocks. Use 0 to {MOST_BLOCKS * k - 1}."
        )
    return product


def write_product(product: Product) -> str:
    return "*".join(f"{pauli}{qubit}" for qubit, pauli in product)


def by_block(product: Product, k: int) -> dict[int, Product]:
    """Each block's part, in its own numbers."""
    blocks = dict.fromkeys(qubit // k for qubit, _ in product)
    return {block: tuple((qubit % k, pauli) for qubit, pauli in product if qubit // k == block) for block in blocks}


def basis_of(product: Product) -> str | None:
    """X or Z if all its factors are that. Otherwise it is *mixed*."""
    paulis = {pauli for _, pauli in product}
    return paulis.pop() if paulis in ({"X"}, {"Z"}) else None


def conjugate_of(product: Product) -> Product:
    """One factor that anticommutes with it."""
    qubit, pauli = product[0]
    return ((qubit, "X" if pauli == "Z" else "Z"),)


def factors_in(part: Product, basis: str) -> tuple[int, ...]:
    return tuple(qubit for qubit, pauli in part if pauli in (basis, "Y"))


def support_of(code: Code, part: Product, basis: str) -> np.ndarray:
    """The qubits of its Xs or its Zs, as the rows of `lx` or `lz` add up."""
    return np.flatnonzero(code.logicals(basis)[list(factors_in(part, basis))].getnnz(axis=0) % 2)


@functools.lru_cache(maxsize=1024)
def light_support(code: Code, basis: str, factors: tuple[int, ...]) -> np.ndarray:
    """The qubits of a light operator that equals these factors up to checks. Each qubit costs several added ones."""
    if not factors:
        return np.zeros(0, np.int64)
    checks, logicals = code.checks(other_basis(basis)), code.logicals(other_basis(basis))
    sums = np.eye(code.k, dtype=np.uint8)
    sums[list(factors[1:]), factors[0]] = 1
    commuting = gf2.product(sparse.csr_matrix(np.delete(sums, factors[0], axis=0)), logicals)
    kept, flipped = sparse.vstack([checks, commuting]), logicals[[factors[0]]]
    found = (InformationSetWalk(kept, flipped, seed).search(TRIALS, below=code.n + 1) for seed in range(SEARCHES))
    return min((one for one in found if one is not None), key=lambda one: (len(one), checks[:, one].nnz))
