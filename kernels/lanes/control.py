"""Branches, loops and variables. A block is skipped if no run takes it, and changes only the
runs that do, so a run's result never depends on its neighbours.

A number made inside a block cannot be used after it: keep it in a `Record`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir

from kernels.lanes.values import INDEX, LANES, VECTOR, Lanes, Mask, trace, vector


def scratch(kind: ir.Type, count: int = 1) -> ir.Value:
    """Room on the stack."""
    with trace.code.goto_entry_block():
        return trace.code.alloca(kind, count)


def bits(mask: Mask) -> ir.Value:
    return trace.code.zext(trace.code.bitcast(mask.code, ir.IntType(LANES)), INDEX)


@contextmanager
def when(mask: Mask) -> Iterator[None]:
    outer = trace.active
    trace.active = outer & mask
    with trace.code.if_then(trace.code.icmp_unsigned("!=", bits(trace.active), INDEX(0))):
        yield
    trace.active = outer


@contextmanager
def loop(condition: Callable[[], Mask]) -> Iterator[None]:
    """Repeat the block for each run while its condition holds."""
    top = trace.code.append_basic_block()
    trace.code.branch(top)
    trace.code.position_at_end(top)
    with when(condition()):
        yield
        trace.code.branch(top)


@contextmanager
def counting(stop: ir.Value, step: int = 1) -> Iterator[ir.Value]:
    """A plain loop over an integer from 0, at least once."""
    code = trace.code
    before, top, after = code.block, code.append_basic_block(), code.append_basic_block()
    code.branch(top)
    code.position_at_end(top)
    count = code.phi(INDEX)
    count.add_incoming(INDEX(0), before)
    yield count
    following = code.add(count, INDEX(step))
    count.add_incoming(following, code.block)
    code.cbranch(code.icmp_signed("<", following, stop), top, after)
    code.position_at_end(after)


@contextmanager
def each_active_lane() -> Iterator[ir.Value]:
    code, active = trace.code, bits(trace.active)
    with (
        counting(INDEX(LANES)) as lane,
        code.if_then(code.trunc(code.lshr(active, lane), ir.IntType(1))),
    ):
        yield lane


class Record:
    """Variables, laid out as a structured dtype of doubles. Read and assign whole fields."""

    def __init__(self, dtype: Any, zeroed: bool = True) -> None:
        dtype = np.dtype(dtype)
        vars(self).update(dtype=dtype, slots=scratch(VECTOR, dtype.itemsize // 8))
        for place in range(dtype.itemsize // 8 * zeroed):
            trace.code.store(vector(0), self._slot(place))

    def _places(self, name: str) -> np.ndarray:
        kind, offset = self.dtype.fields[name]
        return offset // 8 + np.arange(kind.itemsize // 8).reshape(kind.shape)

    def _slot(self, place: int) -> ir.Value:
        return trace.code.gep(self.slots, [INDEX(int(place))])

    def __getattr__(self, name: str) -> Any:
        load = np.frompyfunc(lambda place: Lanes(trace.code.load(self._slot(place))), 1, 1)
        return load(self._places(name))

    def __setattr__(self, name: str, values: Any) -> None:
        code = trace.code
        for place, value in np.broadcast(self._places(name), np.array(values, object)):
            slot = self._slot(place)
            code.store(code.select(trace.active.code, vector(value), code.load(slot)), slot)
