import collections
import itertools

import numpy as np
import pytest

import qtanner_sinter as qt
from qtanner_sinter.codes import analysis
from qtanner_sinter.codes.groups.names import read_generators, read_group
from tests.helpers import same_code

pytestmark = pytest.mark.filterwarnings("ignore:.*generates only")
KNOWN = {"group": "D8", "a": ["s", "r", "r³"], "b": ["sr", "s*r^3", "r^2"], "local_a": "101;011", "local_b": "111"}


@pytest.mark.parametrize(
    ("name", "orders"),
    [
        ("C6", {1: 1, 2: 1, 3: 2, 6: 2}),
        ("dihedral(8)", {1: 1, 2: 5, 4: 2}),
        ("Q8", {1: 1, 2: 1, 4: 6}),
        ("S4", {1: 1, 2: 9, 3: 8, 4: 6}),
        ("A5", {1: 1, 2: 15, 3: 20, 5: 24}),
        ("PSL2(4)", {1: 1, 2: 15, 3: 20, 5: 24}),
        ("PSL(2,9)", {1: 1, 2: 45, 3: 80, 4: 90, 5: 144}),
        ("SL2(3)", {1: 1, 2: 1, 3: 8, 4: 6, 6: 8}),
        ("C2xS3", {1: 1, 2: 7, 3: 2, 6: 2}),
        ("C7:C3", {1: 1, 3: 14, 7: 6}),
        ("C4:C4", {1: 1, 2: 3, 4: 12}),
        ("semidirect(C2xC2, C3, [r2, r1*r2])", {1: 1, 2: 3, 3: 8}),
        ("permutations((1,2,3,4), (1 3))", {1: 1, 2: 5, 4: 2}),
    ],
)
def test_groups_have_their_textbook_element_orders(name, orders):
    group = read_group(name)
    assert collections.Counter(len(group.generated_by([x])) for x in group.elements) == orders
    assert all(group.read(group.write(x)) == x for x in group.elements)
    for x, y, z in itertools.product(group.elements[:: max(1, group.order // 7)], repeat=3):
        assert group.multiply(group.multiply(x, y), z) == group.multiply(x, group.multiply(y, z))


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("D8", ["s*r^3", "sr³", "s r**-1", "r*s", "(rs)^{3}"]),
        ("C6", [5, "-1", "r^5"]),
        ("S3", ["(1,2)(1,3)", "(1 2 3)", "(1,3,2)^-1"]),
        ("C2xC4", [[1, 2], "(1, 2)", "r1*r2^2"]),
        ("PSL2(5)", [[[1, 1], [0, 1]], "[1 1; 0 1]", "[[-1,-1],[0,-1]]"]),
    ],
)
def test_spellings_agree(name, spellings):
    assert len(set(map(read_group(name).read, spellings))) == 1


@pytest.mark.parametrize(("p", "q"), [(5, 11), (3, 11), (3, 13)])
def test_lps_graphs_are_ramanujan(p, q):
    group = read_group(f"PSL2({q})")
    generators = read_generators(group, f"lps({p})", default_seed=0)
    assert len(set(generators)) == p + 1 and set(map(group.inverse, generators)) == set(generators)
    assert analysis.expansion(group.left_actions(generators)).is_ramanujan


def test_the_known_two_class_code(tmp_path):
    with pytest.warns(UserWarning, match="B generates only 4 of the 8"):
        code = qt.build_code(**KNOWN, form="two-class")
    distance = qt.code_distance(code, trials=100)
    assert (code.n, code.k, distance.upper_bound, distance.exact) == (36, 8, 3, True)
    qt.save_code(code, tmp_path / "code.toml")
    assert same_code(qt.load_code(tmp_path / "code.toml"), code)
    with pytest.raises(qt.InputError, match="four classes"):
        qt.ParallelDecoder(code=code).decode_syndrome(np.zeros(16))


@pytest.mark.parametrize("name", ["D8", "S3", "A4", "C7", "Q8"])
def test_n_and_k_agree_with_qldpc(name):
    qldpc = pytest.importorskip("qldpc")
    group, size = read_group(name), 4 if name in ("C7", "Q8") else 3
    a, b = (read_generators(group, f"random({size}, seed={seed})", default_seed=0) for seed in (1, 2))
    # These local codes do not depend on the order of the generators, which qldpc chooses for itself.
    ours = qt.build_code(
        group=name,
        a=list(map(group.write, a)),
        b=list(map(group.write, b)),
        local_a=f"repetition({size})",
        local_b=f"parity({size})",
    )
    members = [[qldpc.abstract.GroupMember(row.tolist()) for row in group.right_actions(side)] for side in (a, b)]
    theirs = qldpc.codes.QTCode(*members, qldpc.codes.RepetitionCode(size))
    assert (ours.n, ours.k) == (len(theirs), theirs.dimension)
    assert qt.code_from_matrices(qldpc.codes.CSSCode(ours.hx.toarray(), ours.hz.toarray())).k == ours.k


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"a": ["s", "t", "r"]}, "'t' is not an element of D8"),
        ({"group": "A4", "a": ["(1,2)"] * 3}, "not an element of A4"),
        ({"group": "SL2(3)", "a": ["[[1,1],[1,1]]"] * 3}, "determinant 1"),
        ({"local_a": "hamming(7)"}, "length 7, but there are 3"),
        ({"local_a": "hamming(6)"}, "shortened-hamming"),
        ({"local_a": "haming(7)"}, "Did you mean 'hamming'"),
        ({"local_a": "parity(40)"}, "from 2 to 18"),
        ({"local_a": "100;010;001"}, "nonzero word"),
        ({"group": "S40"}, "over a trillion"),
        ({"group": "C20000", "a": [1, 2, 3], "b": [1, 2, 3]}, "limit is 60,000"),
        ({"group": "PSL2(6)"}, "prime power"),
        ({"group": "D7"}, "multiple of 2"),
        ({"group": "C8:C2"}, "several groups"),
        ({"form": "two-class", "b": ["s", "r", "r^3"]}, "no-conjugacy"),
        ({"form": "two-class", "a": ["s", "r", "r^2"]}, "closed under inversion"),
    ],
)
def test_bad_groups(change, message):
    with pytest.raises(qt.InputError, match=message):
        qt.build_code(**{**KNOWN, **change})
