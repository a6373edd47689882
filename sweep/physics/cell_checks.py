"""Warnings about a cell that can be computed, but is unlikely to be what was meant."""

import math
from dataclasses import replace

import numpy as np

from sweep.console.errors import InputError, warn
from sweep.physics.body import body_centres
from sweep.physics.cell import least_gap, right_flagellum
from sweep.studies.conventions import check_convention
from sweep.studies.key_checks import Pair
from sweep.studies.sections import Cell


def check_cell(cell: Cell, interaction: bool = True) -> None:
    check_chamber(cell)
    _check_wall_gap(cell)
    phases = np.linspace(0, 2 * np.pi, 96, endpoint=False)
    misread = check_convention(cell.beat)
    _check_wave_direction(cell, phases)
    _check_proportions(cell)
    if misread:  # the flagellum then touches the body too, but moving it is not the remedy
        return
    _check_contact(
        cell, interaction, np.array([right_flagellum(cell, phi, 0.0)[0] for phi in phases])
    )


def check_chamber(cell: Cell) -> None:
    """Refuses a chamber that the body does not fit; for an isolated pair, the intact body."""
    if cell.chamber == np.inf:
        return
    key, body = ("body", cell.body) if cell.body else ("intact_body", cell.intact_body)
    top = body_centres(replace(cell, body=body))[:, 2].max() + cell.radius
    if cell.chamber < (least := math.ceil(200 * max(top, body[0])) / 100):
        raise InputError(
            f"[cell] chamber: {cell.chamber:g} µm is too narrow for this {key}, whose shell of"
            f" spheres needs at least {least:g} µm; give the whole distance between the walls"
        )


def smooth_gap(body: Pair, spheres: int, radius: float) -> float:
    """The gap to a wall (µm) below which a shell drags 1 to 2% less than the smooth body.

    Fluid escapes from the gap through the shell's pores. This is a fit to round shells beside
    smooth spheres, in the spacing of the shell's spheres over their diameter.
    """
    short, long = body
    area = 4 * np.pi * ((short**3.2 + 2 * (short * long) ** 1.6) / 3) ** (1 / 1.6)  # Thomsen
    return float(0.55 * radius * (np.sqrt(area / spheres) / (2 * radius)) ** 3.3)


def _check_wall_gap(cell: Cell) -> None:
    body = cell.body or cell.intact_body
    gap, least = cell.chamber / 2 - body[0], smooth_gap(body, cell.body_spheres, cell.radius)
    if gap < least:
        warn(
            f"the chamber is tight: the walls are {gap:.2g} µm from the body, and below"
            f" {least:.2g} µm its shell of spheres lets fluid through, so that it drags at least"
            " 1 to 2% less than a smooth body. Raise [cell] body_spheres, or chamber."
        )


def _check_wave_direction(cell: Cell, phases: np.ndarray) -> None:
    """A wave θ(φ − qs) that runs toward the tip has ⟨∂θ/∂φ ∂θ/∂s⟩ < 0."""
    s = np.linspace(0, cell.beat.length, 50)
    theta, rate = np.swapaxes([cell.beat.angle(s, phi) for phi in phases], 0, 1)
    bending = np.gradient(theta - theta.mean(axis=0), s, axis=1)
    toward_tip = -np.mean(rate * bending) * (-1 if cell.reverse else 1)
    if toward_tip < -0.05 * rate.std() * bending.std() - 1e-12:
        mend = "remove reverse = true from" if cell.reverse else "set reverse = true in"
        warn(
            "the beat runs backward: its wave travels from tip to base, so the cell swims backward"
            f" and λ may change sign. If that is not meant, {mend} [cell]."
        )


def _check_proportions(cell: Cell) -> None:
    spacing = cell.beat.length / cell.beads / (2 * cell.radius)
    if not 0.8 <= spacing <= 2.5:
        fitting = round(cell.beat.length / (2.86 * cell.radius))
        warn(
            f"the beads of this {cell.beat.length:g} µm flagellum are {spacing:.2g} diameters apart"
            " (1.4 in the built-in cell), so its drag is not that of a filament. Check that s is"
            f" in µm, or set [cell] beads = {fitting}."
        )
    if cell.body:
        reach = np.hypot(*np.divide(cell.base, cell.body))
        if (away := np.hypot(*cell.base) * (1 - 1 / reach)) > 1.0:
            warn(
                f"the flagellar base is {away:.1f} µm from the body. If that is not meant, correct"
                " [cell] base or body (semi-axes, in µm)."
            )


def _check_contact(cell: Cell, interaction: bool, beads: np.ndarray) -> None:
    """Over the whole beat at ψ = 0, not only at the table's phases; beads is (phases, n, 3)."""
    beads = beads.reshape(-1, 3)
    if cell.body and (gap := least_gap(beads, body_centres(cell), cell.radius)) < 0:
        warn(
            f"a flagellum touches the body: it dips {-gap:.2f} µm into it. Small values of λ then"
            " depend on the sphere model and the grid. Check [cell] body and base, move the base"
            " outward, or raise [table] phases."
        )
    if interaction and (gap := least_gap(beads * [-1, 1, 1], beads, cell.radius)) < 0:
        warn(
            f"the two flagella touch: they overlap by {-gap:.2f} µm at some phases, and pass"
            " through each other in this model. Check the sign of theta (positive toward"
            " the flagellum's own side), or move [cell] base further from the axis."
        )
