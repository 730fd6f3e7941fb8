import json
from unittest import mock

import numpy as np
import pytest

import qtanner_sinter as qt
from qtanner_sinter.basics.dice import Dice
from qtanner_sinter.codes.local_codes import parity_checks
from qtanner_sinter.studies.search import breeding, funnel, score
from qtanner_sinter.studies.search import by_score as search
from qtanner_sinter.studies.search.score import with_morphing_schedule
from tests.helpers import morphing_distance

SETTINGS = {"group": "C3", "local_a": "shortened-hamming(6) | parity(3)", "local_b": "repetition(2)", "p": 0.006}


def test_the_stand_ins_noise_by_hand():
    """Six layers and checks of six qubits: 2 · (2/3) · 8 p on a qubit, and 2 · (2 + 6 · 8/15) p on a check."""
    dem = score.stand_in(qt.load_code("qt-60-2-8"), "Z", 3e-4)
    chances = [item.args_copy()[0] for item in dem[0].body_copy() if item.type == "error"]
    assert chances == pytest.approx(60 * [0.0032] + 30 * [0.00312])


@pytest.mark.slow
def test_the_score_orders_codes_as_their_circuits_do():
    codes = [qt.load_code(name) for name in ("qt-216-8-18", "qt-144-12-11")]
    scores = [score.single_shot_score(code, 0.0011) for code in codes]
    rates = [qt.sustained_rate(code, p=0.0013, max_errors=40, seed=0).best for code in codes]
    assert 1.5 * scores[0] < scores[1] and 1.5 * rates[0] < rates[1]


def test_mutations_keep_a_code_valid_and_reach_generators_local_codes_and_bases():
    dice, hamming = Dice(0), [parity_checks("shortened-hamming(6)").tolist()]
    genome, changed = breeding.draw("S3", (hamming, hamming), dice), set()
    for _ in range(60):
        child = breeding.mutate(genome, "S3", dice)
        code = child.code("S3")
        assert not ((code.hx @ code.hz.T).toarray() % 2).any()
        for old, new in zip(genome.sides, child.sides, strict=True):
            changed.add(
                (old.generators != new.generators, sum(old.bases[name] != new.bases[name] for name in old.bases))
            )
    assert changed >= {(True, 0), (False, 1), (False, 2)}


@pytest.mark.slow
@pytest.mark.usefixtures("spawned_workers")
def test_a_resumed_search_ends_like_an_unbroken_one(tmp_path, monkeypatch):
    def breed_from_the_second_generation(*arguments):  # It runs in a worker, whose module is not patched.
        with mock.patch.object(search, "FIRST_BRED", 8):
            return search._tried(*arguments)

    monkeypatch.setattr(search._ByScore, "GENERATION", 8)
    monkeypatch.setattr(search, "_tried", breed_from_the_second_generation)
    whole = qt.search_single_shot_codes(**SETTINGS, out=tmp_path / "whole", candidates=16, workers=2)
    first = qt.search_single_shot_codes(**SETTINGS, out=tmp_path / "parts", candidates=8, workers=1)
    early = json.loads((tmp_path / "parts" / "search.json").read_text())["best"]
    parts = qt.search_single_shot_codes(**SETTINGS, out=tmp_path / "parts", candidates=16, workers=1)
    assert first and [path.read_text() for path in whole] == [path.read_text() for path in parts]
    assert set((tmp_path / "parts").glob("*.toml")) == set(parts) and len(parts) == search.KEPT
    scores = [entry[0] for entry in json.loads((tmp_path / "parts" / "search.json").read_text())["best"]]
    assert scores == sorted(scores) and np.mean(scores) < np.mean([entry[0] for entry in early])
    assert all(qt.load_code(path).k >= 1 for path in parts)
    with pytest.raises(qt.InputError, match="other settings"):
        qt.search_single_shot_codes(**SETTINGS, out=tmp_path / "parts", min_k=2)


def test_a_search_like_a_code_keeps_its_local_checks(tmp_path):
    model = qt.load_code("qt-60-2-8")
    (path,) = qt.search_single_shot_codes(group="C6", like=model, min_k=2, p=0.004, out=tmp_path, candidates=1)
    code = qt.load_code(path)
    assert (
        code.n == 72
        and code.k >= 2
        and all((code.structure.words[n] == model.structure.words[n]).all() for n in model.structure.words)
    )
    with pytest.raises(qt.InputError, match="either both"):
        qt.search_single_shot_codes(**SETTINGS, like=model, out=tmp_path)


def test_the_quick_count_of_logical_qubits_is_k():
    for name in "qt-60-2-8", "qt-180-20-9":
        assert funnel.logical_qubits(qt.load_code(name).structure) == int(name.split("-")[2])


def test_a_codes_vertices_are_named_by_its_group_alone():
    code = qt.load_code("qt-288-16-16")
    same = breeding.genome_of(code.structure, "Q8").code("Q8")
    assert (same.k, qt.code_distance(same, trials=20_000).upper_bound) == (16, 16)
    assert [breeding.genome_of(code.structure, group) for group in ("C8", "D8", "C9")] == [None] * 3


@pytest.mark.slow
def test_a_walk_gains_distance_and_keeps_its_qubits(monkeypatch):
    monkeypatch.setattr(funnel, "STEPS", 300)
    monkeypatch.setattr(funnel, "LAST_SEARCHES", 400)
    bases = breeding.bases_of(qt.load_code("qt-216-8-18").structure.checks)
    start = breeding.Genome(tuple(breeding.Side([0] * 6, side) for side in bases))
    genome, distance = funnel.walked(start, "C5", 8, Dice(1))
    code = with_morphing_schedule(genome.code("C5"))
    circuits = (qt.memory_circuit(code, rounds=2, p=1e-3, basis=basis, extraction="morphing") for basis in "XZ")
    assert code.k >= 8 and morphing_distance(with_morphing_schedule(start.code("C5")), 100) + 2 <= distance
    assert distance == min(qt.circuit_distance(circuit, trials=5000).upper_bound for circuit in circuits)


@pytest.mark.slow
def test_a_morphing_search_gives_distances_and_the_score_to_beat_and_resumes_from_format_2(tmp_path):
    settings = {"group": "C5", "like": "qt-60-2-8", "rank": "morphing", "min_k": 2, "out": tmp_path}
    paths = qt.search_single_shot_codes(**settings, candidates=3)
    for code in map(qt.load_code, paths):
        assert f"for qt-60-2-8. Circuit distance at most {morphing_distance(code)}." in code.notes["description"]
    state = json.loads((tmp_path / "search.json").read_text())
    best = [entry[:3] for entry in state["fresh"] if f"-candidate-{entry[1]}.toml" in str(paths)]
    (tmp_path / "search.json").write_text(
        json.dumps({"format": 2, "best": best} | {key: state[key] for key in ("space", "done")})
    )
    assert paths and qt.search_single_shot_codes(**settings, candidates=3) == paths
