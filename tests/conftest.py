import pytest
from threadpoolctl import threadpool_limits

import sweep
from sweep.physics import dynamics

# About half of the tests' time, and all that use the costly `long` fixture.
JOB_TESTS = {"test_slurm", "test_interruptions", "test_disks"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        item.add_marker(pytest.mark.xdist_group("jobs" if item.path.stem in JOB_TESTS else "rest"))


@pytest.fixture(scope="session", autouse=True)
def one_thread():
    """Idle BLAS threads spin, and would slow the other process. Commands are not affected."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session", autouse=True)
def compiled_once(worker_id):
    """Both processes need the table's kernels first, so one starts with the integrator's."""
    if worker_id == "gw1":
        dynamics.warm_up()


@pytest.fixture(scope="session")
def builtin_friction():
    """The built-in study's table. Shared by all tests: do not change it."""
    return sweep.compute_friction()


@pytest.fixture(scope="session")
def coarse_friction():
    """The same grid at order 1."""
    return sweep.compute_friction(sweep.Study(table={"order": 1}))
