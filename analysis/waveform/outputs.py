"""What `analysis.beat` writes and prints: the beat, the phases and a summary."""

import numpy as np

from analysis.commands.outputs import csv_text
from analysis.formats.tracks import LEFT, RIGHT
from analysis.signals.clock import frame_interval
from analysis.waveform import checks
from analysis.waveform.result import Extraction, beat_grid
from analysis.waveform.uniform import pace_error
from sweep.console.errors import warn

LAMBDA_PER_PACE = 4.0  # the rms over round trips of six measured cells; see docs/experiments.md


def beat_csv(result: Extraction) -> str:
    phase, s, theta = beat_grid(result)
    return csv_text(
        {"phase": phase.repeat(len(s)), "s": np.tile(s, len(phase)), "theta": theta.ravel()}
    )


def phases_csv(result: Extraction, alpha: np.ndarray | None) -> str:
    names = {LEFT: "phi_l", RIGHT: "phi_r"} if len(result.flagella) == 2 else {}
    columns = {"time": result.time}
    columns |= {names.get(side, "phase"): one.phase for side, one in result.flagella.items()}
    return csv_text(columns if alpha is None else columns | {"alpha": alpha})


def warn_of_jitter(result: Extraction) -> None:
    """λ depends on how fast each part of the cycle is passed, which jitter blurs."""
    phases = [one.phase for one in result.flagella.values()]
    if (error := LAMBDA_PER_PACE * pace_error(result.time, phases, result.period)) > 0.05:
        warn(
            "the beat's pace varies from cycle to cycle, which leaves the free λ uncertain by "
            f"roughly ±{error:.2f}. Four times as many beats would halve that."
        )


def summary(result: Extraction) -> list[str]:
    time, space = result.time, result.space
    frames = checks.frames_filmed(time)
    lines = [
        f"frames: {frames:,} at {1000 / frame_interval(time):.5g} a second",
        f"length: {space.length:.2f} µm",
        *_frequencies(result),
    ]
    for side, one in result.flagella.items():
        lines.append(
            f"{side} flagellum: ".lstrip()
            + ("" if result.rolls else f"{one.frequency:.2f} Hz, ")
            + f"{checks.beats_seen(time, one.phase):.1f} beats, "
            + f"{frames - np.isfinite(one.phase).sum():,} frames lost"
        )
    lines += _why_they_differ(result)
    shares = " + ".join(f"{share:.0%}" for share in space.shares)
    return [
        *lines,
        f"shape modes: {shares} = {space.shares.sum():.0%} of the kernel's spectrum",
        f"limit cycle: {checks.explained(result):.0%} of the variance of the modes' weights",
    ]


def _frequencies(result: Extraction) -> list[str]:
    repeat = f"{1000 / result.period:.2f} Hz (period {result.period:.2f} ms)"
    if result.rolls and (roll := result.roll):
        return [
            f"frequency: beats at {roll.beat:.2f} Hz, and rolls at {roll.roll:.2f} Hz",
            f"projection: its shapes and phases repeat at {repeat}",
        ]
    return [f"frequency: {repeat}" + (", when in step" if len(result.flagella) == 2 else "")]


def _why_they_differ(result: Extraction) -> list[str]:
    ratios = np.array([one.frequency for one in result.flagella.values()]) * result.period / 1000
    if result.rolls or np.abs(ratios - 1).max() < 0.002:
        return []
    if len(ratios) == 1:
        return ["note: the two frequencies differ, as the study's leaves out all long gaps"]
    return [
        "note: the study has one frequency, that of beating in step. Each flagellum's own mean "
        "differs from it, as the two slip, rock the cell, or are seen in different frames"
    ]
