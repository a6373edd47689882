"""A table's header: where it is, how it separates its cells, and the units that it declares."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from sweep.console.errors import InputError
from sweep.sheets.cells import SEPARATORS, holds_number, is_comment, split_line
from sweep.sheets.textfile import FilePath


def _spellings(groups: dict[str, tuple[str, float]]) -> dict[str, tuple[str, float]]:
    return {word: meaning for words, meaning in groups.items() for word in words.split()}


# Each spelling of a unit, with the unit that it is converted to and the factor.
_TIMES = _spellings(
    {
        "ms msec millisecond milliseconds": ("ms", 1.0),
        "s sec second seconds": ("ms", 1e3),
        "us μs microsecond microseconds": ("ms", 1e-3),
        "frame frames": ("frames", 1.0),
    }
)
_LENGTHS = _spellings(
    {
        "μm um micron microns micrometer micrometers micrometre micrometres": ("µm", 1.0),
        "nm": ("µm", 1e-3),
        "mm": ("µm", 1e3),
        "m": ("µm", 1e6),
        "px pix pixel pixels": ("pixels", 1.0),
    }
)
_ANGLES = _spellings(
    {
        "rad radian radians": ("rad", 1.0),
        "deg degree degrees °": ("rad", math.pi / 180),
        "cycle cycles turn turns": ("rad", 2 * math.pi),
    }
)
_UNITS = (
    {"time": _TIMES}
    | dict.fromkeys(("s", "x", "y"), _LENGTHS)
    | dict.fromkeys(("phase", "theta", "alpha", "phi_l", "phi_r"), _ANGLES)
)
_NO_UNIT = frozenset({"", "-", "–", "—"})
_GREEK = str.maketrans({"θ": "theta", "α": "alpha", "φ": "phi"})
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_SUFFIXED = re.compile(r"(.*?)(?:\s+in\s+|\s*/\s*|[_ ])([^_ /]+)")


@dataclass
class Header:
    """`columns` gives the place of each wanted name, and `units` its unit as it is written."""

    line: int
    separator: str
    cells: list[str]
    columns: dict[str, int]
    units: dict[str, str]


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip(" \t\ufeff\u200b'\"").lower()


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.translate(_GREEK))


def _name_and_unit(cell: str, names: dict[str, str]) -> tuple[str | None, str]:
    """Reads "Phi L", "time (s)", "x [px]" and "x_um"; `names` maps keys to the wanted names."""
    cell = _plain(cell)
    if _key(cell) in names:
        return names[_key(cell)], ""
    if (match := _BRACKETED.fullmatch(cell)) and _key(match[1]) in names:
        return names[_key(match[1])], match[2].strip()
    if (match := _SUFFIXED.fullmatch(cell)) and (name := names.get(_key(match[1]))):
        return (name, match[2]) if match[2] in _UNITS.get(name, {}) else (None, "")
    return None, ""


def find_header(
    lines: Sequence[str], path: FilePath, required: Sequence[str], optional: Sequence[str]
) -> Header:
    """The line among a file's first `lines` that names most of the columns."""
    names = {_key(name): name for name in (*required, *optional)}
    best, best_rank = None, (0, False, 0, 0)
    for number, line in enumerate(lines, 1):
        if not re.search(r"[^\W\deE]", line) or len(line) > 100_000:
            continue
        for separator in SEPARATORS:
            cells = split_line(line.lstrip("#% "), separator)  # numpy.savetxt comments its header
            found = [_name_and_unit(cell, names) for cell in cells]
            present = {name for name, _ in found if name}
            # Of two lines with the same names, the one with more words is a title.
            rank = len(present & set(required)), not is_comment(line), len(present), -len(cells)
            if present and rank > best_rank:
                best, best_rank = (number, separator, cells, found), rank
    wanted = ", ".join(required)
    if best is None:
        if not any(line.strip() for line in lines):
            raise InputError(f"{path} is empty. It needs the columns {wanted}.")
        raise InputError(
            f"{path} has no header row that names the columns {wanted}. Add one above the "
            "numbers, with commas, semicolons or tabs between the names."
        )
    number, separator, cells, found = best
    header = Header(number, separator, cells, {}, {})
    for place, (name, unit) in enumerate(found):
        if name in header.columns:
            raise InputError(f"{path}, line {number}: two columns are named {name}. Rename one.")
        if name:
            header.columns[name], header.units[name] = place, unit
    if absent := [name for name in required if name not in header.columns]:
        raise InputError(
            f"{path}, line {number}: there is no column {' or '.join(absent)}. The header has "
            f"{', '.join(filter(None, cells))[:200]}; it needs {wanted}."
        )
    return header


def take_units_row(header: Header, cells: Sequence[str]) -> bool:
    """If `cells`, just below the header, are units, note them in `header` and say so."""
    if any(map(holds_number, cells)) or sum(bool(cell.strip()) for cell in cells) == 0:
        return False
    units = {
        name: _plain(cells[place]).strip("()[] ")
        for name, place in header.columns.items()
        if place < len(cells)
    }
    known = any(unit in _UNITS.get(name, {}) for name, unit in units.items())
    if not known and sum(map(bool, units.values())) < 2:
        return False
    if any(unit in ("nan", "n/a", "na") for unit in units.values()):
        return False
    for name, unit in units.items():
        if unit not in _NO_UNIT and _key(unit) != _key(name):
            header.units[name] = unit
    return True


def conversion(header: Header, name: str, path: FilePath) -> tuple[str | None, float]:
    """The unit that a column is converted to, None where it declares none, and the factor."""
    unit = header.units[name]
    if unit in _NO_UNIT or name not in _UNITS:
        return None, 1.0
    if unit not in _UNITS[name]:
        usual = next(iter(_UNITS[name].values()))[0]
        raise InputError(
            f"{path}, line {header.line}: the unit {unit[:40]!r} of {name} is not known. "
            f"Give {name} in {usual}, and write that or no unit."
        )
    return _UNITS[name][unit]
