"""The name of a program's file, which rows hold as a custom count, like `file=adder.stim`.

In the metadata it would be part of the task's id, and a file that was renamed would not resume.
"""

import collections
import dataclasses
from collections.abc import Iterable
from typing import Any, TypeVar

import sinter

FILE_COUNT = "file="
_Row = TypeVar("_Row")


def program_id_of(row: Any) -> str | None:
    """Of a task, a row of statistics or an estimate."""
    metadata = _metadata(row)
    return str(metadata["program_id"]) if isinstance(metadata, dict) and "program_id" in metadata else None


def _metadata(row: Any) -> Any:
    return row.json_metadata if isinstance(row, (sinter.Task, sinter.TaskStats)) else row.metadata


def with_file_names(rows: Iterable[_Row]) -> list[_Row]:
    """With the file's name as the `program`. A program that had several names gets one, so that it stays one curve."""
    listed: list[Any] = list(rows)
    unnamed = [(row, program) for row in listed if (program := program_id_of(row)) and _is_unnamed(row)]
    names: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    for row, program in unnamed:
        if isinstance(row, sinter.TaskStats):
            counts = row.custom_counts.items()
            names[program].update({key[len(FILE_COUNT) :]: n for key, n in counts if key.startswith(FILE_COUNT)})
        elif "file" in row.metadata:
            names[program][row.metadata["file"]] += 1

    def named(row: Any) -> Any:
        if not (program := program_id_of(row)) or not _is_unnamed(row) or not (known := names[program]):
            return row
        metadata = {key: value for key, value in _metadata(row).items() if key != "file"}
        metadata["program"] = max(sorted(known), key=known.__getitem__)
        if isinstance(row, sinter.TaskStats):
            return row.with_edits(json_metadata=metadata)
        return dataclasses.replace(row, metadata=metadata)

    return list(map(named, listed))


def _is_unnamed(row: Any) -> bool:
    return _metadata(row).get("program") == f"program-{program_id_of(row)}"
