from importlib.util import find_spec

import pytest

from analysis.track import EXTRA
from tests.movies.scenes import simulated

if not all(map(find_spec, EXTRA)):
    collect_ignore_glob = ["*test_*.py"]


@pytest.fixture(scope="session")
def swimmer():
    """The built-in cell, for four beats at 700 frames a second."""
    return simulated({}, 84, fps=700)


@pytest.fixture
def overlay():
    """For a test that looks at overlay.png."""


@pytest.fixture(autouse=True)
def no_needless_overlay(request, monkeypatch):
    """Drawing it takes longer than tracking a short movie."""
    if "overlay" not in request.fixturenames:
        monkeypatch.setattr("analysis.tracking.outputs.overlay.Overlay.save", lambda *_: None)
