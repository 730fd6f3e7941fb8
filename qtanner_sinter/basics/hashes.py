"""Hashes that stay the same in every release."""

import hashlib

import numpy as np


def index_hashes(indices: np.ndarray, salt: int = 0) -> np.ndarray:
    """SplitMix64 of each index: fixed for all time, unlike a library's random stream."""
    x = (indices.astype(np.uint64) + np.uint64((salt << 40) + 1)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def digest(*arrays: np.ndarray) -> bytes:
    hasher = hashlib.blake2b()
    for array in arrays:
        hasher.update(repr(array.shape).encode())
        hasher.update(np.ascontiguousarray(array).tobytes())
    return hasher.digest()


def places_among(hashes: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Where each hash first stands among the others, or −1."""
    if not len(among):
        return np.full(len(hashes), -1)
    order = np.argsort(among, kind="stable")
    places = order[np.minimum(np.searchsorted(among[order], hashes), len(among) - 1)]
    return np.where(among[places] == hashes, places, -1)
