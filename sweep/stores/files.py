"""Chunk files, as zarr's `bytes` and `crc32c` codecs define them.

They are written and checked here, not through zarr, which takes milliseconds for each and cannot
tell a missing chunk from one that holds the fill value.
"""

import errno
import os
import secrets
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import google_crc32c

PARTIAL = ".partial"
CHECKSUM_BYTES = 4


class DamagedChunk(OSError):
    """The file is there, but it is not what was written."""


def checksum(data: bytes) -> bytes:
    return google_crc32c.value(data).to_bytes(CHECKSUM_BYTES, "little")


def read_checked(path: Path, size: int) -> bytes:
    """The `size` bytes of a chunk. Raises FileNotFoundError or DamagedChunk."""
    content = path.read_bytes()
    data = content[:-CHECKSUM_BYTES]
    if len(data) != size or checksum(data) != content[-CHECKSUM_BYTES:]:
        raise DamagedChunk(f"{path} is damaged; python -m sweep.status tells how to mend it")
    return data


def write_whole(
    path: Path,
    content: bytes,
    *,
    scratch: Path | None = None,
    durable: bool = False,
    guard: Callable[[], None] = lambda: None,
) -> None:
    """Write all of a file or none of it, through a partial file in `scratch` or beside it.

    `guard` runs last before the file appears. `durable` is for files that have no checksum.
    """
    partial = (scratch or path.parent) / f"{path.name}.{secrets.token_hex(6)}{PARTIAL}"
    try:
        with open(partial, "wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        guard()
        os.replace(partial, path)
    except BaseException as error:
        with suppress(OSError):
            partial.unlink()
        if isinstance(error, OSError) and error.errno:
            raise OSError(cannot_write(path, error)) from None
        raise


def cannot_write(path: Path, error: OSError) -> str:
    """What went wrong with a write, and the mend."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        mend = "free some space or quota"
    elif error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        mend = "make the folder writable, or copy it to one that is"
    else:
        mend = "check the folder"
    return (
        f"cannot write {path}: {error.strerror}; {mend}, then run the command again"
        " (finished batches are kept)"
    )
