import pytest

from tests.sweep.slurm.cluster import running_slurm


@pytest.fixture(scope="package")
def daemons():
    with running_slurm() as slurm:
        yield slurm


@pytest.fixture
def slurm(daemons, tmp_path):
    yield daemons
    daemons.cancel_all()
    of_daemons = daemons.folder.glob("slurm*.log")
    for log in [*of_daemons, *tmp_path.rglob("*.log"), *tmp_path.rglob("slurm-*.out")]:
        print(log, log.read_text(), sep="\n")  # shown if the test fails
