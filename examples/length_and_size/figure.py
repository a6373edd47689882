"""Draw λ against flagellar length and body size: python figure.py RESULTS FIGURE.png"""

import sys

import matplotlib.pyplot as plt

import sweep

CASES = {
    "free swimming": {"translation": True, "k": 0},
    "held, k = 2,000 pN·µm/rad": {"translation": False, "k": 2000},
}


def draw(results):
    rates = sweep.open_landscape(results).sync_strength.sel(kbar=float("inf"), mismatch=0)
    rates = rates.sel(delta0=0.01).load()
    figure, panels = plt.subplots(1, 2, figsize=(7.5, 3.1), sharey=True, layout="constrained")
    for axes, (title, case) in zip(panels, CASES.items(), strict=True):
        for n, scale in enumerate(rates.body_scale.values):
            curve = rates.sel(body_scale=scale, **case)
            colour = plt.colormaps["viridis"](n / rates.body_scale.size)
            axes.plot(curve.length, curve, "o-", color=colour, markersize=4, label=f"{scale:g}")
        axes.set(title=title, xlabel="flagellar length (µm)")
    panels[0].set(ylabel="λ (per beat)", ylim=(min(0, rates.min()), None))
    panels[0].legend(title="scale of the body", frameon=False)
    return figure


if __name__ == "__main__":
    results, picture = sys.argv[1:]
    draw(results).savefig(picture, dpi=130)
