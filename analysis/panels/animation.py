"""A free cell rocking into step, as a GIF."""

import io

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import sweep
from analysis.drawing import style
from analysis.panels.cartoon import BODY_COLOUR, in_microns, outline
from analysis.panels.theory import Theory
from sweep.physics.cell import midline
from sweep.studies.study import Study

START, BEATS, FRAMES_PER_BEAT = 2.0, 10, 16
FRAME_MS, PAUSE_MS = 50, 1000
INCHES, DPI = (6.8, 3.0), 110


def lab_shapes(study: Study, state: xr.Dataset) -> list[np.ndarray]:
    """The body's outline and the left and right midlines in the lab frame, each (n, 2)."""
    x, y, alpha, left, right = (
        float(state[name]) for name in ("x", "y", "alpha", "phi_l", "phi_r")
    )
    turn = np.array([[np.cos(alpha), np.sin(alpha)], [-np.sin(alpha), np.cos(alpha)]])
    flagella = [
        midline(study.cell, phi, 0.0, side, 30) for phi, side in ((left, "L"), (right, "R"))
    ]
    return [shape @ turn + [x, y] for shape in (outline(study), *flagella)]


def rocking(theory: Theory) -> bytes:
    run = sweep.simulate(
        theory.friction, delta0=START, beats=BEATS, samples_per_beat=FRAMES_PER_BEAT
    )
    poses = [lab_shapes(theory.study, run.isel(time=n)) for n in range(run.sizes["time"])]
    figure = Figure(INCHES, DPI, layout="constrained")
    panels = figure.subplot_mosaic([["cell", "yaw"], ["cell", "delta"]])
    stage = panels["cell"]
    stage.update_datalim(np.vstack([shape for pose in poses for shape in pose]))
    stage.plot(run["x"], run["y"], color=style.GREY, linewidth=0.5)
    in_microns(stage)
    (body,) = stage.fill(*poses[0][0].T, color=BODY_COLOUR, alpha=0.85, animated=True)
    flagella = [
        stage.plot([], [], color=colour, linewidth=2, animated=True)[0]
        for colour in (style.LEFT, style.RIGHT)
    ]
    time, dots = run["time"].to_numpy(), []
    for name, values, label in (
        ("yaw", np.degrees(run["alpha"].to_numpy()), "yaw α (°)"),
        ("delta", (run["phi_l"] - run["phi_r"]).to_numpy(), "$δ = φ_L − φ_R$ (rad)"),
    ):
        panels[name].plot(time, values, color=style.GREY, linewidth=0.9)
        panels[name].set(xlabel="time (ms)", ylabel=label)
        style.zero_line(panels[name])
        (dot,) = panels[name].plot([], [], "o", color=style.BLACK, markersize=5, animated=True)
        dots.append((dot, values))

    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)  # the axes are drawn once, not every frame
    frames: list[Image.Image] = []
    for index, (contour, *lines) in enumerate(poses):
        canvas.restore_region(background)
        body.set_xy(contour)
        for flagellum, line in zip(flagella, lines, strict=True):
            flagellum.set_data(*line.T)
        for dot, values in dots:
            dot.set_data([time[index]], [values[index]])
        for artist in (body, *flagella, *(dot for dot, _ in dots)):
            figure.draw_artist(artist)
        frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        palette = frames[0] if frames else frame.quantize(128, Image.Quantize.MAXCOVERAGE)
        frames.append(frame.quantize(palette=palette, dither=Image.Dither.NONE))
    gif = io.BytesIO()
    durations = [FRAME_MS] * (len(frames) - 1) + [PAUSE_MS]
    frames[0].save(
        gif,
        "GIF",
        save_all=True,
        append_images=frames[1:],
        duration=durations,
        loop=0,
        optimize=False,
    )
    return gif.getvalue()
