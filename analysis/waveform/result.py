"""What the shape analysis finds."""

from dataclasses import dataclass

import numpy as np

from analysis.signals import fourier
from analysis.waveform.gaps import Gap
from analysis.waveform.midlines import ARC_NODES
from analysis.waveform.modes import ShapeSpace
from analysis.waveform.rolling import Roll


@dataclass
class PhasedFlagellum:
    """Frame by frame: θ (frames, nodes), the mode weights β (frames, 3) and the unwrapped phase,
    which is NaN where the frame is lost; and the mean phase speed in rad/ms."""

    theta: np.ndarray
    weights: np.ndarray
    phase: np.ndarray
    speed: float

    @property
    def frequency(self) -> float:
        """In Hz."""
        return 1000 * self.speed / (2 * np.pi)


@dataclass
class Extraction:
    """`beat` and `cycle` are the Fourier coefficients of θ(s, φ) and of β(φ).

    `gaps` are the parts of the cycle that no frame shows. If the flagellum rolls, all
    but `roll` describes its projection.
    """

    time: np.ndarray
    flagella: dict[str, PhasedFlagellum]
    space: ShapeSpace
    cycle: np.ndarray
    beat: np.ndarray
    period: float  # ms
    gaps: list[Gap]
    roll: Roll | None

    @property
    def rolls(self) -> bool:
        """Whether it surely does."""
        return self.roll is not None and not self.roll.could_be_an_overtone


def beat_grid(result: Extraction, count: int = 32) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The phases, the arc lengths, and θ (phases, arc lengths) of a beat file."""
    phase, s = fourier.circle(count), np.linspace(0, result.space.length, ARC_NODES)
    return phase, s, fourier.evaluate(result.beat, phase)
