"""Compiled kernels on disk, in a cache that cannot go stale and whose faults never stop a run.

A compiled kernel is one file with a checksum, named after all that it depends on: the text of the
code, its settings and the processor. So nodes of any kind can share a cache, and fill it at once.
"""

import hashlib
import os
import re
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^[ \t]*(?:from|import)\b(?:\([^)]*\)|\\\r?\n|.)*", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_said_something = False


class Shelf:
    """The compiled forms of one function, each under a key whose repr tells it from the others.

    It holds nothing for a function outside this package: nothing would tell when that is stale.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        package, *inside = function.__module__.split(".")
        subfolder = inside[0] if inside and inside[0] in _subfolders() else ""
        self._function, self._ours = function, package == _PACKAGE.name
        self._folder = f"{subfolder or 'kernels'}-{_source_digest(subfolder)}"

    def load(self, key: Any, rebuild: Callable[[bytes], Any]) -> Any:
        damaged = None
        for root in _roots() if self._ours else ():
            try:
                _check_owner(root)
                content = (root / self._file_name(key)).read_bytes()
            except OSError:
                continue
            checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(code).digest():
                with suppress(Exception):  # whatever it is, compiling mends it
                    return rebuild(code)
            damaged = root
        if damaged:
            _say_once(f"the kernel cache {damaged} is damaged: compiling again")
        return None

    def save(self, key: Any, code: bytes) -> None:
        name, trouble, outcome = self._file_name(key), "", "every run has to compile"
        for root in _roots() if self._ours else ():
            try:
                root.mkdir(mode=0o700, parents=True, exist_ok=True)
                _check_owner(root)
                _write_whole(root / name, hashlib.sha256(code).digest() + code)
            except OSError as error:
                trouble = trouble or f"cannot write the kernel cache {root} ({error.strerror})"
            else:
                outcome = f"using {root}"
                if os.environ.get("NUMBA_DEBUG_CACHE", "0") != "0":
                    print(f"[cache] data saved to '{root / name}'")
                break
        if trouble:
            _say_once(f"{trouble}: {outcome}. NUMBA_CACHE_DIR chooses another place")

    def _file_name(self, key: Any) -> Path:
        function = self._function
        which = function.__module__, function.__qualname__, function.__code__.co_firstlineno
        digest = hashlib.sha256(repr((which, key)).encode()).hexdigest()[:24]
        return Path(self._folder, f"{function.__name__}-{digest}.nbc")


@cache
def _subfolders() -> frozenset[str]:
    return frozenset(path.name for path in _PACKAGE.iterdir() if any(path.glob("*.py")))


@cache
def _sources(subfolder: str) -> dict[str, bytes]:
    """The text of each file in a subfolder, or of each at the top for ""."""
    paths = (_PACKAGE / subfolder).rglob("*.py") if subfolder else _PACKAGE.glob("*.py")
    # An editor's lock or a copy's stray, such as .#radau.py, is no module.
    modules = sorted(path for path in paths if path.stem.isidentifier())
    return {path.relative_to(_PACKAGE).as_posix(): path.read_bytes() for path in modules}


@cache
def _source_digest(subfolder: str) -> str:
    """Of the files at the top, the subfolder's, and those of all subfolders that they import."""
    needed, unread = set(), {"", subfolder}
    while unread:
        needed.add(folder := unread.pop())
        imports = b" ".join(_IMPORT.findall(b"\n".join(_sources(folder).values())))
        unread |= (_subfolders() & set(re.findall(r"\w+", imports.decode()))) - needed
    tools = sys.implementation.cache_tag, llvmlite.__version__
    texts = [_sources(folder) for folder in sorted(needed)]
    return hashlib.sha256(repr((tools, texts)).encode()).hexdigest()[:16]


def _roots() -> Iterator[Path]:
    """The places for the cache, best first. All lie outside the installation."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "chlamysweep")
    else:
        yield Path(
            os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "chlamysweep"
        )
    with suppress(FileNotFoundError):  # no temporary folder can be written
        yield Path(tempfile.gettempdir(), f"chlamysweep-{os.getuid()}")


def _check_owner(root: Path) -> None:
    """Cached code is run, so only our own is trusted."""
    if {root.stat().st_uid, root.lstat().st_uid} != {os.getuid()}:
        raise PermissionError(0, "it belongs to another user")


def _write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


def _say_once(message: str) -> None:
    global _said_something
    if not _said_something:
        _said_something = True
        print(f"warning: {message}", file=sys.stderr, flush=True)
