"""Whether a beat counts θ as the model does, and if not, what mends it."""

from typing import NamedTuple

import numpy as np

from sweep.console.errors import warn
from sweep.studies.beat import Beat

# Measured cells' flagella leave at 30° to 75° from the axis, and bend on by 60° or more.
USUAL_BASE_ANGLE, LEAST_BEND, SLACK = 0.95, 0.4, 0.1  # rad


class _Convention(NamedTuple):
    """The remedy is sign × θ + offset."""

    remedy: str
    cause: str
    sign: int
    offset: float


_CONVENTIONS = (
    _Convention("π − θ", "y counts down", -1, np.pi),
    _Convention("−θ", "the angles are those of a left flagellum", -1, 0.0),
    _Convention("π/2 − θ", "angles are counted from the x axis", -1, np.pi / 2),
    _Convention("−π/2 − θ", "the picture is mirrored and turned by 90°", -1, -np.pi / 2),
    _Convention("θ + π/2", "the cell's axis is off by 90°", 1, np.pi / 2),
    _Convention("θ − π/2", "the cell's axis is off by 90°", 1, -np.pi / 2),
    _Convention("θ − π", "the cell points down", 1, np.pi),
)


def check_convention(beat: Beat) -> bool:
    """Whether θ seems to be counted in another way than the model's, which is then said."""
    s, phases = np.linspace(0, beat.length, 9), np.linspace(0, 2 * np.pi, 24, endpoint=False)
    mean = np.mean([beat.angle((s[1:] + s[:-1]) / 2, phi)[0] for phi in phases], axis=0)
    base, bend = np.angle(np.exp(1j * mean[0])), mean[4:].mean() - mean[0]
    # One that bends outward may just lean far back, unless a turn by 90° explains it better.
    backward = abs(base) > np.pi / 2 + (LEAST_BEND if bend > LEAST_BEND else SLACK)
    if not (backward or bend < -LEAST_BEND or (bend > LEAST_BEND and base < -SLACK)):
        return False
    sign = 1 if bend > LEAST_BEND else -1
    best = max(
        (one for one in _CONVENTIONS if one.sign == sign),
        key=lambda one: np.cos(sign * base + one.offset - USUAL_BASE_ANGLE),
    )
    fault = "θ points backward" if backward else "the flagellum bends toward the cell's axis"
    warn(
        f"{fault}: on average θ is {base:.2f} rad at the base and {base + bend:.2f} further out,"
        f" as when {best.cause}. Then λ is wrong, and {best.remedy} in place of θ mends the beat"
        " file. θ turns from the cell's forward axis toward the flagellum's own side."
    )
    return True
