import multiprocessing
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import sinter
import stim

import qtanner_sinter as qt
from qtanner_sinter.studies.define.named_decoders import NamedDecoder
from qtanner_sinter.studies.define.tasks import tasks_for
from qtanner_sinter.studies.run import batches
from qtanner_sinter.studies.store.stats_files import read_stats
from tests.helpers import generated

SMALL = {"codes": "qt-60-2-8", "rounds": 3, "p": 0.004, "max_errors": 10**9}


def test_sinters_own_command_runs_every_decoder(tmp_path):
    """Sinter takes no seed, so the only noise is on one qubit of an observable, which every decoder must mend."""
    qubit = qt.load_code("qt-144-12-11").lz[0].indices[0]
    text = str(qt.memory_circuit("qt-144-12-11", rounds=3, noise="none"))
    (tmp_path / "c.stim").write_text(text.replace("TICK", f"X_ERROR(0.4) {qubit}\nTICK", 1))
    command = [Path(sys.executable).with_name("sinter"), "collect", "--circuits", tmp_path / "c.stim"]
    command += [
        "--decoders",
        *qt.sinter_decoders(),
        "--custom_decoders_module_function",
        "qtanner_sinter:sinter_decoders",
    ]
    command += [
        "--processes",
        "2",
        "--max_shots",
        "2000",
        "--max_errors",
        "2000",
        "--save_resume_filepath",
        tmp_path / "s.csv",
    ]
    subprocess.run(command, check=True, capture_output=True)
    counts = {stat.decoder: (stat.shots, stat.errors) for stat in read_stats(tmp_path / "s.csv")}
    assert counts == dict.fromkeys(qt.sinter_decoders(), (2000, 0))


def test_resuming_mends_a_torn_line_and_keeps_options_apart(tmp_path):
    out = tmp_path / "stats.csv"
    decoders = ["qtanner-window", "qtanner-window:commit=1", "qtanner-window:commit=2,window=4"]
    qt.collect(qt.Study(**SMALL, decoders=decoders, max_shots=1000), out=out, workers=2)
    out.write_bytes(out.read_bytes()[:-30])
    stats = qt.collect(qt.Study(**SMALL, decoders=decoders, max_shots=3000), out=out, workers=1)
    assert [(stat.decoder, stat.shots) for stat in stats] == [(decoders[0], 3000), (decoders[2], 3000)]
    assert {(s.strong_id, s.shots, s.errors) for s in sinter.read_stats_from_csv_files(out)} == {
        (s.strong_id, s.shots, s.errors) for s in stats
    }
    before = out.read_bytes()
    qt.collect(qt.Study(**SMALL, decoders=decoders, max_shots=3000), out=out)
    assert out.read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_run_keeps_its_batches_and_leaves_no_workers(tmp_path, how):
    out = tmp_path / "stats.csv"
    command = [sys.executable, "-m", "qtanner_sinter", "collect", "--codes", "qt-60-2-8", "--p", "0.004", "--out", out]
    with subprocess.Popen(
        [*command, "--rounds", "12", "--max-shots", "1e9", "--max-errors", "1e9", "--workers", "2"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and (not out.exists() or out.read_text().count("\n") < 3):
            time.sleep(0.1)
        workers = psutil.Process(process.pid).children()
        (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
        table, messages = process.communicate(timeout=60)  # The pipes close only when every worker has gone.
    assert len(workers) >= 2 and read_stats(out)[0].shots > 0
    if how != signal.SIGKILL:
        assert process.returncode == 128 + how and "Traceback" not in messages
        assert f"\n{read_stats(out)[0].shots:,} " in table


def test_a_study_file_with_a_circuit_and_a_built_in_decoder(tmp_path):
    generated("surface_code:rotated_memory_z", distance=3).to_file(tmp_path / "p=0.005,rounds=5.stim")
    (tmp_path / "study.toml").write_text(
        'circuits = ["p=0.005,rounds=5.stim"]\ndecoders = ["pymatching"]\nmax_shots = 1e6'
    )
    (stat,) = qt.collect(qt.Study.from_file(tmp_path / "study.toml", max_errors=20), workers=1, seed=0)
    assert 20 <= stat.errors < 60 and stat.json_metadata.items() > {"p": 0.005, "rounds": 5, "k": 1}.items()
    with pytest.raises(qt.InputError, match="carries no recipe"):
        qt.collect(qt.Study.from_file(tmp_path / "study.toml", decoders="qtanner-parallel"))


def counts(stats):
    return [(stat.shots, stat.errors) for stat in stats]


def test_a_seed_repeats_on_any_workers_and_a_resumed_run_draws_fresh_shots(tmp_path):
    def study(**limits):
        return qt.Study(**{**SMALL, "p": [0.004, 0.01], **limits})

    one, three = (counts(qt.collect(study(max_errors=200), workers=workers, seed=1)) for workers in (1, 3))
    assert one == three
    halves = [counts(qt.collect(study(max_shots=n), out=tmp_path / "s.csv", workers=1, seed=1)) for n in (1024, 2048)]
    assert halves[1] == counts(qt.collect(study(max_shots=2048), workers=1, seed=1))


def test_each_block_and_each_seed_draws_its_own_shots():
    (task,) = qt.Study(**SMALL).tasks()
    experiment = batches.PackedTask.of(task, sinter.BUILT_IN_DECODERS["vacuous"])
    blocks = [range(start, start + 64) for start in range(0, 6400, 64)]
    first, second = ([block.errors[0] for block in batches.sample([experiment], seed, blocks)] for seed in (1, 2))
    share = np.mean(first) / 64
    assert first != second and np.var(first) == pytest.approx(64 * share * (1 - share), rel=0.5)


@pytest.mark.slow
@pytest.mark.usefixtures("spawned_workers")
def test_a_killed_worker_is_replaced_and_each_batch_counts_once():
    study, killed = qt.Study(**SMALL, max_shots=30_000), []

    def kill_one(stats):
        if stats[0].shots and not killed:
            killed.append(multiprocessing.active_children()[0])
            killed[0].kill()

    with pytest.warns(UserWarning, match="A worker was killed"):
        disturbed = qt.collect(study, workers=1, seed=1, progress=kill_one)
    assert counts(disturbed) == counts(qt.collect(study, workers=2, seed=1)) and disturbed[0].shots == 30_000


def test_an_error_in_a_worker_names_the_task_and_keeps_the_rest(tmp_path):
    study = qt.Study(**SMALL, decoders=["qtanner-full", "pymatching"], max_shots=100)
    with pytest.raises(qt.InputError, match=r"^pymatching on qt-60-2-8.*p = 0.004.* failed: Matching cannot .*\)$"):
        qt.collect(study, out=tmp_path / "s.csv", workers=1)
    assert [(stat.decoder, stat.shots) for stat in read_stats(tmp_path / "s.csv")] == [("qtanner-full", 100)]


def test_a_workers_warning_reaches_the_user_once(tmp_path):
    generated("color_code:memory_xyz", distance=3).to_file(tmp_path / "colour.stim")
    with pytest.warns(UserWarning, match="do not add up to a syndrome") as caught:
        qt.collect(qt.Study(circuits=tmp_path / "colour.stim", decoders="single-shot", max_shots=300), workers=1)
    assert len({str(warning.message) for warning in caught}) == len(caught)


class Discarding(sinter.Decoder, sinter.CompiledDecoder):
    """Predicts no flip, and discards a shot whose first detector fires."""

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return bit_packed_detection_event_data[:, [0, 0]] & np.array([0, 1], np.uint8)


def test_discarded_shots_are_never_errors():
    circuit = stim.Circuit("X_ERROR(0.25) 0\nX_ERROR(1) 1\nM 0 1\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    (task,) = tasks_for(circuit, {}, [NamedDecoder("discarding", Discarding(), {})])
    (count,) = batches.sample([batches.PackedTask.of(task, Discarding())], 0, [range(4000)])[0].details.counts
    assert count.errors + count.discards == 4000 and count.discards == pytest.approx(1000, abs=140)


SCRIPT = """
import os, threading, sinter, qtanner_sinter as qt
print("once")
class Mine(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        assert (os.getpid() == {pid}) == {is_tied}
        return sinter.BUILT_IN_DECODERS["vacuous"].compile_decoder_for_dem(dem=dem)
PID, mine = os.getpid(), Mine()
mine.lock = {is_tied} and threading.Lock()
print(qt.collect(qt.Study(codes="surface-3", p=0.001, rounds=2, decoders=mine, max_shots=9))[0].shots)
"""


@pytest.mark.slow
@pytest.mark.parametrize(("how", "is_tied"), [("script.py", False), ("-mscript", False), ("-", False), ("-", True)])
def test_a_script_needs_no_guard_and_a_decoder_that_cannot_travel_runs_on_threads(tmp_path, how, is_tied):
    (tmp_path / "script.py").write_text(script := SCRIPT.format(pid="PID", is_tied=is_tied))
    assert subprocess.check_output([sys.executable, how], input=script, cwd=tmp_path, text=True) == "once\n9\n"
