"""The free cell's noisy equations for diffrax, with the same B-spline lookup as the kernels'.

Time and both noises are one control, so that a stage looks Γ up once. The Brownian increments are
drawn in one call, which is faster than diffrax's own paths.
"""

import os
from functools import partial

os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"

import diffrax
import jax
import jax.numpy as jnp

jax.config.update("jax_enable_x64", True)

SOLVERS = {"Heun": diffrax.Heun, "Bosh3": diffrax.Bosh3}


def _stencil(phi, nodes):
    x = phi / (2 * jnp.pi) % 1 * nodes
    node = jnp.minimum(x.astype(int), nodes - 1)
    t = x - node
    u = 1 - t
    weights = [u**3 / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - u * u * (1 - u / 2), t**3 / 6]
    return node, jnp.array(weights)


def _field(_, y, tables):
    """∂y/∂(t, WL, WR) for y = (φL, φR, ∫cos δ dt). With no spring, α is eliminated."""
    friction, drive = tables
    (i, left), (j, right) = (_stencil(phi, len(drive) - 3) for phi in y[:2])
    corner = jax.lax.dynamic_slice(friction, (i, j, 0), (4, 4, 6))
    ll, lr, rr, la, ra, aa = (left[:, None, None] * right[:, None] * corner).sum(axis=(0, 1))
    ll, lr, rr = ll - la * la / aa, lr - la * ra / aa, rr - ra * ra / aa
    q_l = (left * jax.lax.dynamic_slice(drive, (i,), (4,))).sum()
    q_r = (right * jax.lax.dynamic_slice(drive, (j,), (4,))).sum()
    a, b, c, d = jnp.array([rr * q_l, -lr * q_r, -lr * q_l, ll * q_r]) / (ll * rr - lr * lr)
    return jnp.array([[a + b, a, b], [c + d, c, d], [jnp.cos(y[0] - y[1]), 0, 0]])


def _path(solver, tables, h, steps, kicks, delta0):
    def control(t0, t1):
        return jnp.concatenate([jnp.array([t1 - t0]), kicks[jnp.round(t0 / h).astype(int)]])

    solution = diffrax.diffeqsolve(
        diffrax.ControlTerm(_field, control),
        solver,
        0.0,
        h * steps,
        h,
        jnp.array([0.0, -delta0, 0.0]),
        tables,
        max_steps=None,
        adjoint=diffrax.ForwardMode(),
    )
    return solution.ys[0, 2] / (h * steps)


@partial(jax.jit, static_argnums=0)
def mean_cosines(name, tables, h, steps, kicks, delta0):
    """⟨cos δ⟩ of each path over the first `steps` of its `kicks`, ΔW (paths, steps, 2)."""
    return jax.vmap(partial(_path, SOLVERS[name](), tables, h, steps))(kicks, delta0)


@partial(jax.jit, static_argnums=(0, 3))
def drawn_mean_cosines(name, tables, h, steps, rms_kick, delta0):
    """The same, with its own random numbers."""
    kicks = rms_kick * jax.random.normal(jax.random.key(0), (len(delta0), steps, 2))
    return mean_cosines(name, tables, h, steps, kicks, delta0)
