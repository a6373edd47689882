"""The equations of motion in all six coordinates, written again with NumPy and SciPy alone."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

OMEGA = 2 * np.pi / 30


class ScipyModel:
    def __init__(self, friction, translation, k, kbar, mismatch=0.0):
        phases = friction.sizes["phi_l"]
        self.waves = np.fft.fftfreq(phases, 1 / phases)
        spectrum = np.fft.fft2(friction.gamma.values, axes=(0, 1)) / phases**2
        self.spline = CubicSpline(friction.psi.values, spectrum, axis=2)
        self.level = self.spline(0.0)
        self.free = np.array([translation, translation, k < np.inf, True, True, kbar < np.inf])
        self.k, self.kbar = (0.0 if np.isinf(spring) else spring for spring in (k, kbar))
        self.gains = 1 + mismatch / 2, 1 - mismatch / 2

    def gamma(self, phi_l, phi_r, psi):
        left, right = (np.exp(1j * self.waves * phi) for phi in (phi_l, phi_r))
        for wave in left, right:
            wave[len(wave) // 2] = wave[len(wave) // 2].real  # Nyquist's wave is a cosine
        spectrum = self.spline(psi) if psi else self.level
        return (np.outer(left, right).ravel() @ spectrum.reshape(-1, 36)).real.reshape(6, 6)

    def drive(self, phi):
        g = self.gamma(phi, phi, 0.0)
        return OMEGA * (g[3, 3] + g[3, 4] - 2 * g[3, 1] ** 2 / g[1, 1])

    def rate(self, _, q):
        drives = self.gains[0] * self.drive(q[3]), self.gains[1] * self.drive(q[4])
        force = np.array([0, 0, -self.k * q[2], *drives, -self.kbar * q[5]])
        rate = np.zeros(6)
        rate[self.free] = np.linalg.solve(
            self.gamma(*q[3:])[np.ix_(self.free, self.free)], force[self.free]
        )
        lab = (rate[0] + 1j * rate[1]) * np.exp(1j * q[2])
        return [lab.real, lab.imag, *rate[2:]]

    def beat(self, delta, alpha=0.0, psi=0.0):
        """Radau's solution from φL = 0 until φL first reaches 2π."""

        def end(_, q):
            return q[3] - 2 * np.pi

        end.terminal = True
        start = [0, 0, alpha, 0, -delta, psi]
        return solve_ivp(
            self.rate, (0, 300), start, "Radau", events=end, rtol=1e-8, atol=1e-9, dense_output=True
        )

    def beat_map(self, *state):
        q = self.beat(*state).y[:, -1]
        return np.array([q[3] - q[4], q[2], q[5]])
