"""Tangent angles θ(s) on one grid of arc length, from noisy, uneven and partly lost points.

Noise lengthens the polygon through the points and sparse points shorten it, so arc length is
measured along a penalised spline z(t), which minimises Σ|z(tᵢ) − zᵢ|² + c σ² L³ ∫|z‴|² ds.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import BSpline

from analysis.formats.tracks import FEWEST_POINTS, blocks, sample
from analysis.waveform.defects import credible, previous, usual_steps

ARC_NODES = 49
SMOOTHING = 1e-3  # c above: light, as the beat is an average over frames and only bias remains
LEAST_NOISE = 0.002  # of the length
TIP_SEEN_IN = 0.1  # a frame is whole if it has the last point that this share of them has
STRAY = 3.5  # times the noise, from the spline

_SPANS, _SAMPLES, _TABULATED, _STRAYS = 14, 65, 4096, 3


@dataclass(frozen=True)
class Gauge:
    """What a sample of frames shows of a flagellum, in µm: its length, the noise of its points,
    the usual arc length of each point, and how much the steps between points vary. `broken` is
    the share of frames that jump or fold."""

    length: float
    noise: float
    arc: np.ndarray
    unevenness: float
    broken: float = 0.0


def gauge(points: np.ndarray) -> Gauge | None:
    """Measure midlines x + iy (frames, points); None if no frame has a shape."""
    points = points[sample(np.flatnonzero(np.isfinite(points[:, 0])), 2000)].astype(complex)
    steps = np.abs(np.diff(points, axis=1))
    if not (steps > 0).any():
        return None
    usual = usual_steps(steps)
    unevenness = float(np.nanmedian(np.abs(steps - usual)))
    arc = np.concatenate([[0], np.cumsum(usual)])
    length = arc[_tip(points)]
    result = Gauge(length, max(0.005 * length, unevenness / 4), arc, unevenness)
    broken = float(credible(points, arc, length, unevenness)[1].mean())
    for _ in range(2):
        arcs, misfits = np.full(points.shape, np.nan), []
        for part in blocks(points):
            curves = _fit_curves(points[part], result)
            arcs[part][curves.frames] = curves.point_arc
            misfits.append(np.sqrt(np.nanmean(curves.misfit**2, axis=1)))
        if not np.isfinite(arcs).any():
            return None
        length = float(np.median(np.nanmax(arcs[np.isfinite(arcs[:, _tip(arcs)])], axis=1)))
        noise = max(float(np.median(np.concatenate(misfits))), LEAST_NOISE * length)
        arc = np.maximum.accumulate(_column_medians(arcs, arc))
        result = Gauge(length, noise, arc, unevenness, broken)
    return result


def _tip(points: np.ndarray) -> int:
    counts = np.isfinite(points).sum(axis=0)
    return int(np.flatnonzero(counts >= TIP_SEEN_IN * counts.max())[-1])


def tangent_angles(points: np.ndarray, known: Gauge, length: float) -> np.ndarray:
    """θ from +y toward +x at ARC_NODES values of s from 0 to `length`; NaN where it is not tracked.

    Each frame is continuous in s, and arbitrary by a multiple of 2π.
    """
    s = np.linspace(0, length, ARC_NODES)
    angles = np.full((len(points), ARC_NODES), np.nan, np.float32)
    for part in blocks(points):
        curves = _fit_curves(points[part].astype(complex), known)
        wanted = np.broadcast_to(s, (len(curves.frames), ARC_NODES))
        seen = (s > curves.arc[:, :1] - s[1] / 2) & (s < curves.arc[:, -1:] + s[1] / 2)
        theta = _interpolate_rows(wanted, curves.arc, curves.theta)
        angles[part][curves.frames] = np.where(seen, theta, np.nan)
    return angles


def midline_of(theta: np.ndarray, length: float) -> np.ndarray:
    """The midline x + iy = ∫ (sin θ + i cos θ) ds from the origin, for θ(…, nodes)."""
    return running_integral(np.sin(theta) + 1j * np.cos(theta), length)


def running_integral(values: np.ndarray, length: float) -> np.ndarray:
    """∫₀ˢ by the trapezoid rule along the last axis, which spans `length`."""
    total = np.cumsum(values, axis=-1)
    return (total - (values + values[..., :1]) / 2) * (length / (values.shape[-1] - 1))


@dataclass(frozen=True)
class _Curves:
    """The splines of the `frames` that have one, sampled as θ against arc length."""

    frames: np.ndarray
    arc: np.ndarray
    theta: np.ndarray
    point_arc: np.ndarray
    misfit: np.ndarray


@cache
def _spline_tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The B-splines on [0, 1]: finely tabulated, their slopes at the samples, and ∫ B‴ B‴ dt."""
    count = _SPANS + 3
    splines = BSpline(np.arange(-3, count + 1) / _SPANS, np.eye(count), 3)
    third = np.diff(np.eye(count), 3, axis=0)
    return (
        splines(np.linspace(0, 1, _TABULATED + 1)),
        splines(np.linspace(0, 1, _SAMPLES), 1),
        third.T @ third * _SPANS**5,
    )


def _fit_curves(points: np.ndarray, known: Gauge) -> _Curves:
    """Fit all frames; then, a few times, fit again without each frame's worst stray point."""
    seen, _ = credible(points, known.arc, known.length, known.unevenness)
    curves = _fit_splines(points, seen, known)
    for _ in range(_STRAYS):
        misfit = np.nan_to_num(curves.misfit)
        spare = seen[curves.frames].sum(axis=1) > 2 * FEWEST_POINTS
        again = np.flatnonzero(spare & (misfit.max(axis=1) > STRAY * known.noise))
        frames = curves.frames[again]
        seen[frames, misfit[again].argmax(axis=1)] = False
        better = _fit_splines(points[frames], seen[frames], known)
        for name in ("arc", "theta", "point_arc", "misfit"):
            getattr(curves, name)[again[better.frames]] = getattr(better, name)
    return curves


def _fit_splines(points: np.ndarray, seen: np.ndarray, known: Gauge) -> _Curves:
    steps = np.where(seen, np.abs(points - previous(points, seen)), 0)
    chord = np.cumsum(np.nan_to_num(steps), axis=1)
    frames = np.flatnonzero(
        (seen.sum(axis=1) >= FEWEST_POINTS) & (chord[:, -1] > known.length / 10)
    )
    points, seen, chord = points[frames], seen[frames], chord[frames]
    first = seen.argmax(axis=1)
    points = np.where(seen, points - points[np.arange(len(frames)), first, None], 0)
    t = chord / chord[:, -1:]

    table, slopes, bending = _spline_tables()
    design = table[np.rint(t * _TABULATED).astype(int)] * seen[..., None]
    stiffness = SMOOTHING * known.noise**2 * known.length**3 / chord[:, -1] ** 5
    normal = design.mT @ design + stiffness[:, None, None] * bending + 1e-9 * np.eye(len(bending))
    xy = np.stack([points.real, points.imag], axis=-1)
    weights = np.linalg.solve(normal, design.mT @ xy)
    misfit = np.where(seen, np.linalg.norm(design @ weights - xy, axis=2), np.nan)

    dx, dy = weights[..., 0] @ slopes.T, weights[..., 1] @ slopes.T
    arc = known.arc[first, None] + running_integral(np.hypot(dx, dy), 1.0)
    point_arc = _interpolate_rows(t, np.broadcast_to(np.linspace(0, 1, _SAMPLES), arc.shape), arc)
    theta = np.unwrap(np.arctan2(dx, dy), axis=1)
    return _Curves(frames, arc, theta, np.where(seen, point_arc, np.nan), misfit)


def _interpolate_rows(x: np.ndarray, xp: np.ndarray, fp: np.ndarray) -> np.ndarray:
    """`np.interp` for each row, done in one call by laying the rows end to end."""
    if not len(x):
        return np.empty(x.shape)
    offset = np.arange(len(x))[:, None] * (np.ptp(xp) + 1)
    x = np.clip(x, xp[:, :1], xp[:, -1:])
    return np.interp(x + offset, (xp + offset).ravel(), fp.ravel())


def _column_medians(values: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    medians = np.array(np.broadcast_to(otherwise, values.shape[1:]), float)
    seen = np.isfinite(values).any(axis=0)
    medians[seen] = np.nanmedian(values[:, seen], axis=0)
    return medians
