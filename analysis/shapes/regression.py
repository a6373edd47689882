"""The coupling functions of a free cell, by linear regression on Fourier series:

    φ̇L = ωL − μL(φL) α̇
    φ̇R = ωR + μR(φR) α̇
    ρ(φL, φR) α̇ = −ν(φL) φ̇L + ν(φR) φ̇R,    ρ = 1 + r(φL) + r(φR)

The last is in units of ⟨ρ⟩, as a time series fixes only ratios. Rates are differences of noisy
angles, and a flagellum's own jitter turns the cell, so least squares on them is biased. Each rate
on the right is therefore instrumented by the part of it that the two phases predict.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from analysis.shapes import fourier
from analysis.shapes.couplings_checks import check_rocking, check_slipping, review
from analysis.shapes.series import Series
from sweep.console.errors import InputError

EQUATIONS = ("left", "right", "yaw")
WINDOW_BEATS, FEWEST_WINDOWS, MOST_WINDOWS = 15, 4, 200
SMOOTHING_BEATS = 1 / 6  # R² and the figure compare rates that are averaged over this
_PREDICTOR_HARMONICS = 3
_FRAMES_AT_ONCE = 10_000


@dataclass(frozen=True)
class Estimate:
    value: np.ndarray
    error: np.ndarray


@dataclass(frozen=True)
class Couplings:
    """For each equation, its `coefficients`: row 0 from all frames, then with each window left
    out. `measured` and `fitted` are its left-hand rate (3, frames), smoothed.

    `spring` is k/⟨ρ⟩ in 1/ms from a second fit, with a term k (α − α₀); 0 for a free cell.
    """

    series: Series
    harmonics: int
    coefficients: list[np.ndarray]
    measured: np.ndarray
    fitted: np.ndarray
    spring: Estimate

    @property
    def windows(self) -> int:
        return len(self.coefficients[0]) - 1

    @property
    def r_squared(self) -> np.ndarray:
        return 1 - ((self.measured - self.fitted) ** 2).mean(axis=1) / self.measured.var(axis=1)

    def omega(self, side: int) -> Estimate:
        """ωL (0) or ωR (1), in rad/ms."""
        return _jackknife(self.coefficients[side][:, 0])

    def mismatch(self) -> Estimate:
        left, right = (self.coefficients[side][:, 0] for side in (0, 1))
        return _jackknife(2 * (left - right) / (left + right))

    def mu(self, side: int, phase: np.ndarray) -> Estimate:
        return _jackknife(self.coefficients[side][:, 1:] @ self._basis(phase))

    def nu(self, phase: np.ndarray) -> Estimate:
        """ν/⟨ρ⟩."""
        return _jackknife(self.coefficients[2][:, : self._terms] @ self._basis(phase))

    def rho(self, phase: np.ndarray) -> Estimate:
        """ρ(φ, φ)/⟨ρ⟩."""
        waves = self.coefficients[2][:, self._terms :]
        return _jackknife(1 + 2 * waves @ self._basis(phase)[1:])

    @property
    def _terms(self) -> int:
        return 2 * self.harmonics + 1

    def _basis(self, phase: np.ndarray) -> np.ndarray:
        return fourier.basis(phase, self.harmonics).T


def _jackknife(values: np.ndarray) -> Estimate:
    return Estimate(values[0], values[1:].std(axis=0) * np.sqrt(len(values) - 2))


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
    span = max(1, round(SMOOTHING_BEATS * series.frames_a_beat))
    measured, fitted = (uniform_filter1d(rates, span) for rates in (series.rates, fitted))
    spring = _jackknife(_solve(yaw)[:, -1])
    result = Couplings(series, harmonics, coefficients, measured, fitted, spring)
    review(result)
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

    parts = list(_parts(slice(0, len(series.time))))
    normal = sum(design.T @ design for design in map(terms, parts))
    right_side = sum(terms(part).T @ series.rates[:, part].T for part in parts)
    weights = np.linalg.lstsq(normal, right_side, rcond=1e-10)[0]
    return np.concatenate([terms(part) @ weights for part in parts]).T


def _parts(frames: slice) -> Iterator[slice]:
    for start in range(frames.start, frames.stop, _FRAMES_AT_ONCE):
        yield slice(start, min(start + _FRAMES_AT_ONCE, frames.stop))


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
