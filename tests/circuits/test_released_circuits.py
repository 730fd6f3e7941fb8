"""A circuit that a release could write stays the same, byte for byte."""

import hashlib
import itertools
import json
from pathlib import Path

import numpy as np
import pytest

import qtanner_sinter as qt

NOISES = ["uniform", "si1000", "code-capacity", "phenomenological", "custom:erasure=p,bias=3,idle=0,reset=0"]
CODES = ["qt-60-2-8", "bb-72-12-6", "empty checks"]


def digest(name, noise):
    empty = np.array([[1, 1, 1, 1, 0], [0, 0, 0, 0, 0]]), np.array([[0, 0, 0, 0, 0], [1, 1, 0, 0, 0]])
    code, hasher = qt.code_from_matrices(*empty) if name == "empty checks" else qt.load_code(name), hashlib.sha256()
    ways = [{}, {"schedule": "colouring", "detectors": "observables"}, *[{"overlap": True}] * (noise != "si1000")]
    for rounds, basis, way in itertools.product([1, 2, 14], "XZ", ways):
        hasher.update(str(qt.memory_circuit(code, rounds=rounds, p=1e-3, noise=noise, basis=basis, **way)).encode())
    return hasher.hexdigest()[:16]


@pytest.mark.filterwarnings("ignore:.*plain CSS")
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("name", CODES)
def test_the_text_is_that_of_the_second_release(name, noise):
    stored = json.loads((Path(__file__).parents[1] / "stored" / "circuit-digests.json").read_text())
    assert digest(name, noise) == stored[name][noise]
