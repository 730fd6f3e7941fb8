"""Know a task's rows again, whatever machine made them.

Sinter's id hashes the DEM's text. Stim prints that with 16, 19 or 34 digits, by platform, and its arithmetic may differ
in the last bit. So we print 19 digits everywhere, and each row also carries a *mark*: a hash of the circuit alone.
"""

import collections
import hashlib
import json
import re
from collections.abc import Collection, Iterable, Iterator

import sinter
import stim

DIGITS, OTHER_DIGITS = 19, (16, 34)
MARK_COUNT = "circuit="  # The custom count of the shots that were drawn from a circuit.
_ARGUMENTS = re.compile(r"^( *\w+(?:\[[^\]]*\])?)\([^)]*\)", re.MULTILINE)
_PRINTED_DIGITS = len(re.sub(r"\D", "", str(stim.DetectorErrorModel(f"error({1 / 3}) D0")))) - 2


def dem_text(dem: stim.DetectorErrorModel, digits: int) -> str:
    """As a platform that prints so many digits has it."""
    lists = (", ".join(f"{value:.{digits}g}" for value in values) for values in _arguments(dem))
    return _ARGUMENTS.sub(lambda match: f"{match[1]}({next(lists)})", str(dem))


def _arguments(dem: stim.DetectorErrorModel) -> Iterator[list[float]]:
    for item in dem:
        if isinstance(item, stim.DemRepeatBlock):
            yield from _arguments(item.body_copy())
        elif values := item.args_copy():
            yield values


def task_id(task: sinter.Task, digits: int = DIGITS) -> str:
    value = task.strong_id_value()
    if digits != _PRINTED_DIGITS:
        value["decoder_error_model"] = dem_text(task.detector_error_model, digits)
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def id_among(task: sinter.Task, stored: Collection[str]) -> str:
    """The id that the task has there, with whichever digits, or else its own."""
    if not stored or task.strong_id() in stored:
        return task.strong_id()
    return next((key for digits in OTHER_DIGITS if (key := task_id(task, digits)) in stored), task.strong_id())


def mark_of(task: sinter.Task) -> str:
    mask = b"" if task.postselection_mask is None else task.postselection_mask.tobytes()
    return MARK_COUNT + hashlib.sha256(str(task.circuit).encode() + mask).hexdigest()[:16]


def name_of(row: sinter.Task | sinter.TaskStats) -> str:
    return json.dumps([row.decoder, row.json_metadata], sort_keys=True)


def stored_id(task: sinter.Task, namesakes: dict[str, str | None]) -> str:
    """The id under which the task is stored, or else its own. `namesakes` gives the mark of each id of its name."""
    if not namesakes or task.strong_id() in namesakes:
        return task.strong_id()
    mark = mark_of(task)
    return next((key for key, theirs in namesakes.items() if theirs == mark), None) or id_among(task, namesakes)


def marks_by_name(stats: Iterable[sinter.TaskStats]) -> dict[str, dict[str, str | None]]:
    marks: dict[str, dict[str, str | None]] = collections.defaultdict(dict)
    for stat in stats:
        mark = min((key for key in stat.custom_counts if key.startswith(MARK_COUNT)), default=None)
        namesakes = marks[name_of(stat)]
        namesakes[stat.strong_id] = namesakes.get(stat.strong_id) or mark
    return dict(marks)


def under_one_id(stats: list[sinter.TaskStats]) -> list[sinter.TaskStats]:
    """The rows, with each task's under the least of its ids."""
    shared = {
        key: min((other for other, theirs in namesakes.items() if mark and theirs == mark), default=key)
        for namesakes in marks_by_name(stats).values()
        for key, mark in namesakes.items()
    }
    return [stat.with_edits(strong_id=shared[stat.strong_id]) for stat in stats]
