"""The integrator against SciPy's, numbalsoda and diffrax, at equal error in λ.

Each method gets the loosest tolerance at which its worst error in λ over the sample is within
TARGET. At that tolerance it then runs each point for BEATS beats, with no early stop. Only ours
also has to find the end of each beat.
"""

import itertools
import resource
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import solve_ivp
from threadpoolctl import threadpool_limits

import sweep
from benchmarks.right_hand_sides import ROOM, Lookup, compiled_rates, jax_rate, numpy_rate
from kernels.lanes.values import wrapped
from kernels.motion.beats import TURN
from kernels.motion.equations import Equations
from kernels.motion.runs import new_runs, run_beats, start_states
from sweep.physics.dynamics import Dynamics

POINTS, BEATS, TARGET, SEED = 64, 10, 1e-4, 0
TOLERANCES = 10 ** np.arange(-2.5, -11, -0.25)
# A method this many times slower than LSODA is not the best, and is left unfinished.
GIVE_UP = 3


@dataclass
class Group:
    """Points that share a lookup. The reference is SciPy's LSODA at 1e-12."""

    eq: Equations
    p: np.ndarray  # (points, 3): k, k̄ and ε
    delta0: np.ndarray
    locked: np.ndarray

    def __post_init__(self) -> None:
        self.table = Lookup.of(self.eq)
        self.for_scipy, self.for_c = compiled_rates(self.table)
        self.roomy = np.pad(self.p, ((0, 0), (0, ROOM - 3)))
        self.starts = np.outer(-self.delta0, np.eye(len(self.eq.rest))[1])

        def end(_, y, p):
            return y[0] - TURN

        end.terminal, found = True, []
        for start, p in zip(self.starts, self.roomy, strict=True):
            options = {"events": end, "args": (p,), "rtol": 1e-12, "atol": 1e-12}
            run = solve_ivp(self.for_scipy, (0, 300), start, "LSODA", **options)
            y, rate = run.y[:, -1], self.for_scipy(0, run.y[:, -1].copy(), p)
            found.append((run.t[-1], y[0] - y[1], 1 - rate[1] / rate[0]))
        # The slope is dδ/dφL at the end of the first beat.
        self.first_beat, self.delta1, self.slope = np.transpose(found)

    def runs(self, tolerance: float) -> np.ndarray:
        runs = new_runs(self.eq, start_states(self.eq, self.delta0), self.p[:, 2], tolerance)
        runs["k"], runs["kbar"] = self.p[:, :2].T
        return runs

    @cached_property
    def all_beats(self) -> np.ndarray:
        run_beats(self.eq, runs := self.runs(1e-8), BEATS)
        return runs["time"].copy()

    def ends(self, first: bool) -> np.ndarray:
        return self.first_beat if first else self.all_beats

    def lambda_error(self, y: np.ndarray) -> float:
        """The worst, given the states at about the end of the first beat."""
        delta1 = y[:, 0] - y[:, 1] - self.slope * (y[:, 0] - TURN)
        ratio = wrapped(delta1 - self.locked) / wrapped(self.delta1 - self.locked)
        return abs(np.log(abs(ratio))).max()


def sample(dynamics: Dynamics) -> list[Group]:
    """Seeded points of the built-in study that have a λ."""
    axes, groups = sweep.Study().landscape, {}
    grid = list(itertools.product(axes.translation, axes.k, axes.kbar, axes.mismatch, axes.delta0))
    for index in np.random.default_rng(SEED).permutation(len(grid)):
        translation, *point = grid[index]
        locked = dynamics.points(translation, *point, 1)["delta_locked"].item()
        if np.isfinite(locked):
            groups.setdefault((translation, point[1] < np.inf), []).append([*point, locked])
        if sum(map(len, groups.values())) == POINTS:
            break
    tables = {key: np.array(rows) for key, rows in groups.items()}
    return [
        Group(dynamics.equations(key[0], *rows[0, :2]), rows[:, :3], rows[:, 3], rows[:, 4])
        for key, rows in tables.items()
    ]


Method = Callable[[Group, float, bool], np.ndarray]  # points, tolerance, first beat only → each y


def ours(group, tolerance, first):
    deltas = run_beats(group.eq, group.runs(tolerance), 1 if first else BEATS)[:, 0, 0]
    return np.column_stack([np.full(len(deltas), TURN), TURN - deltas])


def ours_alone(group, tolerance, first):
    runs, beats = group.runs(tolerance), 1 if first else BEATS
    deltas = [run_beats(group.eq, runs[n : n + 1], beats)[0, 0, 0] for n in range(len(runs))]
    return TURN - np.outer(deltas, [0, 1])


def scipy_method(name: str, compiled: bool, deadline: float = np.inf) -> Method:
    def run(group, tolerance, first):
        found, began = [], time.process_time()
        for start, p, end in zip(group.starts, group.roomy, group.ends(first), strict=True):
            inner = (
                (lambda t, y, p=p: group.for_scipy(t, y, p))
                if compiled
                else numpy_rate(group.table, p)
            )

            def watched(t, y, inner=inner):
                if time.process_time() - began > deadline:
                    raise TimeoutError
                return inner(t, y)

            # The phases grow without bound, so only an absolute tolerance keeps its meaning.
            rate = watched if deadline < np.inf else inner
            found.append(
                solve_ivp(rate, (0, end), start, name, rtol=1e-13, atol=tolerance).y[:, -1]
            )
        return np.array(found)

    return run


def numbalsoda_method() -> Method:
    from numbalsoda import lsoda

    def run(group, tolerance, first):
        points = zip(group.starts, group.roomy, group.ends(first), strict=True)
        address = group.for_c.address
        return np.array(
            [
                lsoda(address, start, np.array([0, end]), p, 1e-13, tolerance, 10**6)[0][-1]
                for start, p, end in points
            ]
        )

    return run


def diffrax_method(groups: list[Group]) -> Method:
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    tables = {id(group): jax.device_put(group.table) for group in groups}

    def one(table, tolerance, start, p, end):
        return diffrax.diffeqsolve(
            diffrax.ODETerm(jax_rate(len(start) == 4)),
            diffrax.Kvaerno5(),
            *(0.0, end, 0.01, start, (table, p)),
            stepsize_controller=diffrax.PIDController(rtol=1e-13, atol=tolerance),
            max_steps=10**5,
            throw=False,
        ).ys[0]

    many = jax.jit(jax.vmap(one, (None, None, 0, 0, 0)))
    return lambda group, tolerance, first: np.asarray(
        many(tables[id(group)], tolerance, group.starts, group.p, group.ends(first))
    )


def race(label: str, method: Method, groups: list[Group]) -> float:
    """Print and return the CPU seconds for the sample."""
    for tolerance in TOLERANCES:
        error = 0.0
        for group in sorted(groups, key=lambda group: len(group.p)):
            error = np.maximum(error, group.lambda_error(method(group, tolerance, True)))
            if not error <= TARGET:
                break
        else:
            break
    times: list[float] = []
    while len(times) < 20 and sum(times) < 2:
        start = time.process_time()
        for group in groups:
            method(group, tolerance, False)
        times.append(time.process_time() - start)
    each = np.median(times) / POINTS * 1e3
    print(
        f"  {label:<34} {each:8.3f} ms a run, error in λ {error:.1e} at tolerance {tolerance:.0e}",
        flush=True,
    )
    return float(np.median(times))


def best_of_scipy(groups: list[Group], compiled: bool) -> float:
    kind = "compiled" if compiled else "NumPy"
    best = race(f"LSODA, {kind}", scipy_method("LSODA", compiled), groups)
    for name in ("Radau", "BDF", "DOP853", "RK45", "RK23") if compiled else ():
        try:  # the deadline is for one group's first beat
            scipy_method(name, compiled, GIVE_UP * best / BEATS)(groups[0], 1e-6, True)
        except TimeoutError:
            print(f"  {f'{name}, {kind}':<34} over {GIVE_UP} times as slow as LSODA")
        else:
            best = min(best, race(f"{name}, {kind}", scipy_method(name, compiled), groups))
    return best


def main() -> None:
    groups = sorted(sample(Dynamics.of(sweep.compute_friction())), key=lambda g: -len(g.p))
    for group in groups:
        group.ends(first=False)
    print(f"{POINTS} locked points of the built-in study, {BEATS} beats each:")
    mine = race("chlamysweep", ours, groups)
    race("chlamysweep, one run at a time", ours_alone, groups)
    baselines = {}
    with suppress(ImportError):
        baselines["numbalsoda (target 5)"] = race("numbalsoda", numbalsoda_method(), groups)
    with suppress(ImportError):
        peer = diffrax_method(groups)
        baselines["diffrax"] = race("diffrax, Kvaerno5, jit and vmap", peer, groups)
    if len(baselines) < 2:
        print("  numbalsoda or diffrax is not installed (the extra `bench`), and is left out")
    baselines["the best solve_ivp, compiled (target 10)"] = best_of_scipy(groups, True)
    baselines["solve_ivp's LSODA, NumPy (target 100)"] = best_of_scipy(groups, False)
    for label, seconds in baselines.items():
        print(f"{seconds / mine:6.1f} times as fast as {label}")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")


if __name__ == "__main__":
    with threadpool_limits(1), np.errstate(all="ignore"):
        main()
