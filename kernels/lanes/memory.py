"""Arrays inside compiled code. Indices are flat, and bounds are not checked."""

from collections.abc import Iterator, Sequence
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
    """An array of doubles. One of singles can only be interpolated, in two or more stencils."""

    def __init__(self, start: ir.Value) -> None:
        self.start = start

    def __getitem__(self, index: Any) -> Lanes:
        """Each run's own element. The index must be in bounds for idle runs too."""
        code = trace.code
        if isinstance(index, int):
            return _splat(code.load(code.gep(self.start, [INDEX(index)])))
        values = VECTOR(ir.Undefined)
        for lane, at in enumerate(self._pointers(index)):
            values = code.insert_element(values, code.load(at), _INT(lane))
        return Lanes(values)

    def row(self, index: Lanes, width: int) -> list[Lanes]:
        """The `width` elements from `index` on; a multiple of LANES."""
        return list(_transposed(self._pointers(index), width))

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
        sums = self._sum(outer, start, size) if outer else _transposed(self._pointers(start), size)
        varying = [s.coordinate for s in (last, *outer) if isinstance(s.coordinate, Dual)]
        own = isinstance(last.coordinate, Dual)
        # The value, then each derivative. A sum is used as it comes, while it is in a register.
        totals = np.zeros((1 + len(varying), width), object)
        for n, total in enumerate(sums):
            kind, node, entry = n // size, n % size // width, n % width
            totals[kind + (own and kind > 0), entry] += last.weights[node] * total
            if own and not kind:
                totals[1, entry] += last.slopes[node] * total
        return np.array([chained(v, zip(varying, d, strict=True)) for v, *d in totals.T])

    def _sum(self, stencils: Sequence[Stencil], start: Lanes, width: int) -> Iterator[Lanes]:
        """The `width` sums over these stencils, then their derivatives along each that varies.

        Each run reads other nodes, so here a vector holds numbers of one run: four doubles, or
        eight singles. It may reach up to four numbers past the end of the array.
        """
        code, number = trace.code, self.start.type.pointee
        kind = ir.VectorType(number, LANES if number == DOUBLE else 2 * LANES)
        kept = [_spilled([*s.weights, *s.slopes], number) for s in stencils]
        corners = _spilled([sum((s.first * _lanes(s.stride) for s in stencils), start)])
        room = -(-width // kind.count) * kind.count
        size = room * (1 + sum(isinstance(s.coordinate, Dual) for s in stencils))
        sums = code.bitcast(scratch(kind, size * LANES // kind.count), number.as_pointer())
        with each_active_lane() as lane:
            corner = code.gep(self.start, [code.fptosi(code.load(_at(corners, 0, lane)), INDEX)])
            weights = [
                [_splat(code.load(_at(at, n, lane)), kind.count) for n in range(2 * len(s.weights))]
                for s, at in zip(stencils, kept, strict=True)
            ]
            with counting(INDEX(room), kind.count) as part:
                out = code.gep(sums, [code.add(code.mul(lane, INDEX(size)), part)])
                if len(stencils) > 1:
                    _prefetch(code.gep(corner, [part]), *stencils[:2])
                totals = _contract(code.gep(corner, [part]), kind.count, stencils, weights)
                for n, total in enumerate(totals):
                    code.store(total.code, _as_vector(out, n * room, kind.count))
        for first in range(0, size, room):
            starts = [code.gep(sums, [INDEX(lane * size + first)]) for lane in range(LANES)]
            yield from _transposed(starts, width)

    def _pointers(self, index: Lanes) -> list[ir.Value]:
        code = trace.code
        each = (code.extract_element(index.code, _INT(lane)) for lane in range(LANES))
        return [code.gep(self.start, [code.fptosi(at, INDEX)]) for at in each]


def _contract(
    node: ir.Value, numbers: int, stencils: Sequence[Stencil], weights: list[list[Lanes]]
) -> list[Any]:
    """The sum over these axes of so many numbers, then its derivative along each that varies."""
    if not stencils:
        return [Lanes(trace.code.load(_as_vector(node, 0, numbers), align=4))]
    stencil, value, slope = stencils[0], np.zeros(1), 0.0
    count, varies = len(stencil.weights), isinstance(stencil.coordinate, Dual)
    for n in range(count):
        if len(stencils) > 1:
            node = _opaque(node)
        inner = np.array(_contract(node, numbers, stencils[1:], weights[1:]))
        value = value + inner * weights[0][n]
        slope = slope + inner[0] * weights[0][count + n] if varies else 0.0
        node = trace.code.gep(node, [stencil.stride])
    return [value[0], *[slope] * varies, *value[1:]]


def _prefetch(corner: ir.Value, rows: Stencil, columns: Stencil) -> None:
    """Ask for the nodes that come into use when both of these coordinates have grown by a node.

    A table of three axes or more does not fit in a core's own cache.
    """
    code, byte, edge = trace.code, ir.IntType(8).as_pointer(), len(rows.weights)
    kind, name = ir.FunctionType(ir.VoidType(), [byte, _INT, _INT, _INT]), "llvm.prefetch.p0"
    function = code.module.globals.get(name) or ir.Function(code.module, kind, name)
    node = code.gep(corner, [code.mul(columns.stride, INDEX(edge))])
    for step in [rows.stride] * edge + [code.neg(columns.stride)] * (edge - 1):
        node = _opaque(code.gep(node, [step]))
        code.call(function, [code.bitcast(node, byte), _INT(0), _INT(3), _INT(1)])


def _opaque(pointer: ir.Value) -> ir.Value:
    """The same pointer. LLVM would otherwise keep one for each node, and run out of registers."""
    kind = ir.FunctionType(pointer.type, [pointer.type])
    return trace.code.asm(kind, "", "=r,0", [pointer], side_effect=False)


def _lanes(integer: ir.Value) -> Lanes:
    return _splat(trace.code.sitofp(integer, DOUBLE))


def _spilled(values: Sequence[Any], number: ir.Type = DOUBLE) -> ir.Value:
    code, kind = trace.code, ir.VectorType(number, LANES)
    room = scratch(kind, len(values))
    for n, value in enumerate(values):
        code.store(code.fptrunc(vector(value), kind), code.gep(room, [INDEX(n)]))
    return code.bitcast(room, number.as_pointer())


def _at(spilled: ir.Value, n: int, lane: ir.Value) -> ir.Value:
    return trace.code.gep(trace.code.gep(spilled, [lane]), [INDEX(n * LANES)])


def _as_vector(start: ir.Value, offset: int, count: int = LANES) -> ir.Value:
    kind = ir.VectorType(start.type.pointee, count)
    return trace.code.bitcast(trace.code.gep(start, [INDEX(offset)]), kind.as_pointer())


def _shuffle(a: ir.Value, b: ir.Value, order: Sequence[int]) -> ir.Value:
    return trace.code.shuffle_vector(a, b, ir.VectorType(_INT, len(order))(list(order)))


def _splat(number: ir.Value, count: int = LANES) -> Lanes:
    empty = ir.VectorType(number.type, count)(ir.Undefined)
    first = trace.code.insert_element(empty, number, _INT(0))
    return Lanes(_shuffle(first, first, [0] * count))


def _transposed(starts: Sequence[ir.Value], width: int) -> Iterator[Lanes]:
    """Element n of each run's row, for n up to `width`."""
    for offset in range(0, width, LANES):
        a, b, c, d = (trace.code.load(_as_vector(start, offset), align=4) for start in starts)
        for half in (0, 1, 4, 5), (2, 3, 6, 7):
            ac, bd = _shuffle(a, c, half), _shuffle(b, d, half)
            for order in (0, 4, 2, 6), (1, 5, 3, 7):
                yield Lanes(trace.code.fpext(_shuffle(ac, bd, order), VECTOR))
