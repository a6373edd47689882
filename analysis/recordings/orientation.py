"""Whether flagella leave the cell as they should, and if not, which flag is wrong."""

from typing import NamedTuple

import numpy as np

from analysis.commands.arguments import DIRECTIONS
from analysis.formats.tracks import Flags, sample
from analysis.signals.clock import wrap
from sweep.studies.conventions import LEAST_BEND, SLACK, USUAL_BASE_ANGLE


class Bearing(NamedTuple):
    """A flagellum's mean θ at the base, from +y toward +x, and how far θ turns on from there."""

    base: float
    bend: float


def bearing(points: np.ndarray) -> Bearing:
    points = sample(points)
    counts = np.isfinite(points).sum(axis=0)
    tip = np.flatnonzero(counts >= 0.5 * counts.max())[-1]
    chords = np.diff(points[:, np.unique(np.linspace(0, tip, 9).round().astype(int))], axis=1)
    heading = np.nansum(1j * chords.conj(), axis=0)
    theta = np.unwrap(np.angle(heading))
    return Bearing(float(theta[0]), float(theta[len(theta) // 2 :].mean() - theta[0]))


def axis_fault(bearings: list[Bearing], flags: Flags) -> str | None:
    """What shows that the cell does not point up, with the flags that would mend it."""
    if len(bearings) == 2:
        # Each is the other's mirror image, so their tangents' sum lies along the axis.
        tilt = float(np.angle(sum(np.exp(1j * _forward(one)) for one in bearings)))
        if abs(tilt) < np.pi / 4:
            return None
        fault = f"the flagella are mirror images about a line {abs(np.degrees(tilt)):.0f}° from it"
    else:
        (one,) = bearings
        bent = abs(one.bend) > LEAST_BEND
        outward = one.base * np.sign(one.bend) if bent else abs(one.base)
        if -SLACK < outward < np.pi / 2 + SLACK:
            return None
        tilt = _forward(one)
        way = "backward" if abs(outward) > np.pi / 2 else "and bends back across it"
        fault = f"the flagellum leaves its base at {abs(np.degrees(outward)):.0f}° from it, {way}"
    return f"the cell's axis seems wrong: {fault}. {_mend(tilt, flags)}"


def _forward(one: Bearing) -> float:
    """The θ of the cell's axis, if the flagellum is a usual one."""
    return one.base - (USUAL_BASE_ANGLE * np.sign(one.bend) if abs(one.bend) > LEAST_BEND else 0)


def _mend(tilt: float, flags: Flags) -> str:
    if flags.pose:
        return f"Check that alpha in {flags.pose} is counted from straight up, and --y-axis."
    given = flags.axis if isinstance(flags.axis, float) else 0.0
    off = {name: abs(wrap(np.radians(to) - given + tilt)) for name, to in DIRECTIONS.items()}
    mend = f"Give --axis {min(off, key=off.__getitem__)}, or the angle, if the cell points that way"
    if abs(wrap(np.array(tilt))) > 0.75 * np.pi:
        return f"{mend}; or check --y-axis, as y that counts the other way does this too."
    return f"{mend}."
