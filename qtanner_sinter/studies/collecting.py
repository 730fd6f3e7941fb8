"""Run a study to its limits, on this machine with Sinter's workers or on a Dask cluster."""

import contextlib
import warnings
from collections.abc import Callable, Generator
from typing import Any

import sinter

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.basics.workers import default_workers, follow_parent
from qtanner_sinter.studies import cluster
from qtanner_sinter.studies.identity import rows_left_alone
from qtanner_sinter.studies.ledger import open_ledger
from qtanner_sinter.studies.study import Study

FLUSH_SECONDS = 2


def collect(
    study: Study,
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: Callable[[list[sinter.TaskStats]], None] | None = None,
) -> list[sinter.TaskStats]:
    """The statistics of each of the study's tasks, counting what the CSV `out` already holds and adding to it.

    It runs on `workers` processes (all cores by default), or on a Dask `client` or scheduler address. `progress` gets
    the statistics so far after each batch. In a script, call it under `if __name__ == "__main__":`.
    """
    if client is not None and workers is not None:
        raise InputError("A cluster brings its own workers. Give workers or a scheduler, not both.")
    workers = default_workers(workers)
    with contextlib.ExitStack() as stack:
        if isinstance(client, str):
            client = stack.enter_context(cluster.connect(client))
        tasks = study.tasks()
        ledger = stack.enter_context(open_ledger(out))

        def so_far() -> list[sinter.TaskStats]:
            return [ledger.totals.get(task.strong_id()) or cluster.stats_of(task) for task in tasks]

        for sentence in rows_left_alone(so_far(), ledger.totals.values()):
            warnings.warn(sentence, stacklevel=2)
        report = progress or (lambda stats: None)
        report(so_far())
        unfinished = [(task, stat) for task, stat in zip(tasks, so_far(), strict=True) if not is_finished(study, stat)]
        if unfinished:
            batches = (
                cluster.batches(client, study, unfinished) if client else _local_batches(workers, study, unfinished)
            )
            for stat in stack.enter_context(contextlib.closing(batches)):
                ledger.add(stat)
                report(so_far())
        return so_far()


def is_finished(study: Study, stat: sinter.TaskStats) -> bool:
    return stat.shots >= study.max_shots or stat.errors >= study.max_errors


class _FollowParent(sinter.Decoder):
    """Rides along with the decoders, since unpickling is the only hook that Sinter's workers offer."""

    def __reduce__(self) -> tuple[Callable[[], None], tuple[()]]:
        return follow_parent, ()


def _local_batches(
    workers: int, study: Study, unfinished: list[tuple[sinter.Task, sinter.TaskStats]]
) -> Generator[sinter.TaskStats, None, None]:
    decoders = study.named_decoders()
    # Compile here first, so that the workers find the kernels in the cache rather than each building them.
    for name, task in {task.decoder: task for task, _ in reversed(unfinished)}.items():
        cluster.compile_task(decoders[name], task)
    updates = sinter.iter_collect(
        num_workers=workers,
        tasks=[task for task, _ in unfinished],
        additional_existing_data=[stat for _, stat in unfinished],
        max_shots=study.max_shots,
        max_errors=study.max_errors,
        max_batch_seconds=FLUSH_SECONDS,
        custom_decoders={**decoders, "": _FollowParent()},
    )
    try:
        for update in updates:
            yield from update.new_stats
    except ValueError as error:
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
        raise
    finally:
        updates.close()
