"""Whether a flagellum rolls about its axis, and at what rates it beats and rolls.

A wave at f that rolls at g is seen as two waves of one shape, at f − g and f + g. With z(t) the
amplitude of that shape, z = a exp(2πi f₁t) + b exp(2πi f₂t), so |z|² swells at f₂ − f₁. Neither
jitter nor a change of pace does that. A swelling beat that stays in its plane has a third line,
at 2f₁ − f₂, and a swinging cell has both f₂ and −f₂.
"""

from typing import NamedTuple

import numpy as np

from analysis.signals.clock import frame_interval

LEAST_SECOND_LINE = 0.06  # of the first one's power
LEAST_SWELL = 0.33  # of |z|²; it is 2ab/(a² + b²), or 0.57 for a line with a tenth of the power
FEWEST_CYCLES = 8  # of the faster line
STRAIGHT = 0.35  # the mean shape's spread of θ along s, over the rms of its oscillation
_BEATS, _FRAMES, _STRETCHES = 100, 20_000, 5  # how much is looked at
_BAND = 0.1  # a line's width, as a share of its frequency


class Roll(NamedTuple):
    """Rates in Hz. `lines` are those of the projection, and `power` is the weaker one's share of
    the stronger one's. If one is twice the other, a planar beat's overtone would look the same."""

    beat: float
    roll: float
    lines: tuple[float, float]
    power: float

    @property
    def could_be_an_overtone(self) -> bool:
        return abs(self.roll / self.beat - 1 / 3) < 0.015

    def __str__(self) -> str:
        return (
            f"the flagellum rolls: it beats at {self.beat:.1f} Hz and rolls at {self.roll:.1f} Hz, "
            f"so its projection has lines at {self.lines[0]:.1f} and {self.lines[1]:.1f} Hz, the "
            f"weaker with {self.power:.0%} of the other's power"
        )


def find_roll(time: np.ndarray, theta: np.ndarray) -> Roll | None:
    """`theta` is (frames, nodes), NaN where it is not tracked; `time` is in ms."""
    frames = np.flatnonzero(np.isfinite(theta).any(axis=1))
    if len(frames) < 20:
        return None
    interval = frame_interval(time)

    def stretch(start: float, duration: float) -> np.ndarray:
        return frames[slice(*np.searchsorted(time[frames], [start, start + duration]))]

    middle = time[frames[max(0, (len(frames) - _FRAMES) // 2)]]
    some = stretch(middle, _FRAMES * interval)
    if (wave := _wave(time[some], theta[some], interval)) is None:
        return None
    first, span = time[frames[0]], np.ptp(time[frames]) + interval
    duration = min(_BEATS / wave.frequency, _FRAMES * interval, span)
    starts = np.linspace(first, first + span - duration, min(_STRETCHES, round(span / duration)))
    rolls = []
    for rows in (stretch(start, duration) for start in starts):
        if (wave := _wave(time[rows], theta[rows], interval)) and (roll := _roll(wave, interval)):
            rolls.append(roll)
    return sorted(rolls)[len(rolls) // 2] if len(rolls) > len(starts) / 4 else None


class _Wave(NamedTuple):
    """The strongest travelling wave: its frequency in 1/ms, and its amplitude z at each time."""

    time: np.ndarray
    frequency: float
    z: np.ndarray
    straight: bool


def _spectrum(time: np.ndarray, values: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Finely spaced frequencies, and the complex amplitude of each column at them."""
    places = np.rint((time - time[0]) / step).astype(int)
    even = np.zeros((places[-1] + 1, values.shape[1]))
    even[places] = values - values.mean(axis=0)
    size = 2 ** int(np.ceil(np.log2(max(8 * len(even), 8192))))
    return np.fft.rfftfreq(size, step), 2 * np.fft.rfft(even, size, axis=0) / len(time)


def _wave(time: np.ndarray, theta: np.ndarray, step: float) -> _Wave | None:
    if len(time) < 20:
        return None
    theta = theta[:, ::3].astype(float)
    theta = theta[:, np.isfinite(theta).mean(axis=0) >= 0.7]
    if theta.shape[1] < 4:
        return None
    mean = np.nanmean(theta, axis=0)
    swing = np.nan_to_num(theta - mean)
    frequencies, amplitudes = _spectrum(time, swing, step)
    travelling = (np.abs(amplitudes) ** 2).sum(axis=1) - np.abs((amplitudes**2).sum(axis=1))
    peak = np.argmax(travelling * (frequencies * np.ptp(time) > 1.5))
    if not peak or travelling[peak] <= 0.01 * (swing**2).mean(axis=0).sum():
        return None
    # θ − mean = Re(z u), by least squares over the nodes that each frame has.
    shape = np.array([amplitudes[peak].real, -amplitudes[peak].imag])
    normal = np.einsum("fn,in,jn->fij", np.isfinite(theta), shape, shape)
    normal += 1e-3 * np.linalg.eigvalsh(shape @ shape.T)[0] * np.eye(2)
    z = np.linalg.solve(normal, (swing @ shape.T)[..., None])[..., 0] @ [1, 1j]
    return _Wave(time, frequencies[peak], z, mean.std() < STRAIGHT * swing.std())


def _roll(wave: _Wave, step: float) -> Roll | None:
    time, first = wave.time, wave.frequency
    size, span = np.abs(wave.z) ** 2, np.ptp(time)
    frequencies, amplitudes = _spectrum(time, size[:, None] / size.mean(), step)
    power = np.abs(amplitudes[:, 0]) ** 2 * (frequencies * span > 1.9)
    found = []
    for _ in range(6):
        apart = frequencies[power.argmax()]
        band = np.abs(frequencies - apart) < max(_BAND * apart, 1 / span)
        swell = np.sqrt(power[band].sum() * frequencies[1] * len(time) * step)
        power[band] = 0
        # A flagellum that rolls has no mean bend, so the overtone of a bent one is just that.
        if swell < LEAST_SWELL or (abs(apart / first - 1) < 0.15 and not wave.straight):
            continue
        for second in (first + apart, first - apart):
            halved = abs(second / first - 0.5) < 0.04 and not wave.straight
            brief = max(first, abs(second)) * span < FEWEST_CYCLES
            share = 0.0 if halved or brief else _second_line(wave, second, step)
            if share > LEAST_SECOND_LINE and swell > 0.7 * 2 * np.sqrt(share) / (1 + share):
                low, high = sorted([1000 * abs(first), 1000 * abs(second)])
                rates = 500 * abs(first + second), 500 * apart
                found.append(Roll(*rates, (low, high), min(share, 1 / share)))
    return max(found, key=lambda roll: roll.power, default=None)


def _second_line(wave: _Wave, second: float, step: float) -> float:
    """Its power over the first line's, in windows too short for jitter to blur them; 0 if it is
    not the only one of its kind."""
    time, first = wave.time, wave.frequency
    apart = abs(second - first)
    needed = max(2 / first, 1 / max(min(abs(second), abs(second + first)), first / 16))
    window = min(np.ceil(needed * apart) / apart, np.ptp(time))
    lines = [first, 0.0, -first]

    def is_new(line: float) -> bool:
        distances = (np.subtract(lines, line) * step + 0.5) % 1 - 0.5  # as the camera samples them
        return bool(np.abs(distances).min() / step * window > 0.4)

    if not is_new(second):
        return 0.0
    lines.append(second)
    for twin in (2 * first - second, -second):
        lines += [twin] * is_new(twin)
    twins = slice(4, len(lines))
    for turning in (apart / 2, -apart / 2):  # a mean bend that rolls along
        lines += [turning] * is_new(turning)
    powers = []
    for start in np.arange(time[0], time[-1] - 0.99 * window, window / 2):
        rows = slice(*np.searchsorted(time, [start, start + window]))
        design = np.exp(2j * np.pi * np.outer(time[rows], lines))
        if len(design) > max(1.5 * len(lines), 0.5 * window / step):
            powers.append(np.abs(np.linalg.lstsq(design, wave.z[rows], rcond=0.05)[0]) ** 2)
    if not powers:
        return 0.0
    usual = np.median(powers, axis=0)
    return float(usual[3] / usual[0]) if usual[3] > 2.5 * usual[twins].max(initial=0) else 0.0
