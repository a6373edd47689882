"""The continuation, on maps δ → δ + 2π (ε − g(δ)). Their first fold is g's first maximum."""

from types import SimpleNamespace

import numpy as np
import pytest

from kernels.motion import returns
from kernels.motion.locking import find_locks
from kernels.motion.returns import BeatMap
from kernels.motion.status import IN_PHASE, OK, UNLOCKED

HARMONICS = np.array([1, 3, 5])


class ClosedForm(BeatMap):
    def __init__(self):
        self.eq = SimpleNamespace(model=SimpleNamespace(yields=False))
        self.scales, self.tight = np.ones(1), 1e-8


def g(delta, weights):
    return (np.sin(np.outer(delta, HARMONICS)) * weights).sum(axis=1)


def locks_of(weights, mismatches, monkeypatch):
    def beat_map(eq, states, mismatch, scales, tolerances):
        delta = states[:, 0]
        slope = (np.cos(np.outer(delta, HARMONICS)) * HARMONICS * weights).sum(axis=1)
        derivative = np.stack(np.broadcast_arrays(1 - 2 * np.pi * slope, 2 * np.pi), -1)
        image = delta + 2 * np.pi * (mismatch - g(delta, weights))
        return np.full(len(delta), OK), image[:, None], derivative[:, None]

    monkeypatch.setattr(returns, "beat_map", beat_map)
    return find_locks(ClosedForm(), mismatches, with_limit=True)


def first_maximum(weights):
    values = g(np.linspace(0, np.pi, 20001), weights)
    return values[np.argmax(np.diff(values) < 0)]


def test_the_limit_is_the_first_fold_where_the_branch_is_nearly_flat(monkeypatch):
    random = np.random.default_rng(5)
    for _ in range(200):
        weights = random.uniform(0.02, 0.1) * np.array([1, *random.uniform(0, [0.3, 0.15])])
        edge = first_maximum(weights)
        locks = locks_of(weights, edge * np.array([-1.02, -0.98, 0.98, 1.02]), monkeypatch)
        assert locks.limit == pytest.approx(edge, rel=0.005), weights
        assert [lock.status for lock in locks.at] == [UNLOCKED, IN_PHASE, IN_PHASE, UNLOCKED]
        alone = locks_of(weights, edge * np.array([-0.98]), monkeypatch)
        assert (alone.at[0].z == locks.at[1].z).all()
