import pytest

from analysis.drawing import style


@pytest.fixture(scope="package", autouse=True)
def quick_pdf_fonts():
    """Embedding editable fonts takes most of the time of a PDF."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(style._SETTINGS, "pdf.fonttype", 3)
        yield


@pytest.fixture
def no_figure(monkeypatch):
    """Drawing takes most of the time of `analysis.beat` on a short recording."""
    monkeypatch.setattr("analysis.waveform.figure.beat_figure", lambda *_: None)
    monkeypatch.setattr("analysis.commands.outputs.figure_files", lambda *_: {})
