"""Each MPI's mpirun, with its own library and with the other's. tests/sweep/slurm has srun."""

import pytest

from tests.sweep.commands import KINDS, assert_same, call, module, the_error
from tests.sweep.mpis import mpich, open_mpi


@pytest.mark.parametrize("mpi", [mpich, open_mpi])
def test_both_stages_give_the_same_under_either_mpirun(small, tmp_path, mpi):
    mpirun, _, env = mpi()
    for stage, ranks in ("precompute", 2), ("landscape", 3):
        call([*mpirun, "-n", ranks, *module(stage, small.study, "--out", tmp_path)], env=env)
        assert_same(tmp_path, small.out, KINDS[stage])


@pytest.mark.parametrize(
    "launcher, library, name", [(open_mpi, mpich, "MPICH"), (mpich, open_mpi, "Open MPI")]
)
def test_the_mpirun_of_another_library_is_refused(tmp_path, launcher, library, name):
    command = [*launcher().mpirun, "-n", 2, *module("precompute")]
    done = call(command, 2, cwd=tmp_path, env=library().env)
    assert f"does not speak to mpi4py's library ({name} " in the_error(done)
    assert not any(tmp_path.iterdir())
