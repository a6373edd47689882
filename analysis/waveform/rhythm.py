"""A first, rough phase, from the order of the frames in time.

Shape alone is ambiguous where the limit cycle crosses or nears itself, as that of a rolling cell
does. The rough phase says which branch a frame is on; the phase itself is then found from shape.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from analysis.signals.clock import frame_interval, unwrap

SMOOTHING_BEATS = 0.3  # the standard deviation of the filter
PAUSED_BELOW = 0.35  # of the usual speed
_MOST_ROOM = 4  # times the frames that are seen; the longest gaps are closed up to fit in it


@dataclass(frozen=True)
class Rhythm:
    """`regularity` is |C(T) − C(T/2)|/2 for the autocorrelation C of the shapes and their period
    T: 1 for a clock, and 0 for both noise and drift. `phase` is NaN where a frame is lost."""

    period: float
    regularity: float
    phase: np.ndarray


def find_rhythms(time: np.ndarray, weights: list[np.ndarray]) -> list[Rhythm]:
    """The rhythm of each flagellum's β (frames, 3), with one origin of phase for all."""
    return [_rhythm(time, signal) for signal in _circling(time, weights)]


def pauses(time: np.ndarray, rhythm: Rhythm) -> np.ndarray:
    """The frames of each beat-long stretch in which the flagellum all but stands still."""
    frames = np.flatnonzero(np.isfinite(rhythm.phase))
    seen, speed = time[frames], 2 * np.pi / rhythm.period
    phase = unwrap(seen, rhythm.phase[frames], speed)
    starts = np.flatnonzero(seen + rhythm.period <= seen[-1])
    ends = np.searchsorted(seen, seen[starts] + rhythm.period).clip(max=len(seen) - 1)
    slow = phase[ends] - phase[starts] < PAUSED_BELOW * 2 * np.pi
    edges = np.bincount(starts[slow], minlength=len(seen))
    edges -= np.bincount(ends[slow], minlength=len(seen))
    paused = np.zeros(len(time), bool)
    paused[frames] = np.cumsum(edges) > 0
    return paused


def _circling(time: np.ndarray, weights: list[np.ndarray]) -> list[np.ndarray]:
    """β as a complex number, in the plane in which it sweeps most area, stretched to a circle."""
    pooled = np.concatenate(weights)
    centre = np.nanmean(pooled, axis=0)
    near = np.diff(time) < 1.5 * frame_interval(time)
    area = sum(np.nansum(np.cross(b[:-1] - centre, b[1:] - centre)[near], axis=0) for b in weights)
    plane = np.linalg.svd(np.reshape(area, (1, 3)))[2][1:]
    if np.cross(*plane) @ area < 0:
        plane = plane[::-1]
    flat = (pooled[np.isfinite(pooled[:, 0])] - centre) @ plane.T
    variances, axes = np.linalg.eigh(np.cov(flat.T))
    variances = np.maximum(variances, 0.05 * variances.max() + 1e-12)  # noise is not stretched
    to_circle = plane.T @ axes @ np.diag(variances**-0.5) @ axes.T
    return [(beta - centre) @ to_circle @ [1, 1j] for beta in weights]


def _rhythm(time: np.ndarray, signal: np.ndarray) -> Rhythm:
    seen = np.isfinite(signal)
    phase = np.full(len(time), np.nan)
    time, signal = time[seen], signal[seen]
    interval = frame_interval(time)
    steps = np.rint(np.diff(time) / interval).clip(1, _MOST_ROOM * len(time)).astype(int)
    while steps.sum() > _MOST_ROOM * len(time):
        steps = steps.clip(max=steps.max() // 2)
    places = np.concatenate([[0], np.cumsum(steps)])
    even = np.zeros(places[-1] + 1, complex)

    even[places] = signal
    size = max(4096, 2 ** int(np.ceil(np.log2(len(even)))))
    slowest = max(1, size // (2 * len(even)))
    frames = size / (slowest + np.abs(np.fft.fft(even, size))[slowest : size // 2].argmax())
    period = frames * interval

    carrier = np.exp(2j * np.pi * time / period)
    even[places] = signal / carrier
    envelope = gaussian_filter1d(even, min(SMOOTHING_BEATS * frames, 1000), mode="constant")
    phase[seen] = np.angle(envelope[places] * carrier)
    whole, half = (_autocorrelation(time, signal, lag * period) for lag in (1, 0.5))
    return Rhythm(period, abs(whole - half) / 2, phase)


def _autocorrelation(time: np.ndarray, signal: np.ndarray, lag: float) -> complex:
    later = np.searchsorted((time[1:] + time[:-1]) / 2, time + lag)
    paired = np.abs(time[later] - time - lag) <= max(lag / 8, frame_interval(time) / 2)
    if not paired.any() or not signal.any():
        return 0
    return np.mean((signal[later] * signal.conj())[paired]) / np.mean(np.abs(signal) ** 2)
