"""Where the work runs: on a cluster, on local processes, or on this process's threads."""

import contextlib
from collections.abc import Iterator
from typing import Any

from qtanner_sinter.basics.calls import Runner
from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.thread_runner import ThreadRunner
from qtanner_sinter.basics.workers import WorkerPool, default_workers
from qtanner_sinter.studies.run import cluster


@contextlib.contextmanager
def open_runner(workers: int | None, client: Any = None, *, threads: bool = False) -> Iterator[Runner]:
    """`client` is a Dask client or a scheduler's address. Local workers start only once they have work."""
    if client is None:
        with (ThreadRunner if threads else WorkerPool)(default_workers(workers)) as local:
            yield local
    elif workers is not None:
        raise InputError("A cluster brings its own workers. Give workers or a scheduler, not both.")
    else:
        connection = cluster.connect(client) if isinstance(client, str) else contextlib.nullcontext(client)
        with connection as connected, cluster.Cluster(connected) as remote:
            yield remote
