"""Writing a command's files without losing any of the user's."""

import csv
import io
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sweep.console.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_folder(out: Path, names: Iterable[str], inputs: Iterable[Path], overwrite: bool) -> None:
    """Refuse, before any work, a folder in which `names` cannot be written safely."""
    nearest = next(folder for folder in (out, *out.absolute().parents) if os.path.lexists(folder))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder. Give --out a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} cannot be written to. Give another --out.")
    present = [out / name for name in names if (out / name).exists()]
    sources = [path for path in inputs if path.exists()]
    for path in present:
        if path.is_dir() or any(path.samefile(source) for source in sources):
            raise InputError(f"{path} is an input or a folder, and would be lost. Change --out.")
    if present and not overwrite:
        raise InputError(
            f"{out} already has {', '.join(path.name for path in present)}. Give another --out, "
            "or --overwrite to replace them."
        )


def write_files(out: Path, contents: Mapping[str, str | bytes]) -> None:
    """All are written in full before any takes its name, so none is ever left half done."""
    out.mkdir(parents=True, exist_ok=True)
    drafts = {name: out / f".{name}.{os.getpid()}.part" for name in contents}
    try:
        for name, content in contents.items():
            drafts[name].write_bytes(content.encode() if isinstance(content, str) else content)
        for name, draft in drafts.items():
            draft.replace(out / name)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def figure_files(figure: "Figure", name: str) -> dict[str, bytes]:
    from analysis.drawing.style import render

    files = {f"{name}.png": render(figure, "png")}
    figure.set_layout_engine("none")  # laying out is most of the cost, and is done
    return files | {f"{name}.pdf": render(figure, "pdf")}


def csv_text(columns: Mapping[str, np.ndarray]) -> str:
    """Columns of numbers to six decimals, with NaN left blank."""
    cells = [["" if v != v else f"{v:.6f}" for v in one.tolist()] for one in columns.values()]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*cells, strict=True)])
    return text.getvalue()
