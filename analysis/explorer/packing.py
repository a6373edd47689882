"""Arrays as text that a browser unpacks: deflated, in base 64, and as precise as there is room for.

The first bytes of all values come first, then the second bytes, and so on. Signs and exponents then
stand together, and deflate to almost nothing.
"""

import base64
import zlib
from collections.abc import Sequence

import numpy as np

MOST_EXACT_BYTES = 6_000_000
EXACT = 17  # digits


def deflated(data: bytes, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> str:
    packer = zlib.compressobj(6, strategy=strategy)
    return base64.b64encode(packer.compress(data) + packer.flush()).decode()


def packed(arrays: Sequence[np.ndarray], room: int) -> tuple[list[str], int]:
    """Each array as text, and the significant digits that all of them keep in `room` characters."""
    if 8 * sum(array.size for array in arrays) <= MOST_EXACT_BYTES:
        return [_by_bytes(array.astype("<f8")) for array in arrays], EXACT
    singles = [array.astype("<f4") for array in arrays]
    texts = [_by_bytes(array) for array in singles]
    if sum(map(len, texts)) <= room:
        return texts, 7
    return [_by_bytes((array.view("<u4") + 0x80) & 0xFFFFFF00) for array in singles], 4


def _by_bytes(array: np.ndarray) -> str:
    planes = array.ravel().view(np.uint8).reshape(-1, array.itemsize).T
    return deflated(planes.tobytes(), zlib.Z_RLE)
