"""What a worker does for an estimate. Each call follows from its seed alone, so it may run anywhere, or twice."""

import time
import zlib
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.threads import PerThread
from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.rare import moves
from qtanner_sinter.studies.methods.rare.model import Model, as_sets, sample_failures
from qtanner_sinter.studies.methods.rare.noise import independent_model
from qtanner_sinter.studies.methods.rare.splitting.pilot import RISE
from qtanner_sinter.studies.run import batches

WARM_UP_FAILURES = 3  # A decoder's later stages run only on shots as hard as these.

_latest: PerThread[dict[str, Model]] = PerThread(dict)


def prepared(task: batches.PackedTask, seed: int, *numbers: int) -> tuple[Model, np.random.Generator]:
    kept = _latest.get()
    circuit, decoder, _ = batches.set_up(task)
    if task.strong_id not in kept:
        kept.clear()
        kept[task.strong_id] = Model(independent_model(circuit), decoder)
    return kept[task.strong_id], np.random.default_rng(
        [seed, zlib.crc32(zlib.decompress(task.circuit)), *numbers, len(numbers) - 1]
    )


def check_faults(count: int, rows: Iterable[Sequence[int]]) -> None:
    """Of sets that may come from a file."""
    if any(max(row, default=-1) >= count or len(set(row)) < len(row) for row in rows):
        raise InputError("The file of estimates names faults that this circuit lacks. Choose another file.")


def warm_up(task: batches.PackedTask) -> None:
    """Load every kernel, so that no budget pays for that."""
    model, random = prepared(task, 0, 0)
    sets = as_sets([[]], len(model.weights))
    model.fails(sets)
    count, failures = max(model.mean_count(1), 1.0), 0
    while count < model.mean_count(0) and failures < WARM_UP_FAILURES:
        failed = sample_failures(model, model.level_of(count), 1, random)[1]
        count, failures = count if failed else RISE * count, failures + failed
    moves.traded(sets, model.neighbours, 1.0, np.zeros(1), True, int(random.integers(2)))


def meter(model: Model, limits: Limits) -> Callable[[], float]:
    """Gives the share of the budget that is left."""

    def clock() -> float:
        return time.monotonic() if limits.is_timed else model.decodes

    start = clock()
    return lambda: 1 - (clock() - start) / max(limits.work, 1e-9)
