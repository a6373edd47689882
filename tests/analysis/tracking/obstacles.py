"""Scenes in which something that stays in the picture touches the cell or its flagella."""

from dataclasses import replace

import numpy as np

from tests.movies.fixtures import Fixture

# Where each is, in the frame of the cell at its mean pose, and the direction in which it lies.
PLACES = {
    "wall at the side": ("wall", -3.4, np.pi),
    "wall ahead": ("wall", 9j, np.pi / 2),
    "edge at the side": ("edge", 3.3, 0.0),
    "fringe across the front": ("fringe", 7j, 2.0),
    "scratch through the base": ("scratch", 4.2j, 2.4),
    "scratch along the axis": ("scratch", 0.5, 0.0),
    "pipette behind": ("pipette", -3.8j, -np.pi / 2),
    "pipette at the shoulder": ("pipette", 2.1 + 2.6j, 0.7),
}


def staged(swimmer, names, held, turn=0.6):
    """The scene, in the middle of a field of 30 µm, and the fixtures around it."""
    scene = swimmer.placed(15, 15, turn)
    if held:
        scene = replace(scene, pose=np.tile([15.0, 15.0, turn], (len(scene.time), 1)))
    alpha = scene.pose[:, 2].mean()
    fixtures = tuple(
        Fixture(kind, 15 + 15j + place * np.exp(1j * alpha), facing + alpha)
        for kind, place, facing in map(PLACES.get, names)
    )
    return scene, fixtures
