"""Keep failed shots in Stim's formats: a folder for each task, which `qtanner decode` can read."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import sinter

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.provenance import provenance
from qtanner_sinter.basics.text import PathLike, read_bytes
from qtanner_sinter.basics.writing import locked, replace_file
from qtanner_sinter.studies.define.tasks import sinter_error_model

FORMAT = 1
MOST_FAILURES = 100_000
MOST_BYTES = 64 << 20  # Of one task's detection events.
_EVENTS, _ACTUAL, _PREDICTED = "events.b8", "actual.01", "predicted.01"


class _Folder:
    """Its shots are in the order they were drawn, each once. A rerun of a seed adds none."""

    def __init__(self, path: Path, task: sinter.Task, limit: int) -> None:
        self._path, self._task, self._observables = path, task, task.circuit.num_observables
        width = (task.circuit.num_detectors + 7) // 8
        self._limit = min(limit, max(MOST_BYTES // (width + self._observables + 1), 1))
        self._shots = self._read(width)  # The line of the prediction, by the events and the line of the flips.
        self._is_described = False

    @property
    def has_room(self) -> bool:
        return len(self._shots) < self._limit

    def _read(self, width: int) -> dict[tuple[bytes, bytes], bytes]:
        """A killed run may have added to some of the files only. They agree as far as the shortest goes."""
        paths = (self._path / name for name in (_EVENTS, _ACTUAL, _PREDICTED))
        events, *texts = (read_bytes(path) if path.exists() else None for path in paths)
        actual, predicted = ((text or b"").split() for text in texts)
        is_sound = all(len(line) == self._observables and not line.strip(b"01") for line in actual + predicted)
        # The events are written last, so there are never more of them.
        count, spare = divmod(len(events or b""), width) if width else (min(len(actual), len(predicted)), 0)
        if not is_sound or spare or count > min(len(actual), len(predicted)):
            raise InputError(f"The files in {self._path} do not agree. They are unchanged; move or delete that folder.")
        return {((events or b"")[at * width : (at + 1) * width], actual[at]): predicted[at] for at in range(count)}

    def add(self, events: np.ndarray, actual: np.ndarray, predicted: np.ndarray) -> None:
        before = len(self._shots)
        for shot, flips, prediction in zip(events, self._lines(actual), self._lines(predicted), strict=True):
            if self.has_room:
                self._shots.setdefault((shot.tobytes(), flips), prediction)
        if len(self._shots) > before:
            self._describe()
            replace_file(self._path / _ACTUAL, b"".join(flips + b"\n" for _, flips in self._shots))
            replace_file(self._path / _PREDICTED, b"".join(line + b"\n" for line in self._shots.values()))
            replace_file(self._path / _EVENTS, b"".join(shot for shot, _ in self._shots))

    def _lines(self, packed: np.ndarray) -> list[bytes]:
        return list(map(bytes, np.unpackbits(packed, axis=1, count=self._observables, bitorder="little") + ord("0")))

    def _describe(self) -> None:
        if not self._is_described:
            task, self._is_described = self._task, True
            names = {"strong_id": task.strong_id(), "decoder": task.decoder, "metadata": task.json_metadata}
            record = {"kind": "failures", "format": FORMAT, **names, "provenance": provenance()}
            replace_file(self._path / "task.json", json.dumps(record, indent=1) + "\n")
            replace_file(self._path / "circuit.stim", f"{task.circuit}\n")
            replace_file(self._path / "model.dem", f"{sinter_error_model(task.circuit)}\n")


def folder_name(task: sinter.Task) -> str:
    """The id tells tasks apart, and the rest helps a reader. No character needs quoting on any system."""
    metadata = task.json_metadata
    words = [task.decoder, *(metadata[key] for key in ("code", "circuit") if key in metadata)]
    words += [f"{key}={metadata[key]}" for key in ("p", "rounds") if key in metadata]
    name = re.sub(r"[^\w.=,-]+|^[.-]", "_", ",".join(map(str, words)), flags=re.ASCII)
    return f"{name[:100]},{task.strong_id()[:12]}"


class FailureFiles:
    def __init__(self, path: Path, limit: int) -> None:
        self._path, self.limit = path, limit
        self._folders: dict[str, _Folder] = {}

    def of(self, task: sinter.Task) -> _Folder:
        if task.strong_id() not in self._folders:
            self._folders[task.strong_id()] = _Folder(self._path / folder_name(task), task, self.limit)
        return self._folders[task.strong_id()]

    def forget(self, task: sinter.Task) -> None:
        """So that memory does not grow with the study."""
        self._folders.pop(task.strong_id(), None)

    def holds_any(self, task: sinter.Task) -> bool:
        return (self._path / folder_name(task) / _EVENTS).exists()


@contextlib.contextmanager
def open_failures(path: PathLike | None, limit: int) -> Iterator[FailureFiles | None]:
    """It keeps other runs out of the folder meanwhile."""
    if path is None:
        yield None
        return
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "it is a file" if os.path.isfile(path) else error.strerror
        raise InputError(f"Cannot save failures in {path}: {reason}. Name a folder that you can write to.") from None
    with locked(path):
        yield FailureFiles(Path(path), limit)
