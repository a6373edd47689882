"""Whether a series can identify the couplings, and what about their fit deserves a warning."""

import numpy as np

from analysis.coupling_fit.result import Couplings
from analysis.coupling_fit.series import Series
from analysis.signals import fourier
from sweep.console.errors import InputError, warn

LAG_SECTORS = 12
FEW_SLIPPING_BEATS = 5
LEAST_F = 5.0  # of the yaw rate against the phases; noise alone gives 1 or less
VAGUE = 0.3  # a standard error, as a share of the function


def check_slipping(series: Series) -> None:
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
    if (beats := counts.min() * LAG_SECTORS / series.frames_a_beat) < FEW_SLIPPING_BEATS:
        warn(
            f"the flagella are locked nearly throughout: the series is worth {beats:.1f} beats of "
            "slipping, so the couplings are barely identified, and their errors are rough."
        )


def check_rocking(series: Series, predicted: np.ndarray, terms: int) -> None:
    """`predicted` is the part of α̇ that a fit to the phases, with so many terms, accounts for."""
    yaw = series.rates[2]
    explained, rest = predicted.var() / terms, (yaw - predicted).var() / (len(yaw) - terms)
    if explained <= LEAST_F * rest or predicted.std() < 1e-4 * series.rates[:2].mean():
        raise InputError(
            f"{series.path}: alpha does not rock with the beat, so the couplings cannot be "
            "identified. Give a recording of a cell that is free to turn."
        )


def review_fit(fit: Couplings) -> None:
    phase = fourier.circle(48)
    if fit.r_squared[2] < 0.5:
        warn(
            f"the model explains little of the cell's turning (R² = {fit.r_squared[2]:.2f}), so "
            "the couplings cannot be trusted. alpha may be mostly noise."
        )
    functions = {"μL": fit.mu(0, phase), "μR": fit.mu(1, phase), "ν": fit.nu(phase)}
    size = np.linalg.norm
    # A weak spring shows in the fit that has one. A stiff one shifts ν against μ, which in a free
    # cell is ν/ΓLL and so has nearly the same shape.
    mu, nu = functions["μL"].value + functions["μR"].value, functions["ν"].value
    if fit.spring.value > 5 * fit.spring.error or mu @ nu < 0.6 * size(mu) * size(nu):
        warn(
            "the cell does not turn freely, as the fit takes it to: it seems to be held by a "
            "spring. ω and μ hold all the same; ν and ρ do not."
        )
    if vague := [name for name, f in functions.items() if size(f.error) > VAGUE * size(f.value)]:
        warn(
            f"the standard error of {' and '.join(vague)} is over {VAGUE:.0%}. Give a longer "
            "series with more slips, or fewer --harmonics."
        )
    if fit.rho(phase).value.min() <= 0:
        warn("the fitted friction ρ is not positive, so the reduced model does not fit the series.")
