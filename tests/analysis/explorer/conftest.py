import pytest

from tests.analysis.explorer.browser import WIDE, Page, start_chromium


@pytest.fixture(scope="package")
def chromium():
    driver = start_chromium()
    yield driver
    driver.quit()


@pytest.fixture
def page(chromium, tmp_path):
    """Whatever a test does, the page must log no error and ask no host for anything."""
    (tmp_path / "downloads").mkdir()
    page = Page(chromium, tmp_path / "downloads")
    page.resize(WIDE)
    yield page
    assert page.errors() == []
    assert {url.partition(":")[0] for url in page.requests()} <= {"file", "data", "blob"}
