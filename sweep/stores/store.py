"""One store: its attributes, and its batches read and written with checksums."""

import hashlib
import json
import os
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sweep import __version__
from sweep.console.errors import InputError
from sweep.stores.files import DamagedChunk, checksum, read_checked, write_whole
from sweep.stores.layout import Index, Layout, layout_of
from sweep.studies.study import Study

FORMAT_VERSION = 1
METADATA = "zarr.json"
TIMING = "timing.json"
COMMANDS = {"friction": "sweep.precompute", "landscape": "sweep.landscape"}
# The sections of a study that each kind of store depends on.
INPUTS = {"friction": ("cell", "table"), "landscape": ("cell", "table", "landscape")}

Folder = str | os.PathLike[str]


class UnreadableStore(InputError):
    """A store of ours whose description is damaged."""


def store_path(folder: Folder, kind: str) -> Path:
    return Path(folder).expanduser() / f"{kind}.zarr"


def new_attrs(kind: str, study: Study, layout: Layout) -> dict[str, Any]:
    text = json.dumps(study.to_dict(), allow_nan=False)
    return {
        "format": f"chlamysweep {kind}",
        "format_version": FORMAT_VERSION,
        "code_version": __version__,
        "batch": list(layout.batch),
        "complete": 0,
        "checksum": _digest(text, layout.batch),
        "study": text,
    }


def group_metadata(attrs: Mapping[str, Any]) -> bytes:
    group = {"zarr_format": 3, "node_type": "group", "attributes": attrs}
    return json.dumps(group, indent=1).encode()


def _digest(study_text: str, batch: tuple[int, ...]) -> str:
    return hashlib.sha256(f"{list(batch)}{study_text}".encode()).hexdigest()


class Store:
    """An existing store of this `kind`, "friction" or "landscape"."""

    def __init__(self, path: Path, kind: str) -> None:
        self.path, self.kind = path, kind
        self._root = path.absolute()  # a lazy reader may outlive a change of directory
        self.attrs = self._read_attrs()
        self.study = Study.from_dict(json.loads(self.attrs["study"]))
        self.layout = layout_of(kind, self.study, tuple(self.attrs["batch"]))
        self.marker = list(self.layout.variables)[-1]

    def _read_attrs(self) -> dict[str, Any]:
        name = f"chlamysweep {self.kind}"
        try:
            content = (self.path / METADATA).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            content = b""
        if f'"{name}"'.encode() not in content:
            raise InputError(
                f"{self.path} is not a {self.kind} store of chlamysweep, or has lost its"
                f" {METADATA}; move it away, or choose another folder"
            )
        try:
            attrs = json.loads(content)["attributes"]
            if attrs["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{self.path} has format {attrs['format_version']}, from chlamysweep"
                    f" {attrs['code_version']}; upgrade chlamysweep to use it"
                )
            intact = attrs["checksum"] == _digest(attrs["study"], attrs["batch"])
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
            intact = False
        if not intact:
            raise UnreadableStore(
                f"{self.path / METADATA} is damaged, so what the store was made from is unknown;"
                f" make it anew with python -m {COMMANDS[self.kind]} --overwrite"
            )
        return attrs

    @property
    def complete(self) -> bool:
        """Whether a run reached the end. Chunks may have been damaged since."""
        return bool(self.attrs.get("complete"))

    def finishing_command(self) -> str:
        words = [str(self.path), "--out", str(self.path.parent)]
        return f"python -m {COMMANDS[self.kind]} {shlex.join(words)}"

    def mark_complete(self, attrs: Mapping[str, Any]) -> None:
        self.attrs |= {**attrs, "complete": 1}
        # zarr warns of a stray file in the root of a group, but not in an array's folder.
        write_whole(
            self._root / METADATA,
            group_metadata(self.attrs),
            scratch=self._root / self.marker,
            durable=True,
            guard=self.check_unchanged,
        )

    def check_unchanged(self) -> None:
        """Raise if the store has been deleted, or replaced by one from other inputs."""
        try:
            same = self.attrs["checksum"].encode() in (self._root / METADATA).read_bytes()
        except FileNotFoundError:
            same = False
        if not same:
            raise OSError(f"{self.path} was replaced or deleted while in use; open it again")

    def chunk_name(self, name: str, index: Index = ()) -> str:
        padding = (0,) * (len(self.layout.arrays[name].dims) - len(index))
        return ".".join(["c", *map(str, index + padding)])

    def chunk_path(self, name: str, index: Index = ()) -> Path:
        return self._root.joinpath(name, self.chunk_name(name, index))

    def listing(self, name: str) -> set[str]:
        """The files in an array's folder."""
        try:
            return set(os.listdir(self._root / name))
        except FileNotFoundError:
            return set()

    def _read_bytes(self, name: str, index: Index) -> bytes:
        return read_checked(self.chunk_path(name, index), self.layout.chunk_bytes[name])

    def read_chunk(self, name: str, index: Index = ()) -> np.ndarray:
        """Raises FileNotFoundError or DamagedChunk."""
        values = np.frombuffer(self._read_bytes(name, index), self.layout.arrays[name].dtype)
        chunk = values.reshape(self.layout.chunk_shape(name))
        return chunk[tuple(map(slice, self.layout.extent(index)))] if index else chunk

    def is_good(self, name: str, index: Index = ()) -> bool:
        try:
            self._read_bytes(name, index)
        except (FileNotFoundError, DamagedChunk):
            return False
        return True

    def write_chunk(self, name: str, values: np.ndarray, index: Index = ()) -> None:
        variable = self.layout.arrays[name]
        chunk = np.full(self.layout.chunk_shape(name), variable.fill, variable.dtype)
        chunk[tuple(map(slice, values.shape))] = values
        data = chunk.tobytes()
        write_whole(self.chunk_path(name, index), data + checksum(data), guard=self.check_unchanged)

    def write_batch(self, index: Index, arrays: Mapping[str, np.ndarray]) -> None:
        for name in self.layout.variables:
            self.write_chunk(name, arrays[name], index)

    def record_cost(self, core_seconds: float, points: int) -> None:
        """Keep the pace of this run, outside the attributes, which equal results share."""
        if points:
            content = json.dumps({"core_seconds": core_seconds, "points": points}).encode()
            write_whole(self._root / self.marker / TIMING, content, guard=self.check_unchanged)

    def seconds_per_point(self) -> float | None:
        try:
            cost = json.loads((self._root / self.marker / TIMING).read_bytes())
            return cost["core_seconds"] / cost["points"]
        except (OSError, ValueError, KeyError, TypeError):
            return None
