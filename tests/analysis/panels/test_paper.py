"""The paper's panels and claims."""

import csv
from math import inf, nan

import numpy as np
import pytest
from PIL import Image

import sweep
from analysis import paper
from analysis.panels import animation, hydrodynamics, synchronization, verdicts, writing
from analysis.panels.subject import subject_of
from analysis.panels.theory import Theory
from kernels.coordinates import ALPHA, L, Y
from sweep import InputError, StudyWarning
from sweep.physics.cell import midline, motions
from sweep.studies.study import study_of
from tests.sweep import tiny

# The built-in cell at order 1 in another fluid, with too little room to pivot.
STUDY = "[cell]\nviscosity = 2\nperiod = 20\n[table]\norder = 1\npsi = [-0.01, 0, 0.01]\n"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    (folder / "study.toml").write_text(STUDY)
    with pytest.warns(StudyWarning):
        paper.main([str(folder / "study.toml"), "--out", str(folder)])
    return folder


@pytest.fixture(scope="module")
def claims(written):
    with open(written / "paper" / "claims.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["claim", "paper", "here", "holds"]
    return {row["claim"]: (float(row["here"]), row["holds"]) for row in rows}


@pytest.fixture(scope="module")
def theory(coarse_friction):
    return Theory(coarse_friction)


def test_every_file_is_written_and_the_page_says_what_differs(written):
    assert {path.name for path in (written / "paper").iterdir()} == {"index.html", *writing.FILES}
    with Image.open(written / "paper" / "rocking.gif") as film:
        assert film.n_frames == animation.BEATS * animation.FRAMES_PER_BEAT + 1
    page = (written / "paper" / "index.html").read_text(encoding="utf-8")
    opening = page.partition("<nav>")[0]
    assert "multiplied by 3 " in opening and "a run is left out" in opening
    assert "Swimming freely, the flagella fall into step" in opening
    assert "ends in anti-phase" in opening and "The lock holds up to" in opening


def test_claims_are_converted_to_the_papers_fluid_and_period(claims, theory):
    free, stiff = (
        theory.cell.point(**case)["sync_strength"] for case in ({"translation": True}, {"k": 2000})
    )
    assert claims["λ when swimming freely"][0] == pytest.approx(free, rel=1e-3)
    assert claims["λ at k = 2000 / λ free"][0] == pytest.approx(stiff / free, rel=1e-3)
    assert claims["greatest swimming speed (µm/s)"][0] == pytest.approx(
        theory.speed.max(), rel=1e-3
    )
    k = claims["stiffest k that gives λ = 0.3 (pN·µm/rad)"][0]
    assert theory.cell.point(k=k)["sync_strength"] == pytest.approx(0.3, rel=0.01)


def test_differences_from_the_paper_are_shown(claims):
    assert claims["λ when clamped"][1] == "false"
    assert claims["λ when swimming freely"][1] == "true"
    printed = claims["stiff-spring formula as printed / the reduced model's rate"]
    assert printed == (pytest.approx(0.5, rel=0.01), "false")


def test_verdicts():
    assert [verdicts.about("", 20, x).holds for x in (13, 14, 29, 31, -20, nan)] == [
        0,
        1,
        1,
        0,
        0,
        0,
    ]
    assert [verdicts.of_order("", 10, x).holds for x in (3, 4, 31, 32, inf)] == [0, 1, 1, 0, 0]
    assert not verdicts.above("", 0, nan).holds and not verdicts.below("", 0, nan).holds


def test_the_table_of_another_cell_is_refused(written):
    before = (written / "paper" / "claims.csv").stat().st_mtime_ns
    with pytest.raises(InputError, match="viscosity"):
        paper.main(["--out", str(written)])
    assert (written / "paper" / "claims.csv").stat().st_mtime_ns == before


def test_a_study_of_a_pair_gives_the_panels_of_its_intact_cell(tmp_path):
    pair = sweep.Study(cell={"body": False}, table={"order": 1, "phases": 16})
    with pytest.warns(StudyWarning, match="intact cell"):
        table = subject_of(sweep.Study.from_dict(pair.to_dict()), tmp_path, {}).table()
    intact = sweep.Study(table={"order": 1, "phases": 16})
    assert not study_of(table).differences(intact, ("cell", "table"))
    assert not any(tmp_path.iterdir())


@tiny.coarse_on_purpose
def test_yielding_flagella_are_left_out_and_the_page_says_so(tmp_path):
    amplitudes = {"amplitude": {"from": 0.8, "to": 1.2, "points": 5}}
    study = tiny.study(table=amplitudes, landscape={"amplitude_time": [5.9], "efficiency": 0.2})
    with pytest.warns(StudyWarning, match=r"leaves out \[landscape\] efficiency, amplitude_time,"):
        table = subject_of(study, tmp_path, {}).table()
    assert table.gamma.shape == (8, 8, 7, 6, 6) and not any(tmp_path.iterdir())


@tiny.coarse_on_purpose
def test_of_many_cells_one_must_be_picked(tmp_path):
    cells = [{"name": "a"}, {"name": "b/c", "period": 20}]
    study = tiny.saved(tiny.study(cells=cells, vary={"length": [9, 10]}), tmp_path)
    with pytest.raises(InputError, match="has 4; pick one, as in --cell a --at length=9"):
        paper.main([str(study), "--out", str(tmp_path)])
    assert list(tmp_path.iterdir()) == [study]
    picked = subject_of(sweep.load_study(study), tmp_path, {"cell": "b/c", "length": "9"})
    cell = study_of(picked.table()).cell
    assert (cell.period, cell.beat.length, picked.subfolder) == (20, 9, "2-b_c,length=9")


@tiny.coarse_on_purpose
def test_every_variant_of_a_cell_in_a_chamber_is_between_the_walls(tmp_path):
    with pytest.warns(StudyWarning, match="theory is for open water"):
        walled = Theory(subject_of(tiny.study({"chamber": 9}), tmp_path, {}).table())
    phi = walled.effective_phase
    moves = motions(walled.study.cell, phi, phi)
    drag = moves[:, Y] @ walled.grand["effective"] @ moves[:, Y]
    assert drag == pytest.approx(walled.cell.dynamics.gamma(phi, phi)[Y, Y], rel=0.01)
    assert drag > 2 * 6 * np.pi * 3.5  # twice the body's in open water
    assert {study_of(case.friction).cell.chamber for case in (walled.pair, walled.control)} == {9}


@tiny.coarse_on_purpose
def test_the_mean_speed_is_over_time_when_the_beat_is_uneven():
    held = Theory(sweep.compute_friction(tiny.study({"recorded": "held"}, {"phases": 16})))
    run = sweep.simulate(held.friction, delta0=0, beats=2, samples_per_beat=400)
    turned = run.phi_l - run.phi_l[0]
    way, time = (np.interp(2 * np.pi, turned, run[name]) for name in ("y", "time"))
    assert held.mean_speed == pytest.approx(1e3 * way / time, rel=1e-3)
    assert held.speed[:-1].mean() > 1.1 * held.mean_speed


def test_the_fields_multiply_to_the_tables_coupling(theory):
    velocities, forces = hydrodynamics.yaw_and_beat_fields(theory)
    gamma = theory.cell.dynamics.gamma(theory.effective_phase, theory.effective_phase)
    assert np.sum(velocities * forces) == pytest.approx(
        0.2 * theory.omega**2 * gamma[ALPHA, L], rel=1e-3
    )


def test_gyy_runs_from_tip_to_tip(theory):
    matrix = hydrodynamics.gyy_in_chain_order(theory.grand["recovery"])
    np.testing.assert_allclose(matrix, matrix[::-1, ::-1], atol=1e-9)
    assert np.diag(matrix).argmax() == 14 and matrix[14, 13] < matrix[14, 7] < 0


def test_the_effective_stroke_is_at_phase_zero_for_the_built_in_beat(theory):
    assert np.cos(theory.effective_phase) > 0.99


def test_the_dotted_decay_meets_the_end_of_the_first_beat(theory):
    for axes in synchronization.pair_runs(theory).axes[2:]:
        _, ends, decay = (line.get_xydata() for line in axes.lines[:3])
        assert np.interp(ends[1, 0], *decay.T) == pytest.approx(ends[1, 1], rel=0.01)


def test_the_animation_turns_the_cell_counter_clockwise(theory):
    state = {"x": 1, "y": 2, "alpha": np.pi / 2, "phi_l": 0.3, "phi_r": 2}
    _, left, _ = animation.lab_shapes(theory.study, state)
    x, y = midline(theory.study.cell, 0.3, side="L")[-1]
    assert left[-1] == pytest.approx([1 - y, 2 + x])
