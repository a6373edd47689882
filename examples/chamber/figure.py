"""Draw speed and λ against the chamber's height: python figure.py RESULTS FIGURE.png"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import sweep

CASES = {
    "free swimming": {"translation": True, "k": 0},
    "held, k = 2,000 pN·µm/rad": {"translation": False, "k": 2000},
    "clamped": {"translation": False, "k": np.inf},
}


def speeds(friction):
    """The greatest and the mean speed of a free cell that beats in step, in µm/s."""
    y = 1000 * sweep.simulate(friction, delta0=0, beats=1).y
    time = y[y.dims[0]].values
    return np.gradient(y, time).max(), float(y[-1]) / time[-1]


def draw(results):
    tables, rates = sweep.open_friction(results), sweep.open_landscape(results).floquet
    chambers = rates.chamber.values
    greatest, mean = np.transpose([speeds(tables.sel(chamber=value)) for value in chambers])
    curves = [
        {"greatest in a beat": greatest, "mean": mean},
        {name: rates.sel(case).values.ravel() for name, case in CASES.items()},
    ]
    figure, panels = plt.subplots(1, 2, figsize=(7.5, 3.1), layout="constrained")
    for axes, label, named in zip(panels, ("speed (µm/s)", "λ (per beat)"), curves, strict=True):
        for name, values in named.items():
            (line,) = axes.plot(chambers[:-1], values[:-1], "o-", markersize=4, label=name)
            axes.axhline(values[-1], color=line.get_color(), linestyle=":", linewidth=1)
        axes.set(xscale="log", xlabel="chamber (µm); dotted: open water", ylabel=label)
        axes.set_xticks([8, 10, 15, 30, 100], labels=["8", "10", "15", "30", "100"])
        axes.minorticks_off()
        axes.legend(frameon=False, loc="right", bbox_to_anchor=(1, 0.6), fontsize="small")
    panels[0].set_ylim(bottom=0)
    return figure


if __name__ == "__main__":
    results, picture = sys.argv[1:]
    draw(results).savefig(picture, dpi=130)
