"""Step 2: the pose refined from the halo's rim, by line scans along rays and the rim's moments.

`capture` finds the steepest step of brightness on each ray. `refine` then measures, far below a
pixel, how much each ray's profile is shifted against the mean profile. Rays near the flagellar
base, or near any point of a flagellum, are left out: there the rim is interpolated.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import ndimage, special

from analysis.tracking.body.outline import CIRCLE, RAY_ANGLES, RAYS, Outline
from analysis.tracking.body.robust import biweight, harmonics, spread
from analysis.tracking.movies.picture import Picture

RAY_STEP = 0.1  # µm along a ray
SEARCHED = RAY_STEP * np.arange(-14, 15)
MATCHED = RAY_STEP * np.arange(-8, 13)
AWAY_FROM_BASE = np.cos(RAY_ANGLES) < np.cos(np.radians(28))
LEAST_COVERAGE = 0.65  # the share of rays that must show the rim


class Rim(NamedTuple):
    outline: Outline
    sign: int  # +1 where brightness rises outward
    steepness: float  # grey levels per µm


def _neighbourhood(picture: Picture, outline: Outline) -> Picture:
    return picture.around(outline.centre, outline.long + 3).blurred(0.08)


def capture(picture: Picture, outline: Outline, sign: int, rounds: int = 3) -> Rim | None:
    """The closed rim within about 1 µm of `outline`, if there is one."""
    near = _neighbourhood(picture, outline)
    for reach in (1.0, 0.6, 0.4)[-rounds:]:
        slopes = sign * _slopes(near, outline)
        peaks = np.argmax(slopes * np.exp(-0.5 * (SEARCHED / reach) ** 2), axis=1)
        inside = picture.holds(outline.points, margin=0.5)
        if inside.mean() < 0.8:
            return None
        outline, misfit, _ = _moved(outline, SEARCHED[peaks], 1.0 * inside, least_spread=0.08)
        if not (outline.short > 1.0 and 0.4 < outline.short / outline.long < 1.5):
            return None
    heights = slopes[np.arange(RAYS), peaks]
    steepness = float(np.median(heights))
    on_rim = inside & (abs(misfit) < 0.08 * outline.short) & (heights > 0.3 * steepness)
    # In noise too every ray has a highest peak, but it is no higher than noise makes it.
    noise = spread(slopes - np.roll(slopes, 3, axis=0)) / np.sqrt(2)
    # A wide blur has a steepest circle too, but is hardly steeper there than further off.
    flanks = np.median(slopes[:, [0, -1]], axis=0).mean()
    if on_rim.mean() < LEAST_COVERAGE or steepness <= max(2.5 * noise, 2 * flanks):
        return None
    return Rim(outline, sign, steepness)


def body_edge(picture: Picture, found: Rim) -> Rim:
    """A cell may show several rings, from its contents to the halo's outer flank.

    The body ends at the steepest, or at the inner flank of a ring whose two are about as steep.
    """

    def nearby(rim: Rim, depth: float, sign: int) -> Rim | None:
        return capture(picture, rim.outline.grown(depth), sign, rounds=2)

    rings = [found, *(nearby(found, depth, sign) for depth in (0.6, 1.6) for sign in (-1, 1))]
    best = max(filter(None, rings), key=lambda ring: ring.steepness)
    inner = nearby(best, -0.8, -best.sign)
    if inner and inner.outline.short < best.outline.short:
        return inner if inner.steepness > 0.8 * best.steepness else best
    return best


def ring_depth(samples: Sequence[tuple[Picture, Outline]], sign: int) -> float:
    """If the rim is the inner flank of a thin ring, the distance to the ring's middle; else 0."""
    slopes = sign * np.median([_slopes(_neighbourhood(p, o), o) for p, o in samples], axis=(0, 1))
    outer = np.argmin(slopes * (SEARCHED > 0))
    return float(SEARCHED[outer] / 2) if -slopes[outer] > 0.6 * slopes.max() else 0.0


def _slopes(near: Picture, outline: Outline) -> np.ndarray:
    profiles = near.at(outline.rays(SEARCHED))
    return (
        ndimage.gaussian_filter(profiles, (1, 1), order=(0, 1), mode=("wrap", "nearest")) / RAY_STEP
    )


def _moved(
    outline: Outline, shifts: np.ndarray, weights: np.ndarray, least_spread: float
) -> tuple[Outline, np.ndarray, float]:
    """Fit a move, swelling and stretch to the rays' outward shifts.

    Returns the new outline, what is left of the shifts, and the standard error of α.
    """
    turn = np.exp(1j * outline.alpha)
    one = np.ones(RAYS)
    modes = turn * np.column_stack([one, 1j * one, CIRCLE, CIRCLE.conj(), 1j * CIRCLE.conj()])
    design = (modes * outline.normals.conj()[:, None]).real
    used = weights > 0
    misfit = shifts - np.median(shifts[used])
    for _ in range(4):
        scatter = max(float(spread(misfit[used])), least_spread)
        weighted = design.T * (weights * biweight(misfit, 4.7 * scatter))
        inverse = np.linalg.inv(weighted @ design + 1e-6 * np.eye(5))
        amounts = inverse @ (weighted @ shifts)
        misfit = shifts - design @ amounts
    moved = outline.with_moments_of(outline.points + modes @ amounts)
    # Neighbouring rays share pixels, so count the misfit's correlation too.
    kept = np.clip(misfit, -3 * scatter, 3 * scatter) * used
    variance = np.mean(ndimage.uniform_filter1d(kept, 5, mode="wrap") ** 2) * 5 / used.mean()
    error = np.sqrt(variance * inverse[4, 4]) / max(abs(moved.long - moved.short), 1e-6)
    return moved, misfit, float(error)


@dataclass(frozen=True)
class RimFilter:
    """Linear maps from a ray's profile to the rim's shift and contrast.

    They are generalised least squares for profile = gain × mean(d − shift) + offset + slope × d,
    under the covariance that the profiles really have. So depths at which the cell's contents or
    passing flagella disturb the profile count for little.
    """

    shift: np.ndarray
    gain: np.ndarray

    @classmethod
    def learn(cls, samples: Sequence[tuple[Picture, Outline]]) -> Self:
        profiles = np.concatenate(
            [_profiles(_neighbourhood(p, o), o)[AWAY_FROM_BASE] for p, o in samples]
        ).astype(float)
        profiles -= profiles.mean(axis=1, keepdims=True)
        mean = np.median(profiles, axis=0)
        design = np.column_stack([-np.gradient(mean, RAY_STEP), mean, np.ones_like(mean), MATCHED])
        deviations = profiles - mean
        size = np.linalg.norm(deviations, axis=1, keepdims=True) + 1e-12
        deviations *= np.minimum(1, 2 * np.median(size) / size)
        covariance = deviations.T @ deviations / len(deviations)
        # Broad patches of the contents move whole arcs of the rim, which a fit takes for a turn.
        # So they hardly show in the deviations, and are added as a smooth field inside the rim.
        inside = special.expit(-MATCHED / 0.12)
        smooth = np.exp(-(np.subtract.outer(MATCHED, MATCHED) ** 2) / 2)
        contents = 2 * np.var(deviations[:, 0] - deviations[:, -1])
        covariance += contents * np.outer(inside, inside) * smooth
        # Without a floor the filter would lean on fine detail that changes with the focus.
        floor = 0.01 * np.trace(covariance) / len(mean) + 1e-6 * mean.var() + 1e-20
        weighted = np.linalg.solve(covariance + floor * np.eye(len(mean)), design).T
        shift, gain, *_ = np.linalg.pinv(weighted @ design, rcond=1e-30) @ weighted
        return cls(shift, gain)

    def measure(self, near: Picture, outline: Outline) -> tuple[np.ndarray, np.ndarray]:
        """Each ray's outward shift, and whether it shows the rim."""
        profiles = _profiles(near, outline)
        gains = profiles @ self.gain
        usual = max(float(np.median(gains)), 1e-6)
        # The gain of one ray is noisy; that of its neighbourhood follows the lighting.
        local = ndimage.uniform_filter1d(gains, RAYS // 4, mode="wrap")
        shifts = profiles @ self.shift / np.maximum(local, 0.3 * usual)
        return np.clip(shifts, -0.4, 0.4), near.holds(outline.points, margin=0.8)


def _profiles(near: Picture, outline: Outline) -> np.ndarray:
    return near.at(outline.rays(MATCHED), order=3)


def clear_rays(outline: Outline, flagella: Sequence[np.ndarray]) -> np.ndarray:
    """Weights of the rays: 0 near the base or a flagellum (lab points), rising smoothly to 1."""
    weights = 1.0 * AWAY_FROM_BASE
    for points in flagella:
        if len(points):
            distance = abs(outline.rays(np.array([0.2])) - points).min(axis=1)
            weights *= np.clip((distance - 0.6) / 0.4, 0, 1)
    # Flagella that hug both sides must not leave too little to fit.
    return np.maximum(weights, 0.02 * AWAY_FROM_BASE)


def refine(
    picture: Picture, outline: Outline, rim_filter: RimFilter, weights: np.ndarray, rounds: int = 2
) -> tuple[Outline, float]:
    """The outline that fits the weighted rays best, and the standard error of its α."""
    near = _neighbourhood(picture, outline)
    for _ in range(rounds):
        shifts, visible = rim_filter.measure(near, outline)
        if (weights * visible > 0).mean() < 0.3:
            return outline, np.inf
        outline, _, error = _moved(outline, shifts, weights * visible, least_spread=0.004)
    return outline, error


def learn_form(
    samples: Sequence[tuple[Picture, Outline]],
    rim_filter: RimFilter,
    weights: np.ndarray,
    detailed: bool,
) -> np.ndarray:
    """The cell's own form, from outlines that all have the front at the flagella.

    It is a symmetric egg, which carries the rim across the base and past a pipette. If `detailed`,
    it has the lasting bumps too, so that the pose does not depend on which rays a frame leaves out.
    """
    shifts = np.array([rim_filter.measure(_neighbourhood(p, o), o)[0] for p, o in samples])
    usual = np.median(shifts, axis=0)
    weights = weights * biweight(shifts - usual, 5 * spread(shifts - usual) + 0.01) + 1e-9
    shift, weight = np.average(shifts, axis=0, weights=weights), weights.mean(axis=0)
    outline = samples[0][1]
    # Measure from the ellipse, so that an earlier form does not linger where no ray is used.
    ellipse = replace(outline, form=CIRCLE)
    shift = shift + ((outline.points - ellipse.points) * ellipse.normals.conj()).real
    basis = np.column_stack(
        [harmonics(RAY_ANGLES, 2)[0], np.cos(3 * RAY_ANGLES), np.cos(4 * RAY_ANGLES)]
    )
    misfit = shift
    for _ in range(5):
        trust = weight * biweight(misfit, 5 * spread(misfit[AWAY_FROM_BASE]) + 0.02)
        weighted = basis.T * trust
        normal = weighted @ basis + np.diag([1e-6] * 5 + [1, 5])
        smooth = basis @ np.linalg.solve(normal, weighted @ shift)
        misfit = shift - smooth
    if detailed:
        bumps, support = ndimage.gaussian_filter1d([trust * misfit, trust], 1.5, mode="wrap")
        smooth += bumps / (support + 0.05)
    return ellipse.through(ellipse.points + smooth * ellipse.normals).form
