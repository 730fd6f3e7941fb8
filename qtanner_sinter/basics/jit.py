"""The ways to compile a function. All release Python's lock, and check no bounds."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numba

from qtanner_sinter.basics.numba_internals import missing_internal

if _MISSING := missing_internal():
    warnings.warn(
        f"Numba {numba.__version__} lacks {_MISSING}, so the decoders compile afresh in every run and are slower. "
        "Their answers are the same. Install the Numba that this package requires.",
        stacklevel=1,
    )
else:
    from numba.core import types

    from qtanner_sinter.basics.kernel_cache import KernelCache
    from qtanner_sinter.basics.kernel_compiler import Compiler, InnerCompiler


class Compiled:
    """A function that both Python and compiled code can call.

    Unpacking Python's arguments is slow to compile, so compiled callers get a twin that does without.
    """

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        functools.update_wrapper(self, function)
        self.for_python = _dispatcher(function, "", pipeline_class=Compiler, **options)
        self._twin = _dispatcher(function, ".inner", pipeline_class=InnerCompiler, no_cpython_wrapper=True, **options)
        self._numba_type_ = numba.typeof(self._twin)
        # Numba would compile the twin again for each constant that it is called with, such as a counter's first value.
        typed = self._twin.get_call_template
        self._twin.get_call_template = lambda arguments, named: typed(tuple(map(types.unliteral, arguments)), named)

    def __call__(self, *arguments: Any) -> Any:
        return self.for_python(*arguments)


def _dispatcher(function: Callable[..., Any], variant: str, **options: Any) -> Any:
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **options)(function)
    dispatcher._cache = KernelCache(function, variant)
    return dispatcher


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    if _MISSING:
        return numba.njit(nogil=True, error_model=options.get("error_model", "python"))(function)
    return Compiled(function, **options)


def jit(function: Callable[..., Any]) -> Any:
    # Unless it is set, `_nrt` is inherited from whichever caller compiles first.
    return _compiled(function, _nrt=True)


def kernel(function: Callable[..., Any]) -> Any:
    """For functions that allocate nothing: counting references to each array in a tuple would outweigh their work."""
    return _compiled(function, _nrt=False, error_model="numpy")


def inlined(function: Callable[..., Any]) -> Any:
    """A kernel that is called for each shot, where a call would spend its time on copying large tuples."""
    return _compiled(function, _nrt=False, error_model="numpy", forceinline=True)
