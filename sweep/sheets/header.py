"""A table's header: where it is, how it separates its cells, and the units that it declares."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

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
_SPELLINGS = {"ms": _TIMES, "µm": _LENGTHS, "rad": _ANGLES}
_USUAL_UNITS = (
    {"time": "ms"}
    | dict.fromkeys(("s", "x", "y"), "µm")
    | dict.fromkeys(("phase", "theta", "alpha", "phi_l", "phi_r"), "rad")
)
# Other names of a column, the best first. One counts only where no better one is there.
_FRAME_NAMES = ("frame", "frames", "frame_idx", "frame_index", "frame_number", "frame_no")
_OTHER_NAMES = {
    "time": ("t", *_FRAME_NAMES),
    "flagellum": ("side", "flagella", "flagellum_id", "cilium"),
    "point": ("point_id", "point_index", "point_number", "node"),
    "s": ("arc_length",),
    "theta": ("tangent_angle", "psi"),
}
_NO_UNIT = frozenset({"", "-", "–", "—"})
_GREEK = str.maketrans({"θ": "theta", "α": "alpha", "φ": "phi", "ψ": "psi"})
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_SUFFIXED = re.compile(r"(.*?)(?:\s+in\s+|\s*/\s*|[_ ])([^_ /]+)")
_LONGEST_NAME = 100

Spellings = dict[str, tuple[str, float]]


@dataclass
class Header:
    """`columns` gives the place of each wanted name, `units` its unit as it is written, and
    `spellings` the units that it may have."""

    line: int
    separator: str
    cells: list[str]
    columns: dict[str, int]
    units: dict[str, str]
    spellings: dict[str, Spellings]


class _Match(NamedTuple):
    """A cell that names a wanted column; `rank` is 0 for the column's own name."""

    name: str
    rank: int
    unit: str


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip(" \t\ufeff\u200b'\"").lower()


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.translate(_GREEK))


def _known_names(wanted: Sequence[str]) -> dict[str, _Match]:
    known = {
        _key(other): _Match(name, rank, "frames" if other in _FRAME_NAMES else "")
        for name in wanted
        for rank, other in enumerate(_OTHER_NAMES.get(name, ()), 1)
    }
    return known | {_key(name): _Match(name, 0, "") for name in wanted}


def _match(cell: str, known: dict[str, _Match], spellings: dict[str, Spellings]) -> _Match | None:
    """Reads "Phi L", "time (s)", "x [px]" and "x_um"."""
    if len(cell) > _LONGEST_NAME or cell[:1].isdigit():
        return None
    cell = _plain(cell)
    if found := known.get(_key(cell)):
        return found
    if (parts := _BRACKETED.fullmatch(cell)) and (found := known.get(_key(parts[1]))):
        return found._replace(unit=found.unit or parts[2].strip())
    if (parts := _SUFFIXED.fullmatch(cell)) and (found := known.get(_key(parts[1]))):
        return found._replace(unit=parts[2]) if parts[2] in spellings.get(found.name, {}) else None
    return None


def has_header(lines: Sequence[str], required: Sequence[str]) -> bool:
    """Whether one of a file's first `lines` names all these columns."""
    try:
        find_header(lines, "", required, ())
    except InputError:
        return False
    return True


def find_header(
    lines: Sequence[str],
    path: FilePath,
    required: Sequence[str],
    optional: Sequence[str],
    units: Mapping[str, str] = _USUAL_UNITS,
) -> Header:
    """The line among a file's first `lines` that names most of the columns."""
    known = _known_names([*required, *optional])
    spellings = {
        name: _SPELLINGS.get(unit, {_plain(unit): (unit, 1.0)}) for name, unit in units.items()
    }
    best, best_rank = None, (0, False, 0, 0)
    for number, line in enumerate(lines, 1):
        if not re.search(r"[^\W\deE]", line) or len(line) > 100_000:
            continue
        for separator in SEPARATORS:
            cells = split_line(line.lstrip("#% "), separator)  # numpy.savetxt comments its header
            found = [_match(cell, known, spellings) for cell in cells]
            present = {one.name for one in found if one}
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
    header = Header(number, separator, cells, {}, {}, spellings)
    for place, one in enumerate(found):
        if not one or any(two and two.name == one.name and two.rank < one.rank for two in found):
            continue
        if one.name in header.columns:
            raise InputError(
                f"{path}, line {number}: two columns are named {one.name}. Rename one."
            )
        header.columns[one.name], header.units[one.name] = place, one.unit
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
    known = any(unit in header.spellings.get(name, {}) for name, unit in units.items())
    if not known and sum(map(bool, units.values())) < 2:
        return False
    if any(unit in ("nan", "n/a", "na") or unit[:1] == "#" != unit for unit in units.values()):
        return False
    for name, unit in units.items():
        if unit not in _NO_UNIT and _key(unit) != _key(name):
            header.units[name] = unit
    return True


def conversion(header: Header, name: str, path: FilePath) -> tuple[str | None, float]:
    """The unit that a column is converted to, None where it declares none, and the factor."""
    unit = header.units[name]
    if unit in _NO_UNIT or name not in header.spellings:
        return None, 1.0
    if unit not in header.spellings[name]:
        usual = next(iter(header.spellings[name].values()))[0]
        raise InputError(
            f"{path}, line {header.line}: the unit {unit[:40]!r} of {name} is not known. "
            f"Give {name} in {usual}, and write that or no unit."
        )
    return header.spellings[name][unit]
