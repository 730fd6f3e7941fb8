import collections
import dataclasses
import errno
import types

import pytest
import sinter

import qtanner_sinter as qt
from qtanner_sinter.basics.calls import Call
from qtanner_sinter.basics.thread_runner import ThreadRunner
from qtanner_sinter.studies.run import engine as engine_module
from qtanner_sinter.studies.store.ledger import open_ledger
from qtanner_sinter.studies.store.stats_files import read_stats
from tests.helpers import row


@pytest.mark.filterwarnings("ignore:.*is replaced")
def test_a_csv_cut_anywhere_keeps_its_whole_rows(tmp_path):
    stat = sinter.TaskStats(strong_id="a", decoder="d", json_metadata={"p": 0.1, "k": 2}, shots=10, errors=1)
    text, out = f"{sinter.CSV_HEADER}\n{stat.to_csv_line()}\n{stat.to_csv_line()}\n", tmp_path / "stats.csv"
    for length in range(len(text) + 1):
        out.write_text(text[:length])
        with open_ledger(out) as ledger:
            ledger.add(stat)
        rows = max(text[: length + 1].count("\n") - 1, 0)
        assert sinter.read_stats_from_csv_files(out)[0].shots == ledger.totals["a"].shots == 10 * (rows + 1)


def test_other_files_and_busy_files_are_left_alone(tmp_path):
    out = tmp_path / "notes.csv"
    for text, message in (("my,own\ntable", "not a Sinter CSV"), (f"{sinter.CSV_HEADER}\n1,2\n3", "Line 2")):
        out.write_text(text)
        with pytest.raises(qt.InputError, match=message), open_ledger(out):
            pass
        assert out.read_text() == text
    with (
        open_ledger(tmp_path / "s.csv"),
        pytest.raises(qt.InputError, match="Another run"),
        open_ledger(tmp_path / "s.csv"),
    ):
        pass


def saved(path, *rows):
    path.write_text("".join(f"{line}\n" for line in (sinter.CSV_HEADER, *(stat.to_csv_line() for stat in rows))))
    return path


def counted(stat, **counts):
    return dataclasses.replace(stat, custom_counts=collections.Counter(counts))


def test_a_file_reads_as_sinter_reads_it(tmp_path):
    rows = [row(1, 10, discards=2, name='a,"b"\né'), counted(row(3, 7, p=1), x=2), counted(row(0, 5, p=1), x=1, y=4)]
    path = saved(tmp_path / "s.csv", *rows, rows[0])
    assert read_stats(path, path) == sinter.read_stats_from_csv_files(path)


@pytest.mark.parametrize("counts", ["10,11,0,1", "10,6,5,1", "10,-1,0,1", "10,1,0,nan", "1.5,1,0,1"])
def test_impossible_counts_are_refused(tmp_path, counts):
    (tmp_path / "s.csv").write_text(f"{sinter.CSV_HEADER}\n{counts},d,a,{{}},\n")
    with pytest.raises(qt.InputError, match="Line 2"):
        read_stats(tmp_path / "s.csv")


def test_rows_are_written_at_a_bounded_rate(tmp_path, monkeypatch):
    """A batch every second for six hours, by a clock of our own."""
    now = 0
    monkeypatch.setattr(engine_module, "time", types.SimpleNamespace(monotonic=lambda: now))
    with open_ledger(tmp_path / "s.csv") as ledger, ThreadRunner(1) as runner:
        engine = engine_module.Engine(runner, ledger.save, None)
        for now in range(6 * 3600):
            engine.map([Call("", ledger.add, (row(1, 10),))])
            if now in (30, 1000, 20_000):
                assert now - read_stats(tmp_path / "s.csv")[0].errors < {30: 2, 1000: 50, 20_000: 60}[now]
    assert read_stats(tmp_path / "s.csv")[0].errors == 6 * 3600
    assert (tmp_path / "s.csv").read_text().count("\n") < 6 * 60 + 100


def test_the_limit_on_input_files_does_not_apply_to_statistics(tmp_path, monkeypatch):
    monkeypatch.setattr("qtanner_sinter.basics.text.MAX_FILE_BYTES", 1000)
    with open_ledger(saved(tmp_path / "s.csv", *1000 * [row(1, 10)])) as ledger:
        ledger.add(row(1, 10))
    assert read_stats(tmp_path / "s.csv")[0].errors == 1001


def test_shots_drawn_twice_from_one_seed_count_once(tmp_path):
    runs = {"a": (1, 10, "seed=7"), "b": (3, 20, "seed=7"), "c": (5, 40, "seed=8")}
    paths = [saved(tmp_path / name, counted(row(e, shots), **{seed: shots})) for name, (e, shots, seed) in runs.items()]
    with pytest.warns(UserWarning, match="the same shots"):
        (stat,) = read_stats(*paths)
    assert (stat.errors, stat.shots) == (8, 60)


def test_without_flock_no_lock_outlives_a_killed_run(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "not implemented")

    monkeypatch.setattr("fcntl.flock", flock)
    (tmp_path / ".s.csv.lock").write_text("1\nanother-host\n")
    with pytest.warns(UserWarning, match="cannot be locked"), open_ledger(tmp_path / "s.csv") as ledger:
        ledger.add(row(1, 10))
    assert read_stats(tmp_path / "s.csv")[0].shots == 10
