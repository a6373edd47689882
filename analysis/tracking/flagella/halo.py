"""A grid in the cell's own frame, and the halo on it."""

from dataclasses import replace

import numpy as np
from scipy import interpolate, ndimage, sparse, spatial

from analysis.tracking.body.outline import RAY_ANGLES, RAYS, Outline
from analysis.tracking.body.robust import biweight, harmonics, spread
from analysis.tracking.movies.picture import Picture

GRID = 0.1  # µm
PREBLUR = 0.08  # µm
DEPTHS = np.concatenate([np.arange(-0.4, 1, 0.05), np.arange(1, 4.01, 0.1)])  # outside the rim
EVERY = 2  # of the outline's rays, for the halo
HALO_HARMONICS = 4


class CellGrid:
    """What the surroundings of one cell share from frame to frame: the grid and its geometry."""

    def __init__(self, outline: Outline, reach: float) -> None:
        """`reach` is the greatest distance from the front pole that a flagellum can have."""
        self.outline = replace(outline, centre=0j, alpha=0.0)
        x = GRID * np.arange(-int(reach / GRID), int(reach / GRID) + 1)
        self.points = x + 1j * (x[:, None] + outline.long)
        self.origin = complex(self.points[0, 0])
        self.depth, ray = self._rim_coordinates()
        self.normal = self.outline.normals[np.rint(ray).astype(int) % RAYS].astype(np.complex64)
        self.rays = self.outline.rays(DEPTHS)[::EVERY]
        self.ray_index = self.index(self.rays)
        self.basis, orders = harmonics(RAY_ANGLES[::EVERY], HALO_HARMONICS)
        self.stiffness = np.diag(1e-3 + 0.5 * (orders > 2))
        self.level = np.interp(self.depth, DEPTHS, np.arange(len(DEPTHS)))
        self._from_rays = _bilinear(ray / EVERY, self.level, self.rays.shape)
        # The halo's fine detail is at the rim. Further out a stiff fit leaves flagella alone.
        knots = np.array([-0.2, -0.05, 0.1, 0.3, 0.55, 0.9, 1.4, 2.1, 3.0])
        knots = np.concatenate([[DEPTHS[0]] * 4, knots, [DEPTHS[-1]] * 4])
        splines = interpolate.BSpline.design_matrix(DEPTHS, knots, 3).toarray()
        self.smoother = splines @ np.linalg.pinv(splines)

    def _rim_coordinates(self) -> tuple[np.ndarray, np.ndarray]:
        """Each grid point's distance outside the rim, and the fractional ray that it is on."""
        rim, normals = self.outline.points, self.outline.normals
        tree = spatial.KDTree(np.column_stack([rim.real, rim.imag]))
        _, nearest = tree.query(np.stack([self.points.real, self.points.imag], axis=-1))
        offset = (self.points - rim[nearest]) * normals[nearest].conj()
        widths = abs(np.roll(rim, -1) - np.roll(rim, 1))[nearest] / 2
        fanning = abs(np.roll(normals, -1) - np.roll(normals, 1))[nearest] / 2
        sideways = offset.imag / (widths + fanning * np.maximum(offset.real, -1))
        return offset.real.astype(np.float32), nearest + np.clip(sideways, -1, 1)

    def index(self, points: np.ndarray) -> np.ndarray:
        """The flat index of the nearest grid point."""
        size = len(self.points)
        place = (points - self.origin) / GRID + (0.5 + 0.5j)
        row = np.minimum(np.maximum(place.imag, 0), size - 1).astype(int)
        return row * size + np.minimum(np.maximum(place.real, 0), size - 1).astype(int)

    def painted(self, on_rays: np.ndarray) -> np.ndarray:
        """Values on the rays, spread over the grid."""
        return (self._from_rays @ on_rays.ravel().astype(np.float32)).reshape(self.points.shape)


def _bilinear(ray: np.ndarray, level: np.ndarray, shape: tuple[int, ...]) -> sparse.csr_array:
    ray, level = ray.ravel(), np.minimum(level.ravel(), shape[1] - 1.001)
    (r, fr), (d, fd) = np.divmod(ray, 1), np.divmod(level, 1)
    corners = [(0, 0), (0, 1), (1, 0), (1, 1)]
    columns = np.stack([(r + i) % shape[0] * shape[1] + d + j for i, j in corners], axis=1)
    shares = np.stack([abs(1 - i - fr) * abs(1 - j - fd) for i, j in corners], axis=1)
    return sparse.csr_array(
        (
            shares.ravel().astype(np.float32),
            columns.ravel().astype(np.int32),
            np.arange(0, shares.size + 1, 4, dtype=np.int32),
        ),
        shape=(len(ray), shape[0] * shape[1]),
    )


def without_halo(picture: Picture, outline: Outline, grid: CellGrid) -> np.ndarray:
    """The picture on the grid, less the halo; zero within the body."""
    values = picture.at(outline.to_lab(grid.points))
    values -= grid.painted(fit_halo(Picture(values, GRID, grid.origin).at(grid.rays), grid))
    values *= np.clip((grid.depth + 0.3) / 0.4, 0, 1)
    return ndimage.gaussian_filter(values, PREBLUR / GRID, truncate=2.5)


def fit_halo(on_rays: np.ndarray, grid: CellGrid) -> np.ndarray:
    """The halo's part of the brightness on the grid's rays; both are (rays, depths).

    At each distance from the rim the halo is a short Fourier series around the cell, fitted so
    that the few rays that meet a flagellum or debris do not count.
    """
    on_rays = on_rays.T.astype(float)
    level = np.median(on_rays, axis=1, keepdims=True)
    misfit = on_rays = on_rays - level
    basis = grid.basis
    for used in (3, 5, basis.shape[1], basis.shape[1]):
        weights = biweight(misfit, 3.5 * spread(misfit, axis=1)[:, None] + 1e-9)
        weighted = basis[:, :used].T * weights[:, None, :]
        normal = weighted @ basis[:, :used] + grid.stiffness[:used, :used]
        amounts = np.linalg.solve(normal, weighted @ on_rays[..., None])[..., 0]
        amounts[:, 1:] = grid.smoother @ amounts[:, 1:]
        misfit = on_rays - amounts @ basis[:, :used].T
    return (level + on_rays - misfit).T
