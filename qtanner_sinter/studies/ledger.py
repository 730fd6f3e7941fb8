"""Sinter's CSV, kept safe against a run that dies in mid-line."""

import contextlib
import csv
import io
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import sinter

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import PathLike, read_text

_COLUMNS = sinter.CSV_HEADER.replace(" ", "")


def _parse(text: str) -> list[sinter.TaskStats] | None:
    try:
        return sinter.read_stats_from_csv_files(io.StringIO(text))
    except (ValueError, TypeError, AssertionError, AttributeError):
        return None


def _parse_file(path: PathLike) -> tuple[list[sinter.TaskStats], str]:
    """The statistics, and the torn last line if there is one."""
    text = read_text(path).lstrip("\n")
    if sinter.CSV_HEADER.startswith(text):
        return [], text
    whole, _, last = text.rpartition("\n")
    header, *rows = text.split("\n")
    # A last line without its newline may still be whole, as editors leave it. Sinter would also read half of one.
    torn = last if whole and (last.count('"') % 2 or len(next(csv.reader([last]), ())) <= header.count(",")) else ""
    stats = _parse(whole if torn else text)
    if stats is not None:
        return stats, torn
    if _parse(header) is None:
        raise InputError(
            f"{path} is not a Sinter CSV: its first line should be {_COLUMNS}. If a spreadsheet saved it, save it "
            "again with commas and no title."
        )
    number = next((number for number, row in enumerate(rows, 2) if _parse(f"{header}\n{row}") is None), None)
    problem = f"Line {number} of {path} is damaged" if number else f"{path} gives one strong_id to different tasks"
    raise InputError(f"{problem}. Mend or delete the line; the file is unchanged.")


def read_stats(*paths: PathLike) -> list[sinter.TaskStats]:
    """The totals for each task. A file that is named twice counts once."""
    totals: dict[str, sinter.TaskStats] = {}
    for path in {Path(path).resolve(): path for path in paths}.values():
        stats, torn = _parse_file(path)
        if torn:
            warnings.warn(f"The last line of {path} is incomplete, and is left out.", stacklevel=2)
        for stat in stats:
            add_to(totals, stat)
    return list(totals.values())


def add_to(totals: dict[str, sinter.TaskStats], stat: sinter.TaskStats) -> None:
    totals[stat.strong_id] = totals[stat.strong_id] + stat if stat.strong_id in totals else stat


class Ledger:
    def __init__(self, file: BinaryIO | None, stats: list[sinter.TaskStats]) -> None:
        self._file = file
        self.totals = {stat.strong_id: stat for stat in stats}

    def add(self, stat: sinter.TaskStats) -> None:
        if self._file:
            self._file.write(f"{stat.to_csv_line()}\n".encode())
        add_to(self.totals, stat)


@contextlib.contextmanager
def open_ledger(path: PathLike | None) -> Iterator[Ledger]:
    """Mends a torn last line, and keeps other runs out of the file meanwhile."""
    if path is None:
        yield Ledger(None, [])
        return
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with open(path, "a+b", buffering=0) as file:
        _lock(file, path)
        stats, torn = _parse_file(path)
        file.seek(0)
        data = file.readall()
        kept = data[: data.rfind(b"\n") + 1] if torn else data
        if kept and not kept.replace(b" ", b"").startswith(_COLUMNS.encode()):
            raise InputError(
                f"Rows cannot be added to {path}: it was saved with other columns or another encoding. Rewrite it "
                f"with `sinter combine`, or choose another file."
            )
        file.truncate(len(kept))
        if not kept.endswith(b"\n"):
            file.write(b"\n" if kept else f"{sinter.CSV_HEADER}\n".encode())
        yield Ledger(file, stats)


def _lock(file: BinaryIO, path: PathLike) -> None:
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"Another run is writing to {path}. Wait for it, or choose another file.") from None
    except OSError:
        pass  # Some cluster file systems have no locks.
