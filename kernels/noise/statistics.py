"""Means over long paths, and their standard errors from independent pieces of them."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from kernels.motion.equations import LEFT, RIGHT
from kernels.noise.driver import Paths

START, SETTLING_PERIODS = 0.01, 100
FEWEST_PIECES = 8  # fewer runs than this are cut up, so that there is a scatter to measure
RATES = ("frequency_l", "frequency_r", "slips_forward", "slips_backward")
# Sums over a piece of one path: its turns and slips, and the integrals of exp(iδ) and of the lag.
PIECE = np.dtype([("periods", float), ("counts", float, (len(RATES),)), ("phasors", complex, (2,))])


def gather(
    paths: Paths,
    runs: np.ndarray,
    noises: Sequence[np.random.Generator | None],
    beats: int,
    cuts: int,
) -> np.ndarray:
    """Let the runs settle, then follow them for `beats` periods. Returns (runs, cuts) pieces."""
    paths.advance(runs, SETTLING_PERIODS, noises)
    pieces = np.zeros((cuts, len(runs)), PIECE)
    bounds = pairwise(beats * n // cuts for n in range(cuts + 1))
    for piece, (start, end) in zip(pieces, bounds, strict=True):
        runs["slips"], runs["phasors"], before = 0, 0, runs["y"].copy()
        paths.advance(runs, end - start, noises)
        with np.errstate(invalid="ignore"):  # a run that broke down is told by its y
            turns = (runs["y"] - before)[:, [LEFT, RIGHT]] / (2 * np.pi)
        piece["periods"], piece["counts"] = end - start, np.column_stack([turns, runs["slips"]])
        piece["phasors"] = runs["phasors"].view(complex)[..., 0] / runs["steps"][:, None]
    return pieces.T


def estimates(pieces: np.ndarray, noisy: bool) -> dict[str, float]:
    """Each variable and its `NAME_se`, from all the pieces of one point."""
    periods, count = pieces["periods"].sum(), len(pieces)

    def mean_and_deviations(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The squares of the deviations add up to the variance of the mean."""
        mean = sums.sum(axis=0) / periods
        scale = np.sqrt(count / (count - 1)) / periods if count > 1 else np.nan
        return mean, (sums - np.outer(pieces["periods"], mean)) * scale

    rates, rate_deviations = mean_and_deviations(pieces["counts"])
    (delta, lag), deviations = mean_and_deviations(pieces["phasors"])
    values = dict(zip(RATES, rates, strict=True)) | {
        "coherence": min(abs(delta), 1.0),
        "delta_mean": np.angle(delta),
        "entrainment": min(abs(lag), 1.0),
    }
    errors = [0.0 if not noisy else np.nan] * len(values)
    if noisy and count > 1:
        errors = [
            *np.linalg.norm(rate_deviations, axis=0),
            *_polar_scatter(delta, deviations[:, 0]),
            _polar_scatter(lag, deviations[:, 1])[0],
        ]
    return values | {f"{name}_se": error for name, error in zip(values, errors, strict=True)}


_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)
_CLOUD = np.reshape(np.meshgrid(_NODES, _NODES), (2, -1))
_CLOUD_WEIGHTS = np.outer(_WEIGHTS, _WEIGHTS).ravel() / (2 * np.pi)


def _polar_scatter(mean: complex, deviations: np.ndarray) -> tuple[float, float]:
    """Of a mean phasor's length and angle.

    Near 0 neither is linear in the mean, so both are taken over a Gaussian cloud of its scatter.
    """
    turned = deviations * np.exp(-1j * np.angle(mean))
    _, sizes, axes = np.linalg.svd(np.column_stack([turned.real, turned.imag]), full_matrices=False)
    length = np.sqrt(max(abs(mean) ** 2 - sizes @ sizes, 0))  # scatter adds to a squared length
    cloud = length + (axes @ [1, 1j] * sizes) @ _CLOUD
    spreads = (x - _CLOUD_WEIGHTS @ x for x in (abs(cloud), np.angle(cloud)))
    radial, angular = (float(np.sqrt(_CLOUD_WEIGHTS @ x**2)) for x in spreads)
    return radial, angular
