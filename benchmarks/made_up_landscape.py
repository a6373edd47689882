"""A landscape of any size from Adler's equation, so that every answer about it is known.

λ is the sum of a bump in k and a bump in k̄, and the flagella lock where |ε| < λ/2π. λ is
proportional to `length`, and to 1 + n/10 for a cell whose name ends in the digit n; `basal_spring`
is subtracted from it, and a negative λ locks in anti-phase. With k = k̄ = ∞ anti-phase is stable
too, up to |ε| = 0.06, and takes the runs from |δ₀| > 2.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from sweep.quantities.statuses import STATUSES
from sweep.stores.claim import claim
from sweep.stores.kinds import LANDSCAPE
from sweep.studies.study import Study

PEAK_K, PEAK_KBAR, FLOOR = 1e3, 1e4, 0.01
ERROR, ERROR_SHARE = 0.008, 0.02  # an error bar is the first, plus the second of the rate

CODES = {status.name: code for code, status in STATUSES.items()}

Points = dict[str, np.ndarray]


def bump(x: np.ndarray) -> np.ndarray:
    """2x/(1 + x²): 1 at x = 1, and 0 at both ends."""
    with np.errstate(divide="ignore"):
        return 2 / (x + 1 / x)


def adler_points(**grid: np.ndarray) -> Points:
    """Every variable of a landscape, on the grid of these axes in their order."""
    at = dict(zip(grid, np.meshgrid(*grid.values(), indexing="ij", sparse=True), strict=True))
    k, kbar, mismatch, delta0 = (at[name] for name in ("k", "kbar", "mismatch", "delta0"))
    rate = (FLOOR + bump(k / PEAK_K) + bump(kbar / PEAK_KBAR) / 2) / (1 + at["translation"])
    digits = np.vectorize(lambda name: int(name[-1]) if name[-1].isdigit() else 0)
    rate = rate * at.get("length", 10) / 10 * (1 + digits(at.get("cell", "0")) / 10)
    rate = rate - at.get("basal_spring", 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        sine = 2 * np.pi * mismatch / rate
        late, delta = rate * np.sqrt(1 - sine**2), np.arcsin(sine)
        locked, second = np.abs(sine) < 1, (k == np.inf) & (kbar == np.inf) & (abs(mismatch) < 0.06)
        stable = locked & (rate > 0)
        anti = np.where(stable, second & (np.abs(delta0) > 2), locked | second)
        outcomes = {"in_phase": stable, "unstable": locked, "other_lock": second}
        points = {
            "sync_strength": late * np.cos(delta0 / 4),
            "floquet": late,
            "beats_to_sync": np.where(late > np.log(10) / 50, np.log(10) / late, np.nan),
            "delta_locked": delta,
            "slip_rate": np.where(locked | second, 0, mismatch * np.sqrt(1 - 1 / sine**2)),
            "delta_final": np.where(locked, delta, np.sin(100 * mismatch + delta0) * np.pi),
            "alpha_amplitude": np.abs(delta0) / (3 + k / PEAK_K),
            "psi_amplitude": np.abs(delta0) / (3 + kbar / PEAK_KBAR),
            "delta_limit": np.where(anti, 3.1, delta),
            "delta_mean": delta,
            "frequency": np.where(locked, 1, np.nan),
            "mismatch_limit": np.where(rate > 0, rate / (2 * np.pi), np.nan),
            "status": np.select(
                list(outcomes.values()), [CODES[name] for name in outcomes], CODES["unlocked"]
            ).astype(np.int8),
        }
    for name in ("sync_strength", "floquet"):
        points[f"{name}_error"] = ERROR + ERROR_SHARE * np.abs(points[name])
    shape = [len(axis) for axis in grid.values()]
    return {name: np.broadcast_to(values, shape).copy() for name, values in points.items()}


def write_made_up(folder: Path, study: Study, points: Callable[..., Points] = adler_points) -> None:
    """Write `folder/landscape.zarr` on the study's grid, batch by batch as a real run does."""
    with claim(folder, LANDSCAPE, study, overwrite=False) as (store, _):
        layout = store.layout
        for index in layout.batches():
            parts = zip(layout.grid, layout.region(index), strict=True)
            found = points(**{name: layout.axes[name][part] for name, part in parts})
            store.write_batch(index, {name: found[name] for name in layout.variables})
        store.mark_complete({})
