"""Compilation, with a cache that cannot go stale.

numba checks only the file of the function that it loads, so a change to a callee in another file
would go unseen. Here the cache's folder is named after the text of every kernel, and lies outside
the installation, which may be read-only.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba


def _source_digest() -> str:
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _cache_folder() -> Path | None:
    """The first usable of NUMBA_CACHE_DIR, the user's cache, and a private temporary folder."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = [
        Path(user_cache, "chlamysweep"),
        Path(tempfile.gettempdir(), f"chlamysweep-{os.getuid()}"),
    ]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        roots.insert(0, Path(chosen, "chlamysweep"))
    name = _source_digest()
    for root in roots:
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.stat().st_uid != os.getuid():  # cached code is run: trust only our own
                continue
            (root / name).mkdir(exist_ok=True)
            with tempfile.TemporaryFile(dir=root / name):
                return root / name
        except OSError:
            continue
    return None


CACHE_FOLDER = _cache_folder()

# Fused and reordered arithmetic, but NaN and inf keep their meaning: the guards rely on them.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}


def _compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def compile_lazily(function: Callable[..., Any]) -> Any:
        usual = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        numba.config.CACHE_DIR = str(CACHE_FOLDER)  # type: ignore[attr-defined]
        try:
            return numba.njit(cache=CACHE_FOLDER is not None, **_OPTIONS, **options)(function)  # type: ignore[call-overload]
        finally:
            numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]

    return compile_lazily


kernel = _compiler()
# For code that allocates nothing: passing an array then costs no atomic reference count.
lean_kernel = _compiler(_nrt=False)
# For the parts of a hot loop. Only compiled code may call these.
inline_kernel = _compiler(
    _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)
