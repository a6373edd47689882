"""What `analysis.couplings` writes and prints, and the theory that it is compared with."""

import numpy as np

from analysis.commands.outputs import csv_text
from analysis.coupling_fit.result import EQUATIONS, Couplings, Estimate
from analysis.signals import fourier
from analysis.signals.clock import frame_interval
from analysis.theory.reduced import ReducedModel

PHASES = fourier.circle(48)


def fitted_functions(fit: Couplings, phase: np.ndarray) -> dict[str, Estimate]:
    return {
        "mu_l": fit.mu(0, phase),
        "mu_r": fit.mu(1, phase),
        "nu": fit.nu(phase),
        "rho": fit.rho(phase),
    }


def theory_functions(model: ReducedModel, phase: np.ndarray) -> dict[str, np.ndarray]:
    """The model's functions as the fit gives them: ν and ρ(φ, φ) over the mean of ρ(φL, φR)."""
    mean = model.rho(PHASES[:, None], PHASES).mean()
    mu = model.mu(phase)
    return {
        "mu_l": mu,
        "mu_r": mu,
        "nu": model.nu(phase) / mean,
        "rho": model.rho(phase, phase) / mean,
    }


def differences(fit: Couplings, model: ReducedModel) -> dict[str, float]:
    """For each function, the rms of fit less theory, over the rms of the theory."""
    fitted = fitted_functions(fit, PHASES)
    return {
        name: float(np.linalg.norm(fitted[name].value - theory) / np.linalg.norm(theory))
        for name, theory in theory_functions(model, PHASES).items()
    }


def couplings_csv(fit: Couplings) -> str:
    functions = fitted_functions(fit, PHASES)
    columns = {"phase": PHASES} | {name: one.value for name, one in functions.items()}
    return csv_text(columns | {f"{name}_se": one.error for name, one in functions.items()})


def scalars_csv(fit: Couplings) -> str:
    """One row, so that the files of many cells stack into a table."""
    estimates = {"omega_l": fit.omega(0), "omega_r": fit.omega(1), "mismatch": fit.mismatch()}
    columns: dict[str, np.ndarray] = {}
    for name, estimate in estimates.items():
        columns |= {name: estimate.value, f"{name}_se": estimate.error}
    columns |= {f"r2_{name}": r2 for name, r2 in zip(EQUATIONS, fit.r_squared, strict=True)}
    return csv_text({name: np.atleast_1d(value) for name, value in columns.items()})


def summary(fit: Couplings, model: ReducedModel | None) -> list[str]:
    series, hertz = fit.series, 1000 / (2 * np.pi)
    beats = len(series.time) / series.frames_a_beat
    lines = [
        f"frames: {len(series.time):,} at {1000 / frame_interval(series.time):.5g} a second, "
        f"{series.frames_a_beat:.1f} in a beat",
        f"errors: from {fit.windows} windows of {beats / fit.windows:.1f} beats",
    ]
    for side, name in enumerate("LR"):
        omega = fit.omega(side)
        lines.append(
            f"ω{name}: {omega.value:.4f} ± {omega.error:.4f} rad/ms ({omega.value * hertz:.2f} Hz)"
        )
    lines.append(f"mismatch: {fit.mismatch().value:.3f} ± {fit.mismatch().error:.3f}")
    quality = (f"{name} {r2:.2f}" for name, r2 in zip(EQUATIONS, fit.r_squared, strict=True))
    lines.append("R²: " + ", ".join(quality))
    if model:
        apart = (f"{name} {share:.0%}" for name, share in differences(fit, model).items())
        lines.append("rms difference from theory: " + ", ".join(apart))
    return lines
