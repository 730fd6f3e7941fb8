"""The private parts of Numba that `jit.py` and its helpers lean on. Any release of Numba may drop one."""

import pkgutil

import numba

NAMES = (
    "numba.core.caching:NullCache",
    "numba.core.codegen:CodeLibrary.has_dynamic_globals",
    "numba.core.codegen:JITCPUCodegen._create_empty_module",
    "numba.core.codegen:JITCPUCodegen.magic_tuple",
    "numba.core.codegen:JITCodeLibrary._finalize_dynamic_globals",
    "numba.core.codegen:JITCodeLibrary._get_module_for_linking",
    "numba.core.codegen:JITCodeLibrary._optimize_final_module",
    "numba.core.codegen:JITCodeLibrary._optimize_functions",
    "numba.core.compiler:CompileResult._rebuild",
    "numba.core.compiler:CompileResult._reduce",
    "numba.core.cpu:CPUContext.refresh",
    "numba.core.cpu:CPUTargetOptions._nrt",
    "numba.core.cpu:CPUTargetOptions.forceinline",
    "numba.core.cpu:CPUTargetOptions.no_cfunc_wrapper",
    "numba.core.cpu:CPUTargetOptions.no_cpython_wrapper",
    "numba.core.dispatcher:Dispatcher.get_call_template",
    "numba.core.serialize:dumps",
    "numba.core.types:unliteral",
    "numba.misc.appdirs:AppDirs",
)


def missing_internal() -> str | None:
    for name in NAMES:
        try:
            pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            return name.replace(":", ".")
    return None if hasattr(numba.njit(lambda: None), "_cache") else "Dispatcher._cache"
