"""One store: its attributes, and its batches read and written with checksums."""

import hashlib
import json
import os
import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sweep import __version__
from sweep.console.cli import as_typed
from sweep.console.errors import InputError
from sweep.layouts.layout import Arrays, Index, Layout
from sweep.stores.files import DamagedChunk, checksum, read_checked, write_whole
from sweep.stores.kinds import FRICTION, KINDS, LANDSCAPE, Kind
from sweep.studies.study import Study, stored_study

FORMAT_VERSION = 2
METADATA = "zarr.json"
TIMING = "timing.json"
# Raised when a sweep's variables change their meaning, so that no store mixes two models.
MODEL_VERSION = 2
OWN_ATTRS = (
    "format",
    "format_version",
    "code_version",
    "batch",
    "complete",
    "checksum",
    "study",
    "layout",
)
_HEAD_BYTES = 4096  # the study of many cells is long
# What a landscape of format 1 holds, which does not record its layout.
_FIRST_VARIABLES = (
    "sync_strength floquet beats_to_sync delta_locked slip_rate delta_final alpha_amplitude"
    " psi_amplitude status"
)


class UnreadableStore(InputError):
    """A store of ours whose description is damaged."""


def _holds(path: Path, text: str) -> bool:
    """Whether a store's description holds this text, which we write near its start."""
    with open(path / METADATA, "rb") as file:
        head = file.read(_HEAD_BYTES)
        return text.encode() in head or text.encode() in head + file.read()


def kind_at(path: Path) -> Kind | None:
    """The kind of the store at this path, even a damaged one; None if it is not ours."""
    try:
        return next((k for k in KINDS.values() if _holds(path, f'"chlamysweep {k.name}"')), None)
    except (FileNotFoundError, NotADirectoryError):
        return None


def new_attrs(kind: Kind, study: Study, layout: Layout) -> dict[str, Any]:
    attrs = {
        "format": f"chlamysweep {kind.name}",
        "format_version": FORMAT_VERSION,
        "code_version": __version__,
        **({} if kind == FRICTION else {"model_version": MODEL_VERSION}),
        "batch": list(layout.batch),
        "complete": 0,
        "checksum": "",
        "study": json.dumps(study.to_dict(), allow_nan=False),
        "layout": layout.to_json(),
    }
    return attrs | {"checksum": _digest(attrs)}


def verdict_in(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """What was found of a finished table: its errors, and its warnings."""
    return {name: value for name, value in attrs.items() if name not in OWN_ATTRS}


def group_metadata(attrs: Mapping[str, Any]) -> bytes:
    group = {"zarr_format": 3, "node_type": "group", "attributes": attrs}
    return json.dumps(group, indent=1).encode()


def _digest(attrs: Mapping[str, Any]) -> str:
    digest = hashlib.sha256()
    for part in attrs["batch"], attrs["study"], attrs.get("layout", ""):
        digest.update(str(part).encode())
    return digest.hexdigest()


class Store:
    """An existing store of this kind."""

    def __init__(self, path: Path, kind: Kind) -> None:
        self.path, self.kind = path, kind
        self._root = path.absolute()  # a lazy reader may outlive a change of directory
        self.attrs = self._read_attrs()
        self.layout = self._read_layout()
        self.marker = list(self.layout.variables)[-1]

    @property
    def study(self) -> Study:
        return stored_study(self.attrs["study"])

    @property
    def is_outdated(self) -> bool:
        """Whether another version of the model made it."""
        return self.kind != FRICTION and self.attrs.get("model_version", 1) != MODEL_VERSION

    def _read_layout(self) -> Layout:
        if "layout" in self.attrs:
            return Layout.from_json(self.attrs["layout"])
        layout = replace(self.kind.layout(self.study), batch=tuple(self.attrs["batch"]))
        if self.kind == LANDSCAPE:
            return replace(
                layout, variables={n: layout.arrays[n] for n in _FIRST_VARIABLES.split()}
            )
        return layout

    def _read_attrs(self) -> dict[str, Any]:
        if kind_at(self.path) != self.kind:
            raise InputError(
                f"{self.path} is not a {self.kind.name} store of chlamysweep, or has lost its"
                f" {METADATA}; move it away, or choose another folder"
            )
        try:
            attrs = json.loads((self.path / METADATA).read_bytes())["attributes"]
            if attrs["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{self.path} has format {attrs['format_version']}, from chlamysweep"
                    f" {attrs['code_version']}; upgrade chlamysweep to use it"
                )
            intact = attrs["checksum"] == _digest(attrs)
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
            intact = False
        if not intact:
            raise UnreadableStore(
                f"{self.path / METADATA} is damaged, so what the store was made from is unknown;"
                f" make it anew with python -m {self.kind.command} --overwrite"
            )
        return attrs

    @property
    def complete(self) -> bool:
        """Whether a run reached the end. Chunks may have been damaged since."""
        return bool(self.attrs.get("complete"))

    @property
    def verdict(self) -> dict[str, Any]:
        return verdict_in(self.attrs)

    def finishing_command(self) -> str:
        words = [str(self.path), "--out", str(self.path.parent)]
        return f"{as_typed(self.kind.command)} {shlex.join(words)}"

    def mark_complete(self, attrs: Mapping[str, Any], complete: bool = True) -> None:
        """At the end of a run, which leaves it incomplete if some of many cells failed."""
        if (marked := self.attrs | {**attrs, "complete": int(complete)}) == self.attrs:
            return self.check_unchanged()
        self.attrs = marked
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
            same = _holds(self._root, self.attrs["checksum"])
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

    def write_chunk(
        self, name: str, values: np.ndarray, index: Index = (), durable: bool = False
    ) -> None:
        variable = self.layout.arrays[name]
        chunk = np.full(self.layout.chunk_shape(name), variable.fill, variable.dtype)
        chunk[tuple(map(slice, values.shape))] = values
        data = chunk.tobytes()
        write_whole(
            self.chunk_path(name, index),
            data + checksum(data),
            durable=durable,
            guard=self.check_unchanged,
        )

    def write_batch(
        self, index: Index, arrays: Mapping[str, np.ndarray], durable: bool = False
    ) -> None:
        for name in self.layout.variables:
            self.write_chunk(name, arrays[name], index, durable)

    def read_batch(self, index: Index) -> Arrays:
        return {name: self.read_chunk(name, index).copy() for name in self.layout.variables}

    def read_whole(self) -> Arrays:
        layout = self.layout
        arrays = {name: np.empty(layout.shape(name)) for name in layout.variables}
        for index in layout.batches():
            for name, array in arrays.items():
                array[layout.region(index)] = self.read_chunk(name, index)
        arrays |= {name: self.read_chunk(name).copy() for name in layout.extras}
        self.check_unchanged()
        return arrays

    def blank_batch(self, index: Index) -> Arrays:
        """Of a store whose variables all have the grid's dimensions."""
        extent = self.layout.extent(index)
        return {name: np.full(extent, v.fill, v.dtype) for name, v in self.layout.variables.items()}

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


def outdated(store: Store) -> str:
    """What is to be said of a sweep from another version of the model."""
    if store.attrs.get("model_version", 1) > MODEL_VERSION:
        return "was made by a later version of the model, which this chlamysweep does not know"
    return (
        "was made by an earlier version of the model: its first-beat values, such as sync_strength,"
        " used the beat file's own phase origin and not the paper's (floquet is unaffected)"
    )
