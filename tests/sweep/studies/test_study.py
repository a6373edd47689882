import json
import subprocess
import sys
from math import inf

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.physics.cell import bead_centres, motions
from sweep.physics.cell_checks import check_cell
from sweep.studies.beat import FittedBeat

PHASE, S = np.arange(24) * np.pi / 12, np.linspace(0, 10, 41)
THETA = np.array([FittedBeat().angle(S, phi)[0] for phi in PHASE])


def rows(phase=PHASE, s=S, theta=THETA):
    grid = np.stack(np.broadcast_arrays(phase[:, None], s, theta), axis=-1)
    return [",".join(f"{value:.6f}" for value in row) for row in grid.reshape(-1, 3)]


@pytest.fixture
def load(tmp_path):
    def study_from(text, beat=None):
        if beat is not None:
            (tmp_path / "beat.csv").write_text("\n".join(["phase,s,theta", *beat]))
            text = f'[cell]\nbeat = "beat.csv"\n{text}'
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return sweep.load_study(tmp_path / "study.toml")

    return study_from


def test_init_prints_the_builtin_study(load):
    study = load(subprocess.check_output([sys.executable, "-m", "sweep.init"], encoding="utf-8"))
    assert study == sweep.load_study()
    axes = study.landscape
    assert [len(a) for a in (axes.translation, axes.k, axes.kbar, axes.mismatch, axes.delta0)] == [
        2,
        15,
        8,
        9,
        5,
    ]


def test_axes_mix_values_and_ranges(load):
    axes = load(
        "[landscape]\nk = [inf, 10, {from=10, to=1e3, points=3, log=true}, 0]\nkbar = 5e3\n"
        "mismatch = {from=-0.2, to=0.1, points=7}"
    ).landscape
    assert (axes.k, axes.kbar) == ((0, 10, 100, 1000, inf), (5000,))
    assert axes.mismatch == (-0.2, -0.15, -0.1, -0.05, 0, 0.05, 0.1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[table]\nphase = 12", "did you mean 'phases'"),
        ("[tabel]", "did you mean 'table'"),
        ("[cell]\nk = 1", r"move it to \[landscape\]"),
        ("order = 1", r"under \[table\]"),
        ("cell = 1", "must be a section"),
        ("[landscape]\nk = nan", "k: nan"),
        ("[landscape]\nkbar = [1, -5]", "kbar: -5 is a negative stiffness"),
        ("[landscape]\nk = []", "empty"),
        ("[landscape]\nk = true", "not a number"),
        ("[landscape]\nk = {from=0, to=9, points=3, log=true}", "positive ends"),
        ("[landscape]\nk = {from=1, to=inf, points=3}", "finite ends"),
        ("[landscape]\nk = {from=1, to=9, points=1e12}", "points"),
        ("[landscape]\nk = {from=1, to=9}", "lacks 'points'"),
        ("[landscape]\nmismatch = 5", "per cent"),
        ("[landscape]\ndelta0 = 90", "rad"),
        ("[landscape]\ntranslation = 'no'", "true or false"),
        ("[table]\norder = 5", "1 to 4"),
        ("[table]\npsi = [0, 0.1]", "symmetric"),
        ("[table]\npsi = 0\n[landscape]\nkbar = 1e4", "rigid base"),
        ("[cell]\nbody = false\n[table]\npsi = [-0.1, 0.1]", "isolated pair"),
        ("[cell]\nbase = [0.7, 2]", "inside the body"),
        ("[cell]\nbody = [4, 3.3]", "short semi-axis comes first"),
        ("[cell]\nbody_spheres = 100", "multiple of 8"),
        ("[cell]\nperiod = 0.03", "ms"),
        ("[cell]\nbeat = 'absent.csv'", "absent.csv"),
        ("[cell]\nperiod = 30,5", "decimal point"),
        ("[cell]\nbeat = “a.csv”", "curly quotes"),
    ],
)
def test_a_bad_study_names_the_file_and_the_cause(load, text, cause):
    with pytest.raises(sweep.InputError, match=f"study.toml.*{cause}"):
        load(text)


def test_axes_may_come_from_a_result():
    axes = xr.Dataset(coords={"k": [0, inf], "translation": [True]})
    study = sweep.Study(landscape={"k": axes.k, "kbar": axes.k[1], "translation": axes.translation})
    assert study == sweep.Study(landscape={"k": [0, inf], "kbar": inf, "translation": True})


def test_pasted_and_empty_studies(load):
    assert load("[table]\n\xa0order\xa0=\xa02").table.order == 2
    with pytest.warns(sweep.StudyWarning, match="empty"):
        assert load("\n") == sweep.Study()


def test_defaults_follow_a_rigid_base_and_an_isolated_pair():
    assert sweep.Study(table={"psi": 0}).landscape.kbar == (inf,)
    pair = sweep.Study().replace(cell={"body": False})
    assert (pair.table.psi, pair.landscape.kbar, pair.cell.kappa) == ((0,), (inf,), 10)


def test_a_study_survives_strict_json_with_its_beat(load):
    study = load("reverse = true", rows())
    stored = json.dumps(study.to_dict(), allow_nan=False)
    assert sweep.Study.from_dict(json.loads(stored)) == study
    assert study.differences(sweep.Study()) == [
        "[cell] beat: another beat",
        "[cell] reverse: true against false",
    ]


UNEVEN = PHASE + 0.08 * np.sin(3 * PHASE)
SAME_BEAT = {
    "plain": rows(),
    "shuffled": list(np.random.default_rng(0).permutation(rows())),
    "closed at 2π": rows(np.append(PHASE, 2 * np.pi), theta=np.vstack([THETA, THETA[0]])),
    "from −π": rows(PHASE - np.pi, theta=np.roll(THETA, 12, axis=0)),
    "wrapped by atan2": rows(theta=np.angle(np.exp(1j * THETA))),
    "uneven phases": rows(UNEVEN, theta=np.array([FittedBeat().angle(S, p)[0] for p in UNEVEN])),
}


@pytest.mark.parametrize("form", SAME_BEAT)
def test_a_beat_file_gives_the_beat_it_was_sampled_from(load, form):
    study, at = load("", SAME_BEAT[form]), (0.4, 5.0, 0.1)
    for quantity in bead_centres, motions:
        np.testing.assert_allclose(
            quantity(study.cell, *at), quantity(sweep.Study().cell, *at), atol=2e-4
        )


BAD_BEATS = {
    "incomplete: no row has phase 0 and s 0.5": rows()[:2] + rows()[3:],
    "line 986 repeats": rows() + rows()[:1],
    "theta reaches .* degrees": rows(theta=np.degrees(THETA)),
    "phase runs .* degrees": rows(np.degrees(PHASE)),
    "more than one cycle": rows(2 * PHASE),
    "gap of": rows(PHASE / (2 * np.pi)),
    "s starts at 1": rows(s=S + 1),
    "s ends at 1;": rows(s=S / 10),
    "does not beat": rows(theta=THETA[:1]),
    "does not lead back": rows(theta=np.array([FittedBeat().angle(S, p / 2)[0] for p in PHASE])),
    "too few": rows(PHASE[:3], theta=THETA[:3]),
    "line 2": ["0,0,nan", *rows()[1:]],
}


@pytest.mark.parametrize("cause", BAD_BEATS)
def test_a_bad_beat_names_the_file_and_the_cause(load, cause):
    with pytest.raises(sweep.InputError, match=f"beat.csv.*{cause}"):
        load("", BAD_BEATS[cause])


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ({"reverse": True}, "runs backward.*remove reverse"),
        ({"beat": {"phase": PHASE, "s": S, "theta": THETA[::-1]}}, "set reverse = true"),
        ({"beat": {"phase": PHASE, "s": S, "theta": THETA + 0.5}}, "touches the body"),
        ({"beat": {"phase": PHASE, "s": S, "theta": THETA - 0.9}}, "two flagella touch"),
        ({"beads": 4}, "set .cell. beads = 14"),
        ({"base": [0.7, 7.8]}, "from the body"),
    ],
)
def test_a_doubtful_cell_gets_its_warning(cell, cause):
    with pytest.warns(sweep.StudyWarning, match=cause):
        check_cell(sweep.Study(cell=cell).cell)


def test_the_builtin_cell_gets_no_warning(recwarn):
    check_cell(sweep.Study().cell)
    assert not recwarn
