"""The look that all figures share: sizes for print, colours, phase axes and saving.

Figures are made without pyplot, so they need no screen and leave a notebook's state alone:

    with figure_style():
        figure, panels = new_figure(rows=1, columns=2)
        panels[0, 0].plot(phase, mu)
        save_figure(figure, folder, "couplings")
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from numpy.typing import ArrayLike

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
ORANGE, SKY, BLACK, GREY = "#e69f00", "#56b4e9", "#000000", "#777777"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)
LEFT, RIGHT = BLUE, VERMILION
DIVERGING, SEQUENTIAL = "RdBu_r", "viridis"

PANEL_INCHES = (3.4, 2.6)  # one column of a journal
PNG_DPI = 200

_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.labelsize": 8,
    "figure.titlesize": 9,
    "figure.labelsize": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "lines.linewidth": 1.2,
    "lines.markersize": 3,
    "hatch.linewidth": 0.5,
    "pdf.fonttype": 42,  # text that a drawing program can edit
    "text.usetex": False,
}


@contextmanager
def figure_style() -> Iterator[None]:
    """Make and save figures inside this; it is a decorator too."""
    with matplotlib.rc_context(_SETTINGS):
        yield


def new_figure(
    rows: int = 1, columns: int = 1, panel: tuple[float, float] = PANEL_INCHES, **options: Any
) -> tuple[Figure, np.ndarray]:
    """A figure and its (rows, columns) array of axes; `options` go to `Figure.subplots`."""
    figure = Figure(figsize=(columns * panel[0], rows * panel[1]), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def render(figure: Figure, suffix: str) -> bytes:
    """The bytes of a figure as "png" or "pdf", with no date in them."""
    buffer = io.BytesIO()
    metadata = {"CreationDate": None} if suffix == "pdf" else None
    with figure_style():
        figure.savefig(buffer, format=suffix, dpi=PNG_DPI, metadata=metadata)
    return buffer.getvalue()


def save_figure(
    figure: Figure, folder: Path, name: str, suffixes: Sequence[str] = ("png", "pdf")
) -> None:
    """Write `folder/name.png` and `folder/name.pdf`."""
    for suffix in suffixes:
        (folder / f"{name}.{suffix}").write_bytes(render(figure, suffix))


def largest_magnitude(*arrays: ArrayLike) -> float:
    """The greatest finite |value|, or 1 where there is none above zero."""
    values = np.abs(np.concatenate([np.ravel(array) for array in arrays]))
    return float(values[np.isfinite(values)].max(initial=0.0)) or 1.0


def centred_on_zero(*arrays: ArrayLike) -> Normalize:
    """The scale for signed values, to go with `DIVERGING`."""
    limit = largest_magnitude(*arrays)
    return Normalize(-limit, limit)


def phase_axis(axes: Axes, which: str = "x", label: str | None = "phase φ (rad)") -> None:
    """Let the "x" or "y" axis run over one beat, with ticks at multiples of π."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_ticks([0, np.pi, 2 * np.pi], ["0", "π", "2π"])
    axes.set(**{f"{which}lim": (0, 2 * np.pi), f"{which}label": label})


def zero_line(axes: Axes) -> None:
    axes.axhline(0, color=GREY, linewidth=0.5, zorder=0)


def plain(text: str) -> str:
    """A user's text for a title or a legend, where dollar signs would start a formula."""
    return text.replace("$", r"\$")


def typeset(text: str) -> str:
    """The same for our own labels, whose k̄ needs a formula before matplotlib 3.11."""
    if matplotlib.__version_info__ >= (3, 11):  # a formula costs a second font in every PDF
        return plain(text)
    return plain(text).replace("k̄", r"$\bar{\mathrm{k}}$")


def legible(name: str, stand_in: str, longest: int = 40) -> str:
    """A user's name for a figure, shortened; `stand_in` if the font lacks one of its letters."""
    font = get_font(findfont(FontProperties()))
    if not all(font.get_char_index(ord(letter)) for letter in name):
        return stand_in
    if len(name) > longest:
        name = f"{name[: longest // 3]}…{name[longest // 3 + 1 - longest :]}"
    return " " * name.startswith("_") + plain(name)  # a legend drops what starts with "_"
