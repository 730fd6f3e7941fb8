"""Disjoint sets, as an array of parents."""

import numpy as np

from qtanner_sinter.basics.jit import jit


@jit
def find_root(parent: np.ndarray, item: int) -> int:
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item
