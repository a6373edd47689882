"""Γ of a cell by `sweep.cluster_friction`, which uses no symmetry and no low rank."""

import numpy as np

import sweep
from sweep.physics.body import body_centres
from sweep.physics.cell import bead_centres, motions


def general_gamma(study, phi_l, phi_r, psi):
    cell, body = study.cell, body_centres(study.cell)
    beads = bead_centres(study.cell, phi_l, phi_r, psi)
    labels = np.append(np.full(len(body), -1), np.arange(len(beads)))
    G = sweep.cluster_friction(
        np.vstack([body, beads]), labels, cell.radius, study.table.order, cell.viscosity
    )
    L = motions(study.cell, phi_l, phi_r, psi)
    return L.T @ G @ L + np.diag([0, 0, 0, cell.kappa, cell.kappa, 0])
