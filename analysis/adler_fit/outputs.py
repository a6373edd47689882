"""What `analysis.adler` writes and prints."""

import numpy as np

from analysis.adler_fit import formulas
from analysis.adler_fit.regression import AdlerFit
from analysis.commands.outputs import csv_text


def adler_csv(fit: AdlerFit, warnings: int) -> str:
    """One row, so that the files of many cells stack into a table."""
    columns: dict[str, float] = {}
    for name, estimate in fit.estimates.items():
        columns |= {name: estimate.value, f"{name}_se": estimate.error}
    columns |= {
        "period": fit.series.period,
        "beats": fit.beats,
        "tracking_noise": fit.tracking_noise / np.sqrt(2),
        "warnings": warnings,
    }
    return csv_text({name: np.atleast_1d(value) for name, value in columns.items()})


def summary(fit: AdlerFit) -> list[str]:
    series = fit.series
    forward, backward = formulas.slip_rates(*fit.parameters)
    predicted = {
        "slips_forward": forward,
        "slips_backward": backward,
        "coherence": formulas.coherence(*fit.parameters),
    }
    lines = [
        f"frames: {len(series.time):,}, over {fit.beats:,.0f} beats of {series.period:.4g} ms",
        f"tracking noise: {fit.tracking_noise / np.sqrt(2):.3f} rad in each phase",
    ]
    for name, estimate in fit.estimates.items():
        line = f"{name}: {estimate.value:.4g}"
        if np.isnan(estimate.value):
            line = f"{name}: none, for the mismatch is too large to lock"
        elif np.isfinite(estimate.error):
            line += f" ± {estimate.error:.2g}"
        if name in predicted:
            line += f" (the fitted equation gives {predicted[name]:.3g})"
        lines.append(line)
    return lines
