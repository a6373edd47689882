"""What sweep.submit does before it needs SLURM."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.slurm import chain, work
from sweep.slurm.sbatch import minutes
from tests.needs import need
from tests.sweep.commands import call, module, the_error
from tests.sweep.slurm.cluster import WITHOUT_DASK_MPI, site_with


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


@pytest.mark.parametrize(
    "site, flags, message",
    [
        (WITHOUT_DASK_MPI, ["--nodes", 2], "on 2 nodes needs dask-mpi"),
        ("module_that_is_missing load", [], "module_that_is_missing: command not found"),
        ("CHLAMYSWEEP_PYTHON=/no/python", [], "/no/python: No such file"),
        ("export MPI4PY_LIBMPI=/no/libmpi.so", [], "finds no MPI library"),
    ],
)
def test_what_the_jobs_would_lack_is_refused(tmp_path, site, flags, message):
    need(shutil.which("sbatch"), "SLURM")
    env = site_with(tmp_path / "site", site)
    done = call(module("submit", "--dry-run", *flags), 2, cwd=tmp_path, env=env)
    assert message in the_error(done)


def test_doubtful_requests_are_warned_of_and_without_dask_mpi_one_node_is_asked(small, tmp_path):
    env = site_with(tmp_path / "site", WITHOUT_DASK_MPI) | {"SBATCH_MEM_PER_CPU": "10M"}
    done = call(module("submit", small.study, "--dry-run", "--time", "1:30"), cwd=tmp_path, env=env)
    assert "may never get to work" in done.stderr and "SBATCH_MEM_PER_CPU sets" in done.stderr
    jobs = [line for line in done.stdout.splitlines() if line.startswith("job=")]
    assert ["--nodes=1" in job for job in jobs] == [False, True, False]


def test_wall_times_are_read_as_slurm_reads_them():
    times = "90", "1:30", "2:00:30", "1-2", "1-2:03", "1-0:0:30", "unlimited"
    assert list(map(minutes, times)) == [90, 1.5, 120.5, 1560, 1563, 1440.5, np.inf]


def test_without_slurm_it_says_so(tmp_path):
    done = call(module("submit"), 2, cwd=tmp_path, env={"PATH": str(tmp_path)})
    assert "--dry-run" in the_error(done)
    assert not any(tmp_path.iterdir())


def test_only_stores_that_differ_are_replaced(study, results):
    assert work.stages_to_run(study, results, overwrite=True) == {}
    changed = study.replace(landscape={"beats": 4})
    with pytest.raises(sweep.InputError, match="beats"):
        work.stages_to_run(changed, results, overwrite=False)
    left = work.stages_to_run(changed, results, overwrite=True)
    assert {name: (one.replace, one.points) for name, one in left.items()} == {
        "landscape": (True, 480)
    }


def test_the_frozen_study_needs_no_beat_file(tmp_path):
    phase, s = np.meshgrid(np.arange(12) * np.pi / 6, np.linspace(0, 10, 11))
    rows = np.column_stack([phase.ravel(), s.ravel(), (1 + np.cos(phase - s / 3) / 2).ravel()])
    np.savetxt(tmp_path / "beat.csv", rows, delimiter=",", header="phase,s,theta", comments="")
    study = sweep.Study(cell={"beat": tmp_path / "beat.csv", "body": False})
    (tmp_path / "beat.csv").unlink()
    for original in (study, sweep.Study()):
        assert sweep.load_study(chain.freeze(original, tmp_path)) == original
