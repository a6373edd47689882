"""The tracker's time and memory on rendered movies; with --noise, where its accuracy ends."""

import argparse
import tempfile
import warnings
from itertools import islice, product
from pathlib import Path

import numpy as np
import tifffile

from analysis.tracking.movies.opening import open_movie
from analysis.tracking.run import track_movie
from benchmarks.processes import measure, python_module
from sweep.console.errors import InputError, StudyWarning
from tests.movies.microscope import Microscope
from tests.movies.scenes import simulated
from tests.movies.scoring import read_results, score

FRAMES, FEW = 1000, 200
RATIOS = {0.1: (2, 1.5, 1, 0.7), 0.2: (4, 3, 2, 1.5)}  # signal to noise, by pixel size


def speed(folder: Path) -> None:
    scene = simulated({}, FRAMES, mismatch=0.05)
    # A second's swim is longer than the field, so a stage follows most of it.
    scene.pose[:, :2] -= 0.8 * np.linspace(0, 1, FRAMES)[:, None] * scene.pose[-1, :2]
    scene = scene.placed(20, 20)
    long = Microscope(field=(40, 40), snr=5, debris=14).record(folder / "long.tif", scene)
    with tifffile.TiffFile(long) as stack:
        tifffile.imwrite(
            folder / "short.tif", [page.asarray() for page in islice(stack.pages, FEW)]
        )

    print("Frames of 400 × 400 pixels of 0.1 µm (target: 1,000 in about 60 s on two cores)")
    usages = []
    for name, frames, workers in (("short", FEW, 1), ("short", FEW, 2), ("long", FRAMES, 2)):
        options = "--pixel-size", 0.1, "--fps", 1000, "--workers", workers, "--overwrite"
        movie = folder / f"{name}.tif"
        usage = measure(python_module("analysis.track", movie, *options, "--out", folder))
        usages.append(usage)
        print(
            f"  {frames:5,} frames, {workers} worker(s): {usage.wall:5.1f} s, {usage.cpu:5.1f} s of"
            f" CPU, largest process {usage.megabytes:.0f} MB"
        )
    _, short, whole = usages
    print(
        f"  {FRAMES // FEW} times the frames: {whole.wall / short.wall:.1f} times the time,"
        f" {whole.megabytes / short.megabytes:.2f} times the memory"
    )
    print(f"  {score(scene, *read_results(folder))}")


def noise(folder: Path) -> None:
    warnings.simplefilter("ignore", StudyWarning)
    scene = simulated({}, 60, fps=970).placed(18, 18, turn=0.7)
    for pixel, optics in product(RATIOS, ("zernike", "painted")):
        print(f"{pixel} µm a pixel, {optics}")
        for ratio in RATIOS[pixel]:
            microscope = Microscope(pixel, (36, 36), snr=ratio, optics=optics)
            movie = microscope.record(folder / "movie.tif", scene)
            try:
                track_movie(open_movie(movie), folder, pixel, 970, workers=1, overwrite=True)
                result = str(score(scene, *read_results(folder)))
            except InputError:
                result = "refused"
            print(f"  signal to noise {ratio:3}: {result}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--noise", action="store_true", help="accuracy against signal to noise")
    study = noise if parser.parse_args().noise else speed
    with tempfile.TemporaryDirectory() as folder:
        study(Path(folder))


if __name__ == "__main__":
    main()
