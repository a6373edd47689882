"""The limit cycle in shape space, each frame's place on it, and the mean beat.

Series are lists with one array for each flagellum, over the same times; NaN marks a lost frame.
"""

import numpy as np

from analysis.formats.tracks import blocks
from analysis.signals import fourier
from analysis.signals.clock import frame_interval, mean_speed, wrap
from analysis.waveform import gaps
from analysis.waveform.midlines import midline_of
from analysis.waveform.modes import ShapeSpace, as_real, complete, tracked_midlines

MOST_HARMONICS = 6
BRANCH_WITHIN = 0.8  # rad
_SEARCHED_PHASES = 128
_STIFFNESS = 1e-3
_GUESSED_WEIGHT = 0.1  # of an untracked part, against a tracked one


def penalty(time: np.ndarray, phases: list[np.ndarray], harmonics: int) -> np.ndarray:
    """The matrix (terms, terms) that keeps a Fourier series smooth where no frame holds it."""
    frames = sum(np.isfinite(phase).sum() for phase in phases)
    taut = frames * gaps.tension(gaps.find_gaps(time, phases), harmonics)
    return _STIFFNESS * fourier.roughness(harmonics) + taut


def fit_cycle(
    phases: list[np.ndarray], weights: list[np.ndarray], smooth: np.ndarray
) -> np.ndarray:
    """The Fourier coefficients (terms, 3) of the closed curve β(φ) through the cloud."""
    phase, beta = np.concatenate(phases), np.concatenate(weights)
    seen = np.isfinite(phase)
    design = fourier.basis(phase[seen], len(smooth) // 2)
    normal = design.T @ design + smooth
    return np.linalg.solve(normal, design.T @ beta[seen])


def closest_phase(
    theta: np.ndarray, space: ShapeSpace, cycle: np.ndarray, rough: np.ndarray
) -> np.ndarray:
    """For each frame, the phase of the cycle's midline that is nearest to its tracked part,
    among those on the branch that its `rough` phase picks."""
    grid = fourier.circle(_SEARCHED_PHASES)
    shapes = midline_of(space.angles(fourier.evaluate(cycle, grid)), space.length)
    phase = np.full(len(theta), np.nan)
    for part in blocks(theta):
        frames = np.flatnonzero(np.isfinite(rough[part]))
        midlines, seen = tracked_midlines(theta[part][frames], space.length)
        mask = seen.astype(float)
        # |z − ẑ|² with both about their centres, less the |z|² that is the same for every ẑ.
        shift = (mask @ shapes.real.T) ** 2 + (mask @ shapes.imag.T) ** 2
        distance = mask @ np.abs(shapes.T) ** 2 - shift / mask.sum(axis=1, keepdims=True)
        distance -= 2 * as_real(midlines) @ as_real(shapes).T
        far = np.abs(wrap(grid - rough[part][frames, None])) > BRANCH_WITHIN
        phase[part][frames] = periodic_minimum(distance, far)
    return phase


def periodic_minimum(values: np.ndarray, excluded: np.ndarray | bool = False) -> np.ndarray:
    """The phase at which each row, sampled over a cycle, is least; between samples too."""
    count = values.shape[1]
    least = np.where(excluded, np.inf, values).argmin(axis=1)
    before, at, after = np.take_along_axis(values, (least[:, None] + [-1, 0, 1]) % count, 1).T
    offset = (before - after) / np.maximum(2 * (before - 2 * at + after), 1e-30)
    return (least + offset.clip(-0.5, 0.5)) * 2 * np.pi / count


def harmonics_resolved(time: np.ndarray, phases: list[np.ndarray]) -> int:
    """As many harmonics as the frames in one beat can tell apart."""
    step = max(abs(mean_speed(time, phase)) for phase in phases) * frame_interval(time)
    return int(np.clip(2 * np.pi / max(step, 1e-9) / 2.5, 1, MOST_HARMONICS))


def mean_beat(
    angles: list[np.ndarray],
    phases: list[np.ndarray],
    weights: list[np.ndarray],
    space: ShapeSpace,
    smooth: np.ndarray,
) -> np.ndarray:
    """The Fourier coefficients (terms, nodes) of θ(s, φ), from the tracked angles themselves.

    So the beat keeps what three modes leave out; they only fill in what is never tracked.
    """
    size, nodes = len(smooth), len(space.mean)
    normal, right = np.zeros((nodes, size * size)), np.zeros((nodes, size))
    for theta, phase, beta in zip(angles, phases, weights, strict=True):
        for part in blocks(theta):
            used = np.isfinite(phase[part])
            tracked = theta[part][used]
            trust = np.where(np.isfinite(tracked), 1, _GUESSED_WEIGHT)
            design = fourier.basis(phase[part][used], size // 2)
            normal += trust.T @ (design[:, :, None] * design[:, None]).reshape(-1, size * size)
            right += (trust * complete(tracked, space.angles(beta[part][used]))).T @ design
    normal = normal.reshape(nodes, size, size) + smooth
    return np.linalg.solve(normal, right[..., None])[..., 0].T


def off_cycle(theta: np.ndarray, phase: np.ndarray, beat: np.ndarray) -> np.ndarray:
    """Each frame's rms difference in θ from the beat at its phase; NaN where it is lost."""
    distance = np.full(len(theta), np.nan)
    for part in blocks(theta):
        used = np.isfinite(phase[part])
        difference = theta[part][used] - fourier.evaluate(beat, phase[part][used])
        distance[part][used] = np.sqrt(np.nanmean(difference**2, axis=1))
    return distance


def phase_origin(beat: np.ndarray) -> float:
    """Where the flagellum is straightest and perpendicular to the axis: least ∫(θ − π/2)² ds."""
    theta = fourier.evaluate(beat, fourier.circle(720))
    return float(periodic_minimum(((theta - np.pi / 2) ** 2).mean(axis=1)[None])[0])
