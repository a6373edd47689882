"""The measured λ for which stiffnesses are sought: a number, or the fit of `analysis.adler`."""

import math
import os
from pathlib import Path
from typing import NamedTuple

from analysis.drawing.page import number
from sweep.console.errors import InputError, warn
from sweep.sheets.text_table import read_text_table

PAPER_LAMBDA = 0.3  # in cells held by a micropipette, as the paper quotes it
FIT = "adler.csv"


class Measured(NamedTuple):
    value: float
    error: float = 0.0
    rate: str = "sync_strength"  # the variable that it is best compared with

    def __str__(self) -> str:
        return number(self.value) + f" ± {number(self.error, 2)}" * bool(self.error)


def measured_rate(given: float | str | os.PathLike[str]) -> Measured:
    """From a number, its text, an adler.csv or the folder that holds one."""
    try:
        value = float(given)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return _read_fit(Path(str(given)).expanduser())
    if not math.isfinite(value):
        raise InputError(f"measured: {given} is no rate; give λ per beat, such as 0.3")
    return Measured(value)


def _read_fit(path: Path) -> Measured:
    path = path / FIT if path.is_dir() else path
    if not path.exists():
        raise InputError(
            f"measured: {path} is no number and no file; give λ per beat, such as 0.3, or the"
            f" {FIT} of analysis.adler"
        )
    table = read_text_table(
        path, ["sync_strength"], ["sync_strength_se", "warnings"], most_rows=10_000
    )
    if len(table.rows) > 1:
        raise InputError(f"measured: {path} has {len(table.rows)} rows; give a file with one fit")
    value, error, warned = (
        table.number(table.rows[0], name) if name in table.names else None
        for name in ("sync_strength", "sync_strength_se", "warnings")
    )
    if value is None or not math.isfinite(value):
        raise InputError(f"measured: {path} has no value of sync_strength; that fit found no λ")
    if error is not None and error < 0:
        raise InputError(f"measured: sync_strength_se in {path} is negative; give 0 or more")
    if error is None or math.isinf(error):
        warn(f"{path} gives no error of its λ, so the ranges of stiffness leave that error out")
        error = 0.0
    if warned:
        warn(
            f"the fit of the measured λ in {path} gave {warned:g} warning(s); run analysis.adler"
            " again to read them, before trusting the stiffnesses that follow from it"
        )
    return Measured(value, error, "floquet")  # a fit over many beats sees the late-time rate
