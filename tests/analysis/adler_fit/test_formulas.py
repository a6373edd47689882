"""Adler's statistics against the stationary density, found by plain quadrature."""

import numpy as np
import pytest
from scipy import special

from analysis.adler_fit import formulas

CASES = [(0.3, 0.0, 100.0), (0.3, 0.03, 25.0), (0.1, -0.08, 50.0), (-0.5, 0.02, 10.0), (0, 0.1, 5)]


def by_quadrature(strength, mismatch, quality):
    """p(δ) ∝ ∫ exp((U(δ + s) − U(δ)) / D) ds over a turn; and the slips each way."""
    diffusion = 2 * np.pi / quality
    delta = np.linspace(0, 2 * np.pi, 256, endpoint=False)
    nodes, weights = np.polynomial.legendre.leggauss(200)

    def potential(x):
        return -(2 * np.pi * mismatch * x + strength * np.cos(x)) / diffusion

    rises = potential(delta[:, None] + np.pi * (nodes + 1)) - potential(delta[:, None])
    weight = np.exp(rises) @ (np.pi * weights)
    total = 2 * np.pi * weight.mean()
    forward = diffusion / total
    return delta, weight / total, (forward, forward * np.exp(-2 * np.pi * mismatch * quality))


@pytest.mark.parametrize("case", CASES)
def test_density_phasor_and_slips(case):
    delta, density, slips = by_quadrature(*case)
    assert formulas.density(delta, *case) == pytest.approx(density, abs=1e-9)
    phasor = 2 * np.pi * np.mean(density * np.exp(1j * delta))
    assert formulas.mean_phasor(*case) == pytest.approx(phasor, abs=1e-9)
    assert formulas.slip_rates(*case) == pytest.approx(slips, rel=1e-6, abs=0)


def test_weak_noise_neither_overflows_nor_loses_the_limit():
    quality = np.array([[1e4], [1e8], [np.inf]])
    a = 0.3 * quality[:2] / (2 * np.pi)
    assert formulas.coherence(0.3, 0, quality[:2]) == pytest.approx(special.i1e(a) / special.i0e(a))
    mismatch = np.array([-0.1, 0.01, 0.1])
    beat = np.sqrt(0.1**2 - (0.3 / (2 * np.pi)) ** 2)
    forward, backward = formulas.slip_rates(0.3, mismatch, quality)
    assert forward == pytest.approx(np.tile([0, 0, beat], (3, 1)), abs=1e-5)
    assert backward == pytest.approx(forward[:, ::-1], abs=1e-12)
    slipping = 2 * np.pi * (0.1 - beat) / 0.3
    expected = np.tile([slipping, 1, slipping], (3, 1))
    assert formulas.coherence(0.3, mismatch, quality) == pytest.approx(expected, abs=2e-3)


def test_autocorrelation_of_free_diffusion_and_of_a_tight_lock():
    lag = np.linspace(0, 10, 11)
    free = np.exp(-2 * np.pi / 50 * lag) * np.cos(2 * np.pi * 0.05 * lag)
    assert formulas.autocorrelation(10, 11, 0, 0.05, 50) == pytest.approx(free)
    variance = 2 * np.pi / 1e4 / 0.3
    tight = variance * (1 - np.exp(-0.3 * lag))
    assert 1 - formulas.autocorrelation(10, 11, 0.3, 0, 1e4) == pytest.approx(tight, abs=1e-5)
