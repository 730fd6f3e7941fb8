"""Machine code on disk, in place of Numba's own cache.

Numba's watches only the file that defines a function, though the code holds its callees and constants too. It also
numbers its files through a shared index, so that processes which save at once can swap code between processors or
signatures. Here a file's name follows from everything that its code depends on, and there is no index.
"""

import ast
import contextlib
import functools
import hashlib
import os
import pickle
import stat
import sys
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.misc.appdirs import AppDirs

PACKAGE = Path(__file__).resolve().parents[1]
SUFFIX = ".kernel"


class KernelCache(caching.NullCache):
    """A cache that cannot be read or written costs a compilation, and nothing else."""

    def __init__(self, function: Any, variant: str = "") -> None:
        self._name = f"{function.__module__.partition('.')[2]}.{function.__name__}{variant}"
        self._source = source_digest(Path(function.__code__.co_filename).resolve())

    def _file_name(self, signature: Any, codegen: Any) -> str:
        tools = sys.version, numba.__version__, llvmlite.__version__, np.__version__, numba.config.BOUNDSCHECK
        return f"{self._name}-{self._source}-{_short_hash(repr((signature, codegen.magic_tuple(), tools)))}{SUFFIX}"

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        target_context.refresh()
        name = self._file_name(signature, target_context.codegen())
        for folder in _folders(to_save=False):
            with contextlib.suppress(OSError):
                data = (folder / name).read_bytes()
                if data[:32] == hashlib.sha256(data[32:]).digest():
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(data[32:]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            return
        data = serialize.dumps(result._reduce())
        for folder in _folders(to_save=True):
            with contextlib.suppress(OSError):
                _replace(folder / self._file_name(signature, result.codegen), hashlib.sha256(data).digest() + data)
                for path in folder.glob(f"{self._name}-*{SUFFIX}"):
                    if not path.name.startswith(f"{self._name}-{self._source}-"):
                        path.unlink(missing_ok=True)
                return


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{uuid.uuid4().hex}.partial")  # Process ids repeat across the hosts of a file system.
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _folders(*, to_save: bool) -> Iterator[Path]:
    """Where to look, and then to save, best first."""
    installation = f"qtanner-sinter-{_short_hash(str(PACKAGE))}"
    yield Path(numba.config.CACHE_DIR, installation) if numba.config.CACHE_DIR else PACKAGE / "__pycache__"
    user_cache = Path(AppDirs(appname="numba", appauthor=False).user_cache_dir)
    if user_cache.is_absolute() and not numba.config.CACHE_DIR:
        yield user_cache / installation
    if hasattr(os, "getuid"):
        try:
            private = Path(tempfile.gettempdir(), f"{installation}-{os.getuid()}")
            if to_save:
                private.mkdir(mode=0o700, exist_ok=True)
            found = private.lstat()
        except OSError:
            return
        # Whoever can write to this folder chooses the code that we run.
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077:
            yield private


@functools.cache
def source_digest(path: Path) -> str:
    """Of a module, and of every module of this package that it imports, however indirectly."""
    reached, waiting = {path}, [path]
    while waiting:
        found = _read_module(waiting.pop())[1] - reached
        reached |= found
        waiting += found
    return _short_hash(" ".join(_read_module(module)[0] for module in sorted(reached)))


@functools.cache
def _read_module(path: Path) -> tuple[str, frozenset[Path]]:
    """Its digest and its imports. A kernel can use only those at the top level."""
    text, names = path.read_text(encoding="utf-8"), []
    for node in ast.parse(text).body:
        if isinstance(node, ast.ImportFrom):
            names += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    ours = [name.split(".")[1:] for name in names if name.startswith(f"{PACKAGE.name}.")]
    return _short_hash(text), frozenset(filter(Path.is_file, (PACKAGE.joinpath(*p).with_suffix(".py") for p in ours)))


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
