"""Arrays of doubles inside compiled code. Indices are flat, and bounds are not checked."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from kernels.lanes.control import counting, each_active_lane, scratch
from kernels.lanes.duals import Dual, chained
from kernels.lanes.values import DOUBLE, INDEX, LANES, VECTOR, Lanes, trace, vector

_INT = ir.IntType(32)


class Stencil(NamedTuple):
    """Along one axis of a table: the nodes that make up a value."""

    coordinate: Any  # if it is a Dual, so is the value
    first: Any  # node
    stride: ir.Value  # doubles from one node to the next
    weights: Sequence[Any]
    slopes: Sequence[Any]  # the weights of the derivative in `coordinate`


class Memory:
    def __init__(self, start: ir.Value) -> None:
        self.start = start

    def __getitem__(self, index: Any) -> Lanes:
        """Each run's own element. The index must be in bounds for idle runs too."""
        code = trace.code
        if isinstance(index, int):
            return _broadcast(code.gep(self.start, [INDEX(index)]))
        values = VECTOR(ir.Undefined)
        for lane, at in enumerate(self._pointers(index)):
            values = code.insert_element(values, code.load(at), _INT(lane))
        return Lanes(values)

    def row(self, index: Lanes, width: int) -> list[Lanes]:
        """The `width` elements from `index` on; a multiple of LANES."""
        return _transposed(self._pointers(index), width)

    def write(self, index: Lanes, values: Sequence[Any]) -> None:
        """Store the values from `index` on, for the runs in play."""
        code, kept = trace.code, _spilled([index, *values])
        with each_active_lane() as lane:
            start = code.gep(self.start, [code.fptosi(code.load(_at(kept, 0, lane)), INDEX)])
            for n in range(len(values)):
                code.store(code.load(_at(kept, n + 1, lane)), code.gep(start, [INDEX(n)]))

    def integer(self, index: int) -> ir.Value:
        """An element that serves as a stride."""
        return trace.code.fptosi(trace.code.load(trace.code.gep(self.start, [INDEX(index)])), INDEX)

    def interpolate(self, stencils: Sequence[Stencil], width: int) -> np.ndarray:
        """The weighted sum of nodes of `width` numbers, which adjoin along the last stencil."""
        *outer, last = stencils
        start, size = last.first * width, len(last.weights) * width
        sums = self._sum(outer, start, size) if outer else self.row(start, size)
        varying = [s.coordinate for s in (last, *outer) if isinstance(s.coordinate, Dual)]
        sums = np.reshape(sums, (-1, len(last.weights), width))
        value, *slopes = np.array(last.weights) @ sums
        if isinstance(last.coordinate, Dual):
            slopes.insert(0, np.array(last.slopes) @ sums[0])
        partials = np.reshape(slopes, (-1, width)).T
        return np.array(
            [chained(v, zip(varying, p, strict=True)) for v, p in zip(value, partials, strict=True)]
        )

    def _sum(self, stencils: Sequence[Stencil], start: Lanes, width: int) -> list[Lanes]:
        """The `width` sums over these stencils, then their derivatives along each that varies.

        Each run reads other nodes, so here a vector holds four numbers of one run.
        """
        code = trace.code
        kept = [_spilled([*s.weights, *s.slopes]) for s in stencils]
        corners = _spilled([sum((s.first * _lanes(s.stride) for s in stencils), start)])
        size = width * (1 + sum(isinstance(s.coordinate, Dual) for s in stencils))
        sums = code.bitcast(scratch(VECTOR, size), DOUBLE.as_pointer())
        with each_active_lane() as lane:
            corner = code.gep(self.start, [code.fptosi(code.load(_at(corners, 0, lane)), INDEX)])
            weights = [
                [_broadcast(_at(numbers, n, lane)) for n in range(2 * len(stencil.weights))]
                for stencil, numbers in zip(stencils, kept, strict=True)
            ]
            with counting(INDEX(width), LANES) as part:
                out = code.gep(sums, [code.add(code.mul(lane, INDEX(size)), part)])
                for n, total in enumerate(_contract(code.gep(corner, [part]), stencils, weights)):
                    code.store(total.code, _as_vector(out, n * width))
        return _transposed([code.gep(sums, [INDEX(lane * size)]) for lane in range(LANES)], size)

    def _pointers(self, index: Lanes) -> list[ir.Value]:
        code = trace.code
        each = (code.extract_element(index.code, _INT(lane)) for lane in range(LANES))
        return [code.gep(self.start, [code.fptosi(at, INDEX)]) for at in each]


def _contract(node: ir.Value, stencils: Sequence[Stencil], weights: list[list[Lanes]]) -> list[Any]:
    """The sum over these axes, then its derivative along each that varies."""
    if not stencils:
        return [Lanes(trace.code.load(_as_vector(node, 0), align=8))]
    stencil, value, slope = stencils[0], np.zeros(1), 0.0
    count, varies = len(stencil.weights), isinstance(stencil.coordinate, Dual)
    for n in range(count):
        if len(stencils) > 1:
            node = _opaque(node)
        inner = np.array(_contract(node, stencils[1:], weights[1:]))
        value = value + inner * weights[0][n]
        slope = slope + inner[0] * weights[0][count + n] if varies else 0.0
        node = trace.code.gep(node, [stencil.stride])
    return [value[0], *[slope] * varies, *value[1:]]


def _opaque(pointer: ir.Value) -> ir.Value:
    """The same pointer. LLVM would otherwise keep one for each node, and run out of registers."""
    kind = ir.FunctionType(pointer.type, [pointer.type])
    return trace.code.asm(kind, "", "=r,0", [pointer], side_effect=False)


def _lanes(integer: ir.Value) -> Lanes:
    return _splat(trace.code.sitofp(integer, DOUBLE))


def _spilled(values: Sequence[Any]) -> ir.Value:
    room = scratch(VECTOR, len(values))
    for n, value in enumerate(values):
        trace.code.store(vector(value), trace.code.gep(room, [INDEX(n)]))
    return trace.code.bitcast(room, DOUBLE.as_pointer())


def _at(spilled: ir.Value, n: int, lane: ir.Value) -> ir.Value:
    return trace.code.gep(trace.code.gep(spilled, [lane]), [INDEX(n * LANES)])


def _as_vector(start: ir.Value, offset: int) -> ir.Value:
    return trace.code.bitcast(trace.code.gep(start, [INDEX(offset)]), VECTOR.as_pointer())


def _shuffle(a: ir.Value, b: ir.Value, order: Sequence[int]) -> ir.Value:
    return trace.code.shuffle_vector(a, b, ir.VectorType(_INT, LANES)(list(order)))


def _broadcast(pointer: ir.Value) -> Lanes:
    return _splat(trace.code.load(pointer))


def _splat(number: ir.Value) -> Lanes:
    first = trace.code.insert_element(VECTOR(ir.Undefined), number, _INT(0))
    return Lanes(_shuffle(first, first, [0] * LANES))


def _transposed(starts: Sequence[ir.Value], width: int) -> list[Lanes]:
    """Element n of each run's row, for n up to `width`."""
    columns = []
    for offset in range(0, width, LANES):
        a, b, c, d = (trace.code.load(_as_vector(start, offset), align=8) for start in starts)
        for half in (0, 1, 4, 5), (2, 3, 6, 7):
            ac, bd = _shuffle(a, c, half), _shuffle(b, d, half)
            columns += [Lanes(_shuffle(ac, bd, order)) for order in ((0, 4, 2, 6), (1, 5, 3, 7))]
    return columns
