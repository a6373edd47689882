"""The picture of the cell as it was computed."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse

from analysis.drawing import style
from analysis.drawing.page import Listing, Sketch, number
from analysis.explorer.inputs import inputs
from sweep.physics.body import body_centres
from sweep.physics.cell import midline, right_flagellum
from sweep.studies.sections import Cell

MOST_CELLS, MOST_COLUMNS, LONGEST_NAME = 12, 3, 36
SHAPES, PHASES = 12, 96  # drawn, and searched for contacts
BODY: dict[str, Any] = {"facecolor": "#cfe6c8", "edgecolor": "#5f9a57", "linewidth": 0.8}
CONTACT = "#e4002b"
PHASE_SCALE = ScalarMappable(Normalize(0, 2 * np.pi), "viridis")
MIRROR = np.array([-1, 1])


class Contacts(NamedTuple):
    """Centres (n, 2) of the right flagellum's spheres that overlap something during the beat."""

    body: np.ndarray
    other_flagellum: np.ndarray


def portrait(cells: Mapping[str, Cell]) -> list[Sketch | Listing]:
    """The picture of these cells, by name, and the list of their inputs."""
    drawn = dict(list(cells.items())[:MOST_CELLS])
    touching = {name: contacts(cell) for name, cell in drawn.items()}
    caption = (
        f"As it was computed: both flagella at {SHAPES} even steps of the beat, with the model's"
        " spheres at φ = 0. Arrows show which way the tips move. "
    )
    if any(len(spheres) for found in touching.values() for spheres in found):
        caption += "Red marks the spheres that overlap the body or the other flagellum."
    else:
        caption += "The flagella touch neither the body nor each other."
    if len(cells) > len(drawn):
        caption += f" That is of the first {len(drawn)} of {len(cells):,} cells, which are drawn."
    return [Sketch("cell", caption, partial(cell_figure, drawn, touching)), inputs(drawn)]


def contacts(cell: Cell) -> Contacts:
    """At ψ = 0, for any pair of phases: what the warnings about a cell go by."""
    phases = np.linspace(0, 2 * np.pi, PHASES, endpoint=False)
    beads = np.vstack([right_flagellum(cell, phi, 0.0)[0][:, :2] for phi in phases])
    inward = beads[beads[:, 0] < 2 * cell.radius - beads[:, 0].min()]
    crossing = _distances(inward, inward * MIRROR) < 2 * cell.radius
    return Contacts(beads[_in_body(cell, beads)], inward[crossing])


def _in_body(cell: Cell, beads: np.ndarray) -> np.ndarray:
    if cell.body is None:
        return np.zeros(len(beads), bool)
    short, long = cell.body
    reach = np.hypot(*(beads / cell.body).T)
    height = (reach - 1) * reach / np.hypot(*(beads / np.square(cell.body)).T)  # over the spheroid
    # Fitting the shell takes half a second, so it is left out where it cannot be reached: the
    # centres of a shell this dense lie over 0.4 radii inside the spheroid.
    dense = cell.body_spheres * cell.radius**2 > 1.1 * np.cbrt(short**2 * long) ** 2
    if height.min() > (1.6 if dense else 4) * cell.radius:
        return height < 0
    in_space = np.column_stack([beads, np.zeros(len(beads))])
    return (height < 0) | (_distances(in_space, body_centres(cell)) < 2 * cell.radius)


def _distances(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """From each of `these` to the nearest of `those`."""
    squares = (these**2).sum(1)[:, None] + (those**2).sum(1) - 2 * these @ those.T
    return np.sqrt(np.maximum(squares.min(axis=1, initial=np.inf), 0))


def cell_figure(cells: Mapping[str, Cell], touching: Mapping[str, Contacts]) -> Figure:
    """Each cell from above and, under that, head-on between its walls if any has a chamber."""
    columns = 2 if len(cells) == 4 else min(len(cells), MOST_COLUMNS)
    rows = math.ceil(len(cells) / columns)
    walled = any(math.isfinite(cell.chamber) for cell in cells.values())
    width = 4.2 if len(cells) == 1 else 2.7
    figure, grid = style.new_figure(rows * (1 + walled), columns, (width, width * 0.6), sharex=True)
    figure.set_layout_engine("compressed")
    above, ahead = (list(grid[start :: 1 + walled].flat) for start in (0, walled))
    for n, (name, cell) in enumerate(cells.items()):
        _from_above(above[n], cell, touching[name])
        if n:
            above[n].sharey(above[0])
        if len(cells) > 1:
            above[n].set_title(style.legible(name, f"no. {n + 1}", LONGEST_NAME))
        if walled:
            _head_on(ahead[n], cell)
    for spare in {*above[len(cells) :], *ahead[len(cells) :]}:
        spare.remove()
    for axes in figure.axes:
        axes.set(aspect="equal", xlabel="$x$ (µm)")
        axes.tick_params(labelbottom=True)
        axes.autoscale_view()
    bar = figure.colorbar(PHASE_SCALE, ax=figure.axes, aspect=25, shrink=1 / (rows + walled))
    bar.set_ticks([0, np.pi, 2 * np.pi], labels=["0", "π", "2π"])
    bar.set_label("phase φ (rad)")
    return figure


def _from_above(axes: Axes, cell: Cell, touching: Contacts) -> None:
    def spheres(centres: np.ndarray, **look: Any) -> None:
        both, size = np.vstack([centres, centres * MIRROR]), 2 * cell.radius
        where: dict[str, Any] = {"units": "xy", "offsets": both, "offset_transform": axes.transData}
        axes.add_collection(EllipseCollection(size, size, 0, linewidth=0, **where, **look))

    if cell.body:
        axes.add_patch(Ellipse((0, 0), 2 * cell.body[0], 2 * cell.body[1], **BODY))
    phases = np.linspace(0, 2 * np.pi, SHAPES, endpoint=False)
    right = np.array([midline(cell, phi, points=41) for phi in phases])
    colours = PHASE_SCALE.to_rgba(np.tile(phases, 2))
    axes.add_collection(LineCollection([*right, *right * MIRROR], colors=colours, linewidth=1))
    tips = np.array([midline(cell, phi, points=15)[-1] for phi in np.linspace(0, 2 * np.pi, 49)])
    outermost = int(tips[:-1, 0].argmax())
    for side in (1, MIRROR):
        axes.plot(*(tips * side).T, ":", color=style.GREY, linewidth=0.6)
        arrow = {"arrowstyle": "-|>", "color": style.BLACK, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", tips[outermost + 1] * side, tips[outermost] * side, arrowprops=arrow)
    axes.plot(cell.base[0] * MIRROR, [cell.base[1]] * 2, "o-", color=style.BLACK, markersize=2)
    spheres(right_flagellum(cell, 0.0, 0.0)[0][:, :2], facecolor=colours[0], zorder=3)
    touched = {"the body": touching.body, "each other": touching.other_flagellum}
    if words := " and ".join(what for what, centres in touched.items() if len(centres)):
        spheres(np.vstack(touching), facecolor=CONTACT, zorder=4)
        spots = np.array([centres.mean(axis=0) for centres in touching if len(centres)])
        ring: dict[str, Any] = {"color": CONTACT, "markersize": 11, "fillstyle": "none"}
        axes.plot(*np.vstack([spots, spots * MIRROR]).T, "o", zorder=4, **ring)
        axes.plot([], [], "o", color=CONTACT, label=f"the flagella touch {words}")
        axes.legend(loc="upper center", handletextpad=0, borderaxespad=0, borderpad=0)
        axes.update_datalim([(0, right[..., 1].max() + 0.12 * np.ptp(right))])
    axes.set_ylabel("$y$ (µm)")


def _head_on(axes: Axes, cell: Cell) -> None:
    if cell.body:
        axes.add_patch(Circle((0, 0), cell.body[0], **BODY))
    phases = np.linspace(0, 2 * np.pi, SHAPES, endpoint=False)
    widest = max(midline(cell, phi, points=15)[:, 0].max() for phi in phases)
    for side in MIRROR:
        axes.plot([side * cell.base[0], side * widest], [0, 0], color=PHASE_SCALE.cmap(0.0))
    half = cell.chamber / 2
    if near := half < widest:
        for side in MIRROR:
            axes.axhspan(side * half, side * (half + 0.8), color="#bbbbbb", linewidth=0)
    axes.update_datalim([(0, -widest / 3), (0, widest / 3)])
    walls = f"walls {number(cell.chamber)} µm apart" + ("" if near else "\n(out of view)")
    axes.set(ylabel="$z$ (µm)", title=f"head-on: {walls if half < math.inf else 'no walls'}")
