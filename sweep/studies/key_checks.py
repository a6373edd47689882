"""The checks that belong to one key each. They return the clean value, or raise `InputError`."""

import base64
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from sweep.console.errors import InputError
from sweep.studies import values as v
from sweep.studies.beat import Beat, SampledBeat
from sweep.studies.beat_file import beat_from_dict, read_beat

Axis = tuple[float, ...]
Pair = tuple[float, float]

# With phases = "auto" these are tried in turn.
AUTO_PHASES = (24, 48, 72, 96)
PSI_RANGE, MOST_PSI = (-1.6, 1.6), 201
AMPLITUDE_RANGE, MOST_AMPLITUDES = (0.1, 2.0), 21


def beat(value: Any) -> Beat:
    if isinstance(value, Beat):
        return value
    if isinstance(value, Mapping):
        with suppress(AttributeError, KeyError, TypeError, ValueError):  # unless it is `packed`
            theta = np.frombuffer(base64.b64decode(value["theta"].encode()), "<f8")
            value = {**value, "theta": theta.reshape(len(value["phase"]), -1)}
        return beat_from_dict(value)
    return read_beat(Path(value if isinstance(value, os.PathLike) else v.text(value)))


def packed(beat: SampledBeat) -> dict[str, Any]:
    """With θ as base64 of its float64s, row by row: a thousand beats in decimals take seconds."""
    theta = base64.b64encode(beat.theta.astype("<f8").tobytes()).decode()
    return {"phase": beat.phase.tolist(), "s": beat.s.tolist(), "theta": theta}


def spheroid(value: Any) -> Pair:
    short, long = v.pair(v.number(0.5, 50, "µm"), "short, long")(value)
    if short > long:
        raise InputError(f"the short semi-axis comes first; write [{long:g}, {short:g}]")
    return short, long


def body(value: Any) -> Pair | None:
    return None if value is False else spheroid(value)


def base(value: Any) -> Pair:
    x, y = v.pair(v.number(-100, 100, "µm"), "x, y")(value)
    if x < 0:
        raise InputError(f"this is the right flagellum's base, at x ≥ 0; write [{-x:g}, {y:g}]")
    return x, y


def body_spheres(value: Any) -> int:
    count = v.integer(32, 1024)(value)
    if count % 8:
        raise InputError(f"{count} cannot fill eight octants alike; give a multiple of 8")
    return count


def psi(value: Any) -> Axis:
    grid = v.axis(v.number(*PSI_RANGE, "rad"))(value)
    if not np.allclose(grid, np.negative(grid[::-1]), rtol=0, atol=1e-9):
        widest = max(map(abs, grid))
        raise InputError(
            "the base pivots both ways, so the grid must be symmetric about 0; write"
            f" {{ from = {-widest:g}, to = {widest:g}, points = 7 }}, or 0 for a rigid base"
        )
    if len(grid) > MOST_PSI or np.any(np.diff(grid) < 1e-3):
        raise InputError(f"give at most {MOST_PSI} values, at least 0.001 rad apart")
    return tuple((a - b) / 2 for a, b in zip(grid, reversed(grid), strict=True))


def phases(value: Any) -> int:
    if isinstance(value, str):
        v.choice("auto")(value)
        return v.Auto(AUTO_PHASES[0])
    return v.integer(4, 512)(value)


def amplitude(value: Any) -> Axis:
    values = v.axis(v.number(*AMPLITUDE_RANGE, "(1 is the recorded amplitude)"))(value)
    if values != (1,) and not (values[0] < 1 < values[-1] and 3 <= len(values) <= MOST_AMPLITUDES):
        raise InputError(
            f"give 1, or 3 to {MOST_AMPLITUDES} values on both sides of 1, such as"
            " { from = 0.8, to = 1.2, points = 5 }"
        )
    if np.any(np.diff(values) < 1e-3):
        raise InputError("give values that are at least 0.001 apart")
    return values


def wall_time(value: Any) -> str:
    return value if isinstance(value, str) else str(v.integer(1, 10**7)(value))
