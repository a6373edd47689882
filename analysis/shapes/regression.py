"""The coupling functions of the reduced model, by linear regression on Fourier series:

    φ̇L = ωL − μL(φL) α̇
    φ̇R = ωR + μR(φR) α̇
    k (α − α₀) + ρ(φL, φR) α̇ = −ν(φL) φ̇L + ν(φR) φ̇R,    ρ = 1 + r(φL) + r(φR)

The last is in units of ⟨ρ⟩, as a time series fixes only ratios. Rates are differences of noisy
angles, and a flagellum's own jitter turns the cell, so least squares on them is biased. Each rate
on the right is therefore instrumented by the part of it that the two phases predict.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from analysis.shapes import fourier
from analysis.shapes.series import Series
from sweep.errors import InputError, warn

EQUATIONS = ("left", "right", "yaw")
WINDOW_BEATS, FEWEST_WINDOWS, MOST_WINDOWS = 15, 4, 200
SMOOTHING_BEATS = 1 / 6  # R² and the figure compare rates that are averaged over this
LAG_SECTORS = 12
_PREDICTOR_HARMONICS = 3
_FRAMES_AT_ONCE = 10_000


@dataclass(frozen=True)
class Estimate:
    value: np.ndarray
    error: np.ndarray


@dataclass(frozen=True)
class Couplings:
    """For each equation, its `coefficients`: row 0 from all frames, then with each window left
    out. `measured` and `fitted` are its left-hand rate (3, frames), smoothed."""

    series: Series
    harmonics: int
    coefficients: list[np.ndarray]
    measured: np.ndarray
    fitted: np.ndarray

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
        waves = self.coefficients[2][:, self._terms : 2 * self._terms - 1]
        return _jackknife(1 + 2 * waves @ self._basis(phase)[1:])

    def spring(self) -> Estimate | None:
        """k/⟨ρ⟩ in 1/ms, if it was fitted."""
        rest = self.coefficients[2][:, 2 * self._terms - 1 :]
        return _jackknife(rest[:, 0]) if rest.size else None

    @property
    def _terms(self) -> int:
        return 2 * self.harmonics + 1

    def _basis(self, phase: np.ndarray) -> np.ndarray:
        return fourier.basis(phase, self.harmonics).T


def _jackknife(values: np.ndarray) -> Estimate:
    return Estimate(values[0], values[1:].std(axis=0) * np.sqrt(len(values) - 2))


def fit_couplings(
    series: Series, harmonics: int = 4, window: float | None = None, rest_angle: float | None = None
) -> Couplings:
    """Fit the three equations. `window` is in ms; k is fitted if α₀, `rest_angle`, is given."""
    _check_identifiable(series)
    windows = _windows(series, window)
    twist = None
    if rest_angle is not None:
        turns = np.round((series.angles[2].mean() - rest_angle) / (2 * np.pi))
        twist = series.angles[2] - rest_angle - 2 * np.pi * turns
    predicted = _predicted_rates(series, twist)

    def designs(rates: np.ndarray, part: slice) -> list[np.ndarray]:
        spring = None if twist is None else twist[part]
        return _designs(series.angles[:2, part], rates[:, part], spring, harmonics)

    # The moments of instruments against [regressors, rate], window by window.
    moments: list[list[np.ndarray]] = [[] for _ in EQUATIONS]
    for frames in windows:
        total: list[np.ndarray | float] = [0.0] * len(EQUATIONS)
        for part in _parts(frames):
            pairs = zip(designs(predicted, part), designs(series.rates, part), strict=True)
            for row, (instruments, design) in enumerate(pairs):
                total[row] += instruments.T @ np.column_stack([design, series.rates[row, part]])
        for row, moment in enumerate(total):
            moments[row].append(np.asarray(moment))
    coefficients = [_solve(np.array(stack)) for stack in moments]

    fitted = np.empty_like(series.rates)
    for part in _parts(slice(0, len(series.time))):
        for row, design in enumerate(designs(series.rates, part)):
            fitted[row, part] = design @ coefficients[row][0]
    span = max(1, round(SMOOTHING_BEATS * series.frames_a_beat))
    measured, fitted = (uniform_filter1d(rates, span) for rates in (series.rates, fitted))
    result = Couplings(series, harmonics, coefficients, measured, fitted)
    _review(result)
    return result


def _designs(
    phases: np.ndarray, rates: np.ndarray, twist: np.ndarray | None, harmonics: int
) -> list[np.ndarray]:
    """The regressors of φ̇L, φ̇R and α̇."""
    left, right = fourier.basis(phases, harmonics)
    speed_l, speed_r, yaw = rates[..., None]
    one = np.ones_like(yaw)
    torques = [right * speed_r - left * speed_l, -(left + right)[:, 1:] * yaw]
    if twist is not None:
        torques.append(-twist[:, None])
    return [np.hstack([one, -left * yaw]), np.hstack([one, right * yaw]), np.hstack(torques)]


def _predicted_rates(series: Series, twist: np.ndarray | None) -> np.ndarray:
    """The rates as functions of the state alone: a Fourier series over (φL, φR)."""

    def state(part: slice) -> np.ndarray:
        left, right = fourier.basis(series.angles[:2, part], _PREDICTOR_HARMONICS)
        terms = (left[:, :, None] * right[:, None]).reshape(len(left), -1)
        if twist is None:
            return terms
        return np.hstack([terms, twist[part, None] * np.hstack([left, right[:, 1:]])])

    parts = list(_parts(slice(0, len(series.time))))
    normal = sum(state(part).T @ state(part) for part in parts)
    right_side = sum(state(part).T @ series.rates[:, part].T for part in parts)
    weights = np.linalg.lstsq(normal, right_side, rcond=1e-10)[0]
    return np.concatenate([state(part) @ weights for part in parts]).T


def _parts(frames: slice) -> Iterator[slice]:
    for start in range(frames.start, frames.stop, _FRAMES_AT_ONCE):
        yield slice(start, min(start + _FRAMES_AT_ONCE, frames.stop))


def _solve(moments: np.ndarray) -> np.ndarray:
    """The coefficients from all windows, and from all but each one."""
    total = moments.sum(axis=0)
    systems = np.concatenate([total[None], total - moments])
    return (np.linalg.pinv(systems[..., :-1], 1e-13) @ systems[..., -1:])[..., 0]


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


def _check_identifiable(series: Series) -> None:
    """The couplings show only in how the rates change with φL − φR, so that must go right round."""
    lag = series.angles[0] - series.angles[1]
    counts = np.histogram(lag % (2 * np.pi), LAG_SECTORS, (0, 2 * np.pi))[0]
    if (unseen := (counts < 3).mean()) > 0.2:
        mean = np.exp(1j * lag).mean()
        raise InputError(
            f"{series.path}: the flagella stay locked, at φL − φR = {np.angle(mean):.2f} ± "
            f"{np.sqrt(2 - 2 * min(abs(mean), 1)):.2f} rad, so the couplings cannot be identified "
            f"({unseen:.0%} of all phase differences never occur). Give a recording in which the "
            "flagella slip past each other several times."
        )
    if (slips := counts.min() * LAG_SECTORS / series.frames_a_beat) < 5:
        warn(
            f"the flagella are locked nearly throughout: the series is worth {slips:.1f} beats of "
            "slipping, so the couplings are barely identified, and their errors are rough."
        )
    if not series.rates[2].std() > 1e-4 * series.rates[:2].mean():
        raise InputError(
            f"{series.path}: alpha does not rock, so the couplings cannot be identified. Give a "
            "recording of a cell that is free to turn."
        )


def _review(result: Couplings) -> None:
    series, phase = result.series, fourier.circle(48)
    if result.r_squared[2] < 0.5:
        warn(
            f"the phases explain little of the cell's turning (R² = {result.r_squared[2]:.2f}), so "
            "the couplings cannot be trusted. The cell may be held, or alpha mostly noise."
        )
    functions = {"μL": result.mu(0, phase), "μR": result.mu(1, phase), "ν": result.nu(phase)}
    vague = [name for name, f in functions.items() if _rms(f.error) > 0.3 * _rms(f.value)]
    if vague:
        warn(
            f"the standard error of {' and '.join(vague)} is over 30%. Give a longer series with "
            "more slips, or fewer --harmonics."
        )
    if result.rho(phase).value.min() <= 0:
        warn("the fitted friction ρ is not positive, so the reduced model does not fit the series.")
    # By Onsager's symmetry μ = ν/ΓLL, so the two have one sign whichever way alpha is counted.
    if np.mean((functions["μL"].value + functions["μR"].value) * functions["ν"].value) < 0:
        warn("μ and ν have opposite signs, which friction cannot cause. Check the series.")
    if result.spring() is None:
        residual = result.measured[2] - result.fitted[2]
        smooth = uniform_filter1d(series.angles[2], round(series.frames_a_beat / 6) or 1)
        pull = np.corrcoef(smooth, residual)[0, 1]
        if pull < -0.2:
            warn(
                "something seems to turn the cell back, and the fit takes it to be free. If it is "
                "held elastically, give --rest-angle."
            )


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
