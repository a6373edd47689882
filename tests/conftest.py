import pytest

import sweep


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Two processes take about half each, cut so that they share no costly fixture."""
    for item in items:
        item.add_marker(pytest.mark.xdist_group("runs" if "/runs/" in item.nodeid else "rest"))


@pytest.fixture(scope="session")
def builtin_friction():
    """The built-in study's table. Shared by all tests: do not change it."""
    return sweep.compute_friction()


@pytest.fixture(scope="session")
def coarse_friction():
    """The same grid at order 1."""
    return sweep.compute_friction(sweep.Study(table={"order": 1}))
