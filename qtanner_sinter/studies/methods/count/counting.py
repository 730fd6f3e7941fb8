"""Count a task's failures into the rows of Sinter's CSV."""

import collections
import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import sinter

from qtanner_sinter.basics.calls import Call
from qtanner_sinter.studies.define.tasks import label_of, stats_of
from qtanner_sinter.studies.limits import Clock, Limits
from qtanner_sinter.studies.methods.sustained.saturation import ALIKE_COUNT, PAIRS_COUNT
from qtanner_sinter.studies.run import batches
from qtanner_sinter.studies.run.sampling import Sampling
from qtanner_sinter.studies.store import pairs
from qtanner_sinter.studies.store.failure_files import FailureFiles
from qtanner_sinter.studies.store.footprint import Footprint
from qtanner_sinter.studies.store.ledger import Ledger
from qtanner_sinter.studies.store.origins import origin_key
from qtanner_sinter.studies.store.program_files import FILE_COUNT, program_id_of
from qtanner_sinter.studies.store.stats_files import SEED_COUNT, START_COUNT
from qtanner_sinter.studies.store.task_ids import mark_of


class Goal(NamedTuple):
    tasks: tuple[sinter.Task, ...]  # They get the same shots. The limits are on those, for every decoder.
    limits: Limits
    stage: str | None = None  # The custom count that marks the rows of a sustained rate's stage.


def paired_goals(tasks: Iterable[sinter.Task], limits: Limits) -> list[Goal]:
    """One for the decoders of each circuit."""
    groups = collections.defaultdict(list)
    for task in tasks:
        groups[pairs.experiment_of(task), mark_of(task)].append(task)
    return [Goal(tuple(sorted(group, key=pairs.member_name)), limits) for group in groups.values()]


class Books(NamedTuple):
    """What the counts of one run share."""

    ledger: Ledger
    failures: FailureFiles | None
    decoders: Mapping[str, sinter.Decoder]
    program_files: Mapping[str, str]
    seed: int
    is_seeded: bool

    def total(self, task: sinter.Task) -> sinter.TaskStats:
        return self.ledger.totals.get(task.strong_id()) or stats_of(task)

    def counted(self, goal: Goal) -> tuple[int, list[int]]:
        totals = list(map(self.total, goal.tasks))
        return pairs.progress_of(totals) if totals[1:] else (totals[0].shots, [totals[0].errors])

    def unmet(self, goals: Iterable[Goal]) -> list[Goal]:
        counted = ((goal, *self.counted(goal)) for goal in goals)
        return [goal for goal, shots, errors in counted if not goal.limits.are_met_by(shots, min(errors))]


class Counting(Sampling):
    """`report` gets each task whose counts have grown."""

    def __init__(self, goal: Goal, books: Books, clock: Clock, report: Callable[[sinter.Task], None]) -> None:
        first = goal.tasks[0]
        super().__init__(goal.limits, clock, first.circuit.num_detectors, *books.counted(goal))
        self._goal, self._books, self._report, self._label = goal, books, report, label_of(*goal.tasks)
        packed = [batches.PackedTask.of(task, books.decoders[task.decoder]) for task in goal.tasks]
        self._packed = [dataclasses.replace(one, circuit=packed[0].circuit) for one in packed]  # It travels once.
        self._marks = [mark_of(first), origin_key(), *Footprint.of(first.circuit).as_counts()]
        self._marks += [goal.stage] if goal.stage else []
        if name := books.program_files.get(str(program_id_of(first))):
            self._marks.append(FILE_COUNT + name)

    def call_for(self, blocks: list[range]) -> Call:
        # All of a block's failures or none, so that the shots that are saved do not depend on the workers.
        files = self._books.failures
        wanted = files.limit if files and any(files.of(task).has_room for task in self._goal.tasks) else 0
        return Call(self._label, batches.sample, (self._packed, self._books.seed, blocks, wanted))

    def keep(self, details: list[batches.Outcome]) -> None:
        self._books.ledger.add(*(self._row(place, details) for place in range(len(self._goal.tasks))))
        for place, task in enumerate(self._goal.tasks):
            if files := self._books.failures:
                parts = zip(*(block.failures[place] for block in details), strict=True)
                files.of(task).add(*map(np.concatenate, parts))
                if self.is_done():
                    files.forget(task)
            self._report(task)

    def _row(self, place: int, blocks: list[batches.Outcome]) -> sinter.TaskStats:
        tasks, seed = self._goal.tasks, str(self._books.seed)
        task, total = tasks[place], batches.Counts(*map(sum, zip(*(one.counts[place] for one in blocks), strict=True)))
        custom = collections.Counter(dict.fromkeys(self._marks, total.shots))
        if tasks[1:]:
            seed += pairs.IN_GROUP + (group := pairs.group_of(tasks))
            custom += pairs.group_counts(group, total.shots, total.errors)
            for other in range(place + 1, len(tasks)):
                overlaps = (one.overlaps[place, other] for one in blocks)
                custom += pairs.Overlap(*map(sum, zip(*overlaps, strict=True))).as_counts(tasks[other])
        if self._books.is_seeded:
            custom[SEED_COUNT + seed] = total.shots
            if START_COUNT + seed not in self._books.total(task).custom_counts:
                custom[START_COUNT + seed] = 1
        if self._goal.stage:
            custom.update({PAIRS_COUNT: total.pairs, ALIKE_COUNT: total.alike_pairs})
        counts = {name: getattr(total, name) for name in ("shots", "errors", "discards", "seconds")}
        return stats_of(task, **counts, custom_counts=+custom)
