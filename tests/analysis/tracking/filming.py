"""What the tracker's tests share: render a scene, run the command, and read what it wrote."""

import pandas as pd

from analysis import track
from tests.movies.scenes import simulated
from tests.movies.scoring import read_results, score
from tests.shared_data import measured

MEASURED = (
    "0602_044503",
    "0602_060024",
    "0602_082003",
    "0602_090639",
    "0624_032602",
    "0624_063620",
)


def measured_swimmer(name, frames, fps):
    row = pd.read_csv(measured("cells/cells.csv"), dtype={"cell": str}, index_col=0).loc[name]
    cell = {
        "beat": measured(f"cells/{name}.csv"),
        "body": [float(row.body_short), float(row.body_long)],
        "base": [float(row.base_x), float(row.base_y)],
    }
    return simulated(cell, frames, fps)


def run_tracker(movie, out, pixel, *options, fps=1000):
    """In this process, unless the options say otherwise."""
    arguments = [movie, "--pixel-size", pixel, "--fps", fps, "--out", out, "--workers", 1, *options]
    track.main([str(argument) for argument in arguments])


def filmed_and_tracked(scene, microscope, folder, *options):
    movie = microscope.record(folder / "movie.tif", scene)
    fps = 1000 / scene.time[1]
    run_tracker(movie, folder, microscope.pixel, "--overwrite", *options, fps=fps)
    return score(scene, *read_results(folder))
