"""The paper's quantitative statements on its theory, each worked out for one cell.

λ is `sync_strength` at δ₀ = 0.01. Speeds and stiffnesses are converted to the paper's water and
30 ms beat.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from analysis.maps.reductions import strongest_sync
from analysis.maps.stiffness import stiffness_for
from analysis.panels.hydrodynamics import gyy_in_chain_order
from analysis.panels.theory import PAPER_PEAK_K, PAPER_PERIOD, PAPER_STIFF_K, PHASES, Case, Theory
from analysis.panels.verdicts import Claim, about, above, below, between, of_order
from analysis.theory.reduced import ReducedModel
from kernels.coordinates import ALPHA, PSI, L, R, X, Y
from kernels.stokes.body import AXIAL, SIDEWAYS, YAWING, Body
from kernels.stokes.shell import perrin_drags
from sweep.console.errors import InputError
from sweep.physics.accuracy import gamma_error
from sweep.physics.body import octant_centres
from sweep.physics.clusters import cluster_friction
from sweep.physics.friction import CellSolver

MEASURED_LAMBDA = 0.3
WATER = 1e6  # kinematic viscosity, µm²/s
ZERO = 1e-4  # far below any rate or ratio that the paper names


def claims(theory: Theory) -> list[Claim]:
    topics = (_synchronization, _reduced_model, _variants, _swimming, _friction, _method)
    return [claim for topic in topics for claim in topic(theory)]


def _strength(case: Case, **point: Any) -> float:
    return case.point(**point)["sync_strength"]


def _ratio(rate: float, reference: float) -> float:
    """The paper compares rates of synchronizing; two negative rates must not pass for that."""
    return rate / reference if reference > 0 else math.nan


def _stiffest_answer(line: xr.Dataset, along: str) -> float:
    """Of the stiffnesses that give the measured λ, the one that the paper's argument means."""
    found = stiffness_for(line, MEASURED_LAMBDA, along)["stiffness"].dropna("answer")
    return float(found.max()) if found.size else math.nan


def _synchronization(theory: Theory) -> Iterator[Claim]:
    cell, scale = theory.cell, theory.stiffness_scale
    free, clamped = _strength(cell, translation=True), _strength(cell, k=math.inf)
    yield above("λ when swimming freely", 0, free)
    yield about("λ when clamped", 0.03, clamped)
    yield about("λ free / λ clamped", 20, _ratio(free, clamped))
    yield of_order("measured λ of 0.3 / λ clamped", 10, _ratio(MEASURED_LAMBDA, clamped))
    ratio = _ratio(_strength(cell), free)
    yield between("λ with free yaw but no translation / λ free", 0.8, 1.25, ratio, "very similar")
    peak = float(strongest_sync(theory.clamp, over="k")["k"])
    yield about("k of the greatest λ (pN·µm/rad)", PAPER_PEAK_K, peak / scale)
    yield above("λ at k = 2000 / λ free", 1, _ratio(_strength(cell, k=theory.peak_k), free))
    k = _stiffest_answer(theory.clamp, "k")
    yield of_order("stiffest k that gives λ = 0.3 (pN·µm/rad)", PAPER_STIFF_K, k / scale)
    yaw = math.degrees(cell.point(k=theory.stiff_k, delta0=np.pi / 2)["alpha_amplitude"])
    yield between("yaw amplitude at k = 10000 and δ₀ = π/2 (°)", 1, 10, yaw, "a few degrees")
    alone = abs(_strength(theory.control, k=math.inf))
    yield below("|λ| when clamped, without direct interaction", ZERO, alone, "zero")
    change = abs(_ratio(_strength(theory.control, translation=True), free) - 1)
    yield below("relative change of λ free without direct interaction", 0.1, change, "negligible")
    slip = cell.point(translation=True, mismatch=0.3)["slip_rate"]
    yield above("slip when free at a mismatch of 30% (turns per beat)", 0, slip)


def _reduced_model(theory: Theory) -> Iterator[Claim]:
    yaw, effective, recovery = theory.yaw, theory.effective_phase, theory.recovery_phase
    yield above("μ in the effective stroke", 0, float(yaw.mu(effective)))
    yield below("μ in the recovery stroke", 0, float(yaw.mu(recovery)))
    yield above("ν in the effective stroke (pN·µm·ms)", 0, float(yaw.nu(effective)))
    yield below("ν in the recovery stroke (pN·µm·ms)", 0, float(yaw.nu(recovery)))
    k, phases = 1e3 * theory.stiff_k, PHASES[:-1]
    try:
        weak, printed = yaw.weak_spring_limit(), yaw.stiff_spring_limit(k) / 2 / yaw.rates(k)[1]
    except InputError:
        weak = printed = math.nan
    yield above("λ by the weak-spring formula", 0, weak)
    yield about("stiff-spring formula as printed / the reduced model's rate", 1, float(printed))
    nu, rho = yaw.nu(phases), yaw.rho(phases, phases).max()
    uniform = ReducedModel(nu * rho / (4 * np.max(nu**2)), nu, rho, theory.period)
    yield below(
        "|λ| with no spring, if μ/ν and ρ are constant", ZERO, abs(uniform.rates(0)[0]), "zero"
    )
    yield above("λ at k = 10000, if μ/ν and ρ are constant", 0, uniform.rates(theory.stiff_k)[1])


def _variants(theory: Theory) -> Iterator[Claim]:
    cell, stiff, phases = theory.cell, theory.stiff_k, PHASES[:-1]
    yield above("λ of the isolated pair, free", 0, _strength(theory.pair, translation=True))
    yield above("λ of the isolated pair at k = 10000", 0, _strength(theory.pair, k=stiff))
    ratio = _ratio(_strength(cell, translation=True, kbar=stiff), _strength(cell, translation=True))
    yield between("λ free with k̄ = 10000 / with a rigid base", 0.8, 1.25, ratio, "nearly identical")
    yield above("λ clamped with k̄ = 10000", 0.1, _strength(cell, k=math.inf, kbar=stiff), "strong")
    kbar = _stiffest_answer(theory.pivoting, "kbar") / theory.stiffness_scale
    yield of_order("stiffest k̄ that gives λ = 0.3 when clamped (pN·µm/rad)", PAPER_STIFF_K, kbar)
    for name, symbol in (("mu", "μ"), ("nu", "ν")):
        curves = [getattr(model, name)(phases) for model in (theory.yaw, theory.pivot)]
        likeness = float(np.corrcoef(curves)[0, 1])
        yield above(
            f"correlation of {symbol} for pivoting and for yawing", 0.8, likeness, "similar"
        )
    greatest = phases[theory.pivot.rho(phases, phases).argmax()]
    away = abs(math.remainder(greatest - theory.effective_phase, 2 * np.pi))
    yield below(
        "phase from the greatest pivoting friction to the effective stroke (rad)",
        0.8,
        away,
        "there",
    )


def _swimming(theory: Theory) -> Iterator[Claim]:
    speed, phi = theory.speed[:-1] * theory.period / PAPER_PERIOD, theory.effective_phase
    yield about("greatest swimming speed (µm/s)", 200, speed.max())
    recovering = np.interp(theory.recovery_phase, PHASES[:-1], speed, period=2 * np.pi)
    yield below("speed in the recovery stroke (µm/s)", 0, float(recovering))
    ratio = theory.advance.clip(min=0).sum() / -theory.advance.clip(max=-1e-12).sum()
    yield about("way forward / way back in a beat (two steps forward, one back)", 2, ratio)
    length = 2 * max(theory.study.cell.body or ())
    yield of_order(
        "Reynolds number at the greatest speed", 1e-3, np.abs(speed).max() * length / WATER
    )
    yawing = np.abs(theory.cell.free_rates(PHASES, PHASES[:, None])[..., ALPHA])
    yield below(
        "greatest yaw rate in step / out of step",
        ZERO,
        np.diag(yawing).max() / yawing.max(),
        "zero",
    )
    ahead = 1e3 * theory.cell.free_rates(phi + 0.1, phi - 0.1)[ALPHA] * theory.period / PAPER_PERIOD
    yield above(
        "yaw rate when the left leads by 0.2 rad in the effective stroke (rad/s)", 0, float(ahead)
    )


def _friction(theory: Theory) -> Iterator[Claim]:
    gamma, beads = theory.gamma, theory.study.cell.beads
    ratio = np.abs(gamma[..., L, R]).max() / gamma[..., L, L].max()
    yield below("greatest |ΓLR| / greatest ΓLL", 0.1, ratio, "small")
    row = gamma[..., L, [X, Y, ALPHA, L, PSI]]
    ratio = (np.ptp(row, axis=1).max(axis=0) / np.ptp(row, axis=0).max(axis=0)).max()
    yield below("change of ΓLj with φR / with φL, at worst", 0.2, ratio, "almost none")
    spread = [np.ptp(gamma[..., i, i]) / gamma[..., i, i].mean() for i in (ALPHA, X, Y)]
    yield above("relative change of Γαα / of Γxx or Γyy", 1, spread[0] / max(spread[1:]))
    for stroke, grand in theory.grand.items():
        matrix = gyy_in_chain_order(grand)
        mutual = matrix - np.diag(np.diag(matrix))
        share = -mutual.clip(max=0).sum() / np.abs(mutual).sum()
        yield above(f"negative share of off-diagonal Gyy, {stroke} stroke", 0.9, share, "all")
        ratio = np.abs(mutual[:beads, -beads:]).sum() / np.abs(mutual[:beads, :beads]).sum()
        yield below(f"Σ|Gyy| between flagella / within one, {stroke} stroke", 0.1, ratio, "weak")


def _method(theory: Theory) -> Iterator[Claim]:
    study, cell = theory.study, theory.study.cell
    error = theory.friction.attrs.get("interpolation_error", math.nan)
    yield below("interpolation error of the table (%)", 1, 100 * error)

    order = min(study.table.order, 3)
    pose = (theory.effective_phase, theory.recovery_phase, 0.0)
    low, high = (
        (
            theory.solver
            if n == study.table.order
            else CellSolver(cell, theory.rigid_study(order=n).table)
        ).direct(*pose)
        for n in (order, order + 1)
    )
    change = gamma_error(low, high)
    yield below(f"change of Γ from order {order} to {order + 1} (%)", 1, 100 * change)

    body = Body(octant_centres(cell) / cell.radius, study.table.order)
    exact = perrin_drags(*np.divide(cell.body or (), cell.radius))
    error = max(abs(body.drag(motion) / exact[motion] - 1) for motion in (SIDEWAYS, AXIAL, YAWING))
    yield below(
        "error of the body's drags against the spheroid's (%)", 2, 100 * error, "practically none"
    )

    length = cell.beat.length
    chain = np.outer(np.arange(cell.beads), [0, length / cell.beads, 0])
    drag = cluster_friction(chain, np.zeros(cell.beads, int), cell.radius, study.table.order)[0, 0]
    resistive = 4 * np.pi * length / (np.log(2 * length / cell.radius) - 0.5)
    yield between(
        "sideways drag of a straight flagellum / by resistive force theory",
        0.8,
        1.25,
        drag / resistive,
        "matches",
    )
    yield between(
        "share of three shape modes in the beat (%)", 94, 100, 100 * _three_modes(theory), "97"
    )


def _three_modes(theory: Theory) -> float:
    """Their share of the spectrum of the centred kernel Dij = ∫ cos(θi − θj) ds."""
    beat = theory.study.cell.beat
    theta = np.array([beat.angle(np.linspace(0, beat.length, 100), phi)[0] for phi in PHASES[:-1]])
    features = np.hstack([np.cos(theta), np.sin(theta)])
    spectrum = np.linalg.svdvals(features - features.mean(axis=0)) ** 2
    return spectrum[:3].sum() / spectrum.sum()
