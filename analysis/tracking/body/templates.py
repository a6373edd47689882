"""Step 1: a rough pose, by cross-correlation with rotated templates.

A template is an ellipse's outward normals, and is correlated with the image's gradient. The score
is the mean step in brightness across the outline, so it needs no model of the cell's contents, and
its sign tells a dark body in a bright halo from the reverse.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage
from skimage.feature import peak_local_max

from analysis.tracking.movies.picture import Picture

COARSE_PIXEL = 0.4  # µm
SMALLEST, LARGEST = 2.0, 8.0  # µm, the long semi-axes that are looked for
CACHED_POINTS = 80_000  # the spectra of larger grids are not worth their memory


class Template(NamedTuple):
    short: float
    long: float
    alpha: float


class Match(NamedTuple):
    centre: complex
    template: Template
    sign: int  # +1 where brightness rises outward


def rotated(short: float, long: float, count: int = 12) -> list[Template]:
    return [Template(short, long, np.pi * i / count) for i in range(count)]


ANY_CELL = [
    template
    for long in np.geomspace(SMALLEST, LARGEST, 11)
    for aspect, count in ((1.0, 1), (0.8, 4), (0.62, 6))
    for template in rotated(aspect * long, long, count)
]


def best_matches(
    picture: Picture, templates: Iterable[Template], sign: int = 0, count: int = 4
) -> list[Match]:
    """The best few places, best first; `sign` 0 takes edges of either kind."""
    coarse = picture.binned(round(COARSE_PIXEL / picture.pixel))
    smooth = ndimage.gaussian_filter(coarse.values, 0.25 / coarse.pixel, mode="nearest")
    rise_y, rise_x = np.gradient(smooth)
    gradient = rise_x + 1j * rise_y
    # The root lets a whole faint outline outscore a piece of a glaring one.
    gradient /= np.sqrt(abs(gradient)) + np.float32(1e-12)
    rows, columns = smooth.shape
    padding = int(LARGEST / 2 / coarse.pixel)
    shape = (fft.next_fast_len(rows + padding), fft.next_fast_len(columns + padding))
    spectrum = fft.fft2(gradient, shape)
    spectrum_of = _cached_spectrum if shape[0] * shape[1] <= CACHED_POINTS else _spectrum

    templates = list(templates)
    best, signed = np.zeros((2, rows, columns), np.float32)
    which = np.zeros((rows, columns), int)
    for i, template in enumerate(templates):
        score = fft.ifft2(spectrum * spectrum_of(template, shape, coarse.pixel)).real
        score = score[:rows, :columns]
        merit = sign * score if sign else abs(score)
        better = merit > best
        best[better], signed[better], which[better] = merit[better], score[better], i
    apart = round(1.5 * SMALLEST / coarse.pixel)
    peaks = peak_local_max(best, apart, threshold_rel=0.4, exclude_border=False, num_peaks=count)
    return [
        Match(
            coarse.origin + coarse.pixel * complex(column, row),
            templates[which[row, column]],
            1 if signed[row, column] > 0 else -1,
        )
        for row, column in peaks
    ]


def _spectrum(template: Template, shape: tuple[int, int], pixel: float) -> np.ndarray:
    angle = np.linspace(0, 2 * np.pi, 512, endpoint=False)
    turn = np.exp(1j * template.alpha)
    points = turn * (template.short * np.cos(angle) + 1j * template.long * np.sin(angle)) / pixel
    normals = turn * (template.long * np.cos(angle) + 1j * template.short * np.sin(angle))
    image = np.zeros(shape, np.complex64)
    row, column = np.rint([points.imag, points.real]).astype(int)
    # A longer outline is the less likely to match by chance, as a large organelle may.
    weights = normals / abs(normals).sum() * (template.short * template.long) ** 0.2
    np.add.at(image, (row % shape[0], column % shape[1]), weights)
    return fft.fft2(image).conj()


_cached_spectrum = lru_cache(maxsize=len(ANY_CELL) + 24)(_spectrum)
