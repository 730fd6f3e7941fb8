"""Which stages each decoder runs, and what effort buys."""

from pathlib import Path

import pytest

import qtanner_sinter as qt
from qtanner_sinter.basics.kernel_cache import _read_module
from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.registry import decoder_from_spec
from tests.helpers import compiled, failures


@pytest.mark.parametrize(
    ("spec", "code", "expected"),
    [
        ("single-shot", "qt-144-12-11", "LookUp Walks Search Swaps"),
        ("single-shot", "qt-60-2-8", "LookUp Search Swaps"),
        ("single-shot:effort=thorough", "qt-60-2-8", "LookUp Search FewFaults Swaps"),
        ("two-shot", "qt-144-12-11", "LookUp Walks Search"),
        ("window", "qt-144-12-11", "LookUp Walks Search FewFaults"),
        ("full", "qt-288-16-16", "LookUp Walks Search Inference Search FewFaults"),
        ("full", "qt-60-2-8", "LookUp Search FewFaults"),
        ("full:effort=fast", "qt-288-16-16", "LookUp Walks Search"),
        ("hybrid", "qt-60-2-8", "LookUp Search FewFaults"),
    ],
)
def test_the_stages_that_a_decoder_runs(spec, code, expected, monkeypatch):
    chosen, choose = [], presets.choose
    monkeypatch.setattr(presets, "choose", lambda *arguments: chosen.append(choose(*arguments)) or chosen[-1])
    compiled(decoder_from_spec(spec)[1], qt.memory_circuit(code, rounds=4, p=0.003, detectors="observables"))
    longest = max((preset.stages for preset in chosen), key=len)
    assert [name for stage in longest if (name := type(stage).__name__) != "Offers"] == expected.split()


def test_a_new_stage_needs_only_a_place_in_the_preset(monkeypatch):
    class BlameTheFirst:
        def run(self, batch, answers, space):
            answers.columns[:, 0] = 1

    choose = presets.choose
    monkeypatch.setattr(presets, "choose", lambda *arguments: choose(*arguments)._replace(stages=(BlameTheFirst(),)))
    assert qt.MatrixDecoder([[1, 1, 0], [0, 1, 1]], 0.1).decode_batch([[0, 1]]).tolist() == [[True, False, False]]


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
