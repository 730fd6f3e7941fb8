import os
import signal
import subprocess
import sys
from multiprocessing import connection

import pytest

import qtanner_sinter as qt
from qtanner_sinter.basics.calls import Call
from qtanner_sinter.basics.workers import WorkerPool, _ready, default_workers
from qtanner_sinter.studies.run.engine import Engine

pytestmark = pytest.mark.usefixtures("spawned_workers")


def results(workers, function, *arguments):
    with WorkerPool(workers) as pool:
        return Engine(pool, lambda: None, None).map(Call("the job", function, arguments) for _ in range(workers))


def test_an_exception_becomes_one_line():
    with pytest.raises(qt.InputError, match=r"^the job failed: ValueError: invalid literal .*'x'$"):
        results(1, int, "x")


@pytest.mark.parametrize(
    ("function", "argument", "cause"), [(signal.raise_signal, signal.SIGKILL, "memory"), (os._exit, 3, "status 3")]
)
def test_workers_that_keep_dying_stop_the_run_with_the_cause(function, argument, cause):
    with pytest.warns(UserWarning) as caught, pytest.raises(qt.InputError, match=f"keep dying on the job.*{cause}"):
        results(1, function, argument)
    assert len(caught) == 2


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system has no affinity masks")
def test_each_worker_may_use_all_the_allowed_cores_and_no_other():
    everything = os.sched_getaffinity(0)
    try:
        for allowed in (everything, {max(everything)}):
            os.sched_setaffinity(0, allowed)
            assert default_workers(None) == len(allowed)
            assert results(2, os.sched_getaffinity, 0) == [allowed, allowed]
    finally:
        os.sched_setaffinity(0, everything)


def test_more_workers_than_windows_can_wait_on(monkeypatch):
    def wait(pipes, timeout, real=connection.wait):
        assert len(pipes) <= 63
        return real(pipes, timeout)

    monkeypatch.setattr(connection, "wait", wait)
    ours, theirs = zip(*(connection.Pipe() for _ in range(130)), strict=True)
    assert _ready(list(ours), 0.01) == []
    theirs[-1].send(1)
    assert _ready(list(ours), 5) == [ours[-1]]


@pytest.mark.slow
def test_threads_may_all_begin_with_stim():
    """Its first array imports this module, which is slowed here so that the second thread arrives meanwhile."""
    script = """
import builtins, time, numpy, stim
from qtanner_sinter.basics.calls import Call
from qtanner_sinter.basics.thread_runner import ThreadRunner
real = builtins.__import__
builtins.__import__ = lambda *a, **k: time.sleep(0.02 * a[0].startswith("numpy")) or real(*a, **k)
with ThreadRunner(4) as runner:
    for _ in range(4):
        runner.submit(Call("", stim.DetectorErrorModel("error(0.5) D0").compile_sampler().sample, (1,)))
    while runner.room() < 4:
        assert all(outcome[0] for _, outcome in runner.finished(1))
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=20)
