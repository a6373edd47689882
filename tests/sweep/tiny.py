"""Cells that take a twentieth of a second, for tests of studies that have many."""

from math import inf

import numpy as np
import pytest
import tomli_w
import xarray

import sweep
from sweep.studies.beat import FittedBeat

CELL = {"radius": 0.5, "beads": 7, "body_spheres": 64, "base": [1.0, 4.3]}
TABLE = {"order": 1, "phases": 8, "psi": 0}
LANDSCAPE = {"translation": False, "k": [2000, inf], "mismatch": 0, "delta0": [0.1, 1], "beats": 2}

coarse_on_purpose = pytest.mark.filterwarnings("ignore::sweep.StudyWarning")


def study(cell=None, table=None, landscape=None, **more):
    given = zip((CELL, TABLE, LANDSCAPE), (cell, table, landscape), strict=True)
    return sweep.Study(*(usual | (keys or {}) for usual, keys in given), **more)


def saved(study, folder):
    (file := folder / "study.toml").write_text(tomli_w.dumps(study.to_dict()), encoding="utf-8")
    return file


def run(study, out, client, **options):
    sweep.compute_friction(study, out)
    return sweep.compute_landscape(study, out, client=client, **options).load()


def sampled_beat(scale=1.0):
    phase, s = np.arange(16) * np.pi / 8, np.linspace(0, 10, 12)
    theta = np.array([FittedBeat().angle(s, phi)[0] for phi in phase])
    mean = theta.mean(axis=0)
    return {"phase": phase, "s": s, "theta": mean + scale * (theta - mean)}


def write_beat(file, scale=1.0):
    beat = sampled_beat(scale)
    grid = np.stack(np.broadcast_arrays(beat["phase"][:, None], beat["s"], beat["theta"]), -1)
    np.savetxt(file, grid.reshape(-1, 3), delimiter=",", header="phase,s,theta", comments="")


def assert_close(found, expected, within=1e-10):
    """Of the variables that `expected` has; the coordinates of a selected cell do not count."""
    found = found[list(expected.data_vars)].reset_coords(drop=True)
    xarray.testing.assert_allclose(found, expected, rtol=within, atol=within)
