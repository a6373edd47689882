"""The cell's surroundings in its own frame, with the halo taken away and the flagella bright."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from analysis.tracking.body.robust import spread
from analysis.tracking.flagella.halo import DEPTHS, EVERY, GRID, CellGrid
from analysis.tracking.movies.picture import Picture

RINGS = 1.5  # the greatest height of what is left of the halo, over its spread
HALO = 1.0  # µm from the rim, within which it is brightest
LEFT_OVER = 0.1  # of the scenery's contrast may outlast its subtraction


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
    scenery: np.ndarray  # the contrast of what the backdrop had there
    rings: np.ndarray  # the height that the halo's rings may have, where the fit leaves some
    rough_halo: float  # the same, for the halo's bright part as a whole

    def height(self, index: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """The height of a line through these grid points along these unit vectors."""
        height = self.round_part[index] + (self.directed_part[index] * direction**2).real
        # A line stands above both its sides; the shoulder of an edge only above one.
        lopsided = abs((self.slope[index] * direction).imag) - 0.35 * height - 0.5 * self.free_noise
        height -= 1.5 * np.maximum(lopsided, 0) * (height > 0)
        return height - self.feigned(index, direction)

    def feigned(self, index: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """The height that a ring may feign: nothing for a line that crosses the halo."""
        along_halo = -((direction * self.grid.normal.ravel()[index].conj()) ** 2).real
        return self.rings[index] * np.maximum(along_halo, 0) ** 2

    def in_glare(self, index: np.ndarray, height: float) -> np.ndarray:
        """Where the halo is too uneven for a flagellum this high to be told from it."""
        return (self.grid.depth.ravel()[index] < HALO) & (self.rough_halo > 0.3 * height)

    def without_debris(self, height: float) -> "Surround":
        """Blind wherever something is too round, or too strong, to be a flagellum this high."""
        round_part, directed = abs(self.round_part), abs(self.directed_part)
        speck = round_part - directed > 0.55 * height + 2.5 * self.noise
        glare = round_part + directed > 3 * height + 3 * self.noise
        debris = (speck | glare).reshape(self.grid.points.shape)
        debris = ndimage.maximum_filter(debris, 2 * round(2 * self.width / GRID) + 1)
        blind = debris.ravel() | (LEFT_OVER * self.scenery > 0.4 * height)
        # Near the rim, as much as a line needs anyway in the halo's clutter is not asked twice.
        needed = np.clip(1.1 - self.grid.depth.ravel(), 0, 0.5) * height
        rings = np.maximum(self.rings - needed, 0)
        return replace(self, noise=np.where(blind, np.inf, self.noise), rings=rings)

    def inverted(self) -> "Surround":
        return replace(
            self,
            picture=replace(self.picture, values=-self.picture.values),
            round_part=-self.round_part,
            directed_part=-self.directed_part,
        )


def line_filter_scale(width: float) -> float:
    return max(1.2 * width, 0.18)


def filter_lines(
    values: np.ndarray, in_view: np.ndarray, scenery: np.ndarray, grid: CellGrid, width: float
) -> Surround:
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
    rings = RINGS * np.sqrt(np.maximum(clutter**2 - (1.3 * free_noise) ** 2, 0))
    rough_halo = float(np.median(rings[(DEPTHS > 0.1) & (DEPTHS < 0.7 * HALO)]))
    noise, rings = np.array([clutter, rings], np.float32)[:, grid.level.astype(int)]
    noise = np.hypot(noise, LEFT_OVER * scenery)
    noise[~in_view | (grid.depth < 0)] = np.inf
    picture = Picture(values, GRID, grid.origin)
    return Surround(
        grid,
        picture,
        width,
        round_part,
        directed_part,
        slope,
        noise.ravel(),
        free_noise,
        scenery.ravel(),
        rings.ravel(),
        rough_halo,
    )
