"""A cell array holds either the frames of one recording, or several recordings."""

import math
from pathlib import Path

import numpy as np

from analysis.formats.containers import Cells, Variable, size_text
from analysis.formats.tracks import check_size
from sweep.console.errors import InputError


def as_array(
    variable: Variable, name: str, recording: int | None, path: Path, notes: list[str]
) -> tuple[np.ndarray, bool]:
    """One recording's numbers, and whether their first axis is known to be the frames."""
    if isinstance(variable, Cells) and (recordings := _recordings(variable)):
        chosen = _choose(recordings, name, recording, path, notes)
        return as_array(chosen, name, None, path, notes)
    if recording not in (None, 1):
        raise InputError(f"{path}: {name} holds a single recording. Leave out --recording.")
    if isinstance(variable, Cells):
        return _stacked(variable, name, path), True
    shape = [size for size in variable.shape if size != 2]  # x and y, or the two flagella
    longest = max(shape, default=1) or 1
    check_size(path, longest, math.prod(shape) // longest)
    return np.squeeze(variable.load()), False


def _is_frame(item: Variable) -> bool:
    """A vector, or points with up to three coordinates each."""
    return not isinstance(item, Cells) and sum(size > 3 for size in item.shape) <= 1


def _is_filled(item: Variable) -> bool:
    if isinstance(item, Cells):
        return any(map(_is_filled, item.items))
    return math.prod(item.shape) > 1


def _recordings(cells: Cells) -> list[Variable]:
    """None if the cells are frames. A grid of frames has its recordings along the shorter side."""
    if not all(map(_is_frame, cells.items)):
        return cells.items
    rows = next((size for size in cells.shape if size > 1), 1)
    if (columns := len(cells.items) // rows) <= 1:
        return []
    if rows < columns:
        return [Cells((columns,), cells.items[row::rows]) for row in range(rows)]
    return [Cells((rows,), cells.items[rows * n : rows * (n + 1)]) for n in range(columns)]


def _choose(
    recordings: list[Variable], name: str, number: int | None, path: Path, notes: list[str]
) -> Variable:
    filled = {n: one for n, one in enumerate(recordings, 1) if _is_filled(one)}
    if number is None and len(filled) == 1:
        (number,) = filled
        notes.append(f"of the {len(recordings)} cells of {name}, only number {number} is filled")
    if number in filled:
        return filled[number]
    listed = ", ".join(f"{n} ({size_text(one.shape)})" for n, one in list(filled.items())[:100])
    fault = (
        f"{len(recordings)} cells of recordings" if number is None else f"nothing in cell {number}"
    )
    raise InputError(
        f"{path}: {name} has {fault}. Give --recording N, for one that is not empty: "
        f"{listed or 'there is none'}{', …' if len(filled) > 100 else ''}."
    )


def _stacked(cells: Cells, name: str, path: Path) -> np.ndarray:
    """(frames, points) or (frames, points, 2), with NaN where a frame has fewer points."""
    check_size(path, len(cells.items), max(max(item.shape, default=1) for item in cells.items))
    frames = [np.atleast_1d(np.squeeze(item.load())) for item in cells.items]
    longest = max(frames, key=np.size)
    if longest.ndim == 2 and len(longest) < longest.shape[1]:
        frames, longest = [frame.T for frame in frames], longest.T
    stack = np.full((len(frames), *longest.shape), np.nan, np.result_type(longest, float))
    for number, (row, frame) in enumerate(zip(stack, frames, strict=True), 1):
        if frame.shape[1:] == longest.shape[1:]:
            row[: len(frame)] = frame
        elif frame.size > 3:  # less is a mark for a lost frame
            raise InputError(
                f"{path}: cell {number} of {name} is {size_text(frame.shape)}, unlike the others. "
                "Give each frame a vector, or each a matrix of points × 2."
            )
    return stack
