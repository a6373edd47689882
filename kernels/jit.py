"""The decorators that compile a kernel on its first call, and keep it in the cache."""

import pickle
from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from kernels.cache import Shelf

# Fused and reordered arithmetic, but NaN and inf keep their meaning: the guards rely on them.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}


class _Cache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._shelf = function, Shelf(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        key = self._key(signature, context.codegen())
        return self._shelf.load(key, lambda c: CompileResult._rebuild(context, *pickle.loads(c)))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # addresses that hold in this process alone
            self._shelf.save(self._key(signature, compiled.codegen), dumps(compiled._reduce()))

    def _key(self, signature: Any, codegen: Any) -> Any:
        cells = [dumps(cell.cell_contents) for cell in self._function.__closure__ or ()]
        tools = numba.__version__, numba.config.BOUNDSCHECK, codegen.magic_tuple()
        return cells, _described(signature), tools


def _described(kind: Any) -> Any:
    """A numba type in words. Its own name leaves out the fields of a named tuple."""
    if isinstance(kind, tuple | numba.types.BaseTuple):
        return getattr(kind, "name", ""), getattr(kind, "fields", ()), [*map(_described, kind)]
    return str(kind)


def _compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def compile_lazily(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**_OPTIONS, **options)(function)
        dispatcher._cache = _Cache(function)
        return dispatcher

    return compile_lazily


kernel = _compiler()
# For code that allocates nothing: passing an array then costs no atomic reference count.
lean_kernel = _compiler(_nrt=False)
# For the parts of a hot loop. Only compiled code may call these.
inline_kernel = _compiler(
    _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)
