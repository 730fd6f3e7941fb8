"""The ways to compile a function. All release Python's lock, and check no bounds."""

from collections.abc import Callable
from typing import Any

import numba

from qtanner_sinter.basics.kernel_cache import KernelCache


def jit(function: Callable[..., Any], **options: Any) -> Any:
    # Unless it is set, `_nrt` is inherited from whichever caller compiles first.
    dispatcher = numba.njit(**{"nogil": True, "_nrt": True, **options})(function)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def kernel(function: Callable[..., Any]) -> Any:
    """For functions that allocate nothing: counting references to each array in a tuple would outweigh their work."""
    return jit(function, _nrt=False, error_model="numpy")


def inlined(function: Callable[..., Any]) -> Any:
    """A kernel that is called for each shot, where a call would spend its time on copying large tuples."""
    return jit(function, _nrt=False, error_model="numpy", forceinline=True)
