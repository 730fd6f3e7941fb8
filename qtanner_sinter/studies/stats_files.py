"""Read Sinter's CSV a line at a time, so that its size does not matter."""

import collections
import csv
import json
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import sinter

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import PathLike, read_lines

COLUMNS = sinter.CSV_HEADER.replace(" ", "").split(",")
SEED_COUNT = "seed="  # The custom count of the shots that a seeded run drew.


class StatsFile(NamedTuple):
    totals: dict[str, sinter.TaskStats]
    is_torn: bool  # The last line was cut short, and is left out.


class _Total:
    def __init__(self, row: dict[str, str]) -> None:
        self.names = {key: row[key] for key in ("strong_id", "decoder")}
        self.metadata = json.loads(row["json_metadata"])
        self.counts: dict[str, Any] = dict.fromkeys(("shots", "errors", "discards", "seconds"), 0)
        self.custom_counts: collections.Counter[str] = collections.Counter()

    def add(self, row: dict[str, str]) -> None:
        shots, errors, discards = int(row["shots"]), int(row["errors"]), int(row["discards"])
        seconds, custom = float(row["seconds"]), json.loads(row["custom_counts"]) if row.get("custom_counts") else {}
        if not (seconds >= 0 and min(errors, discards, shots - errors - discards) >= 0):
            raise ValueError("impossible counts")
        if not isinstance(custom, dict) or any(type(count) is not int for count in custom.values()):
            raise ValueError("custom counts must be whole numbers")
        self.custom_counts.update(custom)
        for key, count in zip(self.counts, (shots, errors, discards, seconds), strict=True):
            self.counts[key] += count

    def as_stats(self) -> sinter.TaskStats:
        return sinter.TaskStats(
            **self.names, json_metadata=self.metadata, **self.counts, custom_counts=self.custom_counts
        )


def read_file(path: PathLike) -> StatsFile:
    lines = ((number, line) for number, line in enumerate(read_lines(path), 1) if line != "\n")
    header = next(lines, (0, ""))[1]
    if sinter.CSV_HEADER.startswith(header):
        return StatsFile({}, bool(header))
    columns = [name.strip(' "\n') for name in header.split(",")]
    if not set(COLUMNS[:-1]) <= set(columns):
        raise InputError(
            f"{path} is not a Sinter CSV: its first line should be {','.join(COLUMNS)}. If a spreadsheet saved it, "
            "save it again with commas and no title."
        )
    totals: dict[tuple[str, ...], _Total] = {}
    is_torn = False
    for number, line in lines:
        try:
            cells = next(csv.reader([line]))
            # A last line without its newline may still be whole, as editors leave it.
            if not line.endswith("\n") and (line.count('"') % 2 or len(cells) < len(columns)):
                is_torn = True
                break
            row = dict(zip(columns, cells, strict=False))
            key = row["strong_id"], row["decoder"], row["json_metadata"]
            if key not in totals:
                totals[key] = _Total(row)
            totals[key].add(row)
        except (ValueError, KeyError, RecursionError, csv.Error):
            raise InputError(
                f"Line {number} of {path} is damaged. Mend or delete the line; the file is unchanged."
            ) from None
    return StatsFile(totals_of(total.as_stats() for total in totals.values()), is_torn)


def read_stats(*paths: PathLike) -> list[sinter.TaskStats]:
    """The totals for each task. A file that is named twice counts once, and so do shots drawn twice from one seed."""
    tasks = collections.defaultdict(list)
    for path in {Path(path).resolve(): path for path in paths}.values():
        file = read_file(path)
        if file.is_torn:
            warnings.warn(f"The last line of {path} is incomplete, and is left out.", stacklevel=2)
        for strong_id, stat in file.totals.items():
            tasks[strong_id].append(stat)
    return list(totals_of(stat for stats in tasks.values() for stat in _independent(stats)).values())


def _independent(stats: list[sinter.TaskStats]) -> Iterable[sinter.TaskStats]:
    used: set[str] = set()
    for stat in sorted(stats, key=lambda stat: (stat.shots, stat.errors), reverse=True):
        seeds = {key for key in stat.custom_counts if key.startswith(SEED_COUNT)}
        if seeds & used:
            warnings.warn(
                f"Two files sampled one task with {min(seeds & used)}, so they hold the same shots. Only the longer "
                "run counts. Give each run its own seed.",
                stacklevel=2,
            )
        else:
            used |= seeds
            yield stat


def totals_of(stats: Iterable[sinter.TaskStats]) -> dict[str, sinter.TaskStats]:
    totals: dict[str, sinter.TaskStats] = {}
    for stat in stats:
        add_to(totals, stat)
    return totals


def add_to(totals: dict[str, sinter.TaskStats], stat: sinter.TaskStats) -> None:
    try:
        totals[stat.strong_id] = totals[stat.strong_id] + stat if stat.strong_id in totals else stat
    except ValueError:
        raise InputError(
            f"Rows of different tasks have the one strong_id {stat.strong_id}. Mend or delete those rows."
        ) from None
