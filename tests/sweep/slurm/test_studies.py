"""The chain of a study that has many cells and an ensemble."""

import pytest
import tomli_w

import sweep
from sweep.stores.kinds import KINDS
from tests.sweep import tiny
from tests.sweep.commands import call, module, the_error
from tests.sweep.slurm.cluster import SUCCESS, submitted
from tests.sweep.stages.test_populations import DOOMED

pytestmark = tiny.coarse_on_purpose
ENSEMBLE = {"quality": 100, "mismatch": [0, 0.01], "beats": 20, "runs": 4}


@pytest.mark.slurm
def test_a_cell_that_fails_cancels_no_stage_of_the_others(slurm, client, tmp_path):
    cells = [DOOMED, {"name": "Zelle ü", "beat": "beat.csv"}]
    tiny.write_beat(tmp_path / "beat.csv")
    sections = tiny.study(cells=cells[:1], ensemble=ENSEMBLE).to_dict() | {"cells": cells}
    (study := tmp_path / "study.toml").write_text(tomli_w.dumps(sections), encoding="utf-8")
    good = tiny.study({"beat": tmp_path / "beat.csv"}, ensemble=ENSEMBLE)
    with slurm.paused():
        jobs = submitted(slurm.call(module("submit", study, "--tasks", 2), cwd=tmp_path))
        (tmp_path / "beat.csv").unlink()
    assert list(jobs) == ["precompute", "landscape", "ensemble", "report"]
    assert [slurm.outcome(job) for job in jobs.values()] == [SUCCESS] * 4
    out = tmp_path / "results"
    assert "cell 'doomed'" in (out / "logs" / f"precompute-{jobs['precompute']}.log").read_text()

    landscape = tiny.run(good, tmp_path / "alone", client)
    tiny.assert_close(sweep.open_landscape(out).sel(cell="Zelle ü"), landscape)
    ensemble = sweep.compute_ensemble(good, tmp_path / "alone", client=client)
    tiny.assert_close(sweep.open_ensemble(out).sel(cell="Zelle ü"), ensemble)


def test_every_bad_cell_is_named_at_submission(tmp_path):
    cells = [{"name": "fine"}, *({"name": name, "chamber": 6.7} for name in ("far", "off"))]
    study = tiny.saved(tiny.study(cells=cells), tmp_path)
    done = call(module("submit", study, "--dry-run"), 2, cwd=tmp_path)
    assert the_error(done)
    assert "'far'" in done.stderr and "'off'" in done.stderr and "'fine'" not in done.stderr


def test_a_dry_run_estimates_the_core_hours_of_what_is_left(small, tmp_path):
    study = sweep.load_study(small.study).replace(ensemble=ENSEMBLE | {"beats": 10**6})
    command = module("submit", tiny.saved(study, tmp_path), "--dry-run", "--out", small.out)
    lines = call(command).stdout.splitlines()
    (ensemble, total) = (line.split() for line in lines if line.startswith("#"))
    expected = 2 * KINDS["ensemble"].pace(study) / 3600
    assert ensemble[:3] == ["#", "ensemble:", "about"] and total[-2:] == ensemble[-2:]
    assert float(ensemble[3]) == pytest.approx(expected, rel=0.05)
    assert ["ensemble.sbatch" in line for line in lines if line[:4] == "job="] == [True, False]
