"""Add to Sinter's CSV: one run at a time, at a bounded rate, and safe against a run that dies in mid-line."""

import contextlib
import os
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import filelock
import sinter

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import MAX_LINE, PathLike
from qtanner_sinter.studies.stats_files import COLUMNS, add_to, read_file

LEAST_SECONDS, MOST_SECONDS = 2, 60  # Between writes. In between, a kill loses a twentieth of the run.


class Ledger:
    def __init__(self, file: BinaryIO | None = None, totals: dict[str, sinter.TaskStats] | None = None) -> None:
        self._file, self.totals = file, totals or {}
        self._unsaved: dict[str, sinter.TaskStats] = {}
        self._opened = self._due = time.monotonic()

    def add(self, stat: sinter.TaskStats) -> None:
        add_to(self.totals, stat)
        add_to(self._unsaved, stat)
        self.save_if_due()

    def save_if_due(self) -> None:
        if self._unsaved and (now := time.monotonic()) >= self._due:
            self._due = now + min(max((now - self._opened) / 20, LEAST_SECONDS), MOST_SECONDS)
            self.save()

    def save(self) -> None:
        """One row for each task that has new shots."""
        rows, self._unsaved = self._unsaved.values(), {}
        if self._file:
            self._file.write("".join(f"{stat.to_csv_line()}\n" for stat in rows).encode())
            self._file.flush()


@contextlib.contextmanager
def open_ledger(path: PathLike | None) -> Iterator[Ledger]:
    """Mends a torn last line, and keeps other runs out of the file meanwhile."""
    if path is None:
        yield Ledger()
        return
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with open(path, "a+b") as file, _locked(path):
        totals, is_torn = read_file(path)
        _prepare_for_rows(file, path, is_torn)
        ledger = Ledger(file, totals)
        try:
            yield ledger
        finally:
            ledger.save()


def _prepare_for_rows(file: BinaryIO, path: PathLike, is_torn: bool) -> None:
    size = file.seek(0, os.SEEK_END)
    if is_torn:
        start = file.seek(max(size - 4 * MAX_LINE, 0))
        size = start + file.read().rfind(b"\n") + 1
    file.seek(0)
    if size and file.readline(1000).replace(b" ", b"").rstrip() != ",".join(COLUMNS).encode():
        raise InputError(
            f"Rows cannot be added to {path}: it was saved with other columns or another encoding. Rewrite it "
            f"with `sinter combine`, or choose another file."
        )
    file.truncate(size)
    file.seek(max(size - 1, 0))
    if file.read() != b"\n":
        file.write(b"\n" if size else f"{sinter.CSV_HEADER}\n".encode())
        file.flush()


@contextlib.contextmanager
def _locked(path: PathLike) -> Iterator[None]:
    """The lock is on a file beside the CSV, since Windows would keep readers out of a locked one."""
    target = Path(path).resolve()
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(filelock.FileLock(target.with_name(f".{target.name}.lock"), timeout=0))
        except filelock.Timeout:
            raise InputError(f"Another run is writing to {path}. Wait for it, or choose another file.") from None
        except (OSError, NotImplementedError) as error:
            warnings.warn(f"{path} cannot be locked ({error}). Let no other run write to it.", stacklevel=2)
        yield
