"""The study file of a recorded beat, with what was measured and what is assumed."""

from typing import Any, NamedTuple

import numpy as np
import tomli_w

from analysis.formats.tracks import USUAL_LENGTHS
from analysis.waveform.result import Extraction
from sweep.console.errors import warn
from sweep.studies.sections import Cell

Pair = tuple[float, float]


class Entry(NamedTuple):
    value: Any
    note: str
    measured: bool


def cell_keys(result: Extraction, body: Pair | None, base: Pair | None) -> dict[str, Entry]:
    """The [cell] of this beat. `body` is the user's and `base` the measured one, where known."""
    usual = Cell()
    assert usual.body
    if not USUAL_LENGTHS[0] < result.space.length < USUAL_LENGTHS[1]:
        warn(
            f"a flagellum of {result.space.length:.3g} µm is unlike that of Chlamydomonas, which "
            "the study models. Check that --pixel-size is in µm a pixel."
        )
    body_note, base_note = "as given", "measured"
    body_known, base_known = body is not None, base is not None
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
        base_known = False
        warn(
            f"the base, ({measured[0]:.2f}, {measured[1]:.2f}) µm, is inside the body, so the "
            "study has it on the surface. Check --body."
        )
    return {
        "beat": Entry("beat.csv", f"{result.space.length:.2f} µm long", True),
        "period": Entry(float(f"{result.period:.5g}"), "ms, measured", True),
        "body": Entry([round(float(axis), 3) for axis in body], f"µm, {body_note}", body_known),
        "base": Entry([round(float(at), 3) for at in base], f"µm, {base_note}", base_known),
        "viscosity": Entry(1.0, "pN·ms/µm², NOT measured: water", False),
    }


def study_toml(cell: dict[str, Entry]) -> str:
    sources = {
        "measured": [key for key, entry in cell.items() if entry.measured],
        "assumed": [key for key, entry in cell.items() if not entry.measured],
    }
    return "".join(
        [
            "# Written by python -m analysis.beat. For all other keys, see python -m sweep.init.\n",
            "[cell]\n",
            *(f"# {one.note}\n{tomli_w.dumps({key: one.value})}" for key, one in cell.items()),
            "# For the report. Move a key to the first list when you give it a measured value.\n",
            tomli_w.dumps(sources),
            "\n",
            tomli_w.dumps({"table": {"phases": "auto"}}),
        ]
    )


def _reach(base: Pair, body: Pair) -> float:
    """1 on the body's surface, and less inside it."""
    return float(np.hypot(base[0] / body[0], base[1] / body[1]))
