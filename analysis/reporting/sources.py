"""What a report is made from: the stores of each folder, their warnings, and single members."""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import xarray as xr

import sweep
from analysis.drawing.notices import noted
from analysis.maps.slices import Held, member_name, population_axes
from sweep.console.errors import InputError, warn
from sweep.stores.kinds import ENSEMBLE, FRICTION, LANDSCAPE, Folder
from sweep.stores.reading import MORE_WARNINGS, store_paths
from sweep.studies.study import Study, study_of

MOST_BYTES_LOADED, MOST_CHUNKS_LOADED = 50e6, 3000


@dataclass(frozen=True)
class Results:
    """The stores of one folder, or of one member of its population."""

    name: str
    folder: Path
    landscape: xr.Dataset | None
    ensemble: xr.Dataset | None
    friction: xr.Dataset | None
    study: Study
    notices: Sequence[str]

    @property
    def grids(self) -> list[xr.Dataset]:
        return [result for result in (self.landscape, self.ensemble) if result is not None]

    @property
    def population(self) -> list[str]:
        return population_axes(self.grids[0])

    def member(self, place: Held) -> "Results":
        """The cell at these values of all the population's axes, with its own warnings."""
        stores = [
            None if result is None else result.sel(place)
            for result in (self.landscape, self.ensemble, self.friction)
        ]
        study = self.study.alone(next(one for one in self.study.members if one.at == place))
        own = [line for part in stores for line in warnings_of(part)]
        landscape, ensemble, friction = (_alone(part, study) for part in stores)
        if friction is not None and friction["interpolation_error"].isnull():  # it failed
            friction = None
        notices = list(dict.fromkeys([*own, *self.notices]))
        return Results(
            member_name(place), self.folder, landscape, ensemble, friction, study, notices
        )

    def renamed(self, name: str) -> "Results":
        return replace(self, name=name)

    def loaded(self) -> "Results":
        """With small stores in memory, where slicing them costs no graph of tasks."""
        landscape, ensemble = (
            result.compute() if result is not None and _is_small(result) else result
            for result in (self.landscape, self.ensemble)
        )
        return replace(self, landscape=landscape, ensemble=ensemble)


def _alone(part: xr.Dataset | None, study: Study) -> xr.Dataset | None:
    """A selected member's Dataset, as if its `study` had no other."""
    if part is None:
        return None
    held = [name for name, coord in part.coords.items() if not coord.dims]
    part = part.drop_vars([*held, "warnings"], errors="ignore")
    return part.assign_attrs(study=json.dumps(study.to_dict()))


def _is_small(result: xr.Dataset) -> bool:
    chunks = sum(getattr(array.data, "npartitions", 0) for array in result.data_vars.values())
    return result.nbytes < MOST_BYTES_LOADED and chunks < MOST_CHUNKS_LOADED


def warnings_of(part: xr.Dataset | None) -> Iterator[str]:
    """The warnings that a population's store keeps for each of these members."""
    if part is not None and "warnings" in part.variables:
        for text in part["warnings"].to_numpy().ravel().tolist():
            yield from text.splitlines()


def open_results(folders: Sequence[Folder]) -> list[Results]:
    paths = [Path(folder).expanduser() for folder in folders]
    homes = [path.parent if (path / "zarr.json").exists() else path for path in paths]
    return [_open(*each) for each in zip(_names(homes), paths, homes, strict=True)]


def _open(name: str, given: Path, folder: Path) -> Results:
    """`given` is the folder, or one store in it."""
    with noted() as notices:
        stored = {kind for kind, path in store_paths(given).items() if path.exists()}
        ensemble = sweep.open_ensemble(given) if ENSEMBLE.name in stored else None
        alone = ensemble is not None and LANDSCAPE.name not in stored
        landscape = None if alone else sweep.open_landscape(given)
        study = study_of(ensemble if alone else landscape)
        if ensemble is not None and not alone:
            study, ensemble = _joined(study, ensemble)
        friction = _table_of(study, folder)
    per_member = tuple(
        {line for part in (landscape, ensemble, friction) for line in warnings_of(part)}
    )
    notices = [notice for notice in notices if not notice.endswith((*per_member, MORE_WARNINGS))]
    return Results(name, folder, landscape, ensemble, friction, study, notices)


def _joined(study: Study, ensemble: xr.Dataset) -> tuple[Study, xr.Dataset | None]:
    """The landscape's `study` with the ensemble's own keys, if both are of the same cells."""
    if differences := study_of(ensemble).differences(study, FRICTION.inputs):
        warn(
            f"the ensemble is left out, since it is of another cell or table ({differences[0]});"
            " run sweep.ensemble with the landscape's study"
        )
        return study, None
    return Study.from_dict(
        study.to_dict() | {"ensemble": study_of(ensemble).ensemble.stored()}
    ), ensemble


def _table_of(study: Study, folder: Path) -> xr.Dataset | None:
    """The study's table, with its warnings; without it, those that the cell alone gives."""
    try:
        with noted() as stored:
            friction = sweep.open_friction(folder)
        if differences := study_of(friction).differences(study, FRICTION.inputs):
            raise InputError(f"the results were made from another table ({differences[0]})")
    except InputError as error:
        warn(f"the table's error and clearance are left out, and so are its warnings: {error}")
        if not study.population.axes:
            from sweep.physics.cell_checks import check_cell

            check_cell(study.cell, study.table.interaction)
        return None
    for message in stored:
        warn(message)
    return friction


def _names(paths: Sequence[Path]) -> list[str]:
    """Each folder's name, with as many of its parents as tell them all apart."""
    whole = [Path(os.path.abspath(path)).parts for path in paths]
    for depth in range(1, max(map(len, whole)) + 1):
        names = [os.path.join(*parts[-depth:]) for parts in whole]
        if len(set(names)) == len(names):
            return [name.encode(errors="replace").decode() for name in names]
    twice = next(path for path, parts in zip(paths, whole, strict=True) if whole.count(parts) > 1)
    raise InputError(f"{twice} is given twice; name each folder once")
