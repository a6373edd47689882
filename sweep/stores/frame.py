"""The frame of a store: array metadata and axes, all of which follow from its layout."""

import json
from pathlib import Path
from typing import Any

from sweep.layouts.layout import Layout
from sweep.stores.files import write_whole
from sweep.stores.store import METADATA

_DECODING_KEYS = (
    "node_type",
    "zarr_format",
    "shape",
    "data_type",
    "chunk_grid",
    "chunk_key_encoding",
    "fill_value",
    "codecs",
    "dimension_names",
)


def frame_files(layout: Layout) -> dict[str, bytes]:
    import zarr
    from zarr.codecs import Crc32cCodec

    files: dict[str, Any] = {}

    def create(name: str, **options: Any) -> Any:
        return zarr.create_array(
            files,
            name=name,
            zarr_format=3,
            compressors=[Crc32cCodec()],
            chunk_key_encoding={"name": "default", "separator": "."},  # no folder for each chunk
            config={"write_empty_chunks": True},
            **options,
        )

    for name, (dims, values) in layout.coordinates.items():
        create(
            name,
            shape=values.shape,
            chunks=values.shape,
            dtype=str if values.dtype == object else values.dtype,
            fill_value=float("nan") if values.dtype == float else None,
            dimension_names=dims,
            attributes=layout.axis_attrs[name],
        )[...] = values
    labels = {"coordinates": " ".join(layout.labels)} if layout.labels else {}  # as xarray has it
    for name, variable in layout.arrays.items():
        create(
            name,
            shape=layout.shape(name),
            chunks=layout.chunk_shape(name),
            dtype=variable.dtype,
            fill_value=variable.fill,
            dimension_names=variable.dims,
            attributes=variable.attrs | labels,
        )
    return {name: content.to_bytes() for name, content in files.items() if name != METADATA}


def frame_faults(path: Path, layout: Layout) -> dict[str, bytes]:
    """Each file of the frame that is missing or damaged, with what it should hold."""
    return {
        name: content
        for name, content in frame_files(layout).items()
        if not _holds(path / name, content)
    }


def mend_frame(path: Path, layout: Layout) -> None:
    for name, content in frame_faults(path, layout).items():
        (path / name).parent.mkdir(exist_ok=True)
        write_whole(path / name, content)


def _holds(file: Path, expected: bytes) -> bool:
    try:
        found = file.read_bytes()
        if file.name != METADATA:
            return found == expected
        # Labels and spacing may differ between versions. A single point has no dimension names.
        ours, theirs = json.loads(expected), json.loads(found)
        return all(ours.get(key) == theirs.get(key) for key in _DECODING_KEYS)
    except (FileNotFoundError, ValueError, AttributeError):
        return False
