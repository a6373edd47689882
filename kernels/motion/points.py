"""The variables of a landscape, for one set of equations, over mismatch and δ₀."""

from typing import NamedTuple

import numpy as np

from kernels.lanes.values import wrapped
from kernels.motion import lookup
from kernels.motion.beats import TURN
from kernels.motion.endings import ending, in_reach
from kernels.motion.equations import BOUNDED, Equations
from kernels.motion.locking import Locks, find_locks
from kernels.motion.relaxing import Relaxing
from kernels.motion.returns import BeatMap
from kernels.motion.runs import beat_map, new_runs, run_beats, start_states
from kernels.motion.slip import Slipping, settling_beats
from kernels.motion.status import IN_PHASE, OK, OTHER_LOCK, UNLOCKED, UNSTABLE

Values = dict[str, np.ndarray]

# Nearer to δ* than this, d₁/d₀ is a ratio of errors, and its limit is taken.
AT_THE_FIXED_POINT = 1e-5
SHARED_START = 1.0  # δ₀ of the run that gives a mismatch its slip rate
SHARED_BEATS = 64  # if that run has not slipped by then, it may be on its way to a lock
_TURNS = np.array([-2, 2]) * TURN  # a run that slips so much further does not lock


class Plane(NamedTuple):
    eq: Equations
    mismatches: np.ndarray
    deltas: np.ndarray
    beats: int
    tolerance: float


@np.errstate(all="ignore")
def points(plane: Plane) -> Values:
    """Each variable, (mismatches, deltas). A point that leaves the table or fails is all NaN."""
    grid = _Points(plane, whole=True)
    runs, status = grid.runs, grid.status
    runs.go_on(plane.beats, status == IN_PHASE)
    outcome, limit, slip = grid.endings()
    delta_mean, frequency = grid.locked_beats()
    status = np.where((status == UNLOCKED) & np.isfinite(limit), OTHER_LOCK, status)
    derivatives = np.array([lock.derivative for lock in grid.locks.at])
    values = {
        "beats_to_sync": grid.beats_to_sync(),
        "delta_locked": wrapped(runs.fixed[:, 0]),
        "slip_rate": slip,
        "delta_final": runs.final_deltas(plane.beats, derivatives[grid.row]),
        "alpha_amplitude": runs.swing[:, 0],
        "psi_amplitude": runs.swing[:, 1] if plane.eq.model.pivots else np.zeros(len(slip)),
        "delta_limit": limit,
        "delta_mean": delta_mean,
        "frequency": frequency,
        "mismatch_limit": np.full(len(slip), grid.locks.limit),
    }
    return grid.laid_out(grid.rates() | values, status, outcome)


@np.errstate(all="ignore")
def rates(plane: Plane) -> Values:
    """`sync_strength` and `floquet`, which take only δ* and one beat."""
    grid = _Points(plane, whole=False)
    values = grid.laid_out(grid.rates(), grid.status, grid.runs.runs["outcome"])
    del values["status"]
    return values


def reach(plane: Plane) -> np.ndarray:
    """The least and the greatest ψ or amplitude of the runs, with Γ held at the table's edge."""
    grid = plane.eq.tables.grid.copy()
    grid[lookup.CLAMPED] = 1
    eq = plane.eq._replace(tables=plane.eq.tables._replace(grid=grid))
    starts = np.meshgrid(plane.mismatches, np.append(plane.deltas, SHARED_START))
    runs = new_runs(eq, start_states(eq, starts[1].ravel()), starts[0].ravel(), 1e-4)
    runs["watching"] = 1
    run_beats(eq, runs, int(np.clip(plane.beats, 100, 1000)))
    return np.array([runs["low"][:, BOUNDED:].min(), runs["high"][:, BOUNDED:].max()])


class _Points:
    """The points of a plane that have a result so far, in one row."""

    def __init__(self, plane: Plane, whole: bool) -> None:
        self.plane, self.beat = plane, BeatMap(plane.eq, plane.tolerance)
        self.locks: Locks = find_locks(self.beat, plane.mismatches, with_limit=whole)
        self.of_locks = np.array([lock.status for lock in self.locks.at])
        self.fixed = self.beat.unscaled(np.array([lock.z for lock in self.locks.at]))
        wanted = np.isin(self.of_locks, (IN_PHASE, UNSTABLE, UNLOCKED)[: 3 if whole else 2])
        self.row, self.column = np.nonzero(np.outer(wanted, np.ones(len(plane.deltas))))
        self.status, self.mismatch = self.of_locks[self.row], plane.mismatches[self.row]
        self.delta0, fixed = plane.deltas[self.column], self.fixed[self.row]
        self.runs = Relaxing(self.beat, self.mismatch, self.delta0, fixed, plane.tolerance)
        self.at_lock = abs(wrapped(self.delta0 - fixed[:, 0])) < AT_THE_FIXED_POINT

    def laid_out(self, values: Values, status: np.ndarray, outcome: np.ndarray) -> Values:
        statuses = np.repeat(self.of_locks[:, None], len(self.plane.deltas), 1).astype(np.int8)
        statuses[self.row, self.column] = np.where(outcome == OK, status, outcome)
        grids = np.full((len(values), *statuses.shape), np.nan)
        grids[:, self.row, self.column] = np.where(outcome == OK, list(values.values()), np.nan)
        return dict(zip(values, grids, strict=True)) | {"status": statuses}

    def rates(self) -> Values:
        strength, near, beat = self.runs.strength.copy(), self.at_lock, self.beat
        if near.any():
            starts = beat.scaled(start_states(beat.eq, self.delta0[near]))
            image = beat_map(beat.eq, starts, self.mismatch[near], beat.scales, beat.tight)
            slope = np.where(image.outcome == OK, image.derivative[:, 0, 0], np.nan)
            strength[near] = -np.log(abs(slope))
        floquet = np.array([lock.floquet for lock in self.locks.at])
        return {"sync_strength": strength, "floquet": floquet[self.row]}

    def beats_to_sync(self) -> np.ndarray:
        """A run that starts at δ* gets those of one that starts near it."""
        beats = np.where(self.at_lock, np.nan, self.runs.beats_to_sync)
        # With a mismatch the springs start unloaded, so δ leaves δ* before it returns.
        near = self.at_lock & ((self.mismatch == 0) | ~self.beat.active[1:].any())
        if near.any():
            mismatch, fixed = self.mismatch[near], self.runs.fixed[near]
            nearby = fixed[:, 0] + np.where(mismatch, 100, 1) * AT_THE_FIXED_POINT
            runs = Relaxing(self.beat, mismatch, nearby, fixed, self.beat.tight)
            runs.go_on(self.plane.beats, self.status[near] == IN_PHASE)
            beats[near] = runs.beats_to_sync
        return beats

    def locked_beats(self) -> np.ndarray:
        """`delta_mean` and `frequency`, from one beat at δ*."""
        eq, exists = self.plane.eq, np.isfinite(self.fixed[:, 0])
        runs = new_runs(eq, self.fixed[exists], self.plane.mismatches[exists], self.plane.tolerance)
        runs["watching"] = 1
        run_beats(eq, runs, 1)
        found = np.arctan2(runs["sin_delta"], runs["cos_delta"]), eq.period / runs["time"]
        values = np.full((2, len(exists)), np.nan)
        values[:, exists] = np.where(runs["outcome"] == OK, found, np.nan)
        return values[:, self.row]

    def endings(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The outcome, `delta_limit` and `slip_rate` of each run."""
        beat, runs, states = self.beat, self.runs, self.runs.states
        outcome, slip = self._shared_slips()
        outcome = np.where(outcome == OK, runs.runs["outcome"], outcome).astype(int)
        # If δ alone carries over from beat to beat, runs cannot pass each other: all slip, or none.
        # Otherwise one that has slipped a whole turn has joined the shared run, if that slips.
        alike = settling_beats(beat.eq) < 1
        slips = (slip != 0) & (alike | (abs(states[:, 0] - runs.first_delta) > TURN))
        never = np.where(
            slip[:, None] != 0, runs.first_delta[:, None] + _TURNS / 2, states[:, :1] + _TURNS
        )
        arrived = runs.settled
        open_ = np.flatnonzero((outcome == OK) & ~slips & ~arrived)
        before, after = beat.scaled(runs.before), beat.scaled(states)
        arrived[open_] = [in_reach(self.locks.at[self.row[n]], before[n], after[n]) for n in open_]
        limit, open_ = np.where(arrived, wrapped(runs.fixed[:, 0]), np.nan), open_[~arrived[open_]]
        # One that is lost only after its `beats` keeps its other values.
        later, limit[open_] = self._follow(states[open_], self.row[open_], never[open_])

        # A run that never locks, where the shared one does, has a rate of its own.
        own = open_[np.isnan(limit[open_]) & (slip[open_] == 0) & (later == OK)]
        own = own[abs(after[own] - before[own]).max(axis=1) > beat.tolerance]
        slipping = Slipping(beat.eq, states[own], self.mismatch[own], beat.tolerance)
        slipping.go_on(np.arange(len(own)))
        slip[own] = slipping.rates
        return outcome, limit, np.where(np.isfinite(limit), 0.0, slip)

    def _shared_slips(self) -> tuple[np.ndarray, np.ndarray]:
        """The outcome and the rate of one run for each mismatch that has no stable δ*."""
        eq, mismatches, status = self.plane.eq, self.plane.mismatches, self.of_locks
        rows = np.flatnonzero((status == UNLOCKED) | ((status == UNSTABLE) & (mismatches != 0)))
        starts = start_states(eq, np.full(len(rows), SHARED_START))
        shared = Slipping(eq, starts, mismatches[rows], self.plane.tolerance)
        shared.go_on(np.arange(len(rows)), SHARED_BEATS)
        outcomes, states = shared.runs["outcome"], shared.states
        slow = np.flatnonzero((abs(states[:, 0] - SHARED_START) < TURN) & (outcomes == OK))
        limits = self._follow(states[slow], rows[slow], states[slow, :1] + _TURNS)[1]
        shared.rates[slow[np.isfinite(limits)]] = 0.0
        shared.go_on(np.arange(len(rows)))
        outcome, slip = np.full(len(status), OK), np.zeros(len(status))
        outcome[rows], slip[rows] = outcomes, shared.rates
        return outcome[self.row], slip[self.row]

    def _follow(self, states: np.ndarray, rows: np.ndarray, never: np.ndarray) -> np.ndarray:
        """The outcomes and the limits of runs from these states."""
        beat, locks, mismatches = self.beat, self.locks, self.plane.mismatches
        tasks = (
            ending(beat, state, mismatches[row], locks.at[row], locks.scouting, bounds)
            for state, row, bounds in zip(states, rows, never, strict=True)
        )
        return np.reshape(beat.together(tasks), (-1, 2)).T
