"""What sweep.submit does before it needs SLURM."""

import shlex
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.slurm import chain
from tests.sweep.commands import call, module, the_error


def test_a_dry_run_prints_the_chain_and_writes_nothing(tmp_path):
    study = tmp_path / "a $(cell).toml"
    study.write_text("[slurm]\npartition = 'short'\naccount = \"it's $(ours)\"\nnodes = 2")
    command = module("submit", study.name, "--dry-run", "--partition", "long", "--time", "1-12")
    lines = call(command, cwd=tmp_path).stdout.splitlines()
    jobs = [shlex.split(line[len("job=$(") : -1]) for line in lines if line.startswith("job=")]
    scripts = [next(Path(word) for word in job if word.endswith(".sbatch")) for job in jobs]
    assert [script.stem for script in scripts] == ["precompute", "landscape", "report"]
    assert all(script.exists() for script in scripts)
    for job in jobs:
        assert {"--partition=long", "--account=it's $(ours)", "--time=1-12"} <= set(job)
    assert {"--nodes=2", "--ntasks=16", str(study)} <= set(jobs[0])
    assert ["afterok" in " ".join(job) for job in jobs] == [False, True, True]
    assert list(tmp_path.iterdir()) == [study]


@pytest.mark.parametrize(
    "flags, message",
    [(["--time", "2h"], "HOURS:MM:SS"), (["--nodes", 4, "--tasks", 2], "cannot fill 4 nodes")],
)
def test_bad_requests_are_refused(tmp_path, flags, message):
    assert message in the_error(call(module("submit", "--dry-run", *flags), 2, cwd=tmp_path))


def test_without_slurm_it_says_so(tmp_path):
    done = call(module("submit"), 2, cwd=tmp_path, env={"PATH": str(tmp_path)})
    assert "--dry-run" in the_error(done)
    assert not any(tmp_path.iterdir())


def test_only_stores_that_differ_are_replaced(study, results):
    assert chain.stages_to_run(study, results, overwrite=True) == {}
    changed = study.replace(landscape={"beats": 4})
    with pytest.raises(sweep.InputError, match="beats"):
        chain.stages_to_run(changed, results, overwrite=False)
    assert chain.stages_to_run(changed, results, overwrite=True) == {"landscape": True}


def test_the_frozen_study_needs_no_beat_file(tmp_path):
    phase, s = np.meshgrid(np.arange(12) * np.pi / 6, np.linspace(0, 10, 11))
    rows = np.column_stack([phase.ravel(), s.ravel(), (1 + np.cos(phase - s / 3) / 2).ravel()])
    np.savetxt(tmp_path / "beat.csv", rows, delimiter=",", header="phase,s,theta", comments="")
    study = sweep.Study(cell={"beat": tmp_path / "beat.csv", "body": False})
    (tmp_path / "beat.csv").unlink()
    for original in (study, sweep.Study()):
        assert sweep.load_study(chain.freeze(original, tmp_path)) == original
