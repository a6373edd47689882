"""Which stretches are called rolling or out of focus, and which is recommended."""

from types import SimpleNamespace

from analysis.tracking.cell.chunk import PoseStatus, Record
from analysis.tracking.cell.frame import Sighting
from analysis.tracking.outputs.focus import Focus

WHOLE, SHORT = SimpleNamespace(length=9.6), SimpleNamespace(length=5.0)
PLANAR = Sighting(None, 0.0, (WHOLE, WHOLE))
ROLLED = Sighting(None, 0.0, (SHORT, WHOLE))
BLURRED = Sighting(None, 0.0, (None, None), sharpness=0.5)
BEHIND_A_WALL = Sighting(None, 0.0, (None, WHOLE), obscured=(True, False))


def complaint(cells):
    focus = Focus(SimpleNamespace(lengths=(10.0, 10.0)), fps=500)
    focus.consider([Record(100 + i, PoseStatus.TRACKED, cell) for i, cell in enumerate(cells)])
    return focus.complaint()


def test_each_cause_gets_its_own_frames():
    said = complaint([PLANAR] * 20 + [ROLLED] * 30 + [PLANAR] * 40 + [BLURRED] * 25)
    assert "in 55 of 115 frames" in said
    assert "leave the focal plane, in frames 120–149;" in said
    assert "blurred rim, in frames 190–214." in said
    assert said.endswith("--frames 150 189")


def test_a_flagellum_that_is_hidden_for_part_of_each_beat_is_no_roll():
    assert complaint(([PLANAR] * 7 + [ROLLED] * 3) * 6) is None


def test_a_hidden_flagellum_is_neither_rolling_nor_recommended():
    assert complaint([BEHIND_A_WALL] * 50) is None
    assert "No stretch" in complaint([BEHIND_A_WALL] * 50 + [ROLLED] * 30)
