"""The coupling functions of a free cell, by linear regression on Fourier series:

    φ̇L = ωL − μL(φL) α̇
    φ̇R = ωR + μR(φR) α̇
    ρ(φL, φR) α̇ = −ν(φL) φ̇L + ν(φR) φ̇R,    ρ = 1 + r(φL) + r(φR)

The last is in units of ⟨ρ⟩, as a time series fixes only ratios. Rates are differences of noisy
angles, and a flagellum's own jitter turns the cell, so least squares on them is biased. Each rate
on the right is therefore instrumented by the part of it that the two phases predict.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from analysis.coupling_fit.checks import check_rocking, check_slipping, review_fit
from analysis.coupling_fit.result import Couplings, jackknife
from analysis.coupling_fit.series import Series
from analysis.signals import fourier
from sweep.console.errors import InputError

WINDOW_BEATS, FEWEST_WINDOWS, MOST_WINDOWS = 15, 4, 200
AVERAGED_BEATS = 1 / 6  # R² and the figure compare rates that are averaged over this
_PREDICTOR_HARMONICS = 3
_FRAMES_AT_ONCE = 10_000


def fit_couplings(series: Series, harmonics: int = 4, window: float | None = None) -> Couplings:
    """Fit the three equations, with errors from windows of `window` ms."""
    check_slipping(series)
    windows = _windows(series, window)
    predicted = _predicted_rates(series)
    check_rocking(series, predicted[2], (2 * _PREDICTOR_HARMONICS + 1) ** 2)
    angles = series.angles - [[0], [0], [series.angles[2].mean()]]

    def moments(part: slice) -> list[np.ndarray]:
        """For each equation, its instruments against its rate and its regressors."""
        instruments = _designs(angles[:, part], predicted[:, part], harmonics)
        designs = _designs(angles[:, part], series.rates[:, part], harmonics)
        rows = zip(instruments, series.rates[:, part], designs, strict=True)
        return [z.T @ np.column_stack([rate, x]) for z, rate, x in rows]

    by_window = [
        [np.sum(equation, axis=0) for equation in zip(*map(moments, _parts(frames)), strict=True)]
        for frames in windows
    ]
    left, right, yaw = map(np.array, zip(*by_window, strict=True))
    coefficients = [_solve(left), _solve(right), _solve(yaw[:, :-2, :-2])]

    fitted = np.empty_like(series.rates)
    for part in _parts(slice(0, len(series.time))):
        for row, design in enumerate(_designs(angles[:, part], series.rates[:, part], harmonics)):
            weights = coefficients[row][0]
            fitted[row, part] = design[:, : len(weights)] @ weights
    span = max(1, round(AVERAGED_BEATS * series.frames_a_beat))
    measured, fitted = (uniform_filter1d(rates, span) for rates in (series.rates, fitted))
    spring = jackknife(_solve(yaw)[:, -1])
    result = Couplings(series, harmonics, coefficients, measured, fitted, spring)
    review_fit(result)
    return result


def _designs(angles: np.ndarray, rates: np.ndarray, harmonics: int) -> list[np.ndarray]:
    """The regressors of φ̇L, φ̇R and α̇. The last two of α̇ are those of a spring."""
    left, right = fourier.basis(angles[:2], harmonics)
    speed_l, speed_r, yaw = rates[..., None]
    one = np.ones_like(yaw)
    torques = [right * speed_r - left * speed_l, -(left + right)[:, 1:] * yaw]
    return [
        np.hstack([one, -left * yaw]),
        np.hstack([one, right * yaw]),
        np.hstack([*torques, one, -angles[2, :, None]]),
    ]


def _predicted_rates(series: Series) -> np.ndarray:
    """The rates as functions of the phases alone: a Fourier series over (φL, φR)."""

    def terms(part: slice) -> np.ndarray:
        left, right = series.angles[:2, part]
        return fourier.torus_basis(left, right, _PREDICTOR_HARMONICS)

    parts = _parts(slice(0, len(series.time)))
    normal = sum(design.T @ design for design in map(terms, parts))
    right_side = sum(terms(part).T @ series.rates[:, part].T for part in parts)
    weights = np.linalg.lstsq(normal, right_side, rcond=1e-10)[0]
    return np.concatenate([terms(part) @ weights for part in parts]).T


def _parts(frames: slice) -> list[slice]:
    starts = range(frames.start, frames.stop, _FRAMES_AT_ONCE)
    return [slice(start, min(start + _FRAMES_AT_ONCE, frames.stop)) for start in starts]


def _solve(moments: np.ndarray) -> np.ndarray:
    """The coefficients from all windows, and from all but each one."""
    total = moments.sum(axis=0)
    systems = np.concatenate([total[None], total - moments])
    return (np.linalg.pinv(systems[..., 1:], 1e-14) @ systems[..., :1])[..., 0]


def _windows(series: Series, window: float | None) -> list[slice]:
    """Non-overlapping runs with equal numbers of frames."""
    frames = len(series.time)
    beats = frames / series.frames_a_beat
    if window is None:
        count = int(np.clip(beats / WINDOW_BEATS + 0.2, FEWEST_WINDOWS, MOST_WINDOWS))
    else:
        count = int(beats * series.period / window + 0.2)
        if count < FEWEST_WINDOWS or window < 2 * series.period:
            raise InputError(
                f"{series.path}: errors need {FEWEST_WINDOWS} windows of two beats or more. Give a "
                f"--window from {np.ceil(2 * series.period):.0f} to "
                f"{np.floor(beats * series.period / FEWEST_WINDOWS):.0f} ms, or leave it out."
            )
    edges = np.linspace(0, frames, count + 1).astype(int)
    return [slice(start, end) for start, end in zip(edges[:-1], edges[1:], strict=True)]
