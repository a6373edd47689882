import pkgutil
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

import sweep
from sweep.stages.boxes import STAGES
from tests.sharing import alone, made_once

TESTS = Path(__file__).parent
# These go first, so that short groups are left to fill the end evenly.
LONGEST = ("sweep/slurm", "analysis/tracking", "sweep/stages")
WARM_UPS = [stage.warm_up for stage in STAGES.values()]


def _group(path):
    """A file's tests stay in one process, and so do a subfolder's if it has fixtures of its own."""
    inside = path.relative_to(TESTS)
    folders = (folder for folder in reversed(inside.parents) if len(folder.parts) > 1)
    return str(next((f for f in folders if (TESTS / f / "conftest.py").exists()), inside))


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would take a count of tests for their length


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    groups = {path: _group(path) for path in {item.path for item in items}}
    items.sort(key=lambda item: not groups[item.path].startswith(LONGEST))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(groups[item.path]))


@pytest.fixture(scope="session", autouse=True)
def one_thread():
    """Idle BLAS threads spin, and would slow the other process. Commands are not affected."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session", autouse=True)
def compiled_once(worker_id, tmp_path_factory):
    """The processes divide the kernels, and then each waits for those of the others."""
    if worker_id != "master":
        for wait in False, True:
            for name in WARM_UPS:
                with alone(tmp_path_factory, name, wait) as mine:
                    if mine:
                        pkgutil.resolve_name(name)()


@pytest.fixture(scope="session")
def builtin_friction(tmp_path_factory):
    """The built-in study's table. Shared by all tests: do not change it."""
    return made_once(tmp_path_factory, "builtin", lambda _: sweep.compute_friction())


@pytest.fixture(scope="session")
def coarse_friction(tmp_path_factory):
    """The same grid at order 1."""
    study = sweep.Study(table={"order": 1})
    return made_once(tmp_path_factory, "coarse", lambda _: sweep.compute_friction(study))


@pytest.fixture(scope="session")
def client():
    """A dask cluster within this process, which starts at once."""
    from distributed import Client

    client = Client(
        processes=False,
        host="127.0.0.1",
        protocol="tcp",
        n_workers=1,
        threads_per_worker=2,
        dashboard_address="127.0.0.1:0",
        set_as_default=False,
    )
    yield client
    client.close()
