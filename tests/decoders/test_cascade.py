"""Which stages each decoder runs, and what effort buys."""

from pathlib import Path

import pytest

import qtanner_sinter as qt
from qtanner_sinter.basics.kernel_cache import _read_module
from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.registry import decoder_from_spec
from tests.helpers import compiled, failures, sample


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

    for stage in presets.ORDER:
        monkeypatch.setattr(stage, "run", noting(stage.__module__.rpartition(".")[2], stage.run))
    decoder.decode_batch(sample(circuit, 40)[0])
    assert set(ran) - {"offers"} == set(expected.split())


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
