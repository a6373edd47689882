"""The statistics of Adler's equation, with time in periods:

    dδ = (2π ε − λ sin δ) dt + √(2D) dW,    D = 2π / quality

λ is `sync_strength` and ε is `mismatch`. A negative λ locks in anti-phase.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special
from scipy.sparse.linalg import expm_multiply

FRACTION_DEPTH = 200
NEGLIGIBLE_EXPONENT = 40.0
MOST_MODES = 3000


def _rates(sync_strength: ArrayLike, mismatch: ArrayLike, quality: ArrayLike) -> list[np.ndarray]:
    """λ, Δω and D, for each period."""
    coupling, epsilon, q = np.broadcast_arrays(sync_strength, mismatch, quality)
    return [coupling.astype(float), 2 * np.pi * epsilon, 2 * np.pi / q]


def _moments(rates: list[np.ndarray], count: int) -> np.ndarray:
    """⟨exp(inδ)⟩ for n = 1…count, along a first axis.

    The ratios of successive moments obey rₙ = λ / (2 (nD − iΔω) + λ rₙ₊₁). The fraction starts from
    the root of rₙ = rₙ₊₁, which makes it exact without noise too.
    """
    coupling, detuning, diffusion = rates
    depth, ratios = count + FRACTION_DEPTH, []
    b = depth * diffusion - 1j * detuning
    root = np.sqrt(b * b + coupling**2)
    with np.errstate(invalid="ignore"):  # nothing decides δ if all three rates are 0
        ratio = coupling / (b + np.where((b.conj() * root).real < 0, -root, root))
        for n in range(depth - 1, 0, -1):
            ratio = coupling / (2 * (n * diffusion - 1j * detuning) + coupling * ratio)
            if n <= count:
                ratios.append(ratio)
    return np.cumprod(ratios[::-1], axis=0)


def mean_phasor(sync_strength: ArrayLike, mismatch: ArrayLike, quality: ArrayLike) -> np.ndarray:
    """⟨exp(iδ)⟩ = I₁₋ᵢᵥ(λ/D) / I₋ᵢᵥ(λ/D), with ν = Δω/D. The arguments broadcast."""
    return _moments(_rates(sync_strength, mismatch, quality), 1)[0]


def coherence(sync_strength: ArrayLike, mismatch: ArrayLike, quality: ArrayLike) -> np.ndarray:
    """|⟨exp(iδ)⟩|. The arguments broadcast."""
    return np.abs(mean_phasor(sync_strength, mismatch, quality))


def locked_delta(sync_strength: ArrayLike, mismatch: ArrayLike) -> np.ndarray:
    """The stable fixed point without noise, in (−π, π]; NaN where there is none."""
    with np.errstate(invalid="ignore", divide="ignore"):
        sine = 2 * np.pi * np.divide(mismatch, sync_strength)
        return np.arctan2(sine, np.sign(sync_strength) * np.sqrt(1 - sine**2))


def slip_rates(
    sync_strength: ArrayLike, mismatch: ArrayLike, quality: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Forward and backward slips in a period, D exp(±πν) / (4π² |Iᵢᵥ(λ/D)|²), with ν = Δω/D."""
    coupling, detuning, diffusion = _rates(sync_strength, mismatch, quality)
    noiseless = np.sqrt(np.maximum(detuning**2 - coupling**2, 0)) / (2 * np.pi)
    scale = np.where(diffusion == 0, 1.0, diffusion)
    nu = detuning / scale
    log_square = _log_bessel_square(np.abs(nu), np.abs(coupling) / scale)
    forward, backward = (
        np.where(
            diffusion == 0,
            noiseless * (sign * detuning > 0),
            scale / (4 * np.pi**2) * np.exp(sign * np.pi * nu - log_square),
        )
        for sign in (1, -1)
    )
    return forward, backward


def _log_bessel_square(nu: np.ndarray, a: np.ndarray) -> np.ndarray:
    """ln |Iᵢᵥ(a)|², from |Iᵢᵥ(a)|² = (2/π) ∫ I₀(2a cos θ) cosh(2νθ) dθ over (0, π/2).

    SciPy has no Bessel function of imaginary order. Weak noise makes the integrand a narrow peak,
    so each side of the peak gets its own Gauss rule, as wide as it matters.
    """

    def exponent(theta: np.ndarray) -> np.ndarray:
        return 2 * a * np.cos(theta) + 2 * nu * theta

    peak = np.arctan2(nu, np.sqrt(np.maximum(a * a - nu * nu, 0)))
    top, total = exponent(peak), np.zeros(np.shape(peak))
    nodes, weights = np.polynomial.legendre.leggauss(96)
    for end in (0.0, np.pi / 2):
        near, far = peak, np.full(np.shape(peak), end)
        for _ in range(50):
            middle = (near + far) / 2
            matters = exponent(middle) > top - NEGLIGIBLE_EXPONENT
            near, far = np.where(matters, middle, near), np.where(matters, far, middle)
        for node, weight in zip(nodes, weights, strict=True):
            theta = peak + (far - peak) * (node + 1) / 2
            rest = special.i0e(2 * a * np.cos(theta)) * (1 + np.exp(-4 * nu * theta))
            total = total + weight * np.abs(far - peak) * rest * np.exp(exponent(theta) - top)
    return top + np.log(total / (2 * np.pi))


def _modes(sync_strength: float, quality: float) -> int:
    """As many Fourier modes as resolve a lock, whose variance is D/λ."""
    return int(min(16 + 8 * np.sqrt(abs(sync_strength) * quality / (2 * np.pi)), MOST_MODES))


def density(
    delta: np.ndarray, sync_strength: float, mismatch: float, quality: float, blur: float = 0.0
) -> np.ndarray:
    """The stationary density of δ, as seen through Gaussian errors of rms `blur`."""
    n = np.arange(1, _modes(sync_strength, quality) + 1)
    moments = _moments(_rates(sync_strength, mismatch, quality), len(n))
    waves = np.exp(-1j * np.multiply.outer(delta, n) - (n * blur) ** 2 / 2)
    return (1 + 2 * (waves @ moments).real) / (2 * np.pi)


def autocorrelation(
    longest: float, lags: int, sync_strength: float, mismatch: float, quality: float
) -> np.ndarray:
    """⟨cos(δ(t + τ) − δ(t))⟩ at `lags` even values of τ from 0 to `longest` periods.

    The Fokker–Planck equation carries ⟨exp(inδ(τ) − iδ(0))⟩ forward, and is tridiagonal in n.
    """
    coupling, detuning, diffusion = rates = _rates(sync_strength, mismatch, quality)
    count = _modes(sync_strength, quality)
    moments = _moments(rates, count)
    start = np.concatenate([moments[::-1].conj(), [1], moments])
    n = np.arange(-count, count + 1) + 1
    diagonals = [n[1:] * coupling / 2, 1j * n * detuning - n**2 * diffusion, -n[:-1] * coupling / 2]
    generator = sparse.diags_array(diagonals, offsets=[-1, 0, 1], dtype=complex).tocsr()
    return expm_multiply(generator, start, 0, longest, lags)[:, count].real
