"""How many steps a period needs, from short trials that depend on the point alone."""

import numpy as np

from kernels.motion.equations import LEFT, RIGHT
from kernels.noise.driver import Forcing, Paths

LADDER = [base * 2**n for n in range(10) for base in (24, 32)]
STEPS_IN_A_FLOW_PERIOD = 16
LARGEST_KICK = 0.18  # rad of δ, rms, for flagella that are alone

CALM_STARTS, CALM_PERIODS = np.array([0.3, -1.0, 1.8, -2.7]), 2
CALM_FREQUENCY_ERROR = 1e-4
CALM_SHARE, CALM_FLOOR = 1e-3, 1e-7  # of what coupling or noise do to δ in a period; rad
# Beyond the table the equations have a kink, and the point has no result: stability is enough.
OUTSIDE_ERROR = 0.02

NOISY_STARTS = np.tile(np.linspace(-1.5, 1.5, 32), 2)
NOISY_FREQUENCY_ERROR, NOISY_PHASOR_ERROR, USUAL_QUALITY = 1e-3, 2.5e-3, 25.0
FINER = 4


def steps_in_a_period(paths: Paths, forcing: Forcing) -> int | None:
    """The fewest that pass a trial without noise, and then one with it. None if none do."""
    fewest = max(
        STEPS_IN_A_FLOW_PERIOD * forcing.flow_frequency,
        4 * np.pi / (forcing.quality * LARGEST_KICK**2),
    )
    calm_passed = False
    with np.errstate(invalid="ignore", over="ignore"):  # too long a step may blow up
        for steps in (n for n in LADDER if n >= fewest):
            calm_passed = calm_passed or _calm_trial(paths, forcing, steps)
            if calm_passed and (forcing.quality == np.inf or _noisy_trial(paths, forcing, steps)):
                return steps
    return None


def _calm_trial(paths: Paths, forcing: Forcing, steps: int) -> bool:
    """Whether twice as many steps give the same phases."""
    ends = []
    for count in steps, 2 * steps:
        runs = paths.start(forcing._replace(quality=np.inf), count, CALM_STARTS)
        paths.step(runs, np.zeros((len(runs), CALM_PERIODS * count, 2)), CALM_PERIODS * count)
        left, right = runs["y"][:, LEFT], runs["y"][:, RIGHT]
        ends.append(np.array([left, left - right - CALM_STARTS]) / CALM_PERIODS)
    scale = max(np.ptp(ends[1][1]) / 2, 2 * np.pi / forcing.quality)
    allowed = np.array(
        [[2 * np.pi * CALM_FREQUENCY_ERROR], [CALM_SHARE * min(scale, 1) + CALM_FLOOR]]
    )
    return bool((abs(ends[1] - ends[0]) < np.where(runs["outside"], OUTSIDE_ERROR, allowed)).all())


def _noisy_trial(paths: Paths, forcing: Forcing, steps: int) -> bool:
    """Whether finer steps along the same Brownian paths give the same means over a period."""
    fine = np.random.default_rng(0).standard_normal((len(NOISY_STARTS) // 2, steps, FINER, 2))
    fine = np.concatenate([fine, -fine])  # in a pair, errors that are odd in the noise cancel
    means = []
    for normals in fine.sum(axis=2) / np.sqrt(FINER), fine.reshape(len(fine), -1, 2):
        count = normals.shape[1]
        runs = paths.start(forcing, count, NOISY_STARTS)
        paths.step(runs, normals, count)
        left, right = runs["y"][:, LEFT], runs["y"][:, RIGHT]
        ends = np.exp(1j * NOISY_STARTS) - np.exp(1j * (left - right))  # for the trapezoid rule
        phasor = (runs["phasors"][:, 0] @ [1, 1j] + ends / 2) / count
        means.append(np.array([(left + right) / (4 * np.pi), phasor]))
    inside = ~runs["outside"].reshape(2, -1).any(axis=0)
    if inside.mean() < 0.25:
        return True  # the real runs are far longer, and will say that they left the table
    errors = (means[0] - means[1]).reshape(2, 2, -1).mean(axis=1)[:, inside]
    bound = abs(errors.mean(axis=1)) + errors.std(axis=1) / np.sqrt(inside.sum())
    # What is allowed follows the scatter of the results, which goes as the root of the noise.
    share = np.sqrt(USUAL_QUALITY / forcing.quality)
    allowed = NOISY_FREQUENCY_ERROR * max(share, 1), NOISY_PHASOR_ERROR * max(share, 0.25)
    return bool((bound < allowed).all())
