"""The paper's shape analysis, from midlines in the cell frame to a beat and each frame's phase."""

from dataclasses import dataclass

import numpy as np

from analysis.shapes import beat_checks as checks
from analysis.shapes import cycle, fourier
from analysis.shapes.clock import mean_speed, unwrap, wrap
from analysis.shapes.midlines import NODES, Survey, survey, tangent_angles
from analysis.shapes.modes import MODES, ShapeSpace, fit_weights, learn_shape_space
from analysis.shapes.rhythm import find_rhythms, pauses
from analysis.shapes.tracks import Tracks, blocks, sample
from analysis.shapes.uniform import make_uniform
from sweep.console.errors import InputError, warn
from sweep.console.progress import Progress

LEAST_TRACKED = 0.35  # of the length; a shorter midline is a lost frame
OUTLIER = 5.0  # times the median distance from the modes, or from the beat
REFINEMENTS = 3


@dataclass
class Flagellum:
    """Frame by frame: θ (frames, nodes), the mode weights β (frames, 3) and the unwrapped phase,
    which is NaN where the frame is lost; and the mean phase speed in rad/ms."""

    theta: np.ndarray
    weights: np.ndarray
    phase: np.ndarray
    speed: float

    @property
    def frequency(self) -> float:
        """In Hz."""
        return 1000 * self.speed / (2 * np.pi)


@dataclass
class Extraction:
    """`beat` and `cycle` are the Fourier coefficients of θ(s, φ) and of β(φ)."""

    time: np.ndarray
    flagella: dict[str, Flagellum]
    space: ShapeSpace
    cycle: np.ndarray
    beat: np.ndarray
    period: float  # ms


def extract(
    tracks: Tracks,
    alpha: np.ndarray | None = None,
    length: float | None = None,
    own_axis: bool = False,
) -> Extraction:
    """Analyse right-handed midlines. Two flagella share one shape space and one cycle, so that
    their phases can be compared. `alpha` is the body's angle in each frame, where it is known.
    With `own_axis`, θ is measured from each frame's proximal half.
    """
    time, path = tracks.time, tracks.path
    checks.enough_frames(len(time), path)
    surveys = [_survey(points, tracks) for points in tracks.midlines.values()]
    length = _length(surveys, length, tracks)
    angles = _tangent_angles(tracks, surveys, length, own_axis)
    examples = np.concatenate([sample(theta, 4000) for theta in angles]).astype(float)
    examples = sample(examples[np.isfinite(examples).any(axis=1)])
    checks.enough_frames(len(examples), path)
    space = learn_shape_space(examples, length)
    weights = [_weights(theta, space) for theta in angles]
    for beta in weights:
        checks.enough_frames(np.isfinite(beta[:, 0]).sum(), path)

    rough = _rough_phases(tracks, weights)
    harmonics = cycle.harmonics_resolved(time, rough)
    phases = rough
    for _ in range(REFINEMENTS):
        curve = cycle.fit_cycle(phases, weights, harmonics)
        pairs = zip(angles, rough, strict=True)
        phases = [cycle.closest_phase(theta, space, curve, near) for theta, near in pairs]
        beat = cycle.mean_beat(angles, phases, weights, space, harmonics)
        for theta, phase in zip(angles, phases, strict=True):
            distance = cycle.off_cycle(theta, phase, beat)
            phase[distance > max(OUTLIER * np.nanmedian(distance), 0.3)] = np.nan
        phases, period = make_uniform(time, phases, harmonics, alpha)
    origin = cycle.phase_origin(cycle.mean_beat(angles, phases, weights, space, harmonics))
    phases = [wrap(phase - origin) for phase in phases]

    flagella = {}
    for side, theta, beta, phase in zip(tracks.midlines, angles, weights, phases, strict=True):
        speed = mean_speed(time, phase)
        flagella[side] = Flagellum(theta, beta, unwrap(time, phase, speed), speed)
    _start_in_one_turn([one.phase for one in flagella.values()])
    result = Extraction(
        time,
        flagella,
        space,
        cycle.fit_cycle(phases, weights, harmonics),
        cycle.mean_beat(angles, phases, weights, space, harmonics),
        period,
    )
    checks.review(result, path, own_axis)
    return result


def _survey(points: np.ndarray, tracks: Tracks) -> Survey:
    if (found := survey(points)) is None:
        raise InputError(
            f"{tracks.path}: no frame has a midline of four or more points that starts at the "
            "base. Check that the points are in order along the flagellum."
        )
    checks.review_points(found, tracks.path)
    return found


def _length(surveys: list[Survey], asked: float | None, tracks: Tracks) -> float:
    tracked = float(np.mean([one.length for one in surveys]))
    if asked is not None and not 0.2 * tracked <= asked <= 1.3 * tracked:
        raise InputError(
            f"{tracks.path} tracks {tracked:.3g} µm of the flagellum. Give a --length from "
            f"{0.21 * tracked:.3g} to {1.29 * tracked:.3g} µm, or leave it out."
        )
    return asked or tracked


def _tangent_angles(
    tracks: Tracks, surveys: list[Survey], length: float, own_axis: bool
) -> list[np.ndarray]:
    """θ of each flagellum, with all frames on one branch of the angle."""
    angles = []
    with Progress("midlines", len(surveys) * len(tracks.time), "frames") as progress:
        for points, known in zip(tracks.midlines.values(), surveys, strict=True):
            theta = np.empty((len(points), NODES), np.float32)
            for part in blocks(points):
                theta[part] = tangent_angles(points[part], known, length)
                progress.advance(len(theta[part]))
            seen = np.isfinite(theta)
            proximal = seen[:, : NODES // 2]
            level = np.nansum(theta[:, : NODES // 2], axis=1) / np.maximum(proximal.sum(axis=1), 1)
            usable = (seen.mean(axis=1) >= LEAST_TRACKED) & proximal.any(axis=1)
            if own_axis:
                usable &= proximal.mean(axis=1) > 0.8
                theta -= level[:, None]
            else:
                usual = np.angle(np.exp(1j * level[usable]).sum())
                theta += (usual + wrap(level - usual) - level)[:, None]
            theta[~usable] = np.nan
            angles.append(theta)
    return angles


def _weights(theta: np.ndarray, space: ShapeSpace) -> np.ndarray:
    """β of each frame. A midline that the modes cannot follow is mistracked, and becomes lost."""
    weights = np.full((len(theta), MODES), np.nan)
    misfit = np.full(len(theta), np.nan)
    for part in blocks(theta):
        used = np.isfinite(theta[part]).any(axis=1)
        weights[part][used], misfit[part][used] = fit_weights(theta[part][used], space)
    if np.isfinite(misfit).any():
        wrong = misfit > max(OUTLIER * np.nanmedian(misfit), 0.02 * space.length)
        weights[wrong], theta[wrong] = np.nan, np.nan
    return weights


def _rough_phases(tracks: Tracks, weights: list[np.ndarray]) -> list[np.ndarray]:
    """A first phase for each flagellum, which is NaN while it does not beat."""
    rhythms = find_rhythms(tracks.time, weights)
    for side, rhythm in zip(tracks.midlines, rhythms, strict=True):
        checks.periodic(tracks.time, rhythm, tracks.path)
        if (paused := pauses(tracks.time, rhythm)).any():
            warn(
                f"the {side + ' ' if side else ''}flagellum stops beating, first near "
                f"{tracks.time[paused][0]:g} ms, so {paused.sum():,} frames are left out."
            )
            rhythm.phase[paused] = np.nan
            checks.periodic(tracks.time, rhythm, tracks.path)
    return [rhythm.phase for rhythm in rhythms]


def _start_in_one_turn(phases: list[np.ndarray]) -> None:
    """Shift the second phase by whole turns, so that the two start less than π apart."""
    if len(phases) == 2:
        lag = phases[0] - phases[1]
        for first in lag[np.isfinite(lag)][:1]:
            phases[1] += 2 * np.pi * np.round(first / (2 * np.pi))


def beat_grid(result: Extraction, count: int = 32) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The phases, the arc lengths, and θ (phases, arc lengths) of a beat file."""
    phase = fourier.circle(count)
    return phase, np.linspace(0, result.space.length, NODES), fourier.evaluate(result.beat, phase)
