"""Γ of a cell by `sweep.cluster_friction`, which uses no symmetry and no low rank."""

import numpy as np

import sweep
from sweep.physics.body import body_centres
from sweep.physics.cell import bead_centres, motions


def general_gamma(study, *configuration):
    cell, body = study.cell, body_centres(study.cell)
    beads = bead_centres(cell, *configuration)
    labels = np.append(np.full(len(body), -1), np.arange(len(beads)))
    G = sweep.cluster_friction(
        np.vstack([body, beads]),
        labels,
        cell.radius,
        study.table.order,
        cell.viscosity,
        cell.chamber,
    )
    velocities = motions(cell, *configuration)
    gamma = velocities.T @ G @ velocities
    gamma[[3, 4], [3, 4]] += cell.kappa
    return gamma
