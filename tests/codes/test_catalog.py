import numpy as np
import pytest
import scipy.io

import qtanner_sinter as qt
from qtanner_sinter.circuits.schedules.choice import layers_for
from qtanner_sinter.codes import analysis
from tests.helpers import PUBLISHED, rank, same_code


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_matrices_are_rebuilt_and_their_structure_recovered(name, shared):
    code = qt.load_code(name)
    paths = [shared / "published-codes" / f"{name}-h{basis}.mtx" for basis in "xz"]
    hx, hz = (scipy.io.mmread(path).toarray() for path in paths)
    assert (code.hx.toarray() == hx).all() and (code.hz.toarray() == hz).all()
    assert code.k == code.n - rank(hx) - rank(hz)
    recovered = qt.code_from_matrices(*map(qt.read_matrix, paths))
    assert same_code(recovered, code) and recovered.structure.view_shape == code.structure.view_shape


@pytest.mark.parametrize("name", qt.catalog_names())
def test_names_are_true_and_schedules_valid(name):
    code = qt.load_code(name)
    assert name.split("-")[1:3] == [str(code.n), str(code.k)] and code.name == name
    assert code.schedule is not None and layers_for(code).depth <= 11


def test_the_families():
    assert len(PUBLISHED) == 10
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
