"""Hand out a budget's blocks of shots until it meets its limits."""

import math
import os
import secrets
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sinter
import stim

from qtanner_sinter.basics.calls import Call, Runner
from qtanner_sinter.basics.errors import InputError, real_number, whole_number
from qtanner_sinter.basics.text import PathLike, parse_count
from qtanner_sinter.basics.workers import exit_if_worker
from qtanner_sinter.decoders.registry import CLASSES
from qtanner_sinter.studies.budget import work
from qtanner_sinter.studies.budget.intervals import LEAST_SHOTS, Tally
from qtanner_sinter.studies.budget.result import ErrorBudget, budget_from
from qtanner_sinter.studies.budget.steps import check_circuit
from qtanner_sinter.studies.define.circuit_files import given_circuits
from qtanner_sinter.studies.define.named_decoders import named
from qtanner_sinter.studies.define.postselection import Postselection, warn_if_asked_for
from qtanner_sinter.studies.define.tasks import tasks_for
from qtanner_sinter.studies.run import batches
from qtanner_sinter.studies.run.runners import open_runner
from qtanner_sinter.studies.run.sampling import BATCH_SECONDS, label_of

MAX_ERRORS, MAX_SHOTS = 1000, 10_000_000


def error_budget(
    circuit: stim.Circuit | PathLike,
    decoder: str | sinter.Decoder = "qtanner-full",
    *,
    max_errors: int = MAX_ERRORS,
    max_shots: int = MAX_SHOTS,
    seconds: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    postselect_tag: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> ErrorBudget:
    """From one run, find how much each kind of fault, each layer and each qubit matters to the logical error rate.

    Args:
        circuit: A Stim circuit or its path. A tag on a noise instruction names its kind.
        decoder: A name, with options as in "qtanner-window:window=5", or a `sinter.Decoder`.
        max_errors: The run stops at this many failures,
        max_shots: at this many shots,
        seconds: or after this long, not counting set-up.
        seed: Makes the result repeat exactly, on any workers, unless `seconds` ends the run.
        workers: By default, one for each core. Several workers for another package's decoder are processes, so a script
            then needs `if __name__ == "__main__":`.
        client: A Dask client or a scheduler's address, to work there instead.
        postselect_tag: A shot is discarded if a detector with this tag fires.
        progress: Gets a line of text now and then.

    >>> import stim
    >>> noise = {"before_round_data_depolarization": 0.03, "before_measure_flip_probability": 0.005}
    >>> circuit = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=3, **noise)
    >>> budget = error_budget(circuit, "pymatching", max_errors=300, seed=1, workers=1)
    >>> 1.5 < budget.total.best < 2, budget.shares["idle"].low > budget.shares["measurement"].high
    (True, True)
    """
    exit_if_worker()
    limits, seed, one = Limits.of(max_errors, max_shots, seconds), seed_from(seed), named(decoder)
    if not isinstance(circuit, (stim.Circuit, str, os.PathLike)):
        raise InputError(f"A budget takes one stim.Circuit or the path of a .stim file, not {type(circuit).__name__}.")
    ((loaded, metadata),) = given_circuits(circuit)
    check_circuit(loaded)
    (task,) = tasks_for(loaded, metadata, [one], Postselection(postselect_tag))
    if postselect_tag is None:
        warn_if_asked_for(loaded)
    elif task.postselection_mask is None:
        raise InputError(f"No detector has the tag {postselect_tag!r}. Check its spelling.")
    # Our decoders release Python's lock. Others may hold it, and then only processes would use every core.
    with open_runner(workers, client, threads=workers == 1 or type(one.decoder) in CLASSES.values()) as runner:
        return run_budget(runner, task, one.decoder, limits, seed, progress or (lambda message: None))


class Limits(NamedTuple):
    errors: int
    shots: int
    seconds: float

    @staticmethod
    def of(max_errors: Any, max_shots: Any, seconds: float | None) -> "Limits":
        def count(name: str, value: Any) -> int:
            return whole_number(
                name, parse_count(str(value)) if isinstance(value, (str, float)) else value, LEAST_SHOTS
            )

        longest = math.inf if seconds is None else real_number("seconds", seconds, 0.01, 1e9)
        return Limits(count("max_errors", max_errors), count("max_shots", max_shots), longest)

    def are_met_by(self, tally: Tally) -> bool:
        return tally.errors >= self.errors or tally.shots >= self.shots


def seed_from(seed: int | None) -> int:
    """A fresh one is short enough for any reader of JSON to keep exactly."""
    return secrets.randbits(48) if seed is None else whole_number("seed", seed, 0)


def run_budget(
    runner: Runner,
    task: sinter.Task,
    decoder: sinter.Decoder,
    limits: Limits,
    seed: int,
    report: Callable[[str], None],
) -> ErrorBudget:
    label, packed = label_of(task), batches.PackedTask.of(task, decoder)
    report("setting up (the first run ever compiles)")
    groups, messages = _wait_for(runner, Call(label, work.describe, (packed,)))
    if groups.held:
        messages = [
            *messages,
            "Faults with a probability above 15/16 are sampled but held fixed, so no sensitivity includes them. "
            f"This circuit has {groups.held:,}.",
        ]
    for message in messages:
        warnings.warn(message, stacklevel=3)

    def call_for(blocks: list[range]) -> Call:
        return Call(label, work.tally, (packed, seed, blocks))

    empty = Tally(0, np.zeros(2, np.int64), np.zeros((2, 3, len(groups.faults))))
    tally = _sample(runner, call_for, empty, task.circuit.num_detectors, limits, report)
    return budget_from(tally, groups, seed=seed, decoder=task.decoder, metadata=task.json_metadata, label=label)


def _wait_for(runner: Runner, call: Call) -> Any:
    while runner.room() <= 0:  # The last task may have left calls running.
        list(runner.finished(0.5))
    runner.submit(call)
    while True:
        if results := [result for ended, result in runner.finished(0.5) if ended is call]:
            return results[0]


def _sample(
    runner: Runner,
    call_for: Callable[[list[range]], Call],
    total: Tally,
    num_detectors: int,
    limits: Limits,
    report: Callable[[str], None],
) -> Tally:
    """Blocks count in order, so the workers do not matter, and easy blocks that end sooner do not count for more."""
    blocks = batches.blocks_from(0, limits.shots, num_detectors)
    running: dict[Call, list[range]] = {}
    early: dict[int, Tally] = {}
    handed_out, batch_shots, deadline = 0, 1, math.inf
    while not limits.are_met_by(total) and time.monotonic() < deadline:
        expected = (limits.errors - total.errors) * (total.shots + 1) // (total.errors + 1)
        wanted = min(limits.shots, total.shots + max(expected, 1))
        while runner.room() > 0 and handed_out < wanted:
            batch, stop = [], min(wanted, handed_out + batch_shots)
            while handed_out < stop:
                batch.append(next(blocks))
                handed_out = batch[-1].stop
            runner.submit(call := call_for(batch))
            running[call] = batch
        for call, result in runner.finished(min(0.5, limits.seconds)):
            if call in running:
                (tallies, seconds), batch = result, running.pop(call)
                early |= {block.start: tally for block, tally in zip(batch, tallies, strict=True)}
                shots, aim = sum(map(len, batch)), min(BATCH_SECONDS, limits.seconds / 4)
                batch_shots = max(1, min(8 * shots, int(shots * aim / max(seconds, 1e-6))))
        while total.shots in early and not limits.are_met_by(total):
            total += early.pop(total.shots)
            # The first block may compile kernels, so the clock starts after it.
            deadline = min(deadline, time.monotonic() + limits.seconds)
        report(f"{total.errors:,} of {limits.errors:,} errors, in {total.shots:,} shots")
    for call in running:
        runner.cancel(call)
    return total
