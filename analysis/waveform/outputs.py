"""What `analysis.beat` writes and prints: the beat, the phases, a study and a summary."""

import numpy as np
import tomli_w

from analysis.commands.outputs import csv_text
from analysis.formats.tracks import LEFT, RIGHT, USUAL_LENGTHS
from analysis.signals.clock import frame_interval
from analysis.waveform import checks
from analysis.waveform.result import Extraction, beat_grid
from analysis.waveform.uniform import pace_error
from sweep.console.errors import warn
from sweep.studies.sections import Cell

Pair = tuple[float, float]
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


def study_toml(result: Extraction, body: Pair | None, base: Pair | None) -> str:
    """A study of this beat. `body` is the user's and `base` the measured one, where known."""
    usual = Cell()
    assert usual.body
    if not USUAL_LENGTHS[0] < result.space.length < USUAL_LENGTHS[1]:
        warn(
            f"a flagellum of {result.space.length:.3g} µm is unlike that of Chlamydomonas, which "
            "the study models. Check that --pixel-size is in µm a pixel."
        )
    body_note, base_note = "as given", "measured"
    if base and base[0] < usual.radius:
        warn(
            f"the measured base is {base[0]:.2f} µm from the cell's axis, where the two flagella "
            f"would overlap, so the study has it at {usual.radius} µm."
        )
        base, base_note = (usual.radius, base[1]), "measured, then moved off the axis"
    if body is None:
        scale = max(_reach(base, usual.body), 0.35) if base else 1.0
        body = (scale * usual.body[0], scale * usual.body[1])
        body_note = "NOT measured: the built-in body" + (", scaled to the base" if base else "")
        warn(
            f"tracks do not show the body, so the study has semi-axes of {body[0]:.2f} and "
            f"{body[1]:.2f} µm. λ depends on them: give --body, or edit the study."
        )
    if base is None:
        across = max(usual.base[0] * body[0] / usual.body[0], usual.radius)
        base = (across, usual.base[1] * body[1] / usual.body[1])
        base_note = "NOT measured: placed as on the built-in body"
    # The study refuses a base that is deeper in the body than one sphere's radius.
    if _reach(base, (body[0] - usual.radius, body[1] - usual.radius)) < 1.005:
        measured, reach = base, _reach(base, body)
        base, base_note = (base[0] / reach, base[1] / reach), "moved out to the body's surface"
        warn(
            f"the base, ({measured[0]:.2f}, {measured[1]:.2f}) µm, is inside the body, so the "
            "study has it on the surface. Check --body."
        )
    keys = {
        "beat": ("beat.csv", f"{result.space.length:.2f} µm long"),
        "period": (float(f"{result.period:.5g}"), "ms, measured"),
        "body": ([round(float(axis), 3) for axis in body], f"µm, {body_note}"),
        "base": ([round(float(place), 3) for place in base], f"µm, {base_note}"),
        "viscosity": (1.0, "pN·ms/µm², NOT measured: water"),
    }
    entries = (f"# {note}\n{tomli_w.dumps({key: value})}" for key, (value, note) in keys.items())
    title = "# Written by python -m analysis.beat. For all other keys, see python -m sweep.init."
    return f"{title}\n[cell]\n{''.join(entries)}"


def _reach(base: Pair, body: Pair) -> float:
    """1 on the body's surface, and less inside it."""
    return float(np.hypot(base[0] / body[0], base[1] / body[1]))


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
    lines = [
        f"frames: {len(time):,} at {1000 / frame_interval(time):.5g} a second",
        f"length: {space.length:.2f} µm",
        f"frequency: {1000 / result.period:.2f} Hz (period {result.period:.2f} ms)"
        + (", when in step" if len(result.flagella) == 2 else ""),
    ]
    for side, one in result.flagella.items():
        lines.append(
            f"{side} flagellum: {one.frequency:.2f} Hz, ".lstrip()
            + f"{checks.beats_seen(time, one.phase):.1f} beats, "
            + f"{np.isnan(one.phase).sum():,} frames lost"
        )
    shares = " + ".join(f"{share:.0%}" for share in space.shares)
    return [
        *lines,
        f"shape modes: {shares} = {space.shares.sum():.0%} of the kernel's spectrum",
        f"limit cycle: {checks.explained(result):.0%} of the variance of the modes' weights",
    ]
