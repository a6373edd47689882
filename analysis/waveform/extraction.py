"""The paper's shape analysis, from midlines in the cell frame to a beat and each frame's phase."""

import numpy as np

from analysis.formats.tracks import Tracks, blocks, sample
from analysis.signals.clock import mean_speed, unwrap, wrap
from analysis.waveform import checks, cycle
from analysis.waveform.gaps import bridged, find_gaps
from analysis.waveform.midlines import ARC_NODES, Gauge, gauge, tangent_angles
from analysis.waveform.modes import MODES, ShapeSpace, fit_weights, learn_shape_space
from analysis.waveform.result import Extraction, PhasedFlagellum
from analysis.waveform.rhythm import find_rhythms, pauses
from analysis.waveform.rolling import Roll, find_roll
from analysis.waveform.uniform import make_uniform
from sweep.console.errors import InputError, warn
from sweep.console.progress import Progress

LEAST_TRACKED = 0.35  # of the length; a shorter midline is a lost frame
OUTLIER = 5.0  # times the median distance from the modes, or from the beat
REFINEMENTS = 3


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
    checks.enough_frames(len(tracks.time), tracks.path)
    gauges = [_gauge(points, tracks) for points in tracks.midlines.values()]
    length = _length(gauges, length, tracks)
    angles = _tangent_angles(tracks, gauges, length, own_axis)
    roll = next(filter(None, (find_roll(tracks.time, theta) for theta in angles)), None)
    if roll:
        checks.warn_of_rolling(roll)
    try:
        return _beat_of(tracks, angles, alpha, length, roll)
    except InputError:
        if roll is None or roll.could_be_an_overtone:
            raise
        raise InputError(
            f"{tracks.path}: {roll}. No planar beat can be made from it. Record a cell that is "
            "held, or that swims along a surface."
        ) from None


def _beat_of(
    tracks: Tracks,
    angles: list[np.ndarray],
    alpha: np.ndarray | None,
    length: float,
    roll: Roll | None,
) -> Extraction:
    time, path = tracks.time, tracks.path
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
        smooth = cycle.penalty(time, phases, harmonics)
        curve = cycle.fit_cycle(phases, weights, smooth)
        pairs = zip(angles, rough, strict=True)
        phases = [cycle.closest_phase(theta, space, curve, near) for theta, near in pairs]
        beat = cycle.mean_beat(angles, phases, weights, space, smooth)
        for theta, phase in zip(angles, phases, strict=True):
            distance = cycle.off_cycle(theta, phase, beat)
            phase[distance > max(OUTLIER * np.nanmedian(distance), 0.3)] = np.nan
        phases, period = make_uniform(time, phases, harmonics, alpha)
    smooth = cycle.penalty(time, phases, harmonics)
    origin = cycle.phase_origin(cycle.mean_beat(angles, phases, weights, space, smooth))
    phases = [wrap(phase - origin) for phase in phases]
    smooth = cycle.penalty(time, phases, harmonics)

    flagella = {}
    for side, theta, beta, phase in zip(tracks.midlines, angles, weights, phases, strict=True):
        full, (filled,), _ = bridged(time, [phase])
        speed = mean_speed(full, filled)
        flagella[side] = PhasedFlagellum(theta, beta, unwrap(time, phase, speed), speed)
    _start_in_one_turn([one.phase for one in flagella.values()])
    result = Extraction(
        time,
        flagella,
        space,
        cycle.fit_cycle(phases, weights, smooth),
        cycle.mean_beat(angles, phases, weights, space, smooth),
        period,
        find_gaps(time, phases),
        roll,
    )
    checks.review_beat(result, path)
    return result


def _gauge(points: np.ndarray, tracks: Tracks) -> Gauge:
    if (found := gauge(points)) is None:
        raise InputError(
            f"{tracks.path}: no frame has a midline of four or more points that starts at the "
            "base. Check that the points are in order along the flagellum."
        )
    checks.review_points(found, tracks.path)
    return found


def _length(gauges: list[Gauge], asked: float | None, tracks: Tracks) -> float:
    tracked = float(np.mean([one.length for one in gauges]))
    if asked is not None and not 0.2 * tracked <= asked <= 1.3 * tracked:
        raise InputError(
            f"{tracks.path} tracks {tracked:.3g} µm of the flagellum. Give a --length from "
            f"{0.21 * tracked:.3g} to {1.29 * tracked:.3g} µm, or leave it out."
        )
    return asked or tracked


def _tangent_angles(
    tracks: Tracks, gauges: list[Gauge], length: float, own_axis: bool
) -> list[np.ndarray]:
    """θ of each flagellum, with all frames on one branch of the angle."""
    angles = []
    with Progress("midlines", len(gauges) * len(tracks.time), "frames") as progress:
        for points, known in zip(tracks.midlines.values(), gauges, strict=True):
            theta = np.empty((len(points), ARC_NODES), np.float32)
            for part in blocks(points):
                theta[part] = tangent_angles(points[part], known, length)
                progress.advance(len(theta[part]))
            seen = np.isfinite(theta)
            half = ARC_NODES // 2
            proximal = seen[:, :half]
            level = np.nansum(theta[:, :half], axis=1) / np.maximum(proximal.sum(axis=1), 1)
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
