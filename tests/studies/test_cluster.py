import os
import signal
import socket
import sys
import threading
import time

import distributed
import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.basics.calls import Call
from qtanner_sinter.studies.limits import BATCH_SECONDS
from qtanner_sinter.studies.run.cluster import Cluster
from qtanner_sinter.studies.store.stats_files import read_stats
from tests.helpers import generated

SMALL = {"codes": "qt-60-2-8", "rounds": 3, "p": 0.004, "max_errors": 10**9}
LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}


def counts(stats):
    return [(stat.shots, stat.errors) for stat in stats]


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=3, **LOOPBACK) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.slow
def test_any_mix_of_processes_and_threads_gives_the_same_counts(client):
    study = qt.Study(**{**SMALL, "max_errors": 500}, decoders=list(qt.sinter_decoders()), max_shots=5000)
    on_threads = qt.collect(study, client=client.scheduler.address, seed=3)
    assert counts(on_threads) == counts(qt.collect(study, workers=1, seed=3))


@pytest.mark.slow
def test_a_sustained_rate_is_the_same_on_a_cluster(client):
    study = qt.Study(**{**SMALL, "rounds": "sustained", "max_errors": 50})
    on_dask = counts(qt.collect(study, client=client, seed=3))
    assert len(on_dask) >= 3 and on_dask == counts(qt.collect(study, workers=1, seed=3))


def test_paired_shots_and_their_failures_are_the_same_on_a_cluster(client, tmp_path):
    def run(folder, **where):
        decoders, path = ["pymatching", "vacuous"], tmp_path / folder
        circuit = generated("repetition_code:memory", p=0.05, distance=3)
        study = qt.Study(circuits=circuit, decoders=decoders, max_errors=50, paired=True, save_failures=path)
        return str(qt.collect(study, seed=3, **where)), sorted(file.read_bytes() for file in path.glob("*/*.b8"))

    table, failures = run("remote", client=client)
    assert (table, failures) == run("local", workers=1) and "only A" in table and len(failures) == 2


def test_every_observable_counts(client, tmp_path):
    """Only the twelfth ever flips, in every shot."""
    stim.Circuit("X_ERROR(1) 0\nM 0\nOBSERVABLE_INCLUDE(11) rec[-1]").to_file(tmp_path / "c.stim")
    study = qt.Study(circuits=tmp_path / "c.stim", decoders="vacuous", max_shots=70)
    assert counts(qt.collect(study, client=client)) == [(70, 70)]


def test_a_worker_of_another_revision_is_refused(client, monkeypatch):
    monkeypatch.setattr(qt.SingleShotDecoder, "revision", 99)
    with pytest.raises(qt.InputError, match="the client has revision 99"):
        qt.collect(qt.Study(**SMALL), client=client)


def test_a_worker_without_the_package_is_refused(client):
    def hide():
        for name in [name for name in sys.modules if name.startswith("qtanner_sinter")]:
            sys.modules[f"hidden {name}"] = sys.modules.pop(name)
        sys.modules["qtanner_sinter"] = None

    def restore():
        del sys.modules["qtanner_sinter"]
        for name in [name for name in sys.modules if name.startswith("hidden ")]:
            sys.modules[name.removeprefix("hidden ")] = sys.modules.pop(name)

    client.run(hide)
    try:
        with pytest.raises(qt.InputError, match=r"cannot import this package.*Install qtanner-sinter"):
            qt.collect(qt.Study(**SMALL, max_shots=10), client=client)
    finally:
        client.run(restore)


@pytest.mark.slow
def test_a_cluster_adds_to_a_local_run_and_survives_a_killed_worker(client, tmp_path):
    out, study = tmp_path / "stats.csv", qt.Study(**SMALL, max_shots=60_000)
    qt.collect(qt.Study(**SMALL, max_shots=512), out=out, workers=1, seed=1)
    victims = list(client.run(os.getpid).values())[:1]

    def kill_one(stats):
        if stats[0].shots > 512 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    disturbed = qt.collect(study, out=out, client=client, progress=kill_one, seed=1)
    assert not victims and counts(disturbed) == counts(read_stats(out)) == counts(qt.collect(study, seed=1))


def test_an_adaptive_cluster_sees_work_for_more_threads_than_it_has():
    """Dask's own target, for batches that take a second and are held back until it has been asked."""
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        Cluster(client) as runner,
    ):
        GATE.clear()
        try:
            calls = runner.room()
            for _ in range(calls):
                runner.submit(Call("waiting", wait_at_the_gate, ()))
            while len(cluster.scheduler.tasks) < calls or any(
                t.state in ("released", "waiting") for t in list(cluster.scheduler.tasks.values())
            ):
                time.sleep(0.05)
            (prefix,) = cluster.scheduler.task_prefixes.values()
            prefix.duration_average = BATCH_SECONDS
            assert cluster.scheduler.adaptive_target() >= 4
        finally:
            GATE.set()


GATE = threading.Event()


def wait_at_the_gate():
    GATE.wait()


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr("qtanner_sinter.studies.run.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(qt.InputError, match="Cannot reach a Dask scheduler"):
            qt.collect(qt.Study(**SMALL), client=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_decoder_from_a_notebook_reaches_the_workers(client, monkeypatch):
    cell = """
import sinter
class Mine(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        return sinter.BUILT_IN_DECODERS["vacuous"].compile_decoder_for_dem(dem=dem)
"""
    names = {"__name__": "__main__"}
    exec(cell, names)
    monkeypatch.setattr(sys.modules["__main__"], "Mine", names["Mine"], raising=False)
    (stat,) = qt.collect(qt.Study(**SMALL, decoders=names["Mine"](), max_shots=200), client=client)
    assert stat.shots == 200 and stat.errors > 50
