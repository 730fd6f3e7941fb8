"""Named programs and the count of gates, against Stim's run of the logical circuit."""

import numpy as np
import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.circuits.logical.census import census_of
from qtanner_sinter.circuits.logical.lengthening import with_passes, with_rounds_a_tick
from qtanner_sinter.circuits.logical.named import NamedProgram
from qtanner_sinter.circuits.logical.program import block_lines

SIZES = {  # Blocks, gates, rounds and observables.
    "bell": (2, 1, 2, 1),
    "alternating": (2, 11, 12, 2),
    "alternating:layers=1": (2, 1, 2, 2),
    "chain:blocks=5": (5, 4, 5, 5),
    "chain:blocks=3,layers=7": (3, 7, 8, 3),
    "teleport": (2, 12, 13, 1),
    "teleport:layers=5": (2, 5, 6, 1),
    "random:blocks=7,seed=2": (7, 36, 13, 7),
}


def flips_an_observable(program, place, channel):
    flat = program.flattened()
    return (flat[:place] + stim.Circuit(channel) + flat[place:]).detector_error_model().num_errors > 0


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("name", SIZES)
def test_named_programs_have_their_sizes_and_run_on_a_code(name, basis):
    program = NamedProgram.of(name).circuit(basis)
    census = census_of(block_lines(program))
    assert (program.num_qubits, census.gates, census.rounds, census.observables) == SIZES[name]
    assert (census.bases, census.unwatched_gates, census.longest_wait) == (basis, 0, 1)
    qt.logical_circuit("surface-2", program, p=1e-3).detector_error_model()  # It refuses whatever is random.


@pytest.mark.parametrize("name", ["alternating", "chain:layers=7", "random:blocks=5"])
def test_cnots_hide_no_logical_error(name):
    for basis, error in ("ZX", "XZ"):
        program = NamedProgram.of(name).circuit(basis)
        ticks = [place for place, item in enumerate(program.flattened()) if item.name == "TICK"]
        assert all(
            flips_an_observable(program, place, f"{error}_ERROR(0.1) {block}")
            for place in ticks
            for block in range(program.num_qubits)
        )


def test_the_gates_are_those_of_the_names():
    def pairs(name):
        cnots = [item for item in NamedProgram.of(name).circuit("Z").flattened() if item.name == "CX"]
        return [[target.value for target in item.targets_copy()] for item in cnots]

    assert pairs("alternating:layers=5") == [[0, 1], [1, 0], [0, 1], [1, 0], [0, 1]]
    assert pairs("chain:blocks=3,layers=3") == [[0, 1], [1, 2], [0, 1]]
    assert pairs("random:seed=1") != pairs("random") and all(sorted(layer) == [0, 1, 2, 3] for layer in pairs("random"))
    assert NamedProgram.of(" Random: SEED=2, layers=12, blocks=6").name == "random:blocks=6,seed=2"


@pytest.mark.parametrize("seed", range(40))
def test_a_gate_counts_if_an_error_after_it_can_flip_an_observable(seed):
    """Random gates and teleportations, and then their inverse, so that every result is determined."""
    random, steps = np.random.default_rng(seed), []
    for _ in range(6):
        a, b = random.permutation(5)[:2]
        hop = f"R 5\nCX {a} 5\nMX {a}\nCZ rec[-1] 5\nRX {a}\nCX {a} 5\nM 5\nCX rec[-1] {a}"
        steps.append(random.choice([f"CX {a} {b}", f"CX {a} {b}", f"H {a}", f"I[automorphism=1] {a}", f"Y {a}", hop]))
    end = ["M 0 1", "OBSERVABLE_INCLUDE(0) rec[-1]", "OBSERVABLE_INCLUDE(3) rec[-1] rec[-2]"]
    lines = "\n".join(["R 0 1 2 3 4", *steps, "TICK", *steps[::-1], *end]).splitlines()
    watched = [
        stim.Circuit("\n".join([*lines[: at + 1], f"DEPOLARIZE1(0.1) {line.partition(' ')[2]}", *lines[at + 1 :]]))
        .detector_error_model()
        .num_errors
        > 0
        for at, line in enumerate(lines)
        if line.startswith(("CX", "H", "I")) and "rec" not in line
    ]
    census = census_of(block_lines("\n".join(lines)))
    assert (census.gates, census.unwatched_gates, census.observables) == (sum(watched), watched.count(False), 2)


def test_a_program_is_lengthened_with_its_tags():
    text = "R 0\nREPEAT 2 {{\nTICK\n{more}}}\nREPEAT {passes} {{\nI[automorphism=3] 0\nTICK\n{more}}}\nM 0"
    program = stim.Circuit(text.format(more="", passes=5))
    assert with_rounds_a_tick(with_passes(program, 9), 2) == stim.Circuit(text.format(more="TICK\n", passes=9))
    assert census_of(block_lines("R 0\nH 0\nH 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"))[2::5] == (2, "XZ")
