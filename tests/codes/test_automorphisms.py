"""Automorphisms and dualities, against brute force, NetworkX, Stim and the gross code's shifts."""

import hashlib
import itertools
import json

import networkx as nx
import numpy as np
import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.cli import code_report
from qtanner_sinter.cli.main import main
from qtanner_sinter.codes.code import commuting_pair
from tests.helpers import HAMMING, all_vectors, bicycle, rank, shuffled

SMALL = {
    "steane": (HAMMING, HAMMING),
    "four qubits": ([[1, 1, 1, 1]], [[1, 1, 1, 1]]),
    "repetition": (np.zeros((0, 4)), [[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]]),
    "surface": ([[1, 1, 1, 0, 0], [0, 0, 1, 1, 1]], [[1, 0, 1, 1, 0], [0, 1, 1, 0, 1]]),
    "untidy": ([[1, 1, 1, 1, 0, 0], [1, 1, 1, 1, 0, 0], [0] * 6], [[1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 1, 0]]),
}


def plain_code(hx, hz):
    return qt.Code(*commuting_pair(hx, hz))


def listed(gates):
    return [tuple(gate.permutation.tolist()) for gate in gates]


def pauli(basis, row):
    return stim.PauliString("".join(basis if bit else "_" for bit in row))


@pytest.mark.parametrize("name", SMALL)
def test_a_small_code_has_all_that_brute_force_finds(name):
    code = plain_code(*SMALL[name])
    spans = [all_vectors(checks.shape[0]) @ checks.toarray() % 2 for checks in (code.hx, code.hz)]
    x, z = ({frozenset(np.flatnonzero(word).tolist()) for word in span} for span in spans)
    images = {
        order: [{frozenset(order[qubit] for qubit in word) for word in words} for words in (x, z)]
        for order in itertools.permutations(range(code.n))
    }
    assert listed(code.automorphisms()) == [order for order, image in images.items() if image == [x, z]]
    assert listed(code.dualities()) == [order for order, image in images.items() if image == [z, x]]


def test_a_larger_code_has_all_that_permute_its_rows():
    code = plain_code(*shuffled(*bicycle(3, 7, [(0, 0), (1, 0)], [(0, 0), (0, 1)])))
    graph = nx.Graph()
    for basis in "XZ":
        for row, qubit in zip(*code.checks(basis).nonzero(), strict=True):
            graph.add_node((basis, row), kind=basis)
            graph.add_edge((basis, row), int(qubit))
    found = nx.vf2pp_all_isomorphisms(graph, graph, node_label="kind")
    assert listed(code.automorphisms()) == sorted(tuple(images[qubit] for qubit in range(code.n)) for images in found)


def test_the_gross_codes_shifts_make_36_gates():
    """Its 72 shifts are automorphisms, x⁶ acts as the identity, and inverting and swapping the halves is a duality."""
    code = plain_code(*bicycle(12, 6, [(3, 0), (0, 1), (0, 2)], [(0, 3), (1, 0), (2, 0)]))
    actions = {tuple(gate.permutation): gate.logical_action for gate in code.automorphisms()}
    half, x, y = np.indices((2, 12, 6)).reshape(3, -1)
    shifts = {(i, j): actions[tuple(72 * half + (x + i) % 12 * 6 + (y + j) % 6)] for i, j in np.ndindex(12, 6)}
    assert len({action.tobytes() for action in shifts.values()}) == 36
    assert np.array_equal(shifts[6, 0], np.eye(12))
    assert tuple(72 * (1 - half) + -x % 12 * 6 + -y % 6) in listed(code.dualities())


@pytest.mark.parametrize("name", ["qt-144-12-11", "dihedral-36-8-3", "bb-72-12-6"])
def test_the_actions_are_those_of_stims_tableau(name):
    code = qt.load_code(name)
    checks, logicals = ({basis: rows(basis).toarray() for basis in "XZ"} for rows in (code.checks, code.logicals))
    for gate in [*code.automorphisms()[-3:], *code.dualities()[:3]]:
        moved = np.eye(code.n, dtype=bool)[gate.permutation]
        physical = stim.Tableau.from_numpy(x2x=moved, x2z=moved & False, z2x=moved & False, z2z=moved)
        for qubit in range(code.n * gate.is_duality):
            physical.append(stim.Tableau.from_named_gate("H"), [qubit])
        for basis, outputs in (("X", gate.tableau.x_output), ("Z", gate.tableau.z_output)):
            after = "XZ"[(basis == "Z") != gate.is_duality]
            images = np.array([physical(pauli(basis, row)).to_numpy()[after == "Z"] for row in logicals[basis]])
            claimed = np.array([outputs(index).to_numpy()[after == "Z"] for index in range(code.k)])
            assert rank([*checks[after], *(images + claimed @ logicals[after]) % 2]) == rank(checks[after])
            assert basis == "Z" or np.array_equal(claimed, gate.logical_action)
            sources = gate.check_sources(after).toarray() @ checks[basis] % 2
            assert [physical(pauli(basis, row)) for row in sources] == [pauli(after, row) for row in checks[after]]


def test_a_tanner_code_also_has_those_that_mix_a_vertexs_checks():
    code = qt.load_code("qt-144-12-11")
    most = [gate.check_sources("X").getnnz(axis=1).max() for gate in code.automorphisms()]
    assert most.count(1) == 4 and len(most) == 12 and max(most) <= 9


def test_indices_never_change():
    """Programs store them."""
    codes = map(qt.load_code, ["qt-144-12-11", "qt-288-16-16", "bb-144-12-12", "dihedral-36-8-3"])
    text = repr([listed(code.automorphisms() + code.dualities()) for code in codes])
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == "8f1a25553989"


def test_a_huge_group_is_refused():
    with pytest.raises(qt.InputError, match="too many to list"):
        plain_code(np.ones((1, 30)), np.ones((1, 30))).automorphisms()


@pytest.mark.parametrize("name", ["qt-60-2-8", "dihedral-36-8-3", "dihedral-54-11-4"])
def test_info_counts_the_gates(name, capsys, monkeypatch):
    code, command = qt.load_code(name), ["info", name, "--trials=0", "--circuit-trials=0", "--confinement=0"]
    main([*command, "--json"])
    assert json.loads(capsys.readouterr().out)["automorphisms"] == {
        "count": len(code.automorphisms()),
        "logical_gates": len({str(gate.tableau) for gate in code.automorphisms()}),
        "dualities": len(code.dualities()),
    }
    main(command)
    assert ("none found" in capsys.readouterr().out) == (not code.dualities())
    monkeypatch.setattr(code_report, "SYMMETRY_WORK", 1)
    main(command)
    assert "too long a search" in capsys.readouterr().out
