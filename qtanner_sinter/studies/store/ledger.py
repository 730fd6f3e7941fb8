"""Add to Sinter's CSV: one run at a time, and safe against a run that dies in mid-line."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import sinter

from qtanner_sinter.basics.text import MAX_LINE, PathLike
from qtanner_sinter.basics.writing import locked, replace_file
from qtanner_sinter.studies.store.stats_files import add_to, read_file


class Ledger:
    def __init__(self, file: BinaryIO | None = None, totals: dict[str, sinter.TaskStats] | None = None) -> None:
        self._file, self.totals = file, totals or {}
        self._unsaved: dict[str, sinter.TaskStats] = {}

    def add(self, *stats: sinter.TaskStats) -> None:
        """They are written together."""
        for stat in stats:
            add_to(self.totals, stat)
            add_to(self._unsaved, stat)

    def save(self) -> None:
        """One row for each task that has new shots."""
        rows, self._unsaved = self._unsaved.values(), {}
        if self._file:
            self._file.write("".join(f"{stat.to_csv_line()}\n" for stat in rows).encode())
            self._file.flush()


@contextlib.contextmanager
def open_ledger(path: PathLike | None) -> Iterator[Ledger]:
    """Mends a torn last line, undoes a spreadsheet's changes, and keeps other runs out of the file meanwhile."""
    if path is None:
        yield Ledger()
        return
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with locked(path):
        open(path, "ab").close()
        totals, is_torn, is_plain = read_file(path)
        if not is_plain:
            lines = [sinter.CSV_HEADER, *(stat.to_csv_line() for stat in totals.values()), ""]
            replace_file(path, "\n".join(lines), keep_old=True)
        with open(path, "a+b") as file:
            _prepare_for_rows(file, is_torn and is_plain)
            ledger = Ledger(file, totals)
            try:
                yield ledger
            finally:
                ledger.save()


def _prepare_for_rows(file: BinaryIO, is_torn: bool) -> None:
    size = file.seek(0, os.SEEK_END)
    if is_torn:
        start = file.seek(max(size - 4 * MAX_LINE, 0))
        size = start + file.read().rfind(b"\n") + 1
    file.truncate(size)
    file.seek(max(size - 1, 0))
    if file.read() != b"\n":
        file.write(b"\n" if size else f"{sinter.CSV_HEADER}\n".encode())
        file.flush()
