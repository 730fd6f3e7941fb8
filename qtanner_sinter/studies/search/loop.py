"""The loop of every search: try numbered candidates, and keep the best as recipes in a folder."""

import abc
import dataclasses
from pathlib import Path
from typing import Any, ClassVar

from qtanner_sinter.basics.calls import Call
from qtanner_sinter.basics.errors import InputError, whole_number
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.codes.code import Code
from qtanner_sinter.codes.recipe import save_code
from qtanner_sinter.studies.limits import Clock, Limits, checked_seconds
from qtanner_sinter.studies.run.engine import Progress, open_engine
from qtanner_sinter.studies.store.checkpoint import Count, open_checkpoint

MOST_CANDIDATES = 2**40


@dataclasses.dataclass
class Search(abc.ABC):
    """What `search.json` holds, and how its candidates are judged. Each follows from its number and from the results
    of earlier generations alone, so a search can stop and resume anywhere."""

    KIND: ClassVar = "candidates"
    FORMAT: ClassVar = 4  # Format 1 is by distance, and 2 and 3 are by a score, at the end of a generation.
    BATCH: ClassVar[int]  # The candidates of a call.
    GENERATION: ClassVar[int]

    space: Any  # Its settings.
    done: Count

    @abc.abstractmethod
    def call_for(self, numbers: range) -> Call: ...

    @abc.abstractmethod
    def add(self, result: Any) -> None:
        """`done` already counts its candidates."""

    @abc.abstractmethod
    def winners(self) -> dict[str, Any]:
        """The entries to keep, by the names of their recipes."""

    @abc.abstractmethod
    def code_of(self, entry: Any) -> tuple[Code, str]:
        """With its description."""

    @abc.abstractmethod
    def status(self) -> str: ...


class _Loop:
    """A `Method`."""

    def __init__(self, search: Search, limits: Limits, folder: Path) -> None:
        self._search, self._limits, self._folder, self._clock = search, limits, folder, Clock(limits)
        self._handed_out, self._written = search.done, set(search.winners())

    def _stop_after(self, start: int) -> int:
        return min((start // self._search.BATCH + 1) * self._search.BATCH, self._limits.shots)

    def next_call(self) -> Call | None:
        start, size = self._handed_out, self._search.GENERATION
        if start >= self._limits.shots or start // size > self._search.done // size:
            return None
        self._handed_out = self._stop_after(start)
        return self._search.call_for(range(start, self._handed_out))

    def absorb(self, result: Any) -> None:
        self._clock.start()
        self._search.done = self._stop_after(self._search.done)
        self._search.add(result)

    def is_done(self) -> bool:
        return self._clock.left < 0

    def status(self) -> str:
        return f"{self._search.done:,} candidates; {self._search.status()}"

    def write_recipes(self) -> list[Path]:
        paths = {name: self._folder / f"{name}.toml" for name in self._search.winners()}
        for name, entry in self._search.winners().items():
            if not paths[name].exists():
                code, description = self._search.code_of(entry)
                notes = {"name": name, "description": description, **code.notes}
                save_code(dataclasses.replace(code, notes=notes), paths[name])
        for name in self._written - paths.keys():
            (self._folder / f"{name}.toml").unlink(missing_ok=True)
        self._written = set(paths)
        return list(paths.values())


def run_search(
    blank: Search,
    out: PathLike,
    candidates: int,
    seconds: float | None,
    workers: int | None,
    client: Any,
    progress: Progress | None,
) -> list[Path]:
    limits = Limits(whole_number("candidates", candidates, 1, MOST_CANDIDATES), seconds=checked_seconds(seconds))
    with open_checkpoint(path := Path(out, "search.json"), blank) as checkpoint:
        if checkpoint.state.space != blank.space:
            raise InputError(
                f"{path} belongs to a search with other settings or another revision of the decoder. Its recipes "
                "still open. To search on, choose another folder."
            )
        loop = _Loop(checkpoint.state, limits, Path(out))

        def save() -> None:
            checkpoint.save()
            loop.write_recipes()

        try:
            with open_engine(workers, client, save, progress) as engine:
                engine.run([loop])
        finally:
            paths = loop.write_recipes()
    return paths
