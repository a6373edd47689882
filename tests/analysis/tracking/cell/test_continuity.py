"""The joining of frames in time."""

import numpy as np

from analysis.tracking.body.outline import Outline
from analysis.tracking.cell.chunk import PoseStatus, Record
from analysis.tracking.cell.continuity import Continuity
from analysis.tracking.cell.frame import Sighting
from analysis.tracking.flagella.line_model import Midline


def sighted(number, alpha, flagella=True, centre=0j):
    shown = np.ones(50, bool)
    line = Midline(np.zeros(50, complex), shown, shown, np.ones(50), 1.0) if flagella else None
    outline = Outline(centre, np.angle(np.exp(1j * alpha)), 3.0, 4.0)
    return Record(number, PoseStatus.TRACKED, Sighting(outline, 0.0, (line, line)))


def test_alpha_is_unwrapped_across_chunks_and_a_wrong_front_is_outvoted():
    alphas = 2.0 + 0.4 * np.arange(30)
    records = [sighted(i, alpha) for i, alpha in enumerate(alphas)]
    records[0] = sighted(0, alphas[0] + np.pi)
    records[10:20] = [sighted(i, alphas[i] + np.pi, flagella=False) for i in range(10, 20)]
    continuity = Continuity()
    joined = [one for i in (0, 10, 20) for one in continuity.join(records[i : i + 10])]
    np.testing.assert_allclose([one.cell.outline.alpha for one in joined], alphas)
    assert [one.number for one in joined if one.status == PoseStatus.BODY_ONLY] == [
        0,
        *range(10, 20),
    ]
    assert not continuity.jumps


def test_a_front_that_nothing_shows_is_lost_and_a_jump_is_noted():
    continuity = Continuity()
    joined = continuity.join(
        [sighted(0, 0.0), sighted(1, 0.0, centre=20j), sighted(30, 0.0, flagella=False)]
    )
    assert joined[2] == Record(30, PoseStatus.NO_FRONT)
    assert continuity.jumps == [1]
