"""A frame as a function of lab position."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

FINEST_USEFUL = 0.11  # µm; light resolves nothing finer, so smaller pixels are summed


@dataclass(frozen=True)
class Picture:
    """`values[row, column]` lies at origin + pixel × (column + i row): rows run upward."""

    values: np.ndarray
    pixel: float
    origin: complex = 0j

    @classmethod
    def from_camera(cls, frame: np.ndarray, pixel: float, origin: complex = 0j) -> Self:
        """From a frame whose first row is the top; `origin` is its bottom-left pixel's centre."""
        values = np.nan_to_num(frame[::-1].astype(np.float32), posinf=0, neginf=0)
        return cls(values, pixel, origin).binned(int(FINEST_USEFUL / pixel))

    def binned(self, factor: int) -> Self:
        """Means over blocks of factor × factor pixels."""
        if factor <= 1:
            return self
        rows, columns = (size // factor for size in self.values.shape)
        values = self.values[: rows * factor, : columns * factor]
        values = values.reshape(rows, factor, -1).mean(axis=1).reshape(rows, columns, factor)
        corner = self.origin + (1 + 1j) * self.pixel * (factor - 1) / 2
        return type(self)(values.mean(axis=2), self.pixel * factor, corner)

    def around(self, centre: complex, reach: float) -> Self:
        """The part within a square of half-width `reach`; at least one pixel."""
        middle, half = (centre - self.origin) / self.pixel, reach / self.pixel
        rows, columns = self.values.shape
        left = int(np.clip(middle.real - half, 0, columns - 1))
        bottom = int(np.clip(middle.imag - half, 0, rows - 1))
        right = max(int(middle.real + half) + 2, left + 1)
        top = max(int(middle.imag + half) + 2, bottom + 1)
        corner = self.origin + self.pixel * complex(left, bottom)
        return type(self)(self.values[bottom:top, left:right], self.pixel, corner)

    def window(self, origin: complex, shape: tuple[int, ...], fill: float) -> np.ndarray:
        """The values on other pixels of the same lattice, and `fill` where there are none."""
        offset = (origin - self.origin) / self.pixel
        here, there = [], []
        for start, size, wanted in zip(
            (round(offset.imag), round(offset.real)), self.values.shape, shape, strict=True
        ):
            low = max(start, 0)
            high = max(min(start + wanted, size), low)
            here.append(slice(low, high))
            there.append(slice(low - start, high - start))
        values = np.full(shape, fill, np.float32)
        values[tuple(there)] = self.values[tuple(here)]
        return values

    @property
    def points(self) -> np.ndarray:
        rows, columns = self.values.shape
        return self.origin + self.pixel * (np.arange(columns) + 1j * np.arange(rows)[:, None])

    def blurred(self, sigma: float) -> Self:
        values = ndimage.gaussian_filter(self.values, sigma / self.pixel, mode="nearest")
        return type(self)(values, self.pixel, self.origin)

    def at(self, points: np.ndarray, order: int = 1) -> np.ndarray:
        """Values by spline interpolation; beyond the border, the border's."""
        index = (points - self.origin) / self.pixel
        return ndimage.map_coordinates(
            self.values, [index.imag, index.real], order=order, mode="nearest"
        )

    def holds(self, points: np.ndarray, margin: float = 0.0) -> np.ndarray:
        """Which points are at least `margin` inside the border."""
        offset = points - self.origin
        height, width = (self.pixel * (size - 1) for size in self.values.shape)
        across, up = abs(offset.real - width / 2), abs(offset.imag - height / 2)
        return (across <= width / 2 - margin) & (up <= height / 2 - margin)
