"""Disjoint sets, as an array of parents."""

import numba
import numpy as np


@numba.njit(cache=True)
def find_root(parent: np.ndarray, item: int) -> int:
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item
