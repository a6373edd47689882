"""The decorators that compile a kernel on its first call, and keep it in the cache."""

from collections.abc import Callable
from typing import Any

import numba

from kernels.cache import cache_for

# Fused and reordered arithmetic, but NaN and inf keep their meaning: the guards rely on them.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}


def _compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def compile_lazily(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**_OPTIONS, **options)(function)
        dispatcher._cache = cache_for(function)
        return dispatcher

    return compile_lazily


kernel = _compiler()
# For code that allocates nothing: passing an array then costs no atomic reference count.
lean_kernel = _compiler(_nrt=False)
# For the parts of a hot loop. Only compiled code may call these.
inline_kernel = _compiler(
    _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)
