"""Whether tracks show a periodic beat, and what about the result deserves a warning."""

from pathlib import Path

import numpy as np

from analysis.formats.tracks import sample
from analysis.signals import fourier
from analysis.signals.clock import FASTEST_BEAT, SLOWEST_BEAT, frame_interval, mean_speed
from analysis.waveform.midlines import Gauge
from analysis.waveform.result import Extraction
from analysis.waveform.rhythm import Rhythm
from analysis.waveform.rolling import Roll
from sweep.console.errors import InputError, warn

FEWEST_BEATS, FEW_BEATS = 2, 5
FEWEST_FRAMES_A_BEAT, FEW_FRAMES_A_BEAT = 4.5, 10
FEWEST_FRAMES, FEW_POINTS = 12, 7
LEAST_REGULARITY = 0.35
LEAST_EXPLAINED, WELL_EXPLAINED = 0.5, 0.8


def enough_frames(count: int, path: Path) -> None:
    if count < FEWEST_FRAMES:
        raise InputError(
            f"{path} is too short: {count} frames have a usable midline. Record at least "
            f"{FEW_BEATS} beats, with {FEW_FRAMES_A_BEAT} frames or more in each."
        )


def review_points(found: Gauge, path: Path) -> None:
    if found.noise > 0.015 * found.length:
        warn(
            f"{path}: the points scatter by {found.noise:.2g} µm about a smooth midline, which "
            "overstates its length by several per cent. Check that they are in order, and of one "
            "flagellum."
        )
    if found.broken > 0.1:
        warn(
            f"{path}: {found.broken:.0%} of the midlines jump or double back, and count only up to "
            "there. Check that the points are in order and of one flagellum, and write NaN for "
            "those that are lost."
        )
    if len(found.arc) < FEW_POINTS:
        warn(f"{path}: {len(found.arc)} points cannot show a flagellum's sharp bends. Track more.")


def warn_of_rolling(roll: Roll) -> None:
    if roll.could_be_an_overtone:
        warn(
            f"a planar beat at {roll.lines[0]:.1f} Hz with a strong overtone is taken, but it "
            f"looks the same if {roll}. Look at the movie."
        )
    else:
        warn(f"{roll}. The analysis is planar, so its shapes and phases are the projection's.")


def frames_filmed(time: np.ndarray) -> int:
    """With those that a table leaves out."""
    return 1 + int(np.rint(np.diff(time) / frame_interval(time)).clip(1).sum())


def beats_seen(time: np.ndarray, phase: np.ndarray) -> float:
    """How many beats the frames that are not lost add up to."""
    frames = np.isfinite(phase).sum()
    return float(frames * frame_interval(time) * mean_speed(time, phase) / (2 * np.pi))


def periodic(time: np.ndarray, rhythm: Rhythm, path: Path) -> None:
    """Refuse shapes that do not repeat, or whose repeats are too few or too fast to follow."""
    frames = rhythm.period / frame_interval(time)
    if (beats := np.isfinite(rhythm.phase).sum() / frames) < FEWEST_BEATS:
        raise InputError(
            f"{path} is too short, or not periodic: its shapes do not repeat {FEWEST_BEATS} times "
            f"(at best {beats:.1f}). Record several beats."
        )
    if rhythm.regularity < LEAST_REGULARITY:
        raise InputError(
            f"{path} is not periodic: its shapes do not repeat at a steady pace. Check that the "
            "flagellum beats throughout and that the frames are in order; if the cell turns, "
            "give --pose."
        )
    if frames < FEWEST_FRAMES_A_BEAT:
        raise InputError(
            f"{path} has only {frames:.1f} frames in a beat, too few to follow it. "
            f"Record {FEW_FRAMES_A_BEAT} or more in each."
        )


def explained(result: Extraction) -> float:
    """The share of the variance of the mode weights that the limit cycle accounts for."""
    phase = np.concatenate([one.phase for one in result.flagella.values()])
    weights = np.concatenate([one.weights for one in result.flagella.values()])
    rows = sample(np.flatnonzero(np.isfinite(phase)), 20_000)
    residual = weights[rows] - fourier.evaluate(result.cycle, phase[rows])
    return float(1 - (residual**2).mean(axis=0).sum() / weights[rows].var(axis=0).sum())


def review_beat(result: Extraction, path: Path) -> None:
    if (share := explained(result)) < LEAST_EXPLAINED:
        raise InputError(
            f"{path} is not periodic: one closed loop explains only {share:.0%} of the changes of "
            "shape. Analyse a stretch in which the beat is steady; if the cell turns, give --pose."
        )
    if not SLOWEST_BEAT < (frequency := 1000 / result.period) < FASTEST_BEAT:
        raise InputError(
            f"{path} would beat at {frequency:.3g} Hz, which no flagellum does. Check --fps, or "
            "that time is in ms."
        )
    if share < WELL_EXPLAINED and not result.roll:
        warn(
            f"the beat is irregular: its cycle explains only {share:.0%} of the changes of shape, "
            "so the mean beat is blurred. Look at the shape space in the figure."
        )
    power = (result.cycle[1:] ** 2).sum(axis=1).reshape(-1, 2).sum(axis=1)
    if not result.roll and power[1:].max(initial=0) > 0.25 * power.sum():
        overtone = 2 + power[1:].argmax()
        warn(
            f"the shapes repeat at {frequency:.3g} Hz, but {power[overtone - 1] / power.sum():.0%} "
            f"of their motion is at {overtone * frequency:.3g} Hz. Check that the beat stays in "
            "the plane of the picture."
        )
    _review_sampling(result)
    _review_shape(result)


def _review_sampling(result: Extraction) -> None:
    time, flagella = result.time, result.flagella.values()
    if (beats := min(beats_seen(time, one.phase) for one in flagella)) < FEW_BEATS:
        warn(f"the recording is short: {beats:.1f} beats give only a rough beat and frequency.")
    if (frames := result.period / frame_interval(time)) < FEW_FRAMES_A_BEAT - 0.1:
        warn(
            f"a beat has only {frames:.1f} frames, so its fast parts are smoothed, and a faster "
            "beat could look the same."
        )
    phase = np.concatenate([one.phase for one in flagella])
    if (lost := np.isnan(phase).mean()) > 0.3:
        warn(f"{lost:.0%} of the midlines are lost, too short or unlike the others, and left out.")
    sector = (phase % (2 * np.pi)) // (2 * np.pi / 12)
    tracked = np.concatenate([np.isfinite(one.theta).mean(axis=1) for one in flagella])
    least = min(tracked[sector == part].max() for part in np.unique(sector[np.isfinite(sector)]))
    if least < 0.9:
        warn(
            f"in part of the cycle no frame tracks more than {least:.0%} of the flagellum, so its "
            "tip is extrapolated there. --length cuts it short instead."
        )


def _review_shape(result: Extraction) -> None:
    phase = fourier.circle(64)
    theta = fourier.evaluate(result.beat, phase)
    rate = np.roll(theta, -1, axis=0) - np.roll(theta, 1, axis=0)
    bending = np.gradient(theta - theta.mean(axis=0), axis=1)
    if np.mean(rate * bending) > 0.05 * rate.std() * bending.std():
        warn(
            "the wave runs from tip to base. Check --base; if the frames are stored backward, "
            "set reverse = true in the study."
        )
    if len(result.flagella) == 2:
        offsets = []
        for one in result.flagella.values():
            rows = sample(np.flatnonzero(np.isfinite(one.phase)))
            offsets.append(
                np.nanmean(one.theta[rows] - fourier.evaluate(result.beat, one.phase[rows]))
            )
        if abs(tilt := (offsets[0] - offsets[1]) / 2) > 0.15:
            warn(
                f"the flagella are mirror images about a line {abs(np.degrees(tilt)):.0f}° from "
                "the cell's axis, and the beat is their mean. Check --axis or the pose's alpha."
            )
