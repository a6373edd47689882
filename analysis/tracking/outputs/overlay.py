"""overlay.png: what was tracked, drawn on frames from all through the movie and on the worst."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.drawing import style
from analysis.tracking.cell.chunk import PoseStatus, Record
from analysis.tracking.cell.frame import Appearance, seen_length
from analysis.tracking.movies.footage import Footage

COLUMNS, SPREAD, WORST = 4, 12, 4
PAINTS = (style.SKY, style.ORANGE)  # left, right: light enough for a grey ground


class Overlay:
    """Keeps only the few records that it will draw."""

    def __init__(self, footage: Footage, look: Appearance) -> None:
        self._footage, self._look = footage, look
        self._spread: list[Record] = []
        self._worst: list[Record] = []
        self._stride = self._count = 0

    def consider(self, records: Sequence[Record]) -> None:
        for record in records:
            if record.status == PoseStatus.UNREADABLE:
                continue
            if self._count % 2**self._stride == 0:
                self._spread.append(record)
            self._count += 1
            if len(self._spread) == 8 * SPREAD:
                self._spread, self._stride = self._spread[::2], self._stride + 1
            self._worst = sorted([*self._worst, record], key=_badness, reverse=True)[:WORST]

    @style.figure_style()
    def save(self, path: Path) -> None:
        if not self._spread:
            return
        chosen = np.unique(np.linspace(0, len(self._spread) - 1, SPREAD).round().astype(int))
        tiles = [(self._spread[i], "") for i in chosen]
        if self._count > SPREAD:
            tiles += [(record, "least seen: ") for record in self._worst]
        figure, panels = style.new_figure(-(-len(tiles) // COLUMNS), COLUMNS, panel=(2.5, 2.5))
        for axes, (record, remark) in zip(panels.flat, tiles, strict=False):
            self._draw(axes, record, remark)
        for axes in panels.flat[len(tiles) :]:
            axes.set_visible(False)
        key = {
            "rim and front": Line2D([], [], color=style.GREEN),
            "left flagellum": Line2D([], [], color=PAINTS[0], marker=".", ls=""),
            "right flagellum": Line2D([], [], color=PAINTS[1], marker=".", ls=""),
            "hidden, interpolated": Line2D([], [], color=style.PURPLE, marker=".", ls=""),
        }
        figure.legend(key.values(), key.keys(), loc="outside upper center", ncols=4, markerscale=3)
        figure.supxlabel("x (µm)")
        figure.supylabel("y (µm)")
        path.write_bytes(style.render(figure, "png"))

    def _draw(self, axes: Axes, record: Record, remark: str) -> None:
        footage, cell = self._footage, record.cell
        title = f"{remark}frame {record.number}, {footage.time(record.number):.1f} ms"
        axes.set_title(
            title if record.status == PoseStatus.TRACKED else f"{title}\n{record.status}"
        )
        picture = footage.picture(record.number - footage.movie.numbers[0])
        if picture is None:
            return
        if cell:
            middle = complex(cell.outline.to_lab(np.array(0.7j * cell.outline.long)))
            picture = picture.around(middle, max(self._look.lengths) + 1)
        # Grey levels are set for the flagella; the body may burn out.
        ground, span = np.median(picture.values), 3 * self._look.height
        low = picture.origin - (1 + 1j) * picture.pixel / 2
        high = low + picture.pixel * complex(*picture.values.shape[::-1])
        extent = (low.real, high.real, low.imag, high.imag)
        shades = np.arcsinh((picture.values - ground) / span * 3)
        axes.imshow(shades, "gray", vmin=-3, vmax=3, origin="lower", extent=extent)
        axes.autoscale(False)
        if not cell:
            return
        rim = cell.outline.points
        rim = np.concatenate([[cell.outline.centre], rim, rim[:1]])
        axes.plot(rim.real, rim.imag, color=style.GREEN, lw=0.5)
        for line, colour in zip(cell.flagella, PAINTS, strict=True):
            if line:
                # Every other point, so that the flagellum shows between them.
                shown = line.known & (np.arange(len(line.points))[::-1] % 2 == 0)
                for part, paint in ((line.seen, colour), (~line.seen, style.PURPLE)):
                    points = line.points[shown & part]
                    axes.plot(points.real, points.imag, "o", color=paint, ms=1.2, mew=0)


def _badness(record: Record) -> float:
    return -seen_length(record.cell.flagella) if record.cell else 0.0
