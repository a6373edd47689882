"""The cell's surroundings in its own frame, with the halo taken away and the flagella bright."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import interpolate, ndimage, sparse, spatial

from analysis.tracking.body.outline import RAY_ANGLES, Outline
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
    """The picture on the grid, less the halo; zero within the body.

    At each distance from the rim the halo is a short Fourier series around the cell, fitted so
    that the few rays that meet a flagellum or debris do not count.
    """
    values = picture.at(outline.to_lab(grid.points))
    on_rays = Picture(values, GRID, grid.origin).at(grid.rays).T.astype(float)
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
    values -= grid.painted((level + on_rays - misfit).T)
    values *= np.clip((grid.depth + 0.3) / 0.4, 0, 1)
    return ndimage.gaussian_filter(values, PREBLUR / GRID, truncate=2.5)


@dataclass(frozen=True)
class Surround:
    """Flat arrays are over the grid; heights are those of a line, in grey levels."""

    grid: CellGrid
    picture: Picture  # flagella are positive
    width: float  # µm, the standard deviation of a flagellum's Gaussian profile
    round_part: np.ndarray
    directed_part: np.ndarray
    slope: np.ndarray  # conjugate gradient, scaled to equal the height that an edge feigns
    noise: np.ndarray  # of `height`, the halo's clutter included; infinite where nothing is seen
    free_noise: float  # the same, far from the body

    def height(self, index: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """The height of a line through these grid points along these unit vectors."""
        height = self.round_part[index] + (self.directed_part[index] * direction**2).real
        # A line stands above both its sides; the shoulder of an edge only above one.
        lopsided = abs((self.slope[index] * direction).imag) - 0.35 * height - 0.5 * self.free_noise
        return height - 1.5 * np.maximum(lopsided, 0) * (height > 0)

    def without_debris(self, height: float) -> "Surround":
        """Blind wherever something is too round, or too strong, to be a flagellum this high."""
        round_part, directed = abs(self.round_part), abs(self.directed_part)
        speck = round_part - directed > 0.55 * height + 2.5 * self.noise
        glare = round_part + directed > 3 * height + 3 * self.noise
        debris = (speck | glare).reshape(self.grid.points.shape)
        debris = ndimage.maximum_filter(debris, 2 * round(2 * self.width / GRID) + 1)
        return replace(self, noise=np.where(debris.ravel(), np.inf, self.noise))

    def inverted(self) -> "Surround":
        return replace(
            self,
            picture=replace(self.picture, values=-self.picture.values),
            round_part=-self.round_part,
            directed_part=-self.directed_part,
        )


def line_filter_scale(width: float) -> float:
    return max(1.2 * width, 0.18)


def filter_lines(values: np.ndarray, in_view: np.ndarray, grid: CellGrid, width: float) -> Surround:
    """Filter `without_halo`'s values for lines: −∂²/∂n² of a Gaussian blur, for any normal n."""
    scale = line_filter_scale(width)
    blurred = ndimage.gaussian_filter(values, scale / GRID, truncate=3.5, mode="nearest")
    blurred *= -((width**2 + scale**2) ** 1.5) / width / GRID**2  # a line of height 1 gives 1
    p = np.pad(blurred, 1, mode="edge")
    xx = p[1:-1, 2:] + p[1:-1, :-2] - 2 * blurred
    yy = p[2:, 1:-1] + p[:-2, 1:-1] - 2 * blurred
    xy = (p[2:, 2:] + p[:-2, :-2] - p[2:, :-2] - p[:-2, 2:]) / 4
    round_part, directed_part = ((xx + yy) / 2).ravel(), ((yy - xx) / 2 + 1j * xy).ravel()
    slope = (p[1:-1, 2:] - p[1:-1, :-2]) - 1j * (p[2:, 1:-1] - p[:-2, 1:-1])
    slope = slope.ravel() * float(GRID / 2 / np.hypot(width, scale))

    free = in_view & (grid.depth > 1.5)
    free_noise = float(spread(yy[free][::7])) if free.any() else np.inf
    free_noise = max(free_noise, 1e-4 * float(abs(values).max()), 1e-12)
    along_rim = 1j * grid.outline.normals[::EVERY, None]
    index = grid.ray_index
    clutter = spread(round_part[index] + (directed_part[index] * along_rim**2).real, axis=0)
    clutter = np.maximum(ndimage.gaussian_filter1d(clutter, 2), free_noise)
    clutter = np.where(DEPTHS < 2.5, clutter, free_noise)
    noise = clutter.astype(np.float32)[grid.level.astype(int)]
    noise[~in_view | (grid.depth < 0)] = np.inf
    picture = Picture(values, GRID, grid.origin)
    return Surround(
        grid, picture, width, round_part, directed_part, slope, noise.ravel(), free_noise
    )
