"""Rendered movies against the scenes that they show."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sweep
from analysis import beat, couplings
from analysis.coupling_fit.outputs import theory_functions
from analysis.theory.reduced import ReducedModel
from sweep.console.errors import StudyWarning
from tests.analysis.tracking.filming import MEASURED, filmed_and_tracked, measured_swimmer
from tests.movies.microscope import Microscope
from tests.movies.scenes import scene_of, simulated
from tests.movies.scoring import read_results

ignoring_warnings = pytest.mark.filterwarnings("ignore::sweep.console.errors.StudyWarning")


@pytest.mark.usefixtures("overlay")
@pytest.mark.filterwarnings("error::sweep.console.errors.StudyWarning")
def test_a_spinning_swimmer_keeps_its_sides_and_its_turns(swimmer, tmp_path, capsys):
    scene = swimmer[:20].placed(17, 14, turn=2.5)
    scene.pose[:, 2] += np.linspace(0, 7, 20)
    found = filmed_and_tracked(scene, Microscope(field=(34, 30), snr=4), tmp_path)
    assert found.meets_the_targets and found.invented == 0
    assert found.position < 0.02  # so the origin is the pixel's centre, not its corner

    _, midlines = read_results(tmp_path)
    np.testing.assert_allclose(np.nanmax(abs(abs(np.diff(midlines)) - 0.2)), 0, atol=0.002)
    assert abs(midlines[..., 0] - scene.midlines[:, :, 0] @ [1, 1j]).max() < 0.35
    assert np.median(np.isfinite(midlines).sum(axis=2) - 1) * 0.2 == pytest.approx(10, abs=0.3)
    summary = capsys.readouterr().out
    assert "dark" in summary
    assert float(summary.split("ratio ")[1].split(",")[0]) == pytest.approx(4, rel=0.3)
    assert (tmp_path / "overlay.png").read_bytes().startswith(b"\x89PNG")


@ignoring_warnings
def test_a_measured_cell_with_bright_flagella_in_eight_bits(tmp_path):
    scene = measured_swimmer("0624_063620", 7, fps=230).placed(16, 16, turn=-2)
    microscope = Microscope(0.2, (32, 32), optics="painted", bright_flagella=True, bits=8)
    found = filmed_and_tracked(scene, microscope, tmp_path)
    assert found.meets_the_targets and found.invented == 0


def test_a_held_egg_is_not_swayed_by_its_flagella_or_its_pipette(swimmer, tmp_path):
    scene = replace(swimmer[:21:3], pose=np.tile([15.0, 14.0, 0.4], (7, 1)))
    microscope = Microscope(0.2, snr=20, pipette=True, egg=0.1, hidden=0, halo_strength=0.6)
    found = filmed_and_tracked(scene, microscope, tmp_path)
    assert found.meets_the_targets and found.invented == 0
    assert found.wobble < 0.1


def recovered_phase_origin(model, beats, per_beat, tmp_path):
    """Films the model, and checks the beat that analysis.beat finds in the tracks."""
    study = sweep.Study()
    scene = scene_of(study, model.simulate(mismatch=0.3, beats=beats, samples_per_beat=per_beat))
    scene.pose[:, 1] = 0.01 * scene.time
    assert filmed_and_tracked(scene.placed(15, 15, 1), Microscope(0.2), tmp_path).meets_the_targets
    out = ["--out", str(tmp_path)]
    beat.main([str(tmp_path / "tracks.csv"), "--pose", str(tmp_path / "pose.csv"), *out])

    shapes = pd.read_csv(tmp_path / "beat.csv")

    def angle_error(origin):
        made = [study.cell.beat.angle(at.s, phi + origin)[0] for phi, at in shapes.groupby("phase")]
        return np.sqrt(np.mean((np.concatenate(made) - shapes.theta) ** 2))

    origin = min(np.linspace(-0.15, 0.15, 31), key=angle_error)  # where phase 0 lies is convention
    assert angle_error(origin) < 0.05
    assert shapes.s.max() == pytest.approx(study.cell.beat.length, rel=0.03)
    return origin


@ignoring_warnings
def test_a_movie_gives_back_the_beat_that_made_it(coarse_friction, tmp_path):
    recovered_phase_origin(ReducedModel.from_table(coarse_friction), 5, 13, tmp_path)


@pytest.mark.soak
@ignoring_warnings
def test_a_long_movie_gives_back_the_couplings_too(coarse_friction, tmp_path):
    model = ReducedModel.from_table(coarse_friction)
    origin = recovered_phase_origin(model, 12, 20, tmp_path)
    couplings.main([str(tmp_path / "phases.csv"), "--out", str(tmp_path)])
    fitted = pd.read_csv(tmp_path / "couplings.csv")
    made = theory_functions(model, fitted.phase.to_numpy() + origin)
    for name in ("mu_l", "mu_r", "nu"):
        assert np.linalg.norm(fitted[name] - made[name]) < 0.1 * np.linalg.norm(made[name])


@pytest.mark.soak
@ignoring_warnings
@pytest.mark.parametrize("optics", ["zernike", "painted"])
@pytest.mark.parametrize("pixel", [0.1, 0.2])
@pytest.mark.parametrize("name", MEASURED)
def test_every_measured_cell(name, pixel, optics, tmp_path):
    seed = MEASURED.index(name)
    scene = measured_swimmer(name, 100, fps=970).placed(18, 18, turn=seed + 0.3)
    microscope = Microscope(pixel, (36, 36), snr=8, optics=optics, seed=seed)
    found = filmed_and_tracked(scene, microscope, tmp_path)
    print(f"\n{name} {pixel} {optics}: {found}")
    assert found.position < 0.05 and found.angle < 0.5 and found.invented < 0.002
    # This cell's flagella lie against its body for a part of each beat, where they cannot be seen.
    assert found.good >= (0.9 if name == "0624_032602" else 0.95)


LOOKS = {
    "narrow halo": {"halo_width": 0.5},
    "wide halo": {"halo_width": 2, "optics": "painted"},
    "faint halo": {"halo_strength": 0.3},
    "glaring halo": {"halo_strength": 3, "optics": "painted"},
    "thin dark rim": {"halo_strength": 2.5},
    "bright body": {"halo_strength": 4},
    "negative contrast": {"negative": True},
    "coarse contents": {"texture": 0.3},
    "hidden far out": {"hidden": 1.0},
    "blurred": {"aperture": 0.4, "thickness": 0.4},
    "sharp": {"aperture": 1.3, "thickness": 0.2},
    "fine pixels": {"pixel": 0.05, "snr": 3},
    "coarse pixels": {"pixel": 0.3, "snr": 12},
    "eight bits": {"bits": 8},
    "uneven lamp": {"uneven": 0.7, "flicker": 0.1},
}


@pytest.mark.soak
@ignoring_warnings
@pytest.mark.parametrize("look", LOOKS)
def test_other_looks(look, swimmer, tmp_path):
    seed = list(LOOKS).index(look)
    microscope = Microscope(field=(33, 33), seed=seed, **LOOKS[look])
    found = filmed_and_tracked(swimmer[:40].placed(16, 16, seed), microscope, tmp_path)
    print(f"\n{look}: {found}")
    assert found.meets_the_targets and found.invented < 0.002


@pytest.mark.soak
@ignoring_warnings
@pytest.mark.parametrize("body", [(2.0, 2.6), (5.0, 6.5)])
def test_other_sizes(body, tmp_path):
    scene = simulated({"body": body, "base": [0.5, 0.98 * body[1]]}, 40, fps=700)
    microscope = Microscope(0.2, (40, 40), debris=0)
    found = filmed_and_tracked(scene.placed(20, 20), microscope, tmp_path)
    assert found.position < 0.05 and found.good >= 0.95 and found.invented == 0
    # The small cell's contents turn its rim by a constant 0.5°, a limit that the docs state.
    assert found.wobble < 0.15 and found.angle < (0.6 if body[1] < 3 else 0.5)


@pytest.mark.soak
def test_a_cell_that_is_wider_than_long(swimmer, tmp_path):
    scene = replace(swimmer[:21], body=(4.4, 4.0)).placed(15, 15, turn=1)
    assert filmed_and_tracked(scene, Microscope(0.2, debris=0), tmp_path).meets_the_targets


@pytest.mark.soak
def test_faint_flagella_get_a_warning(swimmer, tmp_path):
    with pytest.warns(StudyWarning) as caught:
        found = filmed_and_tracked(swimmer[:40].placed(15, 15), Microscope(snr=0.7), tmp_path)
    assert any("signal-to-noise ratio is only" in str(one.message) for one in caught)
    assert not found.meets_the_targets
