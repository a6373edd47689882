"""What a movie shows: a cell's pose and midlines over time, in the lab frame (µm, ms, rad)."""

from dataclasses import dataclass, replace

import numpy as np

import sweep
from sweep.physics.cell import midline


@dataclass(frozen=True)
class Scene:
    body: tuple  # semi-axes, short and long
    time: np.ndarray  # (frames,)
    pose: np.ndarray  # (frames, 3): x, y, alpha
    shapes: np.ndarray  # (frames, 2, points, 2): left and right midline, in the cell frame
    roll: float | np.ndarray = 0.0  # about the long axis, in each frame

    @property
    def heights(self):
        """(frames, 2, points) above the focal plane."""
        return self.shapes[..., 0] * np.sin(self.roll * np.ones_like(self.time))[:, None, None]

    @property
    def midlines(self):
        """(frames, 2, points, 2) in the lab frame."""
        x, y, alpha = self.pose.T[:, :, None, None]
        across = self.shapes[..., 0] * np.cos(self.roll * np.ones_like(self.time))[:, None, None]
        z = (across + 1j * self.shapes[..., 1]) * np.exp(1j * alpha) + x + 1j * y
        return np.stack([z.real, z.imag], axis=-1)

    def placed(self, x, y, turn=0.0):
        """The same motion turned by `turn`, with the middle of its path at (x, y)."""
        z = (self.pose[:, 0] + 1j * self.pose[:, 1]) * np.exp(1j * turn)
        z += x + 1j * y - z.mean()
        return replace(self, pose=np.column_stack([z.real, z.imag, self.pose[:, 2] + turn]))

    def __getitem__(self, frames):
        roll = (self.roll * np.ones_like(self.time))[frames]
        return Scene(self.body, self.time[frames], self.pose[frames], self.shapes[frames], roll)


def scene_of(study, run):
    """The scene of a trajectory; a coordinate that it lacks is zero."""
    time = run["time"].to_numpy()
    x, y, alpha, left, right, psi = (
        run[name].to_numpy() if name in run else np.zeros_like(time)
        for name in ("x", "y", "alpha", "phi_l", "phi_r", "psi")
    )
    shapes = [
        [
            midline(study.cell, phi, pivot, side, points=51)
            for side, phi in zip("LR", pair, strict=True)
        ]
        for *pair, pivot in zip(left, right, psi, strict=True)
    ]
    return Scene(study.cell.body, time, np.column_stack([x, y, alpha]), np.array(shapes))


def simulated(cell, frames, fps=1000.0, **motion):
    """A cell, as in a study's [cell], swimming with its flagella out of step."""
    study = sweep.Study(cell=cell, table={"order": 1, "psi": 0})
    per_beat = fps * study.cell.period / 1000
    run = sweep.simulate(
        sweep.compute_friction(study),
        **{"mismatch": 0.2, "delta0": 1.5} | motion,
        beats=frames / per_beat,
        samples_per_beat=per_beat,
    )
    return scene_of(study, run.isel(time=slice(frames)))
