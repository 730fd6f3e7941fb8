import hashlib

import numpy as np
import pytest

import qtanner_sinter as qt
from qtanner_sinter.basics.text import read_toml
from qtanner_sinter.circuits.schedules.choice import layers_for
from qtanner_sinter.circuits.schedules.morphing.choice import why_not_morphing
from qtanner_sinter.circuits.schedules.morphing.contraction import Contraction
from qtanner_sinter.codes import analysis
from qtanner_sinter.codes.catalog import CIRCUIT_DISTANCES
from tests.helpers import PUBLISHED, morphing_distance, rank, same_code

# SHA-256 of hx on hz as bytes, taken from the files of aleverrier/qtanner-search.
DIGESTS = {
    "qt-60-2-8": "e455302d3e20",
    "qt-72-2-9": "ec393a775531",
    "qt-96-2-12": "e04eaa1a6503",
    "qt-128-6-12": "4152af99200e",
    "qt-144-8-12": "4dca1b1d54ea",
    "qt-144-12-11": "4db9d8380e44",
    "qt-216-8-18": "5cd6b84d2204",
    "qt-288-16-16": "593a661f96e6",
    "qt-432-20-22": "9cb2c8e5631b",
    "qt-576-28-24": "de787c68b48f",
    # These are from the complexes and local checks of its best_codes, in our order of qubits.
    "qt-180-20-9": "af0a61edc28a",
    "qt-252-20-12": "e0df98ecad2e",
    "qt-288-16-19": "15b80ae4e046",
    "qt-324-18-18": "973986b28030",
    "qt-360-16-22": "3c3f5ceddcd2",
    "qt-432-18-24": "6552b1a0e1fb",
    "qt-540-28-23": "35e1c81d02d9",
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_matrices_are_rebuilt_and_their_structure_recovered(name):
    code = qt.load_code(name)
    hx, hz = code.hx.toarray(), code.hz.toarray()
    assert hashlib.sha256(np.vstack([hx, hz]).astype(np.uint8).tobytes()).hexdigest().startswith(DIGESTS[name])
    assert code.k == code.n - rank(hx) - rank(hz)
    recovered = qt.code_from_matrices(hx, hz)
    assert same_code(recovered, code) and recovered.structure.view_shape == code.structure.view_shape


def test_the_published_files_load_as_the_catalogs_codes(shared):
    for name in list(DIGESTS)[:10]:
        matrices = (qt.read_matrix(shared / "published-codes" / f"{name}-h{basis}.mtx") for basis in "xz")
        assert same_code(qt.code_from_matrices(*matrices), qt.load_code(name))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * ("23760" in name)) for name in qt.catalog_names()]
)
def test_names_are_true_and_schedules_valid(name):
    code = qt.load_code(name)
    assert name.split("-")[1:3] == [str(code.n), str(code.k)] and code.name == name
    assert code.schedule is not None and layers_for(code).depth <= (12 if name.startswith("zsz") else 11)
    assert code.structure is None or len(Contraction.of_tanner_code(code, code.morphing_schedule).halves[0].layers) <= 4


@pytest.mark.slow
def test_the_families():
    assert len(PUBLISHED) == 17
    lifts, psl2 = ([qt.load_code(name) for name in qt.catalog_names() if name.startswith(p)] for p in ("lift", "psl2"))
    assert len(lifts) >= 4 and all(
        (code.structure.words["01"] == lifts[0].structure.words["01"]).all() for code in lifts
    )
    assert len(psl2) >= 3 and psl2[-1].n > 20_000
    for side in (side for code in psl2 for side in (code.structure.left, code.structure.right)):
        adjacency = sum(np.eye(side.shape[1])[permutation] for permutation in side)
        assert (adjacency == adjacency.T).all() and adjacency.max() == 1
        second = np.sort(abs(np.linalg.eigvalsh(adjacency)))[-2]
        assert second <= 2 * np.sqrt(len(side) - 1)
        assert analysis.expansion(side).second_eigenvalue == pytest.approx(second)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "bounds"), read_toml(CIRCUIT_DISTANCES).items())
def test_the_listed_circuit_distances_are_found_again(name, bounds):
    code = qt.load_code(name)
    assert bounds["ancilla"] <= code.d and ("morphing" in bounds) == (not why_not_morphing(code))
    if "morphing" in bounds:
        # On the largest, a search of the whole circuit finds lighter faults than one of the contracted codes.
        assert 0 <= morphing_distance(code, 8000) - bounds["morphing"] <= 2 * (code.n > 500)
    if code.n <= 100:
        circuits = (qt.memory_circuit(code, rounds=3, p=1e-3, basis=basis, detectors="observables") for basis in "XZ")
        assert min(qt.circuit_distance(one, trials=20_000).upper_bound for one in circuits) == bounds["ancilla"]
