"""A landscape of any size from Adler's equation, so that every answer about it is known.

λ is the sum of a bump in k and a bump in k̄, and the flagella lock where |ε| < λ/2π.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from kernels.motion.status import IN_PHASE, UNLOCKED
from sweep.stores.claim import claim
from sweep.stores.kinds import LANDSCAPE
from sweep.studies.study import Study

PEAK_K, PEAK_KBAR, FLOOR = 1e3, 1e4, 0.01

Points = dict[str, np.ndarray]


def bump(x: np.ndarray) -> np.ndarray:
    """2x/(1 + x²): 1 at x = 1, and 0 at both ends."""
    with np.errstate(divide="ignore"):
        return 2 / (x + 1 / x)


def adler_points(*grid: np.ndarray) -> Points:
    """Every variable of a landscape on the grid of (translation, k, kbar, mismatch, delta0)."""
    moving, k, kbar, mismatch, delta0 = np.meshgrid(*grid, indexing="ij", sparse=True)
    rate = (FLOOR + bump(k / PEAK_K) + bump(kbar / PEAK_KBAR) / 2) / (1 + moving)
    sine = 2 * np.pi * mismatch / rate
    locked = np.abs(sine) < 1
    with np.errstate(invalid="ignore", divide="ignore"):
        late, delta = rate * np.sqrt(1 - sine**2), np.arcsin(sine)
        points = {
            "sync_strength": late * np.cos(delta0 / 4),
            "floquet": late,
            "beats_to_sync": np.where(late > np.log(10) / 50, np.log(10) / late, np.nan),
            "delta_locked": delta,
            "slip_rate": np.where(locked, 0, mismatch * np.sqrt(1 - 1 / sine**2)),
            "delta_final": np.where(locked, delta, np.sin(100 * mismatch + delta0) * np.pi),
            "alpha_amplitude": np.abs(delta0) / (3 + k / PEAK_K),
            "psi_amplitude": np.abs(delta0) / (3 + kbar / PEAK_KBAR),
            "status": np.where(locked, IN_PHASE, UNLOCKED).astype(np.int8),
        }
    shape = [len(axis) for axis in grid]
    return {name: np.broadcast_to(values, shape).copy() for name, values in points.items()}


def write_made_up(folder: Path, study: Study, points: Callable[..., Points] = adler_points) -> None:
    """Write `folder/landscape.zarr` on the study's grid, batch by batch as a real run does."""
    with claim(folder, LANDSCAPE, study, overwrite=False) as (store, _):
        layout = store.layout
        for index in layout.batches():
            parts = zip(layout.grid, layout.region(index), strict=True)
            store.write_batch(index, points(*(layout.axes[name][part] for name, part in parts)))
        store.mark_complete({})
