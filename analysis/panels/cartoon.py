"""The cell, drawn in its plane."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import Circle

from analysis.drawing import style
from sweep.physics.body import body_centres
from sweep.physics.cell import bead_centres
from sweep.studies.study import Study

BODY_COLOUR, SHELL_COLOUR = "#b8dcb0", "#7fb877"


def outline(study: Study) -> np.ndarray:
    """Points (n, 2) round the body's spheroid."""
    angle = np.linspace(0, 2 * np.pi, 90)
    return np.column_stack([np.cos(angle), np.sin(angle)]) * (study.cell.body or 0)


def draw_spheres(axes: Axes, study: Study, phi_l: float, phi_r: float) -> None:
    """Every sphere of the model, seen from above."""
    body = body_centres(study.cell)
    body = body[body[:, 2] > 0]  # the lower half is hidden behind its mirror image
    left, right = np.split(bead_centres(study.cell, phi_l, phi_r), 2)
    for centres, colour in ((body, SHELL_COLOUR), (left, style.LEFT), (right, style.RIGHT)):
        circles = [Circle(centre[:2], study.cell.radius) for centre in centres]
        axes.add_collection(PatchCollection(circles, facecolor=colour, linewidth=0))
    axes.autoscale_view()
    in_microns(axes)


def in_microns(axes: Axes) -> None:
    axes.set(aspect="equal", xlabel="$x$ (µm)", ylabel="$y$ (µm)")
