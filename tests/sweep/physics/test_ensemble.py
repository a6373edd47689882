"""The statistics of long runs, against closed forms, the landscape and independent values."""

from math import inf

import numpy as np
import pytest

import sweep
from analysis.adler_fit import formulas
from sweep.physics.ensemble import Ensemble
from sweep.physics.table import FrictionTable
from sweep.quantities.ensemble import DONE, FAILED, LEFT_TABLE, MEANS
from sweep.studies.sections import Cell, EnsembleKeys
from tests import reference

FREE = {"translation": True, "k": 0.0}


@pytest.fixture(scope="module")
def friction():
    return sweep.compute_friction(sweep.Study(table={"order": 1, "phases": 16, "psi": 0}))


@pytest.fixture(scope="module")
def cells(friction):
    table = FrictionTable.of(friction)
    return {
        recorded: Ensemble(table._replace(cell=Cell.checked({"recorded": recorded})))
        for recorded in ("free", "held")
    }


def point(model, **keys):
    return {name: values.item() for name, values in model.points(**keys).items()}


def made_up(friction_of):
    """A held cell whose flagella feel only their own friction, a function of (own, other) phase."""
    phi = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    gamma = np.tile(np.eye(6), (16, 16, 1, 1, 1))
    gamma[:, :, 0, 3, 3] = friction_of(phi[:, None], phi)
    gamma[:, :, 0, 4, 4] = friction_of(phi, phi[:, None])
    return Ensemble(FrictionTable(Cell.checked({"recorded": "held"}), gamma, np.zeros(1)))


@pytest.mark.parametrize("beats", [8000, pytest.param(100_000, marks=pytest.mark.soak)])
@pytest.mark.parametrize("row", reference.ENSEMBLE, ids=lambda row: "-".join([*row.values()][:9]))
def test_independent_long_runs(cells, row, beats):
    given = {name: float(row[name] == "true" if name == "translation" else row[name])
             for name in row if name != "recorded"}  # fmt: skip
    keys = {name: given.pop(name) for name in EnsembleKeys.declared() if name in given}
    found = point(cells[row["recorded"]], **keys, beats=beats if keys["quality"] < inf else 4000)
    for name, expected in given.items():
        within = {"frequency": 0.004, "slips": 0.1 * expected + 0.0005}.get(
            name.split("_")[0], 0.02
        )
        assert found[name] == pytest.approx(expected, abs=within), name


def test_a_lone_flagellum_diffuses_as_defined():
    lone = made_up(lambda own, _: 2 + np.sin(own))
    found = point(lone, quality=20.0, beats=10, runs=1000)
    assert found["frequency_l"] == pytest.approx(1, abs=4 * found["frequency_l_se"])
    for side in "lr":
        variance = 1000 * (2 * np.pi * 10 * found[f"frequency_{side}_se"]) ** 2
        assert variance == pytest.approx(2 * np.pi * 10 / 20, rel=0.12)
    assert found["slips_forward"] == pytest.approx(formulas.slip_rates(0, 0, 20)[0], rel=0.3)


@pytest.mark.parametrize("mismatch", [0.0, 0.02])
def test_weak_coupling_gives_adlers_equation(mismatch):
    strength, quality = 0.2, 20.0
    pair = made_up(lambda own, other: 1 + strength / (4 * np.pi) * np.sin(own - other))
    found = point(pair, mismatch=mismatch, quality=quality, beats=20_000)
    forward, backward = formulas.slip_rates(strength, mismatch, quality)
    phasor = formulas.mean_phasor(strength, mismatch, quality)
    expected = {"slips_forward": forward, "slips_backward": backward}
    for name, value in (
        expected | {"coherence": abs(phasor), "delta_mean": np.angle(phasor)}
    ).items():
        assert found[name] == pytest.approx(value, abs=4 * found[f"{name}_se"]), name
        assert found[f"{name}_se"] < 0.1 * max(value, 0.3 * (name == "delta_mean"))


@pytest.mark.parametrize("keys", [FREE, {"translation": False, "k": 2000.0}])
def test_without_noise_it_meets_the_landscape(cells, keys):
    model, mismatch = cells["free"], np.array([0.02, 0.15])
    landscape = model.dynamics.points(**keys, kbar=inf, mismatch=mismatch, delta0=0.01)
    found = {k: v.ravel() for k, v in model.points(**keys, mismatch=mismatch).items()}
    assert found["frequency_l"][0] == pytest.approx(landscape["frequency"][0, 0], abs=2e-4)
    assert found["delta_mean"][0] == pytest.approx(landscape["delta_mean"][0, 0], abs=1e-3)
    slips = found["slips_forward"] / found["frequency_l"]
    assert slips == pytest.approx(landscape["slip_rate"][:, 0], rel=0.01)
    assert slips[1] > 0.05
    assert not found["coherence_se"].any()


@pytest.mark.parametrize(("runs", "beats"), [(8, 300), (1, 1600)])
def test_the_errors_are_the_scatter_over_seeds(cells, runs, beats):
    keys = FREE | {"mismatch": 0.005, "quality": 20.0, "runs": runs, "beats": beats}
    found = [point(cells["free"], **keys, seed=seed) for seed in range(60)]
    for name in MEANS:
        scatter = np.std([one[name] for one in found], ddof=1)
        assert np.mean([one[f"{name}_se"] for one in found]) == pytest.approx(scatter, rel=0.3), (
            name
        )


def test_a_point_depends_on_its_values_and_seed_alone(cells):
    keys = {"k": 2000.0, "beats": 10, "runs": 3}
    grid = cells["held"].points(
        **keys, mismatch=[0.1, -0.0], quality=[5, 100, inf], flow_amplitude=[0, 0.5]
    )
    for place, quality, amplitude in (
        ((1, 1, 1), 100, 0.5),
        ((1, 0, 0), 5, 0),
        ((1, 2, 1), inf, 0.5),
    ):
        alone = point(cells["held"], **keys, quality=quality, flow_amplitude=amplitude)
        assert alone == {name: values[place].item() for name, values in grid.items()}
    other = point(cells["held"], **keys, quality=5, seed=1)
    assert other["frequency_l"] != grid["frequency_l"][1, 0, 0].item()


def test_a_point_without_a_result_says_why(cells, coarse_friction):
    pivoting = Ensemble(FrictionTable.of(coarse_friction))
    left = pivoting.points(kbar=10.0, mismatch=0.2, quality=[50, inf], beats=10)
    assert (left["status"] == LEFT_TABLE).all()
    assert all(np.isnan(left[name]).all() for name in MEANS)
    assert point(pivoting, kbar=1e5, quality=50, beats=1, runs=1)["status"] == DONE
    singular = point(made_up(lambda own, other: 1 + 1.5 * np.sin(own - other)), quality=50, beats=9)
    assert singular["status"] == FAILED
    assert np.isnan(singular["coherence"])


def test_a_trajectory_slips_and_follows_its_seed(friction):
    keys = {"mismatch": 0.05, "quality": 25, "beats": 1500, "samples_per_beat": 1}
    run = sweep.simulate(friction, **keys)
    turns = (run.phi_l - run.phi_r).values / (2 * np.pi)
    assert turns[-1] / 1500 == pytest.approx(0.039, abs=0.012)
    assert np.isfinite(run.power).all()
    short = sweep.simulate(friction, **keys | {"beats": 5, "samples_per_beat": 100})
    assert short.phi_l[::100].values == pytest.approx(run.phi_l[:6].values)
    assert sweep.simulate(friction, **keys | {"beats": 5}, seed=1).phi_l[5] != run.phi_l[5]


@pytest.mark.parametrize(
    ("keys", "faint"),
    [
        ({}, {"quality": 1e12}),
        ({"translation": False, "k": 2000, "flow": 0.3}, {"flow_amplitude": 1e-9}),
    ],
)
def test_a_trajectory_with_a_faint_forcing_is_the_plain_one(friction, keys, faint):
    plain, forced = (sweep.simulate(friction, **keys, **more, beats=3) for more in ({}, faint))
    for name in plain.data_vars:
        within = 0.01 * float(plain.power.max()) if name == "power" else 2e-3
        assert forced[name].values == pytest.approx(plain[name].values, abs=within), name


def test_a_slow_oscillation_acts_as_a_steady_flow(friction):
    """At its crest, a quarter of its period on; from behind, the flow's sign is turned."""
    held = {"translation": False, "k": inf, "delta0": 0, "beats": 27, "samples_per_beat": 50}
    slow = sweep.simulate(
        friction, **held, flow_amplitude=0.3, flow_frequency=0.01, flow_angle=np.pi
    )
    steady = sweep.simulate(friction, **held, flow=-0.3)

    def last_beat(run):
        phase = run.phi_l.values
        start = 2 * np.pi * (phase[int(24.5 * 50)] // (2 * np.pi))
        return np.diff(np.interp([start, start + 2 * np.pi], phase, run.time)).item()

    calm = last_beat(sweep.simulate(friction, **held))
    assert last_beat(slow) - calm == pytest.approx(last_beat(steady) - calm, rel=0.02)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"quality": 0}, "quality"),
        ({"quality": [10, 20]}, "one value"),
        ({"flow_amplitude": 0.5}, "translation = false"),
        ({"quality": 10, "seed": -1}, "seed"),
    ],
)
def test_a_trajectory_refuses_bad_keys(friction, keys, words):
    with pytest.raises(sweep.InputError, match=words):
        sweep.simulate(friction, **keys)
