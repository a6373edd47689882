"""Reads a beat file (columns phase, s, theta) and refuses what cannot be a beat."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sweep.console.errors import InputError
from sweep.sheets.sheet import read_sheet
from sweep.studies.beat import Beat, FittedBeat, SampledBeat

MIN_PHASES, MIN_POINTS, MAX_VALUES = 6, 4, 250_000
MAX_FILE_BYTES = 50_000_000
LENGTH_RANGE = (1.5, 100.0)  # µm
TURN = 2 * np.pi


def read_beat(path: Path) -> SampledBeat:
    if path.is_file() and path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path} is over {MAX_FILE_BYTES:,} bytes; give one cycle of the beat")
    table = read_sheet(path, ["phase", "s", "theta"], most_rows=MAX_VALUES, mend="Thin the grid.")
    try:
        return checked_beat(*_as_grid(table["phase"], table["s"], table["theta"], table.lines))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _as_grid(
    phase: np.ndarray, s: np.ndarray, theta: np.ndarray, lines: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    finite = np.isfinite(phase) & np.isfinite(s) & np.isfinite(theta)
    if not finite.all():
        raise InputError(f"line {lines[np.argmin(finite)]} has a value that is not finite")
    phases, row = np.unique(phase, return_inverse=True)
    points, column = np.unique(s, return_inverse=True)
    places, first = np.unique(row * len(points) + column, return_index=True)
    if len(places) < len(theta):
        again = np.setdiff1d(np.arange(len(theta)), first)[0]
        raise InputError(
            f"line {lines[again]} repeats phase {phase[again]:g}, s {s[again]:g}; give each once"
        )
    if len(places) < len(phases) * len(points):
        gap = int(np.sum(places == np.arange(len(places))))
        raise InputError(
            f"the grid is incomplete: no row has phase {phases[gap // len(points)]:g} and"
            f" s {points[gap % len(points)]:g}; give the same s values at every phase"
        )
    return phases, points, theta[first].reshape(len(phases), len(points))


def checked_beat(phase: np.ndarray, s: np.ndarray, theta: np.ndarray) -> SampledBeat:
    """A beat from increasing `phase` (n) and `s` (m), and `theta` (n, m)."""
    if len(phase) < MIN_PHASES or len(s) < MIN_POINTS:
        raise InputError(
            f"{len(phase)} phases × {len(s)} points are too few for a beat; give at least"
            f" {MIN_PHASES} × {MIN_POINTS}"
        )
    _check_arc_length(s)
    theta = _unwrapped(theta)
    if abs(phase[-1] - phase[0] - TURN) < 0.01:
        if np.abs(theta[-1] - theta[0]).max() > 0.05:
            raise InputError(
                "the first and last phases are a whole turn apart, but their shapes differ;"
                " give one closed cycle, and leave out the end at 2π"
            )
        phase, theta = phase[:-1], theta[:-1]
    _check_cycle(phase, theta)
    return SampledBeat(phase, s, theta)


def _check_arc_length(s: np.ndarray) -> None:
    if abs(s[0]) > 1e-6 * abs(s[-1]):
        raise InputError(f"s starts at {s[0]:g}; it must run from 0, at the base, to the tip")
    if not LENGTH_RANGE[0] <= s[-1] <= LENGTH_RANGE[1]:
        raise InputError(
            f"s ends at {s[-1]:g}; give the arc length in µm, for a flagellum"
            f" {LENGTH_RANGE[0]:g} to {LENGTH_RANGE[1]:g} µm long"
        )


def _unwrapped(theta: np.ndarray) -> np.ndarray:
    """θ without the jumps of 2π that atan2 leaves."""
    if np.abs(theta).max() > 2 * TURN:
        raise InputError(
            f"theta reaches {np.abs(theta).max():g}, which looks like degrees; give radians"
            " (multiply by π/180)"
        )
    theta = np.unwrap(theta, axis=1)
    return theta + (np.unwrap(theta[:, 0]) - theta[:, 0]).round(9)[:, None]


def _check_cycle(phase: np.ndarray, theta: np.ndarray) -> None:
    span, steps = phase[-1] - phase[0], np.diff(phase)
    mend = "give one cycle, in radians, from 0 up to 2π"
    if span >= TURN:
        unit = "looks like degrees" if 270 < span < 361 else "is more than one cycle"
        raise InputError(f"phase runs from {phase[0]:g} to {phase[-1]:g}, which {unit}; {mend}")
    gaps = np.append(steps, TURN - span)
    if gaps.max() > min(3.5 * np.median(steps), 1.1):
        raise InputError(
            f"phase has a gap of {gaps.max():.2f} rad after {phase[gaps.argmax()]:g}; {mend}"
        )
    change = np.sqrt(np.mean((np.roll(theta, -1, axis=0) - theta) ** 2, axis=1)) / gaps
    if change.max() < 1e-6:
        raise InputError("theta is the same at every phase, so the flagellum does not beat")
    if change[-1] > 3 * change[:-1].max():
        raise InputError(f"the last shape does not lead back to the first; {mend}")


def beat_from_dict(stored: Mapping[str, Any]) -> Beat:
    """The beat as a store holds it."""
    try:
        if "coefficients" in stored:
            numbers = np.array([*stored["coefficients"], stored["length"]], dtype=float)
            if numbers.shape == (10,) and np.isfinite(numbers).all() and min(numbers[[2, 9]]) > 0:
                return FittedBeat(tuple(numbers[:9].tolist()), float(numbers[9]))
        phase, s, theta = (np.array(stored[key], dtype=float) for key in ("phase", "s", "theta"))
        on_a_grid = theta.shape == (len(phase), len(s)) and phase.ndim == s.ndim == 1
    except (KeyError, TypeError, ValueError):
        on_a_grid = False
    if not on_a_grid or not all(np.isfinite(values).all() for values in (phase, s, theta)):
        raise InputError("give a file's name, or finite arrays phase (n), s (m) and theta (n × m)")
    if np.any(np.diff(phase) <= 0) or np.any(np.diff(s) <= 0):
        raise InputError("phase and s must increase")
    return checked_beat(phase, s, theta)
