"""`DIR/tables/`: the tables of many cells, and the companions that give error bars.

Each is a zarr store in one zip file, since clusters limit the count of files. It is named after
all that it depends on, so cells that differ only in their fluid or period share one, and a study
that grows finds its old ones.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sweep.layouts.layout import Arrays, Layout
from sweep.stores.files import CHECKSUM_BYTES, PARTIAL, DamagedChunk, checksum, write_whole
from sweep.stores.frame import frame_files
from sweep.stores.kinds import FRICTION
from sweep.stores.store import METADATA, group_metadata, new_attrs, verdict_in
from sweep.studies.study import Study

SUFFIX = ".zarr.zip"
_NAME = "[0-9a-f]" * 20 + "*"
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, NotImplementedError)


class WholeTable(NamedTuple):
    layout: Layout
    arrays: Arrays
    attrs: dict[str, Any]


class Shelf:
    def __init__(self, folder: Path) -> None:
        self.path = folder.absolute() / "tables"

    def file(self, name: str) -> Path:
        return self.path / f"{name}{SUFFIX}"

    def write(
        self, name: str, study: Study, layout: Layout, arrays: Arrays, verdict: Mapping[str, Any]
    ) -> None:
        """All of a finished table or none of it. `study` is that of its one cell."""
        layout = replace(layout, batch=layout.grid_shape)
        attrs = new_attrs(FRICTION, study, layout) | dict(verdict) | {"complete": 1}
        files = {METADATA: group_metadata(attrs)} | _frame(layout.to_json())
        for array in layout.arrays:
            data = np.ascontiguousarray(arrays[array], layout.arrays[array].dtype).tobytes()
            files[_chunk(layout, array)] = data + checksum(data)
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for entry, data in files.items():
                archive.writestr(zipfile.ZipInfo(entry), data)
        self.path.mkdir(exist_ok=True)
        write_whole(self.file(name), content.getvalue())

    def read(self, name: str, only: Collection[str] | None = None) -> WholeTable:
        """With all its arrays, or `only` these. Raises FileNotFoundError or DamagedChunk."""
        try:
            with zipfile.ZipFile(self.file(name)) as archive:
                attrs = json.loads(archive.read(METADATA))["attributes"]
                layout = _layout(attrs["layout"])
                arrays = {
                    array: np.frombuffer(
                        archive.read(_chunk(layout, array))[:-CHECKSUM_BYTES], variable.dtype
                    ).reshape(layout.shape(array))
                    for array, variable in layout.arrays.items()
                    if only is None or array in only
                }
        except FileNotFoundError:
            raise
        except (*_DAMAGE, RuntimeError, OSError):
            raise DamagedChunk(
                f"{self.file(name)} is damaged; python -m sweep.precompute makes it again"
            ) from None
        return WholeTable(layout, arrays, attrs)

    def verdict(self, name: str) -> dict[str, Any]:
        return verdict_in(self.read(name, ()).attrs)

    def holds(self, name: str) -> bool:
        try:
            self.read(name)
        except (FileNotFoundError, DamagedChunk):
            return False
        return True

    def keep_only(self, names: Iterable[str]) -> None:
        """Delete the other tables. A companion goes with its table."""
        wanted = set(names)
        for file in self.path.glob(f"{_NAME}{SUFFIX}"):
            if table_of(file.name.removesuffix(SUFFIX)) not in wanted:
                file.unlink(missing_ok=True)

    def tidy(self) -> None:
        """Delete what killed runs left."""
        for file in self.path.glob(f"{_NAME}{SUFFIX}.*{PARTIAL}"):
            file.unlink(missing_ok=True)


def rescaled(arrays: Arrays, viscosity: float, kappa: float) -> Arrays:
    """The arrays of a table on the shelf, for a cell with this viscosity and internal friction."""
    from sweep.physics.friction import in_fluid

    inner = {"gamma": kappa, "gamma_intact": 0.0}
    return arrays | {n: in_fluid(arrays[n], viscosity, inner[n]) for n in inner if n in arrays}


def shelved_names(study: Study) -> set[str]:
    """The tables on the shelf that can stand for this study's. One cell has its own store."""
    return set(study.table_names if study.population.axes else ())


def companion_name(name: str, change: str) -> str:
    return f"{name}-{change}"


def table_of(companion: str) -> str:
    return companion.partition("-")[0]


def _chunk(layout: Layout, array: str) -> str:
    return f"{array}/c" + ".0" * len(layout.arrays[array].dims)


_layout = lru_cache(maxsize=8)(Layout.from_json)


@lru_cache(maxsize=4)
def _frame(layout: str) -> dict[str, bytes]:
    return frame_files(_layout(layout))
