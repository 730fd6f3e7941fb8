"""Count a study's failures up to its limits, on this machine or on a Dask cluster."""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import sinter

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.studies.define.identity import rows_left_alone
from qtanner_sinter.studies.define.study import Study
from qtanner_sinter.studies.limits import Clock, chosen_seed
from qtanner_sinter.studies.methods.count.counting import Books, Counting, Goal, paired_goals
from qtanner_sinter.studies.methods.sustained.ladder import FIRST, Ladder
from qtanner_sinter.studies.run.engine import open_engine
from qtanner_sinter.studies.show.results import Results
from qtanner_sinter.studies.store.failure_files import open_failures
from qtanner_sinter.studies.store.ledger import open_ledger
from qtanner_sinter.studies.store.stats_files import without_repeats

Progress = Callable[[list[sinter.TaskStats]], None]


def collect(
    study: Study,
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
    seed: int | None = None,
) -> Results:
    """A list with the statistics of each task. It prints as a table, and has `plot()` and `save(path)`.

    A sustained rate has a task for each length that it ran. `plot_error_rates` draws those as one point.

    Args:
        study: The tasks, and their limits.
        out: A CSV. What it already holds is counted, and new shots are added to it.
        workers: How many local processes sample. By default, one for each core that this process may use.
        client: A Dask client or a scheduler's address, to sample there instead.
        progress: Gets the statistics so far after each batch.
        seed: Makes the counts repeat exactly, on any workers with the same Stim and kind of processor, unless the
            study's `seconds` cut them short.

    >>> import qtanner_sinter as qt
    >>> (stat,) = qt.collect(qt.Study(codes="qt-60-2-8", p=1e-3, rounds=3, max_shots=100), workers=1)
    >>> stat.shots, stat.decoder
    (100, 'qtanner-single-shot')
    """
    return count_study(study, [study.max_errors], out, workers, client, progress, seed)


def count_study(
    study: Study,
    sustained_errors: Sequence[int],
    out: PathLike | None,
    workers: int | None,
    client: Any,
    progress: Progress | None,
    seed: int | None,
) -> Results:
    """A sustained rate tries each of its limits on errors in turn, until it is precise."""
    if study.paired and not (study.sets("decoders") and len(study.all_decoders) > 1):
        raise InputError("Pairing needs two or more different decoders, as in --decoders single-shot window.")
    seeds, limits, fixed = (chosen_seed(seed), seed is not None), study.limits(), study.bare_tasks(for_collect=True)
    goals = paired_goals(fixed, limits) if study.paired else [Goal((task,), limits) for task in fixed]
    ladders = [Ladder(make, limits.shots, sustained_errors, study.round_budget) for make in study.sustained_tasks()]
    ladders = list({ladder.tasks[FIRST].strong_id(): ladder for ladder in ladders}.values())
    with contextlib.ExitStack() as stack:
        ledger, decoders = stack.enter_context(open_ledger(out)), study.named_decoders()
        failures = stack.enter_context(open_failures(study.save_failures, study.max_saved_failures))
        engine = stack.enter_context(open_engine(workers, client, ledger.save, decoders=decoders))
        books, so_far = Books(ledger, failures, decoders, study.program_files, *seeds), dict[str, sinter.TaskStats]()

        def list_tasks() -> None:
            so_far.clear()
            report(*fixed, *(task for ladder in ladders for task in ladder.tasks.values()))

        def report(*tasks: sinter.Task) -> None:
            so_far.update((task.strong_id(), books.total(task)) for task in tasks)
            if progress:
                progress(list(so_far.values()))

        def run(goals: list[Goal], ladders: list[Ladder]) -> None:
            """They share a clock."""
            tasks = [task for goal in goals for task in goal.tasks]
            tasks += [task for ladder in ladders for task in ladder.tasks.values()]
            clock = Clock(limits, sum(books.total(task).seconds for task in tasks) / engine.cores)
            while clock.left >= 0 and (
                unmet := books.unmet(goals) + [goal for one in ladders for goal in one.next_goals(books.total)]
            ):
                if ladders:
                    list_tasks()
                engine.run(Counting(goal, books, clock, report) for goal in unmet)

        for ladder in ladders:
            ladder.resume(ledger.totals.values())
        list_tasks()
        for sentence in rows_left_alone(list(so_far.values()), ledger.totals.values()) + _unsaved(goals, books):
            warnings.warn(sentence, stacklevel=3)
        in_turn: Any = [([goal], []) for goal in goals] + [([], [ladder]) for ladder in ladders]
        for together in in_turn if limits.is_timed else [(goals, ladders)]:
            run(*together)
        return Results(map(without_repeats, so_far.values()))


def _unsaved(goals: list[Goal], books: Books) -> list[str]:
    if not (files := books.failures):
        return []
    ended = (task for goal in goals if not books.unmet([goal]) for task in goal.tasks)
    count = sum(bool(books.total(task).errors) and not files.holds_any(task) for task in ended)
    return [
        f"The CSV already meets the limits of {count} task{'s' * (count > 1)}, whose failures were not saved. To save "
        "some, raise the limits or use another CSV."
    ] * bool(count)
