"""Long runs of a cell with noise, or in an oscillating flow."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kernels.noise import statistics
from kernels.noise.driver import Forcing, Paths, lost
from kernels.noise.recording import Recording, record
from kernels.noise.step_size import steps_in_a_period
from sweep.console.errors import InputError
from sweep.physics.dynamics import Dynamics
from sweep.physics.table import FrictionTable
from sweep.quantities.ensemble import (
    DONE,
    ENSEMBLE_STATUSES,
    ENSEMBLE_VARIABLES,
    FAILED,
    LEFT_TABLE,
)
from sweep.studies.sections import Cell, EnsembleKeys

USUAL_SAMPLES, MOST_RECORDED_STEPS = 100, 10_000_000
_DEFAULTS = EnsembleKeys().values()
_LENGTH_KEYS = ("beats", "runs", "seed")


class Ensemble:
    """Γ q̇ = f, where each flagellum's gain has its own white noise, and the flow may oscillate."""

    def __init__(self, friction: FrictionTable) -> None:
        self.dynamics = Dynamics(friction)

    def points(self, **given: ArrayLike) -> dict[str, np.ndarray]:
        """Every variable, from the keys of `[ensemble]`.

        The keys of a `Forcing` may each hold many values, and are the axes of the result. Their
        runs share the vector lanes.
        """
        keys: dict[str, Any] = _DEFAULTS | given
        beats, runs, seed = (int(keys.pop(name)) for name in _LENGTH_KEYS)
        axes = [np.array(keys.pop(name), float, ndmin=1).tolist() for name in Forcing._fields]
        forcings = [Forcing(*values) for values in product(*axes)]
        alike = defaultdict(list)
        for forcing in forcings:
            alike[forcing.flow_amplitude > 0, forcing.quality < math.inf].append(forcing)
        results: dict[Forcing, Mapping[str, float]] = {}
        for group in alike.values():
            results |= self._run(keys, group, beats, runs, seed)
        return {
            name: np.reshape([results[f].get(name, np.nan) for f in forcings], [*map(len, axes)])
            for name in ENSEMBLE_VARIABLES
        }

    def _run(
        self, keys: dict[str, Any], group: list[Forcing], beats: int, runs: int, seed: int
    ) -> dict[Forcing, Mapping[str, float]]:
        """Points that share their compiled code."""
        paths, noisy = paths_of(self.dynamics, keys, group[0]), group[0].quality < math.inf
        results: dict[Forcing, Mapping[str, float]] = {f: {"status": FAILED} for f in group}
        steps = {forcing: steps_in_a_period(paths, forcing) for forcing in group}
        # Lanes wait for the longest of their runs, so like goes beside like.
        feasible = sorted((count, forcing) for forcing, count in steps.items() if count)
        if not feasible:
            return results
        # Without noise all runs would be the same.
        runs, cuts = (runs, min(-(-statistics.FEWEST_PIECES // runs), beats)) if noisy else (1, 1)
        starts = np.full(runs, statistics.START)
        states = np.concatenate([paths.start(f, count, starts) for count, f in feasible])
        noises = [
            noise_of(keys | forcing._asdict(), seed, run) if noisy else None
            for _, forcing in feasible
            for run in range(runs)
        ]
        pieces = statistics.gather(paths, states, noises, beats, cuts).reshape(len(feasible), -1)
        for (_, forcing), ends, own in zip(feasible, states.reshape(-1, runs), pieces, strict=True):
            if ends["outside"].any():
                results[forcing] = {"status": LEFT_TABLE}
            elif not lost(ends).any():
                results[forcing] = statistics.estimates(own, noisy) | {"status": DONE}
        return results


def paths_of(dynamics: Dynamics, keys: Mapping[str, Any], forcing: Forcing) -> Paths:
    """`keys` are those of `Dynamics.equations`."""
    return Paths.of(dynamics.equations(**keys, flowing=forcing.flow_amplitude > 0), forcing)


def forced_trajectory(
    dynamics: Dynamics, point: Mapping[str, Any], forcing: Forcing, beats: float, seed: int
) -> Recording:
    """One path. `point` holds `delta0`, and the keys of `Dynamics.equations`."""
    keys = {name: value for name, value in point.items() if name not in ("delta0", "mismatch")}
    paths = paths_of(dynamics, keys, forcing)
    if not (needed := steps_in_a_period(paths, forcing)):
        failed = ENSEMBLE_STATUSES[FAILED]
        raise InputError(f"no step is small enough for this trajectory; {failed.remedy}")
    # The usual samples fall on steps. Others lie on straight lines, which only noise can hide.
    least = max(needed, 0 if forcing.quality < math.inf else 4 * USUAL_SAMPLES)
    steps = USUAL_SAMPLES * math.ceil(least / USUAL_SAMPLES)
    if steps * beats > MOST_RECORDED_STEPS:
        raise InputError(
            f"beats: this trajectory takes {steps:,} steps in a period, so it can be kept for"
            f" {MOST_RECORDED_STEPS // steps:,} beats; for longer runs, use an ensemble"
        )
    noise = noise_of(keys | forcing._asdict(), seed, 0)
    return record(paths, forcing, steps, point["delta0"], beats, noise)


def noise_of(point: Mapping[str, Any], seed: int, run: int) -> np.random.Generator:
    """The random numbers of one run, from its point's values and nothing else.

    A key at its default is left out, so that a key added later changes no stored result.
    """
    values = [(name, float(x) + 0.0) for name, x in sorted(point.items()) if x != _DEFAULTS[name]]
    digest = hashlib.sha256(repr((values, seed, run)).encode()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest)))


def warm_up() -> None:
    """Compile, or load from the cache, the kernels of a rigid cell."""
    gamma = np.broadcast_to(np.eye(6), (4, 4, 1, 6, 6))
    Ensemble(FrictionTable(Cell(), gamma, np.zeros(1))).points(beats=1)
