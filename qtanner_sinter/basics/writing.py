"""Write files whole or not at all, and never at the cost of someone's work."""

import contextlib
import filecmp
import itertools
import os
import re
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path

import filelock

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import PathLike, start_of

_COLLECTED = re.compile(r'(?is)\bshots\b.*\berrors\b.*\bstrong_id\b|"kind": "estimates"')
_RECIPE = re.compile(r"(?m)^\s*format\s*=")


def refuse_collected(path: PathLike) -> None:
    """Call it before long work, so that the refusal comes at once."""
    if Path(path).is_dir():
        raise InputError(f"{path} is a directory. Name a file.")
    if _COLLECTED.search(start_of(path)):
        raise InputError(f"{path} holds collected statistics, which writing to it would destroy. Choose another file.")


def write_file(path: PathLike, content: str | bytes, *, keep_old: bool = False) -> None:
    """With `keep_old`, and always for a recipe or a study, a file that is replaced by a different one is backed up."""
    refuse_collected(path)
    replace_file(path, content, keep_old=keep_old or bool(_RECIPE.search(start_of(path))))


def replace_file(path: PathLike, content: str | bytes, *, keep_old: bool = False) -> None:
    data, target = content.encode() if isinstance(content, str) else content, Path(path)
    if target.exists() and not target.is_file():
        target.write_bytes(data)
        return
    target = target.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        if target.exists():
            shutil.copymode(target, partial)
            if keep_old and target.stat().st_size and not filecmp.cmp(target, partial, shallow=False):
                warnings.warn(f"{path} is replaced. The old one is kept as {_back_up(target).name}.", stacklevel=3)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _back_up(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.bak{number or ''}") for number in itertools.count())
    return Path(shutil.copy2(path, next(name for name in names if not name.exists())))


@contextlib.contextmanager
def locked(path: PathLike) -> Iterator[None]:
    """The lock is on a file beside it, since Windows would keep readers out of a locked one."""
    target = Path(path).resolve()
    # A soft lock would outlive a killed run, and keep the next one out.
    lock = filelock.FileLock(target.with_name(f".{target.name}.lock"), timeout=0, fallback_to_soft=False)
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(lock)
        except filelock.Timeout:
            raise InputError(f"Another run is writing to {path}. Wait for it, or choose another file.") from None
        except (OSError, NotImplementedError) as error:
            warnings.warn(f"{path} cannot be locked ({error}). Let no other run write to it.", stacklevel=2)
        yield
