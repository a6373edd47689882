"""The one cell of a study that the paper's page is about, and the table that its panels need."""

import math
import shlex
from typing import NamedTuple

import xarray as xr

import sweep
from analysis.drawing.notices import noted
from analysis.drawing.page import number
from analysis.maps import slices
from analysis.maps.slices import Held
from sweep.console.errors import InputError, warn
from sweep.physics.cell_checks import check_cell
from sweep.stores.kinds import FRICTION, LANDSCAPE, Folder
from sweep.stores.store import Store
from sweep.studies.sections import LandscapeKeys, TableKeys
from sweep.studies.study import Study, study_of

YIELDING = ("efficiency", "amplitude_time", "basal_spring", "flow")


class Subject(NamedTuple):
    study: Study  # of one cell
    out: Folder | None  # where its table is stored; that of one member among many is not
    name: str = "this cell"
    subfolder: str = ""

    def table(self) -> xr.Dataset:
        """The panels need an intact cell with a pivot and interaction, and derive the rest."""
        study, whole = self.study, _as_in_the_paper(self.study)
        with noted() as own:
            check_cell(whole.cell)
            changes = whole.differences(study, FRICTION.inputs)
            friction = sweep.compute_friction(*((whole, None) if changes else (study, self.out)))
        for message in [*own, *self._of_the_landscape(own), *_departures(study, changes)]:
            warn(message)
        return friction

    def _of_the_landscape(self, known: list[str]) -> list[str]:
        if self.out is None or not LANDSCAPE.path(self.out).exists():
            return []
        try:
            with noted() as found:
                landscape = sweep.open_landscape(self.out)
        except InputError as error:
            found = [str(error)]
        else:
            if study_of(landscape).differences(self.study, FRICTION.inputs):
                return []
        about = "in the landscape, which this page does not use"
        return [f"{about}: {message}" for message in found if message not in known]


def subject_of(study: Study, out: Folder, at: Held) -> Subject:
    if not (axes := study.population.axes):
        if at:
            raise InputError("this study has one cell; leave out --cell and --at")
        _check_table(study, out)
        return Subject(study, out)
    grid = xr.Dataset(coords={axis: list(values) for axis, values in axes.items()})
    place = slices.on_grid(grid, at)
    if unpicked := [axis for axis in axes if axis not in place and len(axes[axis]) > 1]:
        flags = [
            f"--cell {shlex.quote(value)}" if axis == "cell" else f"--at {axis}={value:g}"
            for axis in unpicked
            for value in [slices.resting_value(grid, axis)]
        ]
        raise InputError(
            f"the paper's figures are of one cell, and this study has {len(study.members):,}; pick"
            f" one, as in {' '.join(flags)}, or see them all with analysis.report"
        )
    place = {axis: place.get(axis, values[0]) for axis, values in axes.items()}
    alone = study.alone(next(member for member in study.members if member.at == place))
    subfolder = slices.member_folder(grid, place) if len(study.members) > 1 else ""
    return Subject(alone, None, slices.member_name(place), subfolder)


def _check_table(study: Study, out: Folder) -> None:
    path = FRICTION.path(out)
    if path.exists() and (found := study.differences(Store(path, FRICTION).study, FRICTION.inputs)):
        raise InputError(
            f"{path} is the table of another study (this one against it: {'; '.join(found)});"
            f" give that study, as in python -m analysis.paper {path} --out {path.parent}, or"
            " another --out"
        )


def _as_in_the_paper(study: Study) -> Study:
    """The study's cell and table, made an intact cell that pivots and keeps its amplitude."""
    given = study.to_dict()
    cell, table = given["cell"], given["table"] | {"interaction": True, "amplitude": 1}
    if study.cell.body is None:
        cell |= {"body": study.cell.intact_body, "kappa": 0}
    if len(study.table.psi) == 1:
        table["psi"] = TableKeys().psi
    return Study(cell, table)


def _departures(study: Study, changes: list[str]) -> list[str]:
    """Where the page is not of the study's model, or the study not of the paper's."""
    told, usual = [], LandscapeKeys()
    if changes:
        told.append(
            "the paper's panels need an intact cell with a pivoting base and a fixed amplitude, so"
            f" they use another table (theirs against the study's: {'; '.join(changes)})"
        )
    if keys := [key for key in YIELDING if study.landscape.listed(key) != usual.listed(key)]:
        told.append(
            f"this page leaves out [landscape] {', '.join(keys)}, since the paper's flagella do not"
            " yield and its fluid is at rest; analysis.report shows their effect"
        )
    if math.isfinite(study.cell.chamber):
        told.append(
            f"this cell is between walls {number(study.cell.chamber)} µm apart, and the paper's"
            " theory is for open water, so a claim may fail for that reason alone; remove [cell]"
            " chamber to test the paper. The body's drags and the straight flagellum are checked"
            " in open water."
        )
    return told
