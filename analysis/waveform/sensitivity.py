"""How uncertain the free λ is for want of the shapes in a gap of the cycle.

No rule of thumb will do: one gap moves λ by 1% in one part of a beat, and by more than λ in
another. So a gap as wide is cut from parts that were seen, and what interpolation gets wrong there
is added to the real gap. λ is computed for each such beat on a coarse table.
"""

import contextlib
import io
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import sweep
from analysis.signals import fourier
from analysis.waveform.gaps import Gap, tension
from analysis.waveform.result import Extraction, beat_grid
from analysis.waveform.study import Entry
from sweep.console.errors import InputError, StudyWarning, warn

TRIALS = 4
COVERAGE = 3.0  # times the rms change of λ; docs/experiments.md has how often that holds
_COARSE = {"order": 1, "psi": 0, "phases": 16}
_BODY_SPHERES = 96


def warn_of_gaps(result: Extraction, cell: Mapping[str, Entry] | None) -> None:
    """`cell` is that of the study, if there is one."""
    if not result.gaps or result.rolls:
        return
    share = sum(gap.width for gap in result.gaps) / (2 * np.pi)
    fact = f"no frame shows {share:.0%} of the cycle, so the beat is interpolated there"
    if cell is None:
        warn(f"{fact}.")
        return
    floquet, error = free_lambda_range(result, {key: cell[key].value for key in ("body", "base")})
    if np.isfinite(floquet + error):
        effect = (
            f"uncertain by ±{max(error, 0.01):.2f} (it is near {floquet:.2f} on a coarse table),"
            " and by up to half as much again for the worst placed gaps"
        )
    else:
        effect = "unknown, even in its sign"
    warn(f"{fact}. That leaves the free λ {effect}. Track some of the lost frames.")


def free_lambda_range(result: Extraction, cell: Mapping[str, Any]) -> tuple[float, float]:
    """`floquet` of the freely swimming cell with this body and base, and how far off it may be."""
    from sweep.physics.dynamics import Dynamics

    phase, s, theta = beat_grid(result)

    def floquet(shapes: np.ndarray) -> float:
        beat = {"phase": phase.tolist(), "s": s.tolist(), "theta": shapes.tolist()}
        try:
            study = sweep.Study(
                cell={**cell, "beat": beat, "body_spheres": _BODY_SPHERES}, table=_COARSE
            )
            dynamics = Dynamics.of(sweep.compute_friction(study))
        except InputError:
            return np.nan
        return float(dynamics.points(True, 0, np.inf, 0, 0.01, 2)["floquet"].item())

    # What there is to say of this cell is said when its real table is made.
    quiet = warnings.catch_warnings(action="ignore", category=StudyWarning)
    with quiet, contextlib.redirect_stderr(io.StringIO()):
        middle = floquet(theta)
        trials = [floquet(theta + sign * e) for e in _errors(result, phase) for sign in (1, -1)]
    changes = np.array(trials)[np.isfinite(trials)] - middle
    return middle, COVERAGE * float(np.sqrt(np.mean(changes**2))) if len(changes) else np.nan


def _errors(result: Extraction, phase: np.ndarray) -> Iterator[np.ndarray]:
    """Errors of θ (phases, nodes) in gaps that are moved round the cycle, each moved back."""
    fine, harmonics = fourier.circle(120), len(result.beat) // 2
    design, truth = fourier.basis(fine, harmonics), fourier.evaluate(result.beat, fine)
    widest = min(max(gap.width for gap in result.gaps), 0.8 * np.pi)
    for shift in np.linspace(widest, 2 * np.pi - widest, TRIALS):
        moved = [Gap(gap.start + shift, gap.width) for gap in result.gaps]
        seen = np.all([gap.place(fine) > 1 for gap in moved], axis=0)
        normal = design[seen].T @ design[seen] + seen.sum() * tension(moved, harmonics)
        refitted = np.linalg.lstsq(normal, design[seen].T @ truth[seen])[0]
        yield fourier.evaluate(refitted - result.beat, phase + shift)
