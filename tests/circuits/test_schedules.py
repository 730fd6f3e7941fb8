import copy
import warnings

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import qtanner_sinter as qt
from qtanner_sinter.circuits import memory
from qtanner_sinter.circuits.schedules import satisfiability
from qtanner_sinter.circuits.schedules.choice import layers_for, schedule_for
from qtanner_sinter.circuits.schedules.hooks import HookModel
from qtanner_sinter.circuits.schedules.layers import Layers, depth_of
from qtanner_sinter.circuits.schedules.local_view import LocalView
from qtanner_sinter.dem.error_model import ErrorModel
from qtanner_sinter.dem.faults import round_span
from tests.helpers import HAMMING

CODE = qt.load_code("qt-144-12-11")


def unscheduled(name):
    code = qt.load_code(name)
    return qt.code_from_matrices(code.hx, code.hz)


@given(st.integers(0, 2**32))
def test_colouring_meets_konigs_bound(seed):
    checks = sparse.csr_matrix((np.random.default_rng(seed).random((9, 14)) < 0.4).astype(np.uint8))
    code = qt.Code(checks, sparse.csr_matrix((0, 14), dtype=np.uint8))
    assert layers_for(code, "colouring").depth == max(checks.sum(axis=0).max(), checks.sum(axis=1).max())


@pytest.mark.slow
def test_default_schedule_is_shallow_and_repeatable():
    first, second = (schedule_for(unscheduled("qt-144-12-11")) for _ in range(2))
    assert first == second and layers_for(CODE, first).depth <= 11 < layers_for(CODE, "colouring").depth == 18


@given(st.permutations(range(4)), st.permutations(range(4)))
def test_a_schedule_is_accepted_exactly_when_stim_finds_it_deterministic(x_order, z_order):
    ones = sparse.csr_matrix(np.ones((1, 4), np.uint8))
    code, schedule = qt.Code(ones, ones), {"x": [[2 * at for at in x_order]], "z": [[2 * at + 1 for at in z_order]]}
    layers = Layers(*(sparse.csr_matrix(np.array(schedule[key]) + 1) for key in "xz"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(memory, "layers_for", lambda *_, **__: layers)
        circuit = qt.memory_circuit(code, rounds=3, noise="none")
    if circuit.compile_detector_sampler(seed=0).sample(64).any():
        with pytest.raises(qt.InputError, match="wrong operators: X check 0 comes before Z check 0"):
            qt.memory_circuit(code, rounds=3, noise="none", schedule=schedule)
    else:
        assert qt.memory_circuit(code, rounds=3, noise="none", schedule=schedule) == circuit


def test_collisions_and_wrong_shapes_are_named():
    schedule = copy.deepcopy(CODE.schedule)
    schedule["10"][2][0] = schedule["10"][2][1]
    with pytest.raises(qt.InputError, match=r"collides.*Z check 38 \(class 10, local check 2\)"):
        layers_for(CODE, schedule)
    schedule["10"][2].pop()
    with pytest.raises(qt.InputError, match=r"Check 2 of schedule\.10 has 9 qubits"):
        layers_for(CODE, schedule)


@pytest.mark.slow
def test_the_optimiser_improves_hooks_repeatably(tmp_path):
    code = unscheduled("qt-72-2-9")
    first, second = (qt.optimise_schedule(code, steps=3, seed=1, max_depth=7) for _ in range(2))
    assert first.schedule == second.schedule and depth_of(first.schedule) <= 7

    def lightest(schedule):
        return sum(
            HookModel(code, LocalView(code.structure), basis).lightest_fault(
                schedule, 20_000, np.random.default_rng(0)
            )[0]
            for basis in "XZ"
        )

    assert lightest(first.schedule) > lightest(schedule_for(code))
    qt.save_code(first, tmp_path / "code.toml")
    assert qt.load_code(tmp_path / "code.toml").schedule == first.schedule


@pytest.mark.slow
@pytest.mark.parametrize("basis", "XZ")
def test_the_flagship_has_no_light_fault(basis):
    """Each search must also find a fault of 8 or 9, or a search that had grown worse would pass."""
    hooks = HookModel(CODE, LocalView(CODE.structure), basis)
    assert hooks.lightest_fault(CODE.schedule, 150_000, np.random.default_rng(0))[0] in (8, 9)
    circuit = qt.memory_circuit(CODE, rounds=3, p=1e-3, basis=basis)
    assert qt.circuit_distance(circuit, trials=30_000).upper_bound in (8, 9)


@pytest.mark.slow
def test_a_schedule_for_single_shot_leaves_fewer_faults_half_shown():
    def half_shown(code):
        unrolled = ErrorModel(
            qt.memory_circuit(code, rounds=3, p=1e-3, detectors="observables").detector_error_model()
        ).unroll()
        faults, rounds = unrolled.faults, np.array(unrolled.coordinates)[:, 1]
        first, last = round_span(faults.detectors, rounds)
        return faults.probabilities[(first < last) & (np.diff(faults.detectors.indptr) > 2)].sum()

    assert half_shown(qt.load_code("lasting-432-20-22")) < 0.95 * half_shown(qt.load_code("qt-432-20-22"))
    tuned = qt.optimise_schedule(
        code := qt.load_code("qt-96-2-12"), goal="single-shot", steps=3, seconds=20, max_depth=12
    )
    assert LocalView(code.structure).spread(tuned.schedule) < LocalView(code.structure).spread(code.schedule)


@pytest.mark.slow
def test_the_picture_shows_every_gate():
    figure = qt.plot_schedule(CODE)
    shown = [int(text.get_text()) for axes in figure.axes for text in axes.texts]
    assert shown == [layer for rows in CODE.schedule.values() for row in rows for layer in row]
    with pytest.warns(UserWarning), pytest.raises(qt.InputError, match="local view"):
        qt.plot_schedule(qt.code_from_matrices(HAMMING, HAMMING))


def test_diagrams_can_be_drawn():
    circuit = qt.memory_circuit("qt-60-2-8", rounds=1, noise="none")
    assert isinstance(circuit, stim.Circuit) and "<svg" in str(circuit.diagram("timeslice-svg", tick=1))


def test_a_solver_that_searches_in_another_order_gets_a_warning(monkeypatch):
    with warnings.catch_warnings(action="error"):
        satisfiability.warn_if_solver_differs.__wrapped__()
    monkeypatch.setattr(satisfiability, "SOLVER", "cadical153")
    with pytest.warns(UserWarning, match="qtanner schedule"):
        satisfiability.warn_if_solver_differs.__wrapped__()
