"""One HTML page that holds its own figures and tables, with the same as files beside it."""

import base64
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

import sweep
from analysis.drawing.forking import in_parallel
from analysis.drawing.style import figure_style, render
from sweep.console.errors import InputError
from sweep.sheets.writing import csv_bytes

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
class Sketch:
    """A picture of computed numbers, to be drawn with the others when the page is written."""

    name: str
    caption: str
    draw: Callable[[], Figure]

    def __call__(self) -> Picture:
        with figure_style():
            return Picture.of(self.draw(), self.name, self.caption)


@dataclass(frozen=True)
class Listing:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Picture | Sketch | Listing] = field(default_factory=list)
    beside: bool = False  # the parts stand in a row, where the page is wide enough


@dataclass(frozen=True)
class Page:
    """Pages add up: the first title stays, and all else follows in order."""

    title: str = ""
    notices: Sequence[str] = ()
    answers: Mapping[str, Sequence[str]] = field(default_factory=dict)  # paragraphs, by heading
    sections: Sequence[Section] = ()
    sheets: Mapping[str, bytes] = field(default_factory=dict)
    linked: Mapping[str, tuple[str, bytes]] = field(default_factory=dict)  # link's text, and page

    def __add__(self, other: "Page") -> "Page":
        headings = {**self.answers, **other.answers}
        return Page(
            self.title or other.title,
            list(dict.fromkeys([*self.notices, *other.notices])),
            {h: [*self.answers.get(h, ()), *other.answers.get(h, ())] for h in headings},
            [*self.sections, *other.sections],
            {**self.sheets, **other.sheets},
            {**self.linked, **other.linked},
        )


def number(value: float, digits: int = 3) -> str:
    """A value for the eye: a true minus sign, ∞, and a dash for none."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    text = f"{value + 0.0:.{digits}g}"
    if "e+" in text and abs(value) < 1e7:
        text = f"{float(text):,.0f}"
    elif "e" not in text and abs(value) >= 1000:
        text = f"{float(text):,.{digits}g}"
    return text.replace("-", "−")


def sheet(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> bytes:
    """A CSV file with numbers to ten digits, and `nan` where a number has no value."""

    def entry(value: Any) -> Any:
        if not isinstance(value, float):
            return value
        short = float(f"{value:.10g}")
        return "nan" if math.isnan(value) else int(short) if short.is_integer() else short

    return csv_bytes(header, (map(entry, row) for row in rows))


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


def write_page(folder: Path, page: Page, names: Iterable[str]) -> Path:
    """Write the page, its pictures, its CSV sheets and the pages that it links to.

    `names` are all the files that this kind of page can have. Those left by an earlier run and not
    drawn now are removed, since they would pass for today's.
    """
    parts = [part for section in page.sections for part in section.parts]
    drawn = iter(in_parallel([part for part in parts if isinstance(part, Sketch)]))
    sections = [
        replace(section, parts=[next(drawn) if isinstance(p, Sketch) else p for p in section.parts])
        for section in page.sections
        if section.parts
    ]
    sheets = page.sheets
    contents = {**sheets, **{name: data for name, (_, data) in page.linked.items()}}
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
    html = template.render(page=page, sections=sections, address=address, version=sweep.__version__)
    # The page goes first: it marks the folder as ours, even if the rest is interrupted.
    (folder / PAGE).write_text(html, encoding="utf-8", errors="replace")
    for name, data in contents.items():
        (folder / name).write_bytes(data)
    for name in set(names) - set(contents):
        (folder / name).unlink(missing_ok=True)
    return folder / PAGE
