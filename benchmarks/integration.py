"""The integrator against SciPy's and numbalsoda, at equal error in λ.

Each method gets the loosest tolerance at which its worst error in λ over the sample is within
TARGET. At that tolerance it then runs each point for BEATS beats, with no early stop. Only ours
also has to find the end of each beat.
"""

import itertools
import resource
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp
from threadpoolctl import threadpool_limits

import sweep
from benchmarks.right_hand_sides import compiled_rates, numpy_rate, parameters
from kernels.motion.equations import Equations
from kernels.motion.radau import new_work
from kernels.motion.runs import TURN, record_beats
from sweep.physics.dynamics import Dynamics

POINTS, BEATS, TARGET, SEED = 24, 10, 1e-4, 0
TOLERANCES = 10 ** np.arange(-2.5, -11, -0.25)
# A method this many times slower than LSODA is not the best, and is left unfinished.
GIVE_UP = 3


@dataclass
class Point:
    translation: bool
    eq: Equations
    delta0: float
    locked: float
    first_beat: float = 0.0  # ms
    all_beats: float = 0.0
    delta1: float = 0.0
    slope: float = 0.0  # dδ/dφL at the end of the first beat

    @property
    def start(self) -> np.ndarray:
        return np.array([0, -self.delta0, 0, 0.0])

    def lambda_error(self, y: np.ndarray) -> float:
        """Given the state at about the end of the first beat."""
        delta1 = y[0] - y[1] - self.slope * (y[0] - TURN)
        found, exact = (
            np.angle(np.exp(1j * (delta - self.locked))) for delta in (delta1, self.delta1)
        )
        return abs(np.log(abs(found / exact)))


def sample(dynamics: Dynamics) -> list[Point]:
    """Seeded points of the built-in study that have a λ. The reference is SciPy's Radau."""
    axes, points = sweep.Study().landscape, []
    grid = list(itertools.product(axes.translation, axes.k, axes.kbar, axes.mismatch, axes.delta0))
    for index in np.random.default_rng(SEED).permutation(len(grid)):
        *where, delta0 = grid[index]
        locked = dynamics.points(*where, delta0, 1)["delta_locked"].item()
        if np.isnan(locked):
            continue
        point = Point(where[0], dynamics.equations(*where), delta0, locked)

        def end(_, y):
            return y[0] - TURN

        end.terminal = True
        rate = numpy_rate(point.eq)
        run = solve_ivp(rate, (0, 300), point.start, "Radau", events=end, rtol=1e-11, atol=1e-11)
        y, velocity = run.y[:, -1], rate(0, run.y[:, -1])
        point.first_beat, point.delta1 = run.t[-1], y[0] - y[1]
        point.slope = 1 - velocity[1] / velocity[0]
        steps = dynamics.trajectory(*where, delta0, 60 * BEATS)
        point.all_beats = np.interp(
            TURN * BEATS, steps.polynomials[:, 0, 0], np.cumsum(steps.sizes) - steps.sizes
        )
        points.append(point)
        if len(points) == POINTS:
            break
    return points


Method = Callable[[Point, float, bool], np.ndarray]  # point, tolerance, first beat only → y


def ours() -> Method:
    work, deltas = new_work(), np.empty(BEATS)

    def run(point, tolerance, first):
        record_beats(point.eq, work, point.delta0, tolerance, deltas[:1] if first else deltas)
        return np.array([TURN, TURN - deltas[0]])

    return run


def scipy_method(name: str, rate_of: Callable[[Point], Callable]) -> Method:
    def run(point, tolerance, first):
        span = 0, point.first_beat if first else point.all_beats
        # The phases grow without bound, so only an absolute tolerance means the same throughout.
        return solve_ivp(rate_of(point), span, point.start, name, rtol=1e-13, atol=tolerance).y[
            :, -1
        ]

    return run


def numbalsoda_method(addresses: dict[bool, int]) -> Method:
    from numbalsoda import lsoda

    def run(point, tolerance, first):
        times = np.array([0, point.first_beat if first else point.all_beats])
        y, _ = lsoda(
            addresses[point.translation],
            point.start,
            times,
            parameters(point.eq),
            1e-13,
            tolerance,
            10**6,
        )
        return y[-1]

    return run


def race(label: str, method: Method, points: list[Point], limit: float = np.inf) -> float:
    """Print and return the CPU seconds for the sample; inf once they are sure to pass `limit`."""
    method(points[0], 1e-3, True)
    for tolerance in TOLERANCES:
        start, error = time.process_time(), 0.0
        for point in points:
            error = np.maximum(error, point.lambda_error(method(point, tolerance, True)))
            if (time.process_time() - start) * BEATS > 2 * limit:
                print(f"  {label:<30} over {GIVE_UP} times as slow as LSODA")
                return np.inf
            if not error <= TARGET:
                break
        else:
            break
    times: list[float] = []
    while len(times) < 20 and sum(times) < 3:
        start = time.process_time()
        for point in points:
            method(point, tolerance, False)
        times.append(time.process_time() - start)
    each = np.median(times) / len(points) * 1e3
    print(
        f"  {label:<30} {each:8.3f} ms a run, error in λ {error:.1e} at tolerance {tolerance:.0e}",
        flush=True,
    )
    return float(np.median(times))


def best_of_scipy(kind: str, rate_of: Callable[[Point], Callable], points: list[Point]) -> float:
    best = race(f"LSODA, {kind}", scipy_method("LSODA", rate_of), points)
    others = ("Radau", "BDF", "DOP853", "RK45", "RK23")
    limit = GIVE_UP * best
    return min(
        best,
        *(race(f"{name}, {kind}", scipy_method(name, rate_of), points, limit) for name in others),
    )


def main() -> None:
    dynamics = Dynamics.of(sweep.compute_friction())
    points = sample(dynamics)
    rates = {moving: compiled_rates(dynamics.equations(moving, 0, 0)) for moving in (False, True)}

    def compiled(point):
        rate, p = rates[point.translation][0], parameters(point.eq)
        return lambda t, y: rate(t, y, p)

    print(f"{POINTS} locked points of the built-in study, {BEATS} beats each:")
    mine = race("chlamysweep", ours(), points)
    baselines = {
        "the best solve_ivp, NumPy right-hand side (target 100)": best_of_scipy(
            "NumPy", lambda p: numpy_rate(p.eq), points
        ),
        "the best solve_ivp, compiled right-hand side (target 10)": best_of_scipy(
            "compiled", compiled, points
        ),
    }
    try:
        peer = numbalsoda_method({moving: pair[1].address for moving, pair in rates.items()})
    except ImportError:
        print("  numbalsoda is not installed (the extra `bench`), so it is left out")
    else:
        baselines["numbalsoda (target 1)"] = race("numbalsoda, compiled", peer, points)
    for label, seconds in baselines.items():
        print(f"{seconds / mine:6.1f} times as fast as {label}")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")


if __name__ == "__main__":
    with threadpool_limits(1), np.errstate(all="ignore"):
        main()
