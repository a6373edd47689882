"""pose.csv and tracks.csv, written as the chunks arrive."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

from analysis.tracking.cell.chunk import Record
from analysis.tracking.flagella.line_model import SPACING, Midline
from analysis.tracking.movies.footage import Footage
from sweep.console.errors import InputError

POSE, TRACKS, OVERLAY = "pose.csv", "tracks.csv", "overlay.png"


class TrackFiles:
    """Both files hold whole frames after each `append`, whatever stops the run."""

    def __init__(self, out: Path, footage: Footage, lengths: tuple[float, float]) -> None:
        self._footage = footage
        self._points = [round(length / SPACING) + 1 for length in lengths]
        try:
            out.mkdir(parents=True, exist_ok=True)
            (out / OVERLAY).unlink(missing_ok=True)
            self._pose = (out / POSE).open("w", encoding="utf-8", newline="")
            self._tracks = (out / TRACKS).open("w", encoding="utf-8", newline="")
        except OSError as error:
            raise InputError(
                f"--out {out} cannot be written ({error.strerror}); choose another folder"
            ) from None
        self._pose.write("time,x,y,alpha,frame,status\n")
        self._tracks.write("time,flagellum,point,x,y,status\n")

    def append(self, records: Sequence[Record]) -> None:
        poses, tracks = [], []
        for record in records:
            time, pose = f"{self._footage.time(record.number):.12g}", ",,"
            if cell := record.cell:
                centre = cell.outline.centre
                pose = f"{centre.real:.4f},{centre.imag:.4f},{cell.outline.alpha:.5f}"
            poses.append(f"{time},{pose},{record.number},{record.status}\n")
            flagella = cell.flagella if cell else (None, None)
            for side, line, count in zip("LR", flagella, self._points, strict=True):
                tracks += [f"{time},{side},{i},{_point(line, i)}\n" for i in range(count)]
        for file, rows in ((self._tracks, tracks), (self._pose, poses)):
            file.write("".join(rows))
            file.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._pose.close()
        self._tracks.close()


def _point(line: Midline | None, i: int) -> str:
    if line is None or i >= len(line.points) or not line.known[i]:
        return ",,lost"
    point = line.points[i]
    return f"{point.real:.3f},{point.imag:.3f},{'seen' if line.seen[i] else 'interpolated'}"
