"""Draw λ of a held cell by each mechanism: python figure.py RIGID YIELDING FIGURE.png"""

import sys
from math import inf

import matplotlib.pyplot as plt

import sweep

MEASURED = 0.3
TIME, SPRING = 5.9, 3.6  # Klindt's, in ms and pN·µm


def rates(results):
    return sweep.open_landscape(results).floquet.squeeze().load()


def draw(rigid_results, yielding_results):
    rigid, yielding = rates(rigid_results), rates(yielding_results)
    figure, panels = plt.subplots(2, 2, figsize=(7.5, 5.6), sharey="row", layout="constrained")
    rocking, pivoting, amplitude, spring = panels.flat

    for efficiency, colour in ((1, "#777777"), (0.2, "#0072b2")):
        cell = rigid.sel(efficiency=efficiency)
        for axes, along, held in ((rocking, "k", "kbar"), (pivoting, "kbar", "k")):
            curve = cell.sel({held: inf}).drop_sel({along: inf})
            axes.semilogx(curve[along], curve, ".-", color=colour, label=f"η = {efficiency}")
    rocking.set(title="the body rocks", xlabel="clamp stiffness $k$ (pN·µm/rad)", ylim=(-0.1, 1.3))
    pivoting.set(title="the base pivots", xlabel=r"basal stiffness $\bar{k}$ (pN·µm/rad)")

    for axes, along, other, value, together in (
        (amplitude, "amplitude_time", "basal_spring", SPRING, f"with a spring of {SPRING} pN·µm"),
        (spring, "basal_spring", "amplitude_time", TIME, f"with amplitude, τ = {TIME} ms"),
    ):
        for at, colour, label in ((0, "#0072b2", "alone"), (value, "#d55e00", together)):
            axes.plot(yielding[along], yielding.sel({other: at}), ".-", color=colour, label=label)
    amplitude.set(
        title="the amplitude yields (η = 0.2)", xlabel="relaxation time τ (ms)", ylim=(-0.2, 0.55)
    )
    spring.set(title="a basal spring (η = 0.2)", xlabel="its stiffness (pN·µm)")

    for axes in panels.flat:
        axes.axhline(0, color="black", linewidth=0.5)
        axes.axhline(MEASURED, color="black", linestyle=":", label=f"measured, {MEASURED}")
        axes.legend(frameon=False, fontsize="small")
    figure.supylabel("late-time rate, floquet (per beat)", fontsize="medium")
    return figure


if __name__ == "__main__":
    *results, picture = sys.argv[1:]
    draw(*results).savefig(picture, dpi=130)
