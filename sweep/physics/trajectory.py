"""One trajectory of a cell, in the lab frame."""

import math

import numpy as np
import xarray as xr

from kernels.coordinates import ALPHA, AMPLITUDE_L, AMPLITUDE_R, PSI, L, R, X, Y
from kernels.motion.status import LEFT_TABLE, OK
from kernels.motion.stepping import Steps
from kernels.noise.driver import Forcing
from kernels.noise.recording import Recording
from sweep.console.errors import InputError
from sweep.physics.driving import with_efficiency
from sweep.physics.dynamics import Dynamics
from sweep.physics.ensemble import forced_trajectory
from sweep.quantities.table import AMPLITUDES, COORDINATES
from sweep.studies import values as v
from sweep.studies.sections import EnsembleKeys, LandscapeKeys

MAX_BEATS, MAX_SAMPLES = 20_000, 5_000_000
STEPS_AT_ONCE = 50_000


def simulate(
    friction: xr.Dataset,
    *,
    translation: bool = True,
    k: float = 0.0,
    kbar: float = math.inf,
    mismatch: float = 0.0,
    delta0: float = 0.5,
    beats: float = 10,
    samples_per_beat: float = 100,
    efficiency: float = 1.0,
    amplitude_time: float = 0.0,
    basal_spring: float = 0.0,
    basal_lag: float = 0.4,
    flow: float = 0.0,
    quality: float = math.inf,
    flow_amplitude: float = 0.0,
    flow_frequency: float = 1.0,
    flow_angle: float = 0.0,
    seed: int = 0,
) -> xr.Dataset:
    """The coordinates and the dissipated power, q̇ᵀΓq̇, over `beats` periods.

    The run starts with φL at the beat's origin (the attribute `phase_origin`), φR behind it by δ₀,
    x = y = α = ψ = 0 and A = 1. The defaults are free swimming; the parameters are those of a
    landscape point, and those of an ensemble for noise and an oscillating flow. The phases are the
    table's, angles are not wrapped, and time is in ms. With noise, the power leaves out the noise.
    """
    point = {"translation": translation, "k": k, "kbar": kbar, "mismatch": mismatch}
    point |= {"delta0": delta0, "efficiency": efficiency, "amplitude_time": amplitude_time}
    point |= {"basal_spring": basal_spring, "basal_lag": basal_lag, "flow": flow}
    given = LandscapeKeys.point(point)
    more = {"quality": quality, "flow_amplitude": flow_amplitude, "flow_frequency": flow_frequency}
    more = EnsembleKeys.point(more | {"flow_angle": flow_angle, "seed": seed})
    forcing = Forcing(given["mismatch"], *(more[name] for name in Forcing._fields[1:]))
    beats = v.checked("beats", v.number(0.01, MAX_BEATS), beats)
    per_beat = v.checked("samples_per_beat", v.number(1e-3, MAX_SAMPLES / beats), samples_per_beat)

    translation = given["translation"]
    dynamics = Dynamics.of(friction)
    period = dynamics.cell.period
    steps: Steps | Recording
    if forcing.quality < math.inf or forcing.flow_amplitude:
        steps = forced_trajectory(dynamics, given, forcing, beats, int(more["seed"]))
        given |= more
    else:
        steps = dynamics.trajectory(**given, duration=beats * period)
    _refuse_unfinished(steps, dynamics)
    time = np.arange(math.floor(beats * per_beat + 1e-9) + 1) * period / per_beat
    q, rate, gamma = _state(dynamics, steps, time, translation)
    if translation:
        q[:, :2] = _positions(dynamics, steps, time)
    oscillation = forcing.flow_amplitude * np.sin(forcing.flow_frequency * dynamics.omega * time)
    head_on = given["flow"] + oscillation * np.exp(1j * forcing.flow_angle)
    through_the_fluid = 1j * head_on * np.exp(-1j * q[:, ALPHA])
    rate[:, :2] += through_the_fluid[:, None].view(float)

    variables = {
        name: ("time", values, quantity.attrs)
        for values, (name, quantity) in zip(q.T, (COORDINATES | AMPLITUDES).items(), strict=False)
    }
    power = np.einsum("ni,nij,nj->n", rate, with_efficiency(gamma, given["efficiency"]), rate)
    variables["power"] = ("time", power, {"units": "pN µm/ms", "long_name": "dissipated power"})
    attrs = given | {"translation": int(translation), "phase_origin": dynamics.origin}
    attrs["study"] = friction.attrs["study"]
    return xr.Dataset(variables, {"time": ("time", time, {"units": "ms"})}, attrs)


def _positions(dynamics: Dynamics, steps: Steps | Recording, time: np.ndarray) -> np.ndarray:
    """x and y of a cell that translates."""

    def velocity(path: Steps | Recording, at: np.ndarray) -> np.ndarray:
        q, rate, _ = _state(dynamics, path, at, True)
        return ((rate[:, X] + 1j * rate[:, Y]) * np.exp(1j * q[:, ALPHA]))[:, None].view(float)

    if isinstance(steps, Steps):
        at_stages = velocity(steps, steps.stage_times().ravel())
        return steps.integral(at_stages.reshape(-1, 3, 2)).at(time)[0]
    # The midpoint rule, which is Stratonovich's.
    moved, middles = steps.as_moved(), (np.arange(len(steps.y) - 1) + 0.5) * steps.h
    parts = np.array_split(middles, 1 + len(middles) // STEPS_AT_ONCE)
    velocities = np.concatenate([np.zeros((1, 2)), *(velocity(moved, part) for part in parts)])
    return steps.between(steps.h * np.cumsum(velocities, axis=0), time)


def _state(
    dynamics: Dynamics, steps: Steps | Recording, time: np.ndarray, translation: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """q without x and y, q̇ in the cell's frame, and the fluid's Γ."""
    q, rate = np.zeros((2, len(time), len(COORDINATES)))
    if dynamics.amplitude is not None:
        q, rate = np.pad(q, ((0, 0), (0, 2)), constant_values=1), np.pad(rate, ((0, 0), (0, 2)))
    q[:, steps.free], rate[:, steps.free] = steps.at(time)
    q[:, [L, R]] += dynamics.origin
    # Between its stages a step's cubic can pass the grid's edge by a rounding error.
    bounded = [np.clip(q[:, PSI], dynamics.psi[0], dynamics.psi[-1])]
    if dynamics.amplitude is not None:
        bounded += [*np.clip(q[:, [AMPLITUDE_L, AMPLITUDE_R]].T, *dynamics.amplitude[[0, -1]])]
    gamma = dynamics.gamma(q[:, L], q[:, R], *bounded)
    if translation:  # the net force is zero
        rate[:, :2] = -np.linalg.solve(gamma[:, :2, :2], gamma[:, :2] @ rate[..., None])[..., 0]
    return q, rate, gamma


def _refuse_unfinished(steps: Steps | Recording, dynamics: Dynamics) -> None:
    when = f"after {steps.sizes.sum():.1f} ms"
    if steps.outcome == LEFT_TABLE and dynamics.amplitude is not None:
        low, high = dynamics.amplitude[[0, -1]]
        raise InputError(
            f"an amplitude left the table's range, {low:g} to {high:g}, {when}; lower"
            " amplitude_time, or compute a table over a wider [table] amplitude"
        )
    if steps.outcome == LEFT_TABLE:
        raise InputError(
            f"ψ left the table's range, ±{dynamics.psi[-1]:g} rad, {when}; raise kbar, or compute a"
            " table over a wider [table] psi"
        )
    if steps.outcome != OK:
        raise InputError(
            f"the integration failed {when}, where the interpolated Γ is near singular; look at the"
            " table's clearance, and raise [table] phases and the points of psi"
        )
