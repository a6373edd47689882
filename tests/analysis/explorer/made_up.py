"""A landscape of random numbers on a study's grid: nothing in it repeats, or packs well."""

import json
import math

import numpy as np
import xarray as xr

from sweep import Study
from sweep.quantities.landscape import LANDSCAPE_VARIABLES
from sweep.quantities.statuses import STATUSES

ERRORS = ("sync_strength_error", "floquet_error")


def grid(k, kbar, mismatch, delta0):
    def springs(count):
        return [0, {"from": 10, "to": 1e5, "points": count - 2, "log": True}, math.inf]

    return Study(
        landscape={
            "k": springs(k),
            "kbar": springs(kbar),
            "mismatch": {"from": -0.2, "to": 0.2, "points": mismatch},
            "delta0": np.linspace(0.1, 3, delta0).tolist(),
        }
    )


def random_landscape(study, statuses=tuple(STATUSES), decades=1):
    axes = study.population.axes | study.landscape.axes()
    shape, random = [len(values) for values in axes.values()], np.random.default_rng(0)
    arrays = {
        name: random.normal(size=shape) * 10 ** random.uniform(-decades, 0, shape)
        for name in dict.fromkeys([*LANDSCAPE_VARIABLES, *ERRORS])
    }
    arrays |= {name: np.abs(arrays[name]) / 10 for name in ERRORS}
    arrays["status"] = random.choice(statuses, shape).astype(np.int8)
    labels = {name: ("cell", list(values)) for name, values in study.population.labels.items()}
    landscape = xr.Dataset(
        {name: (list(axes), values) for name, values in arrays.items()},
        {name: list(values) for name, values in axes.items()} | labels,
        {"study": json.dumps(study.to_dict())},
    )
    landscape["status"].attrs = LANDSCAPE_VARIABLES["status"].attrs
    return landscape
