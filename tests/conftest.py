import pytest

import sweep


@pytest.fixture(scope="session")
def builtin_friction():
    """The built-in study's table. Shared by all tests: do not change it."""
    return sweep.compute_friction()


@pytest.fixture(scope="session")
def coarse_friction():
    """The same grid at order 1."""
    return sweep.compute_friction(sweep.Study(table={"order": 1}))
