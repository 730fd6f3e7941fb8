"""Spare Numba the work that no run needs, which is about half of a first compilation.

It would optimise a function and make machine code of it, and then do both again in each caller, and in theirs.
"""

import gc
from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler

ENVIRONMENT = "_ZN08NumbaEnv"  # Numba looks for a global variable of such a name in each function's machine code.


class Compiler(compiler.Compiler):
    """Python's garbage collector would search the compiler's many small objects again and again."""

    def compile_extra(self, function: Any) -> Any:
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_enabled:
                gc.enable()


class InnerCompiler(Compiler):
    """For a function that only compiled code calls."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _LinkedOnly(codegen.JITCodeLibrary):
    """Callers link its code as it is. Its own machine code holds no function."""

    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._finalize_dynamic_globals()
        linked, stub = self._get_module_for_linking(), self._codegen._create_empty_module(self.name)
        variables = (str(variable) for variable in linked.global_variables if variable.name.startswith(ENVIRONMENT))
        self._final_module = binding.parse_assembly("\n".join([str(stub), *variables]))
