"""A study's state as JSON, for all that Sinter's CSV cannot hold."""

import contextlib
import json
import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, Protocol, TypeVar

import msgspec

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import PathLike, read_text
from qtanner_sinter.basics.writing import locked, replace_file
from qtanner_sinter.studies.limits import chosen_seed

Seed = Annotated[int, msgspec.Meta(ge=0)]
Count = Annotated[int, msgspec.Meta(ge=0, le=2**63 - 1)]
Size = Annotated[float, msgspec.Meta(ge=0, le=sys.float_info.max)]
Chance = Annotated[float, msgspec.Meta(ge=0, le=1)]


class State(Protocol):
    """A dataclass. Its annotations and its `__post_init__` check what a file holds. Later fields have defaults."""

    KIND: ClassVar[str]
    FORMAT: ClassVar[int]


_State = TypeVar("_State", bound=State)


def require(*conditions: Any) -> None:
    if not all(conditions):
        raise ValueError("Impossible values")


def read_state(path: PathLike, kind: type[_State]) -> _State:
    text = read_text(path)
    try:
        data = json.loads(text)
        require(
            data.get("kind", "candidates") == kind.KIND, data["format"] >= 1
        )  # A search's older files have no kind.
        if data["format"] <= kind.FORMAT:
            return msgspec.convert(data, kind)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        raise InputError(
            f"{path} is not a file of {kind.KIND} for this command, or is damaged. It is unchanged; choose another."
        ) from None
    raise InputError(f"{path} has format {data['format']}, and this release reads up to {kind.FORMAT}. Upgrade it.")


def as_json(state: State) -> str:
    fields = msgspec.to_builtins(state, enc_hook=lambda array: array.tolist())
    return json.dumps({"kind": state.KIND, "format": state.FORMAT, **fields}) + "\n"


class Checkpoint(Generic[_State]):
    def __init__(self, path: PathLike | None, blank: _State) -> None:
        has_state = path and os.path.exists(path) and os.path.getsize(path)
        self._path, self.state = path, read_state(path, type(blank)) if path and has_state else blank
        self._saved = as_json(self.state)

    def save(self) -> None:
        if self._path and (text := as_json(self.state)) != self._saved:
            replace_file(self._path, text)
            self._saved = text


@contextlib.contextmanager
def open_checkpoint(path: PathLike | None, blank: _State) -> Iterator[Checkpoint[_State]]:
    """It keeps other runs out of the file, and saves at the end, whatever that is."""
    if path is not None:
        if Path(path).suffix.lower() == ".csv":
            raise InputError(f"Only counts go into a CSV such as {path}. For {blank.KIND}, name a .json file.")
        Path(path).parent.mkdir(parents=True, exist_ok=True)
    with contextlib.nullcontext() if path is None else locked(path):
        checkpoint = Checkpoint(path, blank)
        try:
            yield checkpoint
        finally:
            checkpoint.save()


def resumed(records: Any, key: str, kind: Any, seed: int | None) -> Any:
    """A task's record, which is made from its seed if there is none."""
    record = records.setdefault(key, kind(chosen_seed(seed)))
    if seed not in (None, record.seed):
        warnings.warn(
            f"The file's work on this task began with seed {record.seed}, and goes on with that.", stacklevel=4
        )
    return record
