"""Decoders on the same shots."""

import collections
import csv

import numpy as np
import pytest
import sinter
import stim
from scipy import stats

import qtanner_sinter as qt
from qtanner_sinter.basics.thread_runner import ThreadRunner
from qtanner_sinter.studies.analyse.comparisons import compare_decoders, mcnemar
from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.count.status import Status
from qtanner_sinter.studies.run import engine
from qtanner_sinter.studies.store.pairs import Overlap
from qtanner_sinter.studies.store.stats_files import read_stats
from tests.helpers import row
from tests.studies.rows import COINS, Follows


@pytest.fixture(autouse=True)
def on_threads(monkeypatch):
    monkeypatch.setattr(engine, "WorkerPool", ThreadRunner)


def collect(decoders=None, *, out=None, seed=1, workers=1, **options):
    settings = {"circuits": COINS, "max_shots": 4096, "max_errors": 10**9, "paired": True} | options
    study = qt.Study(decoders=decoders or {"a": Follows(0), "b": Follows(1)}, **settings)
    return qt.collect(study, out=out, seed=seed, workers=workers)


def tables(rows):
    return [(one.shots, one.discards, one.both, one.only_first, one.only_second) for one in compare_decoders(rows)]


def test_the_counts_are_those_of_the_same_shots():
    z, a, twin = rows = collect({"z": Follows(0), "a": Follows(1), "twin": Follows(0, scribbles=True)})
    apart, alike, _ = compare_decoders(rows)
    assert (alike.both, alike.only_first, alike.only_second, alike.better) == (z.errors, 0, 0, None)
    assert (apart.both + apart.only_first, apart.both + apart.only_second) == (z.errors, a.errors)
    shares = np.array([apart.both, apart.only_first, apart.only_second]) / 4096
    assert shares == pytest.approx([0.1 * 0.3, 0.1 * 0.7, 0.9 * 0.3], rel=0.2) and apart.better == "z"
    assert twin.shots == 4096 and "cannot tell" in str(rows) and "only A" in rows._repr_html_()


def test_a_seed_repeats_and_a_run_resumes(tmp_path):
    out, whole = tmp_path / "s.csv", tables(collect(workers=3))
    collect(out=out, max_shots=1024)
    assert tables(collect(out=out)) == tables(out) == tables(sinter.read_stats_from_csv_files(out)) == whole
    before = out.read_bytes()
    collect({"b": Follows(1), "a": Follows(0)}, out=out)
    assert out.read_bytes() == before and tables(collect(seed=2)) != whole


def test_all_go_on_until_the_best_has_its_errors():
    a, b = rows = collect(max_errors=100)
    assert a.shots == b.shots and a.errors >= 100 > collect(max_shots=a.shots - 512)[0].errors
    assert Status(Limits(4096, 100), paired=True)(rows).startswith("2 of 2")
    assert Status(Limits(4096, 200), paired=True)(rows).startswith("0 of 2")


def test_unpaired_shots_and_other_groups_add_up_and_never_repeat(tmp_path):
    out = tmp_path / "s.csv"
    collect(out=out, paired=False)
    (first,) = tables(rows := collect(out=out))
    assert first[0] == 4096 and [stat.shots for stat in rows] == [8192, 8192]
    both, *others = tables(collect({"a": Follows(0), "b": Follows(1), "c": Follows(2)}, out=out))
    assert [both[0], *(table[0] for table in others)] == [8192, 4096, 4096] and both != tuple(2 * n for n in first)
    collect(out=tmp_path / "paired.csv")
    collect(out=tmp_path / "plain.csv", paired=False)
    assert read_stats(tmp_path / "paired.csv", tmp_path / "plain.csv")[0].shots == 8192


def test_shots_that_were_drawn_twice_are_evidence_once(tmp_path):
    once = tables(collect(out=tmp_path / "1.csv"))
    collect(out=tmp_path / "2.csv")
    collect(out=tmp_path / "2.csv", paired=False, max_shots=40_000, seed=None)
    joined = sinter.read_stats_from_csv_files(tmp_path / "1.csv", tmp_path / "2.csv")
    (tmp_path / "3.csv").write_text("\n".join([sinter.CSV_HEADER, *(stat.to_csv_line() for stat in joined), ""]))
    for files in (["1.csv", "2.csv"], ["3.csv"]):
        with pytest.warns(UserWarning, match="own seed"):
            assert tables([tmp_path / name for name in files]) == once


def test_a_torn_row_costs_the_pair_nothing(tmp_path):
    collect(out=(out := tmp_path / "s.csv"), max_shots=1024)
    out.write_bytes(out.read_bytes()[:-30])
    assert tables(collect(out=out)) == tables(collect())


def test_a_shot_that_either_discards_counts_for_neither():
    ((shots, discards, both, only_a, only_b),) = tables(
        collect({"a": Follows(0), "b": Follows(1, discards=0)}, postselect_tag="check")
    )
    assert (both, only_a) == (0, 0) and discards / shots == pytest.approx(1 - 0.5 * 0.9, abs=0.03)
    assert only_b / (shots - discards) == pytest.approx(0.3, abs=0.04)


def test_shots_with_loss_are_shared():
    circuit = stim.Circuit("R 0\nI_ERROR[loss](0.2) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    with pytest.warns(UserWarning, match="flags for checks"):
        ((shots, _, both, only_a, only_b),) = tables(collect(["vacuous", {"flag": Follows(0)}], circuits=circuit))
    assert both == 0 and [only_a / shots, only_b / shots] == pytest.approx([0.1, 0.1], abs=0.02)


def test_all_get_the_detectors_that_any_needs():
    def ids(decoders, **options):
        study = qt.Study(codes="qt-60-2-8", p=1e-3, rounds=1, decoders=decoders, **options)
        return [task.strong_id() for task in study.tasks()]

    assert ids(["single-shot", "parallel"], paired=True) == ids(["single-shot", "parallel"])
    assert ids(["parallel", "correlated"], paired=True) == ids(["parallel", "correlated"], detectors="both")


def test_what_cannot_be_paired_is_refused():
    with pytest.raises(qt.InputError, match="two or more"):
        collect(["vacuous", "vacuous"])
    with pytest.raises(qt.InputError, match="cannot be paired"):
        qt.Study(codes="qt-60-2-8", p=1e-3, rounds="sustained", decoders=["single-shot", "window"], paired=True)
    with pytest.raises(qt.InputError, match="--paired"):
        compare_decoders([row(1, 10)])


@pytest.mark.parametrize("counts", [(0, 1), (0, 8), (7, 7), (30, 12), (5000, 5400)])
def test_the_p_value_is_the_binomial_one(counts):
    assert mcnemar(*counts) == pytest.approx(stats.binomtest(counts[0], sum(counts)).pvalue) and mcnemar(0, 0) == 1


@pytest.mark.parametrize(("max_errors", "shared"), [(3, 0.0), (10, 0.5), (40, 0.9)])
def test_the_stopping_rule_keeps_the_tests_level(max_errors, shared):
    """The exact chance of each p-value for two equal decoders, if the run stops at the very shot."""
    states, ended = {(0, 0, 0): 1.0}, collections.Counter()
    while states:
        states, before = collections.Counter(), states
        for (both, a, b), chance in before.items():
            for step, share in (
                ((both + 1, a, b), shared),
                *(((both, a + x, b + 1 - x), (1 - shared) / 2) for x in (0, 1)),
            ):
                if step[0] + min(step[1:]) >= max_errors:
                    ended[step[1:]] += chance * share
                elif chance * share > 1e-9:
                    states[step] += chance * share
    p_values = {counts: mcnemar(*counts) for counts in ended}
    assert sum(ended.values()) == pytest.approx(1, abs=1e-4)
    for level in (0.001, 0.01, 0.05, 0.2):
        assert sum(chance for counts, chance in ended.items() if p_values[counts] <= level) <= level


def rows_with(*splits):
    rows = []
    for p, split in enumerate(splits):
        second = row(split[1], 100, decoder="b", p=p).with_edits(custom_counts=collections.Counter({"paired:1:": 1}))
        counts = Overlap(100, 0, 0, *split).as_counts(second)
        rows += [row(split[0], 100, decoder="a", p=p).with_edits(custom_counts=counts), second]
    return rows


def test_many_pairs_need_more_evidence_each():
    """A split of 8 to 0 has a p-value of 0.0078."""
    assert [pair.better for pair in compare_decoders(rows_with((8, 0), (0, 20)))] == ["b", "a"]
    assert [pair.better for pair in compare_decoders(rows_with((8, 0), (0, 20), (3, 3)))] == [None, "a", None]


def test_saved_tables_hold_the_pairs(tmp_path):
    for name in ("t.csv", "t.md", "t.tex"):
        qt.save_table(rows_with((1, 20)), tmp_path / name)
    a, b = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    assert (a["alone_vs_b"], b["alone_vs_a"]) == ("1", "20")
    assert float(a["p_value_vs_b"]) == pytest.approx(2 * 22 / 2**21, rel=1e-5)
    assert "| A | 100 | 0 | 1 | 20 | 2.1e-05 |" in (tmp_path / "t.md").read_text()
    assert r"20 & $2.1\times10^{-5}$" in (tmp_path / "t.tex").read_text()
