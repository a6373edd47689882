"""Recordings with a known beat and known couplings. They share no code with the analysis."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from analysis.theory.reduced import ReducedModel
from sweep.studies.beat import FittedBeat


def wrap(angle):
    return np.angle(np.exp(1j * angle))


def rms(values):
    return float(np.sqrt(np.nanmean(np.abs(values) ** 2)))


def angles_of(beat, s, phases):
    """θ (phases, s) of a beat of the engine."""
    return np.array([beat.angle(s, phase)[0] for phase in phases])


def midlines(beat, phase, s):
    """The right flagellum from the origin, x + iy (frames, points), at arc lengths s."""
    fine, grid = np.linspace(0, beat.length, 200), np.linspace(0, 2 * np.pi, 97)
    theta = angles_of(beat, fine, grid)
    theta[-1] = theta[0]
    shapes = CubicSpline(fine, np.sin(theta) + 1j * np.cos(theta), axis=1).antiderivative()(s)
    return CubicSpline(grid, shapes, bc_type="periodic")(phase)


@dataclass
class Recording:
    time: np.ndarray
    phase: np.ndarray
    points: np.ndarray


def record(
    beat=FittedBeat(),  # noqa: B008
    frames=300,
    points=30,
    fps=1000,
    period=29.3,
    noise=0.05,
    quality=30,
    tips_lost=0.2,
    base=0.7 + 3.9j,
    seed=0,
):
    """One flagellum in the cell frame. Its phase diffuses with D = ω/(2 × quality), and the share
    `tips_lost` of the frames lack the last 10 to 40% of their points."""
    random = np.random.default_rng(seed)
    time, omega = np.arange(frames) * 1000 / fps, 2 * np.pi / period
    jitter = random.normal(0, np.sqrt(omega / quality * 1000 / fps), frames)
    phase = 1.0 + omega * time + np.cumsum(jitter)
    xy = base + midlines(beat, phase, np.linspace(0, beat.length, points))
    xy += random.normal(0, noise, (frames, points, 2)) @ [1, 1j]
    return Recording(time, phase, lose_tips(xy, random, tips_lost))


def lose_tips(xy, random, share=0.2):
    frames, points = xy.shape
    kept = np.where(random.random(frames) < share, random.uniform(0.6, 0.9, frames), 1)
    return np.where(np.arange(points) < kept[:, None] * points, xy, complex(np.nan, np.nan))


def write_tracks(path, time, flagella, header="time,point,x,y"):
    """`flagella` is x + iy (frames, points), or a dict of those by label. Lost points are blank."""
    labelled = isinstance(flagella, dict)
    with open(path, "w", encoding="utf-8") as file:
        file.write(header + (",flagellum\n" if labelled else "\n"))
        for label, points in (flagella if labelled else {"": flagella}).items():
            end = f",{label}\n" if labelled else "\n"
            for at, row in zip(time, points, strict=True):
                rows = (
                    f"{at:.9g},{i},{z.real:.4f},{z.imag:.4f}" for i, z in enumerate(row.tolist())
                )
                file.write((end.join(rows) + end).replace("nan", ""))
    return path


def write_columns(path, **columns):
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%.9g", ",", header=",".join(columns), comments="")
    return path


def read_columns(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def beat_errors(beat, true_phase, phase, grid):
    """The rms errors of θ and of the phase, given the one shift between their origins of phase.

    `grid` is the found beat: phases, arc lengths and θ.
    """
    shift = np.angle(np.nanmean(np.exp(1j * (true_phase - phase))))
    phases, s, theta = grid
    truth = angles_of(beat, np.minimum(s, beat.length), phases + shift)
    return rms(theta - truth), rms(wrap(true_phase - phase - shift))


def jittery_series(model, mismatch, beats, quality=30, fps=1000, k=0.0, seed=0):
    """Time and (φL, φR, α) of the reduced model, with white noise in each flagellum's own speed.

    `model.simulate` has no noise, and this noise matters: it turns the cell too. Heun's method.
    """
    random = np.random.default_rng(seed)
    size, substeps, omega = 512, 4, 2 * np.pi / model.period
    grid = 2 * np.pi * np.arange(size + 1) / size
    mu, nu = model.mu(grid).tolist(), model.nu(grid).tolist()
    rho = np.array([model.rho(left, grid) for left in grid]).tolist()

    def rates(left, right, alpha, speed_l, speed_r):
        i, j = (round(phase / (2 * np.pi) * size) % size for phase in (left, right))
        torque = nu[j] * speed_r - nu[i] * speed_l - k * alpha
        yaw = torque / (rho[i][j] - mu[i] * nu[i] - mu[j] * nu[j])
        return speed_l - mu[i] * yaw, speed_r + mu[j] * yaw, yaw

    frames, step = round(beats * model.period * fps / 1000), 1000 / fps / substeps
    speeds = omega * (1 + np.array([0.5, -0.5]) * mismatch)
    speeds = speeds + random.normal(0, np.sqrt(omega / quality / step), (frames * substeps, 2))
    state, states = [0.0, -0.5, 0.0], []
    for own in speeds.tolist():
        states.append(state)
        first = rates(*state, *own)
        second = rates(*(q + step * rate for q, rate in zip(state, first, strict=True)), *own)
        state = [q + step * (a + b) / 2 for q, a, b in zip(state, first, second, strict=True)]
    return np.arange(frames) * 1000 / fps, np.array(states[::substeps]).T


def as_tracked(angles, seed=0):
    """(φL, φR, α) with a tracker's errors: 0.05 rad in a phase, and the paper's 0.5° in α."""
    noise = np.random.default_rng(seed).normal(size=np.shape(angles))
    return angles + noise * np.array([[0.05], [0.05], [np.radians(0.5)]])


def toy_model():
    """A reduced model in closed form, with couplings about as large as those of a real cell."""
    phi = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    mu = 0.2 + 1.9 * np.cos(phi + 0.2) + 0.3 * np.cos(2 * phi - 1)
    nu = 60 + 380 * np.cos(phi + 0.1) + 110 * np.cos(2 * phi - 0.4) + 20 * np.sin(3 * phi)
    one_side = 1700 + 450 * np.cos(phi + 0.3) + 60 * np.cos(2 * phi)
    return ReducedModel(mu, nu, one_side[:, None] + one_side)


def swimmer(beat, time, angles, points, random, base=0.7 + 3.9j):
    """A cell that swims with (φL, φR, α): its centre, and both flagella in the lab frame."""
    heading = np.exp(1j * angles[2])
    centre = 40 + 25j + np.cumsum(0.04j * heading * np.gradient(time))
    flagella = {}
    for label, phase in zip("LR", angles[:2], strict=True):
        xy = base + midlines(beat, phase, np.linspace(0, beat.length, points))
        xy = centre[:, None] + heading[:, None] * (-xy.conj() if label == "L" else xy)
        flagella[label] = lose_tips(xy + random.normal(0, 0.05, (*xy.shape, 2)) @ [1, 1j], random)
    return centre, flagella


def write_swimmer(folder, beat, time, angles, points, random):
    """tracks.csv and pose.csv, the latter with errors of 50 nm and 0.5°."""
    centre, flagella = swimmer(beat, time, angles, points, random)
    x, y, alpha = random.normal(size=(3, len(time))) * [[0.05], [0.05], [np.radians(0.5)]]
    pose = {"x": centre.real + x, "y": centre.imag + y, "alpha": angles[2] + alpha}
    write_columns(folder / "pose.csv", time=time, **pose)
    return write_tracks(folder / "tracks.csv", time, flagella), folder / "pose.csv"
