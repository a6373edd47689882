"""One HTML page that holds its own figures and tables, with the same as files beside it."""

import base64
import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

import sweep
from analysis.drawing.style import render
from sweep.console.errors import InputError

PAGE = "index.html"
MAX_EMBEDDED_CSV_BYTES = 2_000_000
_SIGNATURE = b'<meta name="generator" content="chlamysweep'
_MEDIA = {".png": "image/png", ".pdf": "application/pdf", ".gif": "image/gif", ".csv": "text/csv"}


@dataclass(frozen=True)
class Picture:
    """`contents` maps a suffix to the file's bytes; the page shows the first."""

    name: str
    caption: str
    contents: Mapping[str, bytes]
    inches: float

    @classmethod
    def of(cls, figure: Figure, name: str, caption: str) -> "Picture":
        contents = {"png": render(figure, "png")}
        figure.set_layout_engine("none")  # laid out once is enough
        return cls(name, caption, contents | {"pdf": render(figure, "pdf")}, figure.get_figwidth())


@dataclass(frozen=True)
class Listing:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Picture | Listing] = field(default_factory=list)


def number(value: float, digits: int = 3) -> str:
    """A value for the eye: a true minus sign, ∞, and a dash for none."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    text = f"{value + 0.0:.{digits}g}"
    if "e+" in text and abs(value) < 1e7:
        text = f"{float(text):,.0f}"
    return text.replace("-", "−")


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """UTF-8 CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def entry(value: Any) -> str:
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, str):
            return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
        return f"{value:.10g}"

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([entry(value) for value in row] for row in rows)
    return text.getvalue().encode(errors="replace")


def claim_folder(folder: Path, names: Iterable[str]) -> None:
    """Make the folder, unless writing `names` there would replace files that are not ours."""
    page = folder / PAGE
    if not (page.is_file() and _SIGNATURE in page.read_bytes()[:1000]):
        for name in (PAGE, *names):
            if (folder / name).exists():
                raise InputError(
                    f"{folder / name} would be replaced, but the folder has no {PAGE} from an"
                    " earlier run; move the file away, or give another --out"
                )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make {folder}: {error.strerror}; give another --out") from None


def write_page(
    folder: Path,
    title: str,
    notices: Sequence[str],
    sections: Sequence[Section],
    sheets: Mapping[str, bytes],
    names: Iterable[str],
) -> Path:
    """Write the page, its pictures and the CSV `sheets`.

    `names` are all the files that this kind of page can have. Those left by an earlier run and not
    drawn now are removed, since they would pass for today's.
    """
    contents = dict(sheets)
    for part in (part for section in sections for part in section.parts):
        if isinstance(part, Picture):
            contents |= {f"{part.name}.{suffix}": data for suffix, data in part.contents.items()}

    def address(name: str) -> str:
        if name in sheets and len(sheets[name]) > MAX_EMBEDDED_CSV_BYTES:
            return name
        encoded = base64.b64encode(contents[name]).decode()
        return f"data:{_MEDIA[Path(name).suffix]};base64,{encoded}"

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string((files("analysis.drawing") / "page.html").read_text("utf-8"))
    html = template.render(
        title=title,
        notices=notices,
        sections=[section for section in sections if section.parts],
        sheets=list(sheets),
        address=address,
        version=sweep.__version__,
    )
    # The page goes first: it marks the folder as ours, even if the rest is interrupted.
    (folder / PAGE).write_text(html, encoding="utf-8", errors="replace")
    for name, data in contents.items():
        (folder / name).write_bytes(data)
    for name in set(names) - set(contents):
        (folder / name).unlink(missing_ok=True)
    return folder / PAGE
