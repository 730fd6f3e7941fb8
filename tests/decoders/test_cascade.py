"""Which stages each decoder runs, and what effort buys."""

from pathlib import Path

import pytest

import qtanner_sinter as qt
from qtanner_sinter.basics.kernel_cache import _read_module
from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.belief.stages import (
    first_pass,
    inference,
    local_search,
    look_up,
    patches,
    restarts,
    swaps,
)
from qtanner_sinter.decoders.registry import decoder_from_spec
from tests.helpers import compiled, failures, sample

STAGES = {
    look_up: "solve",
    local_search: "solve",
    first_pass: "solve",
    restarts: "improve",
    inference: "improve",
    patches: "improve",
    swaps: "improve",
}


@pytest.mark.parametrize(
    ("spec", "code", "expected"),
    [
        ("single-shot", "qt-144-12-11", "look_up local_search first_pass swaps"),
        ("single-shot", "qt-60-2-8", "look_up first_pass swaps"),
        ("single-shot:effort=thorough", "qt-60-2-8", "look_up first_pass patches swaps"),
        ("two-shot", "qt-144-12-11", "look_up local_search first_pass"),
        ("two-shot", "qt-60-2-8", "look_up first_pass"),
        ("window", "qt-144-12-11", "look_up local_search first_pass patches"),
        ("full", "qt-144-12-11", "look_up local_search first_pass restarts patches"),
        ("full", "qt-288-16-16", "look_up local_search first_pass restarts inference patches"),
        ("full", "qt-60-2-8", "look_up first_pass patches"),
        ("full:effort=fast", "qt-144-12-11", "look_up local_search first_pass"),
        ("hybrid", "qt-60-2-8", "look_up first_pass patches"),
    ],
)
def test_the_stages_that_a_decoder_runs(spec, code, expected, monkeypatch):
    circuit, ran = qt.memory_circuit(code, rounds=4, p=0.003, detectors="observables"), {}
    decoder = compiled(decoder_from_spec(spec)[1], circuit)

    def noting(name, run):
        return lambda *arguments: ran.setdefault(name, run)(*arguments)

    for stage, entry in STAGES.items():
        monkeypatch.setattr(stage, entry, noting(stage.__name__.rpartition(".")[2], getattr(stage, entry)))
    decoder.decode_batch(sample(circuit, 400 if code != "qt-288-16-16" else 40)[0])
    assert set(ran) == set(expected.split())


def test_no_kernel_depends_on_the_presets():
    table = Path(presets.__file__).resolve()
    users = [path for path in table.parents[1].rglob("*.py") if table in _read_module(path)[1]]
    assert users and not [path for path in users if "basics.jit" in path.read_text()]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "p", "shots"), [(qt.SingleShotDecoder, 0.002, 1500), (qt.FullDecoder, 0.004, 250)])
def test_more_effort_fails_less(kind, p, shots):
    circuit = qt.memory_circuit("qt-144-12-11", rounds=4, p=p, detectors="observables")
    fast, default, thorough = (failures(kind(effort=effort), circuit, shots) for effort in presets.EFFORTS)
    assert fast > default >= thorough and fast > 1.3 * thorough


@pytest.mark.parametrize("kind", [qt.TwoShotDecoder, qt.WindowDecoder, qt.CorrelatedDecoder, qt.HybridDecoder])
def test_an_unknown_effort_is_refused(kind):
    with pytest.raises(qt.InputError, match="Did you mean 'thorough'"):
        kind(effort="through")
