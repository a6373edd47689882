"""Whether a fit can be believed. A departure counts if it is both beyond chance and large."""

import numpy as np
from scipy import signal, stats

from analysis.adler_fit.regression import AdlerFit, jackknife, leave_one_out, solve

CHANCE = 2e-4
FEWEST_RELAXATIONS = 50
LARGE = 0.3  # as a share of the quantity that departs
MEMORY_BEATS = (6, 40)
SLOW_BEAT = 13.0  # Hz; cycles taken for rad bring every Chlamydomonas below this


def doubts(fit: AdlerFit) -> list[str]:
    """What the user must know before using the numbers."""
    if fit.diffusion.value <= 2 * fit.diffusion.error or fit.diffusion.value < 1e-7:
        return [
            *_shortness(fit),
            "δ shows no noise beyond that of tracking, so the quality is not determined. The "
            "series is too short, or not Adler-like.",
        ]
    checks = (_shape, _two_rates, _memory, _change, _jumps)
    departures = [found for check in checks if (found := check(fit))]
    unlike = [f"the series is not Adler-like: {departure}." for departure in departures]
    return [*_shortness(fit), *_coarseness(fit), *_slowness(fit), *unlike]


def _shortness(fit: AdlerFit) -> list[str]:
    strength = fit.estimates["sync_strength"]
    size = abs(strength.value)
    if size * fit.beats >= FEWEST_RELAXATIONS and strength.error <= 0.2 * size:
        return []
    return [
        f"the series is too short for its coupling: {fit.beats:,.0f} beats give λ = "
        f"{strength.value:.2g} ± {strength.error:.2g}. The error falls as the root of the length, "
        f"and under {FEWEST_RELAXATIONS}/λ beats λ also comes out too large."
    ]


def _coarseness(fit: AdlerFit) -> list[str]:
    strength, mismatch, _ = fit.parameters
    fastest = np.hypot(strength, 2 * np.pi * mismatch) + fit.estimates["sync_strength"].error
    if fastest * fit.series.frame_interval / fit.series.period < 0.6:
        return []
    return ["δ changes too much between frames, which biases λ. Record more frames in a beat."]


def _slowness(fit: AdlerFit) -> list[str]:
    if (frequency := 1000 / fit.series.period) > SLOW_BEAT:
        return []
    return [
        f"the beat is slow, {frequency:.3g} Hz. If the phases count cycles, name the columns "
        "'phi_l (cycles)' and 'phi_r (cycles)'."
    ]


def _beyond_chance(excess: float, error: float, blocks: int) -> bool:
    return bool(abs(excess) > error * stats.t.isf(CHANCE / 2, blocks - 1))


def _residuals(fit: AdlerFit) -> np.ndarray:
    strength, mismatch, _ = fit.parameters
    return fit.increments.residuals(2 * np.pi * mismatch, strength)[1]


def _shape(fit: AdlerFit) -> str | None:
    """Whether earlier δ still predicts the residuals, as it does if the coupling is no sine."""
    rows, residuals = fit.increments, _residuals(fit)
    waves = [wave(n * rows.before) for n in (1, 2) for wave in (np.sin, np.cos)]
    basis = np.linalg.qr(np.column_stack([np.ones(len(residuals)), *waves]))[0].T
    scores = basis * residuals
    lagged = scores[:, 1:] @ scores[:, :-1].T  # neighbouring residuals share a beat
    missed = scores.sum(axis=1)
    chi_square = missed @ np.linalg.pinv(scores @ scores.T + lagged + lagged.T) @ missed
    fitted = fit.parameters[0] * np.linalg.norm(basis[1:] @ rows.sine[1])
    if chi_square < stats.chi2.isf(CHANCE, len(basis)) or np.linalg.norm(missed) < LARGE * abs(
        fitted
    ):
        return None
    return (
        "the pull on δ is not a sine of δ. There may be a second lock, or the two phases may be "
        "counted from different points of the beat"
    )


def _two_rates(fit: AdlerFit) -> str | None:
    """Whether quick excursions of δ return at the same rate as all of them do."""
    rows, blocks = fit.increments, fit.increments.block[-1] + 1
    phasor, weights = np.exp(1j * rows.before), leave_one_out(blocks)
    usual = solve(rows, weights)[:, 1]
    for beats in MEMORY_BEATS:
        slow = phasor[0] + signal.lfilter([1 / beats], [1, 1 / beats - 1], phasor - phasor[0])
        excess = jackknife(solve(rows, weights, (phasor - slow)[None])[:, 1] - usual)
        large = abs(excess.value) > LARGE * abs(usual[0])
        if large and _beyond_chance(excess.value, excess.error, blocks):
            return (
                f"δ has more than one rate. Quick excursions give λ = {usual[0] + excess.value:.2g}"
                ", so something slower moves it too"
            )
    return None


def _memory(fit: AdlerFit) -> str | None:
    """Whether the residuals, summed over many beats, grow as white noise does."""
    residuals = _residuals(fit)
    sums = np.concatenate([[0], np.cumsum(residuals)])

    def variance(beats: int) -> float:
        return float(np.mean((sums[beats:] - sums[:-beats]) ** 2))

    for beats in MEMORY_BEATS:
        if len(residuals) < 25 * beats:
            break
        # The difference leaves out what the two ends add, such as tracking noise.
        slope = (variance(2 * beats) - variance(beats)) / (beats * fit.increments.time[1].mean())
        ratio = slope / (2 * fit.diffusion.value)
        error = np.sqrt(6 * beats / len(residuals))
        if abs(ratio - 1) > max(LARGE, stats.norm.isf(CHANCE / 2) * error * max(ratio, 1) ** 0.5):
            return (
                f"its noise has a memory. Over {2 * beats} beats it is {max(ratio, 0):.2g} times "
                "as strong as over one, as from a frequency that drifts"
            )
    return None


def _change(fit: AdlerFit) -> str | None:
    """Whether the two halves of the recording agree."""
    blocks = fit.increments.block[-1] + 1
    half = blocks // 2
    estimates = []
    for start, count in ((0, half), (half, blocks - half)):
        weights = np.zeros((count + 1, blocks))
        weights[:, start : start + count] = leave_one_out(count)
        estimates.append([jackknife(values) for values in solve(fit.increments, weights).T])
    strength, mismatch, _ = fit.parameters
    scales = {
        "the mismatch": np.hypot(strength, 2 * np.pi * mismatch),
        "λ": abs(strength),
        "the noise": fit.diffusion.value,
    }
    for (name, scale), early, late in zip(scales.items(), *estimates, strict=True):
        change, error = late.value - early.value, np.hypot(early.error, late.error)
        if abs(change) > LARGE * scale and _beyond_chance(change, error, half):
            return f"{name} differs between its two halves. Fit them apart"
    return None


def _jumps(fit: AdlerFit) -> str | None:
    """Whether a few large residuals make up much of the noise."""
    squares = _residuals(fit) ** 2
    large = squares > 25 * np.median(squares) / stats.chi2.median(1)
    if large.sum() < 3 or squares[large].sum() < LARGE * squares.sum():
        return None
    return (
        f"δ jumps in {large.sum():,} beats, which make up much of its noise. Look for stalls of a "
        "flagellum, or for faults of tracking"
    )
