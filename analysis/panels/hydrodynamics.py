"""The beat, the sphere model and its friction."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, SymLogNorm
from matplotlib.figure import Figure

from analysis.drawing import style
from analysis.drawing.page import number
from analysis.panels.cartoon import BODY_COLOUR, draw_spheres, in_microns, outline
from analysis.panels.theory import PHASES, Theory
from kernels.coordinates import ALPHA, L
from sweep.physics.cell import bead_centres, midline, motions

SHAPES_DRAWN = 15
YAW_SHARE = 0.2  # of ω₀, in the paper's picture of the velocity field
_INDICES = ("x", "y", r"\alpha", "L", "R", r"\psi")


def beat_and_spheres(theory: Theory) -> Figure:
    study = theory.study
    figure, ((beat, spheres),) = style.new_figure(1, 2, (3.4, 2.5), sharex=True, sharey=True)
    beat.fill(*outline(study).T, color=BODY_COLOUR)
    scale = ScalarMappable(Normalize(0, 2 * np.pi), colormaps["hsv"])
    for phi in np.linspace(0, 2 * np.pi, SHAPES_DRAWN, endpoint=False):
        for side in "LR":
            beat.plot(*midline(study.cell, phi, side=side).T, color=scale.to_rgba(np.array(phi)))
    in_microns(beat)
    beat.set_title(f"the beat, every {number(theory.period / SHAPES_DRAWN)} ms")
    bar = figure.colorbar(scale, ax=beat, label="phase φ (rad)", shrink=0.7)
    bar.set_ticks([0, np.pi, 2 * np.pi], labels=["0", "π", "2π"])
    draw_spheres(spheres, study, theory.effective_phase, theory.recovery_phase)
    count = study.cell.body_spheres + 2 * study.cell.beads
    spheres.set_title(f"{count} spheres: effective stroke left, recovery right")
    return figure


def gyy_in_chain_order(grand: np.ndarray) -> np.ndarray:
    """The yy part of G, from the left tip through the body to the right tip."""
    beads = len(grand) // 12
    order = 6 * np.r_[beads:0:-1, 0, beads + 1 : 2 * beads + 1] + 1
    return grand[np.ix_(order, order)]


def gyy(theory: Theory) -> Figure:
    matrices = {stroke: gyy_in_chain_order(grand) for stroke, grand in theory.grand.items()}
    limit = style.largest_magnitude(*matrices.values())
    floor = 10 ** np.floor(np.log10(limit) - 5)
    norm = SymLogNorm(floor, vmin=-limit, vmax=limit)
    figure, panels = style.new_figure(1, 2, (3.4, 2.9))
    beads = theory.study.cell.beads
    ticks = [0, beads, 2 * beads], ["left tip", "body", "right tip"]
    for axes, (stroke, matrix) in zip(panels.flat, matrices.items(), strict=True):
        image = axes.imshow(matrix, norm=norm, cmap=style.DIVERGING)
        axes.set_xticks(*ticks)
        axes.set_yticks(*ticks)
        axes.set(title=f"{stroke} stroke", xlabel="part that moves")
    panels[0, 0].set_ylabel("part that exerts the force")
    figure.colorbar(image, ax=panels, label="$G_{yy}$ (pN·ms/µm)", shrink=0.9)
    return figure


def friction_matrix(theory: Theory) -> Figure:
    figure, panels = style.new_figure(6, 6, (1.2, 1.28))
    extent = (0, 2 * np.pi, 0, 2 * np.pi)
    for (i, j), axes in np.ndenumerate(panels):
        if j > i:
            axes.remove()
            continue
        values = theory.gamma[:, :, i, j].T
        if i == j:
            norm, colours = Normalize(values.min(), values.max()), style.SEQUENTIAL
        else:
            norm, colours = style.centred_on_zero(values), style.DIVERGING
        axes.imshow(values, norm=norm, cmap=colours, origin="lower", extent=extent)
        name = rf"$\Gamma_{{{_INDICES[i]} {_INDICES[j]}}}$"
        axes.set_title(
            f"{name}\n{number(values.min())} to {number(values.max())}", fontsize=7, pad=2
        )
        style.phase_axis(axes, "x", "$φ_L$ (rad)" if i == 5 else None)
        style.phase_axis(axes, "y", "$φ_R$ (rad)" if j == 0 else None)
        axes.tick_params(labelbottom=i == 5, labelleft=j == 0)
    for height, colours, label, ticks in (
        (0.93, style.SEQUENTIAL, "diagonal entries", {-1: "least", 1: "greatest"}),
        (0.84, style.DIVERGING, "other entries", {-1: "−max |Γ|", 0: "0", 1: "max |Γ|"}),
    ):
        place = figure.add_axes((0.6, height, 0.33, 0.015), in_layout=False)
        bar = figure.colorbar(ScalarMappable(Normalize(-1, 1), colours), place, location="bottom")
        bar.set_ticks(list(ticks), labels=list(ticks.values()))
        place.set_title(label)
    units = "$x, y$ with $x, y$: pN·ms/µm\n$x, y$ with an angle: pN·ms\ntwo angles: pN·µm·ms"
    figure.text(0.93, 0.78, units, ha="right", va="top", in_layout=False)
    return figure


def yaw_and_beat_fields(theory: Theory) -> tuple[np.ndarray, np.ndarray]:
    """(n, 6) velocities for α̇ = 0.2 ω₀, and forces and torques for φ̇L = ω₀; the body first."""
    moves = motions(theory.study.cell, theory.effective_phase, theory.effective_phase)
    velocities = moves[:, ALPHA] * YAW_SHARE * theory.omega
    forces = theory.grand["effective"] @ moves[:, L] * theory.omega
    return velocities.reshape(-1, 6), forces.reshape(-1, 6)


def fields(theory: Theory) -> Figure:
    phi = theory.effective_phase
    velocities, forces = yaw_and_beat_fields(theory)
    centres = np.vstack([np.zeros(3), bead_centres(theory.study.cell, phi, phi)])
    figure, ((left, right),) = style.new_figure(1, 2, (3.4, 2.5), sharex=True, sharey=True)
    for axes in (left, right):
        draw_spheres(axes, theory.study, phi, phi)
    _arrows(left, centres[1:], 1e3 * velocities[1:], "µm/s")
    _arrows(right, centres, forces, "pN")
    left.set_title(rf"velocities for yaw at $\dot\alpha$ = {YAW_SHARE} ω₀")
    right.set_title(r"forces on the fluid for $\dot φ_L$ = ω₀")
    product = np.sum(velocities * forces) / (YAW_SHARE * theory.omega**2)
    figure.suptitle(
        rf"their scalar product gives $\Gamma_{{\alpha L}}$ = {number(product)} pN·µm·ms"
    )
    return figure


def _arrows(axes: Axes, centres: np.ndarray, vectors: np.ndarray, unit: str) -> None:
    """The longest arrow is 0.4 of the cell's reach."""
    longest = style.largest_magnitude(np.hypot(*vectors[:, :2].T))
    scale = longest / (0.4 * np.hypot(*centres[:, :2].T).max())
    arrows = axes.quiver(
        *centres[:, :2].T,
        *vectors[:, :2].T,
        angles="xy",
        scale_units="xy",
        scale=scale,
        width=0.005,
    )
    key = float(f"{longest / 2:.1g}")
    axes.quiverkey(arrows, 0.8, 0.06, key, f"{number(key)} {unit}", labelsep=0.04)
    axes.update_datalim(centres[:, :2] + vectors[:, :2] / scale)
    axes.autoscale_view()


def couplings(theory: Theory, rotation: str) -> Figure:
    """μ, ν and ρ over a beat, and ρ over both phases."""
    model = theory.yaw if rotation == "yaw" else theory.pivot
    mu, nu, rho = (
        rf"$\bar\{name}$" if rotation == "pivot" else rf"$\{name}$" for name in ("mu", "nu", "rho")
    )
    figure, panels = style.new_figure(2, 2, (3.4, 2.1))
    in_step = model.rho(PHASES, PHASES)
    curves = {
        mu: model.mu(PHASES),
        f"{nu} (pN·µm·ms)": model.nu(PHASES),
        f"{rho}(φ, φ) (pN·µm·ms)": in_step,
    }
    for axes, (label, values) in zip(panels.flat, curves.items(), strict=False):
        axes.plot(PHASES, values)
        axes.set_ylabel(label)
        style.zero_line(axes)
        mark_strokes(axes, theory)
    mean = in_step[:-1].mean()
    relative = panels[0, 1].secondary_yaxis("right", (lambda v: v / mean, lambda v: v * mean))
    relative.set_ylabel(f"{nu} / mean {rho}")
    both = model.rho(PHASES, PHASES[:, None])
    mesh = panels[1, 1].pcolormesh(PHASES, PHASES, both, cmap=style.SEQUENTIAL, rasterized=True)
    both_phases(panels[1, 1])
    figure.colorbar(mesh, label=f"{rho} (pN·µm·ms)")
    return figure


def mark_strokes(axes: Axes, theory: Theory) -> None:
    """A phase axis, with the middle of each stroke named above it."""
    style.phase_axis(axes)
    above = axes.secondary_xaxis("top")
    above.set_xticks([theory.effective_phase, theory.recovery_phase], ["effective", "recovery"])
    above.spines["top"].set_visible(False)


def both_phases(axes: Axes) -> None:
    style.phase_axis(axes, "x", "left phase $φ_L$ (rad)")
    style.phase_axis(axes, "y", "right phase $φ_R$ (rad)")
    axes.set_aspect(1)
