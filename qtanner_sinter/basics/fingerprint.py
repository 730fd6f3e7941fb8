"""A short name for a value that is the same in every run, and differs if the value does."""

import dataclasses
import functools
import hashlib
import inspect
import os
import re
import types
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

MAX_DEPTH = 12


def short_hash(value: Any) -> str:
    return hashlib.sha256(_written(value, MAX_DEPTH, ()).encode()).hexdigest()[:8]


def _written(value: Any, depth: int, within: tuple[int, ...]) -> str:
    """Like `repr`, but whole for arrays, through an object's attributes, and free of addresses."""
    inner = functools.partial(_written, depth=depth - 1, within=within)
    if depth == 0:
        return ""
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if sparse.issparse(value):
        return inner([value.shape, *sparse.find(value)])
    if isinstance(value, (np.ndarray, np.generic)):
        return repr(value.tolist())
    if isinstance(value, Mapping):
        return repr(sorted((inner(key), inner(item)) for key, item in value.items()))
    if isinstance(value, (list, tuple, set, frozenset)):
        return f"[{', '.join((list if isinstance(value, (list, tuple)) else sorted)(map(inner, value)))}]"
    if isinstance(value, functools.partial):
        return inner([value.func, value.args, value.keywords])
    if hasattr(value, "__qualname__"):
        # A method may lead back to its object, and so to itself.
        identity = id(getattr(value, "__func__", value))
        hidden = None if identity in within else _not_in_the_name(value)
        more = _written(hidden, depth - 1, (*within, identity)) if hidden else ""
        return f"{value.__module__}.{value.__qualname__}{more}"
    if isinstance(value, types.CodeType):
        return inner([value.co_code, value.co_consts, value.co_names])
    if dataclasses.is_dataclass(value):
        return inner([type(value), {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}])
    if state := _state_of(value):
        return inner([type(value), state])
    text = re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
    return text + inner(type(value)) if _not_in_the_name(type(value)) else text


def _not_in_the_name(value: Any) -> Any:
    """A method's object, and whatever sets apart the functions or classes that one definition makes."""
    if not isinstance(owner := getattr(value, "__self__", None), (types.ModuleType, type(None))):
        return [owner]
    if isinstance(value, type):
        members = vars(value).items() if "<locals>" in value.__qualname__ else ()
        own = {name: item for name, item in members if name == "__init__" or not name.startswith(("__", "_abc_"))}
        return {name: item for name, item in own.items() if not inspect.isfunction(item) or _not_in_the_name(item)}
    if not inspect.isfunction(value) or not (value.__closure__ or "<" in value.__qualname__):
        return None
    cells = zip(value.__code__.co_freevars, value.__closure__ or (), strict=True)
    captured = {name: _content_of(cell) for name, cell in cells if name != "__class__"}
    body = value.__code__ if value.__name__ == "<lambda>" else None
    return [part for part in (captured, value.__defaults__, value.__kwdefaults__, body) if part]


def _content_of(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _state_of(value: Any) -> Any:
    try:
        return value.__getstate__()
    except TypeError:
        return None
