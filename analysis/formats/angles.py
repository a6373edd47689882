"""Tangent angles θ(s, t), as the midlines that they describe."""

from pathlib import Path

import numpy as np

from analysis.formats.marks import MARKS
from analysis.formats.tracks import FEWEST_POINTS, LEFT, Flags, sample
from sweep.console.errors import InputError, warn


def midlines_from_angles(
    angles: dict[str, tuple[np.ndarray, np.ndarray]], flags: Flags, path: Path
) -> dict[str, np.ndarray]:
    """x + iy (frames, points) from each flagellum's s and θ, which have that shape too.

    θ turns from +y toward +x, or with `--angles-from x` from +x toward +y. The base is at 0.
    """
    midlines = {}
    for side, (s, theta) in angles.items():
        theta = _in_radians(np.where(_is_lost(theta), np.nan, theta), path)
        if flags.angles_from == "x":
            theta = np.pi / 2 - theta
        elif side == LEFT and _is_toward_its_own_side(theta, flags):
            theta = -theta
        if flags.base == "last":  # the tangent then points to the base
            s, theta = np.nanmax(s) - s[:, ::-1], theta[:, ::-1] + np.pi
        midlines[side] = _integrate(*_from_the_base(s, theta, path))
    return midlines


def _is_lost(theta: np.ndarray) -> np.ndarray:
    """The zeros, or other marks, that fill a row's end; and marks that no angle could be."""
    marked = np.isin(theta, MARKS)
    padding = np.logical_and.accumulate((marked | np.isnan(theta))[:, ::-1], axis=1)[:, ::-1]
    return padding | (marked & (np.abs(theta) > 360)) | np.isinf(theta)


def _in_radians(theta: np.ndarray, path: Path) -> np.ndarray:
    examples = sample(theta[np.isfinite(theta).sum(axis=1) >= FEWEST_POINTS])
    if not len(examples):
        raise InputError(f"{path}: no frame has {FEWEST_POINTS} angles or more along a flagellum.")
    span = np.median(np.nanmax(examples, axis=1) - np.nanmin(examples, axis=1))
    if span < 3 * np.pi:
        return theta
    warn(f"{path}: θ changes by {span:.0f} along the flagellum, so it is read in degrees.")
    return np.radians(theta)


def _is_toward_its_own_side(theta: np.ndarray, flags: Flags) -> bool:
    """In the frame of the cell, a left flagellum's θ may be counted as a beat file counts it."""
    upright = not flags.axis and not flags.pose and flags.base != "last"
    return upright and np.nanmean(np.sin(sample(theta))) > 0


def _from_the_base(s: np.ndarray, theta: np.ndarray, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Angles are often those of segments, whose first middle is half a step from the base."""
    start, step = np.nanmin(s), np.nanmedian(np.diff(sample(s), axis=1))
    if start > 1.01 * step or start < -0.01 * step:
        warn(f"{path}: s starts at {start:g}, and the flagellum is taken to begin there.")
    elif start > 0.01 * step:
        return np.hstack([0 * s[:, :1], s]), np.hstack([theta[:, :1], theta])
    return s, theta


def _integrate(s: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """Arcs of circles from each known angle to the next."""
    points = np.full(theta.shape, np.nan, np.complex64)
    place = np.zeros(len(theta), complex)
    last_s, last_theta = np.full((2, len(theta)), np.nan)
    for column in range(theta.shape[1]):
        here, angle = s[:, column], theta[:, column]
        seen = np.isfinite(angle) & np.isfinite(here)
        turn = np.angle(np.exp(1j * (angle - last_theta)))
        chord = (here - last_s) * np.sinc(turn / (2 * np.pi))
        place += np.nan_to_num(chord * 1j * np.exp(-1j * (last_theta + turn / 2)))
        points[seen, column] = place[seen]
        last_s[seen], last_theta[seen] = here[seen], angle[seen]
    return points
