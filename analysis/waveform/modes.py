"""Shape modes by kernel PCA, and the fit of their weights to a midline's x and y."""

from dataclasses import dataclass

import numpy as np

from analysis.formats.tracks import blocks, sample
from analysis.waveform.midlines import midline_of, running_integral

MODES = 3
_NEWTON_STEPS = 4
_EXPECTED_MISFIT = 0.02  # of the length; sets the prior that steadies a short midline's fit


@dataclass(frozen=True)
class ShapeSpace:
    """θ(s) = mean + Σ βₖ modes[k]. The modes are orthogonal, with an rms of 1, so β is in rad.

    `shares` is each mode's part of the kernel's spectrum, and `spread` the rms of its β.
    """

    length: float
    mean: np.ndarray
    modes: np.ndarray
    shares: np.ndarray
    spread: np.ndarray

    def angles(self, weights: np.ndarray) -> np.ndarray:
        return self.mean + weights @ self.modes


def kernel_components(theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues, falling, and eigenvectors (frames, n) of the centred Gram matrix

        Dᵢⱼ = mean over s of cos(θᵢ − θⱼ).

    D = ΦΦᵀ for the features Φ = (cos θ, sin θ), so the SVD of Φ gives both, and D is never made.
    """
    features = np.hstack([np.cos(theta), np.sin(theta)]) / np.sqrt(theta.shape[1])
    vectors, values, _ = np.linalg.svd(features - features.mean(axis=0), full_matrices=False)
    return values**2, vectors


def kernel_pca(theta: np.ndarray, length: float) -> ShapeSpace:
    """The shape space of whole midlines θ(frames, nodes). Mode k is Σᵢ vₖᵢ (θᵢ − mean) for the
    eigenvector vₖ, less its part along the earlier modes."""
    values, vectors = kernel_components(theta)
    mean = theta.mean(axis=0)
    modes = np.linalg.qr((theta - mean).T @ vectors[:, :MODES])[0].T * np.sqrt(len(mean))
    modes *= np.where(modes[:, len(mean) // 2 :].sum(axis=1, keepdims=True) < 0, -1, 1)
    spread = ((theta - mean) @ modes.T).std(axis=0) / len(mean)
    shares = values[:MODES] / max(values.sum(), 1e-300)
    return ShapeSpace(length, mean, modes, shares, np.maximum(spread, 1e-3))


def learn_shape_space(theta: np.ndarray, length: float) -> ShapeSpace:
    """The shape space of partly tracked midlines: that of the longest, refined with the others.

    The others count because a tip is often lost in the same part of every beat.
    """
    theta = theta[~_isolated(theta)]
    tracked = np.isfinite(theta).mean(axis=1)
    longest = theta[tracked >= min(0.9, np.quantile(tracked, 0.8))]
    space = kernel_pca(complete(longest, np.zeros_like(longest)), length)
    theta = theta[tracked >= min(0.6, np.median(tracked))]
    for _ in range(2):
        weights, _ = fit_weights(theta, space)
        space = kernel_pca(complete(theta, space.angles(weights)), length)
    return space


def _isolated(theta: np.ndarray) -> np.ndarray:
    """The shapes with few others near them. Mistracked ones would otherwise take up a mode."""
    seen = np.isfinite(theta).astype(float)
    values = np.nan_to_num(theta)
    others = sample(np.arange(len(theta)), 300)
    squares = values**2 @ seen[others].T + seen @ values[others].T ** 2
    squares = (squares - 2 * values @ values[others].T) / np.maximum(seen @ seen[others].T, 1)
    reach = np.sqrt(np.quantile(squares, 0.12, axis=1).clip(0))
    return reach > 3 * np.median(reach) + 0.05


def complete(theta: np.ndarray, model: np.ndarray) -> np.ndarray:
    """θ with its lost ends filled by the curvature of `model`, joined on with no kink."""
    seen = np.isfinite(theta)
    first, last = seen.argmax(axis=1), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    nearest = np.clip(np.arange(seen.shape[1]), first[:, None], last[:, None])
    return model + np.take_along_axis(theta - model, nearest, axis=1)


def centred(values: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """`values` about their mean over the seen nodes, and 0 at the others."""
    mean = (values * seen).sum(axis=-1, keepdims=True) / seen.sum(axis=-1, keepdims=True)
    return (values - mean) * seen


def as_real(midlines: np.ndarray) -> np.ndarray:
    """x + iy as x₀, y₀, x₁, y₁, … along the last axis."""
    return np.ascontiguousarray(midlines).view(float)


def tracked_midlines(theta: np.ndarray, length: float) -> tuple[np.ndarray, np.ndarray]:
    """The tracked part of each midline as x + iy about its own centre, and where that part is."""
    seen = np.isfinite(theta)
    return centred(midline_of(np.nan_to_num(theta).astype(float), length), seen), seen


def fit_weights(theta: np.ndarray, space: ShapeSpace) -> tuple[np.ndarray, np.ndarray]:
    """The β (frames, 3) that minimise ∫|z − ẑ(β)|² ds over the tracked part, and the rms of that.

    Gauss–Newton, from the linear fit to θ. The base's place is free, so neither its noise nor a
    lost base spoils the shape.
    """
    weights, misfit = np.empty((len(theta), MODES)), np.empty(len(theta))
    prior = np.diag((_EXPECTED_MISFIT * space.length / space.spread) ** 2)
    for part in blocks(theta):
        target, seen = tracked_midlines(theta[part], space.length)
        design = space.modes * seen[:, None]
        offset = np.nan_to_num(theta[part] - space.mean)[..., None]
        beta = np.linalg.solve(design @ design.mT + np.diag(0.1 / space.spread**2), design @ offset)
        for _ in range(_NEWTON_STEPS):
            tangent = 1j * np.exp(-1j * space.angles(beta[..., 0]))
            residual = target - centred(running_integral(tangent, space.length), seen)
            turning = running_integral(-1j * tangent[:, None] * space.modes, space.length)
            jacobian = as_real(centred(turning, seen[:, None]))
            slope = jacobian @ as_real(residual)[..., None] - prior @ beta
            beta += np.linalg.solve(jacobian @ jacobian.mT + prior, slope)
        weights[part] = beta[..., 0]
        misfit[part] = np.sqrt((np.abs(residual) ** 2).sum(axis=1) / seen.sum(axis=1))
    return weights, misfit
