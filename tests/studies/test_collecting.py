import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import distributed
import psutil
import pytest
import sinter

import qtanner_sinter as qt
from qtanner_sinter.studies.stats_files import read_stats
from tests.helpers import failures, generated

SMALL = {"codes": "qt-60-2-8", "rounds": 3, "p": 0.004, "max_errors": 10**9}


def test_sinters_own_command_runs_every_decoder(tmp_path):
    qt.memory_circuit("qt-60-2-8", rounds=3, p=1e-3).to_file(tmp_path / "c.stim")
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
    errors = {stat.decoder: stat.errors for stat in read_stats(tmp_path / "s.csv") if stat.shots == 2000}
    assert len(errors) == 5 and errors["qtanner-full"] < errors["qtanner-parallel"] < 1000


def test_resuming_mends_a_torn_line_and_keeps_options_apart(tmp_path):
    out = tmp_path / "stats.csv"
    decoders = ["qtanner-window", "qtanner-window:window=3", "qtanner-window:commit=2,window=4"]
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


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_keeps_its_batches_and_leaves_no_workers(tmp_path, how):
    out = tmp_path / "stats.csv"
    command = [sys.executable, "-m", "qtanner_sinter", "collect", "--codes", "qt-60-2-8", "--p", "0.004", "--out", out]
    with subprocess.Popen(
        [*command, "--max-shots", "1e9", "--max-errors", "1e9", "--workers", "2"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and (not out.exists() or out.read_text().count("\n") < 20):
            time.sleep(0.1)
        workers = psutil.Process(process.pid).children()
        (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
        table, messages = process.communicate(timeout=60)  # The pipes close only when every worker has gone.
    assert len(workers) >= 2 and read_stats(out)[0].shots > 0
    if how == signal.SIGINT:
        assert process.returncode == 130 and "per round" in table and "Traceback" not in messages


def test_a_study_file_with_a_circuit_and_a_built_in_decoder(tmp_path):
    generated("surface_code:rotated_memory_z", distance=3).to_file(tmp_path / "p=0.005,rounds=5.stim")
    (tmp_path / "study.toml").write_text(
        'circuits = ["p=0.005,rounds=5.stim"]\ndecoders = ["pymatching"]\nmax_shots = 1e6'
    )
    (stat,) = qt.collect(qt.Study.from_file(tmp_path / "study.toml", max_errors=20), workers=1)
    assert 20 <= stat.errors < 200 and stat.json_metadata.items() > {"p": 0.005, "rounds": 5, "k": 1}.items()
    with pytest.raises(qt.InputError, match="carries no recipe"):
        qt.collect(qt.Study.from_file(tmp_path / "study.toml", decoders="qtanner-parallel"))


def compilations():
    from qtanner_sinter.studies import cluster

    return cluster._compiled.cache_info().misses


def test_a_cluster_adds_to_a_local_run_and_survives_a_killed_worker(tmp_path):
    out = tmp_path / "stats.csv"
    qt.collect(qt.Study(**SMALL, max_shots=500), out=out, workers=1)
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(stats):
            if stats[0].shots > 5000 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        (stat,) = qt.collect(qt.Study(**SMALL, max_shots=200_000), out=out, client=client, progress=kill_one)
        assert not victims and stat.shots == read_stats(out)[0].shots == 200_000 and len(read_stats(out)) == 1
        assert max(client.run(compilations).values()) == 1
        expected = failures("single-shot", qt.memory_circuit("qt-60-2-8", rounds=3, p=0.004), 20_000) / 20_000
        assert stat.errors / stat.shots == pytest.approx(expected, rel=0.2)
        (stat,) = qt.collect(qt.Study(**{**SMALL, "max_errors": 50}), client=cluster.scheduler_address)
        assert 50 <= stat.errors < 120


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr("qtanner_sinter.studies.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(qt.InputError, match="Cannot reach a Dask scheduler"):
            qt.collect(qt.Study(**SMALL), client=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
