"""explore.html for 200,000 points: its size, the time to write and open it, and a slider's answer.

Every value is a random number, which packs worst. The statuses lie in patches, as real ones do.
A slider's time runs from its event until the map is on the screen, in headless Chromium.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from analysis.explorer.page import Source, explore_html
from tests.analysis.explorer.browser import WIDE, Page, start_chromium
from tests.analysis.explorer.made_up import grid, random_landscape

LIMIT_BYTES = 15e6
GRIDS = ((50, 20, 10, 10), (200, 100, 5, 1))  # values of k, kbar, mismatch and delta0
MOVE = """
const [index, done] = arguments, slider = document.getElementById("at-mismatch");
const start = performance.now();
slider.value = index;
slider.dispatchEvent(new Event("input"));
requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)));
"""


def landscape_of(k: int, kbar: int, mismatch: int, delta0: int):
    landscape = random_landscape(grid(k, kbar, mismatch, delta0))
    _, across, up, third, _ = np.indices(landscape["status"].shape)
    landscape["status"].data = np.where(np.hypot(across / k, up / kbar) < 0.5 + third / 30, 1, 2)
    return landscape


def main() -> None:
    driver = start_chromium()
    print("map        size     writing  opening  slider, median of 15")
    try:
        with tempfile.TemporaryDirectory() as folder:
            page = Page(driver, folder)
            page.resize(WIDE)
            for sizes in GRIDS:
                sources = [Source("random", "results", landscape_of(*sizes))]
                file, start = Path(folder) / f"{sizes[0]}.html", time.perf_counter()
                size = file.write_bytes(explore_html(sources))
                written = time.perf_counter()
                page.open(file)
                opened = time.perf_counter()
                moves = []
                for n in range(15):
                    moves.append(driver.execute_async_script(MOVE, n % 5))
                    page.settle()
                print(
                    f"{sizes[0]:>3} × {sizes[1]:<3}  {size / 1e6:.1f} MB  {written - start:5.1f} s"
                    f"  {opened - written:5.1f} s  {statistics.median(moves):4.0f} ms"
                )
                if size > LIMIT_BYTES:
                    sys.exit(f"that is over the limit of {LIMIT_BYTES / 1e6:g} MB")
    finally:
        driver.quit()


if __name__ == "__main__":
    main()
