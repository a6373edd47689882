"""Other people's measurements, which lie beside the checkout and are not distributed with it."""

from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def measured(relative):
    """The path of a measured file; skips the test where the data is absent."""
    path = DATA / relative
    if not path.exists():
        pytest.skip("the measured data is not beside this checkout")
    return path
