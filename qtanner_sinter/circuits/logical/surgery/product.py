"""A product of logical operators, as text and as operators on the qubits."""

import re
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.codes.code import Code, other_basis
from qtanner_sinter.codes.information_sets import InformationSetWalk

SEARCHES, TRIALS = 8, 1500  # For a light representative.


class Product(NamedTuple):
    """`factors` are logical qubits, in rising order. Those from k on are the second block's."""

    basis: str
    factors: tuple[int, ...]


def read_product(text: Any, k: int) -> Product:
    terms = [term.strip().upper() for term in text.split("*")] if isinstance(text, str) else [""]
    if not all(re.fullmatch("[XYZ][0-9]{1,9}", term) for term in terms):
        raise InputError(f"Cannot read the product {text!r}. Write it like 'Z0', 'Z0*Z1' or 'X2*X3*X5'.")
    bases, factors = {term[0] for term in terms}, sorted(int(term[1:]) for term in terms)
    if bases not in ({"X"}, {"Z"}):
        raise InputError(f"Measuring {text!r} would need checks that mix X and Z. Use only Xs or only Zs.")
    if len(set(factors)) < len(factors):
        raise InputError(f"{text!r} names a logical qubit twice, and the two would cancel. Name each once.")
    if factors[-1] >= 2 * k:
        raise InputError(
            f"There is no logical qubit {factors[-1]}: this code has k = {k}. Use 0 to {k - 1} for the first block, "
            f"and {k} to {2 * k - 1} for a second."
        )
    if factors[0] >= k:
        raise InputError(
            f"{text!r} lies wholly in the second block, since k = {k}. For one block, use qubits 0 to {k - 1}."
        )
    return Product(bases.pop(), tuple(factors))


def survivors(logicals: sparse.csr_matrix, product: Product) -> sparse.csr_matrix:
    """From the logical operators of the other basis, those that commute with the product.

    There is one for each qubit but the first factor: its own, times the first factor's if it is a factor too.
    """
    first, *others = product.factors
    sums = np.eye(logicals.shape[0], dtype=np.uint8)
    sums[others, first] = 1
    return gf2.product(sparse.csr_matrix(np.delete(sums, first, axis=0)), logicals)


def light_support(code: Code, product: Product) -> np.ndarray:
    """The qubits of a light operator that equals the product up to checks. Each qubit costs several added ones."""
    checks, logicals = code.checks(other_basis(product.basis)), code.logicals(other_basis(product.basis))
    kept, flipped = sparse.vstack([checks, survivors(logicals, product)]), logicals[[product.factors[0]]]
    found = (InformationSetWalk(kept, flipped, seed).search(TRIALS, below=code.n + 1) for seed in range(SEARCHES))
    return min((one for one in found if one is not None), key=lambda one: (len(one), checks[:, one].nnz))
