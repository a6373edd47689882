"""What a movie shows: a cell's pose and midlines over time, in the lab frame (µm, ms, rad)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid


@dataclass(frozen=True)
class Scene:
    body: tuple  # semi-axes, short and long
    time: np.ndarray  # (frames,)
    pose: np.ndarray  # (frames, 3): x, y, alpha
    shapes: np.ndarray  # (frames, 2, points, 2): left and right midline, in the cell frame

    @property
    def midlines(self):
        """(frames, 2, points, 2) in the lab frame."""
        x, y, alpha = self.pose.T[:, :, None, None]
        z = (self.shapes[..., 0] + 1j * self.shapes[..., 1]) * np.exp(1j * alpha) + x + 1j * y
        return np.stack([z.real, z.imag], axis=-1)

    def placed(self, x, y, turn=0.0):
        """The same motion turned by `turn`, with the middle of its path at (x, y)."""
        z = (self.pose[:, 0] + 1j * self.pose[:, 1]) * np.exp(1j * turn)
        z += x + 1j * y - z.mean()
        return replace(self, pose=np.column_stack([z.real, z.imag, self.pose[:, 2] + turn]))

    def __getitem__(self, frames):
        return Scene(self.body, self.time[frames], self.pose[frames], self.shapes[frames])


def midlines(theta, length, base):
    """Cell-frame midlines from tangent angles (frames, 2, points), left first."""
    step = length / (theta.shape[-1] - 1)
    x = base[0] + cumulative_trapezoid(np.sin(theta), dx=step, initial=0)
    y = base[1] + cumulative_trapezoid(np.cos(theta), dx=step, initial=0)
    return np.stack([x * np.array([-1, 1])[:, None], y], axis=-1)
