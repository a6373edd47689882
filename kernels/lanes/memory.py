"""Arrays inside compiled code. Indices are flat, and bounds are not checked."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from llvmlite import ir

from kernels.lanes.control import counting, each_active_lane, scratch
from kernels.lanes.duals import Dual, chained
from kernels.lanes.values import DOUBLE, INDEX, LANES, VECTOR, Lanes, trace, vector

_INT = ir.IntType(32)
Rows: TypeAlias = list[ir.Value]  # where the numbers of each run start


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
        varying = [s.coordinate for s in (last, *outer) if isinstance(s.coordinate, Dual)]
        if not outer:
            totals = _across_runs([self._pointers(start)], last, width)
        elif width < self._vector.count:
            totals = _across_runs(self._sums(outer, start, size), last, width)
        else:
            totals = self._within_runs(self._sums(outer, start, size), last, width)
        return np.array([chained(v, zip(varying, d, strict=True)) for v, *d in totals.T])

    @property
    def _vector(self) -> ir.VectorType:
        """Each run reads other nodes, so this holds numbers of one run."""
        number = self.start.type.pointee
        return ir.VectorType(number, LANES if number == DOUBLE else 2 * LANES)

    def _sums(self, stencils: Sequence[Stencil], start: Lanes, width: int) -> list[Rows]:
        """The `width` sums over these stencils, then their derivatives along each that varies.

        It may read up to four numbers past the end of the array.
        """
        code, kind = trace.code, self._vector
        kept = [_spilled([*s.weights, *s.slopes], kind.element) for s in stencils]
        corners = _spilled([sum((s.first * _lanes(s.stride) for s in stencils), start)])
        room = -(-width // kind.count) * kind.count
        sums = [
            _rows(kind, room)
            for _ in range(1 + sum(isinstance(s.coordinate, Dual) for s in stencils))
        ]
        with each_active_lane() as lane:
            corner = code.gep(self.start, [code.fptosi(code.load(_at(corners, 0, lane)), INDEX)])
            weights = [
                _splats(at, s, lane, kind.count) for s, at in zip(stencils, kept, strict=True)
            ]
            with counting(INDEX(room), kind.count) as part:
                place, node = code.add(code.mul(lane, INDEX(room)), part), code.gep(corner, [part])
                if len(stencils) > 1:
                    _prefetch(node, stencils)
                totals = _contract(node, kind.count, stencils, weights)
                for rows, total in zip(sums, totals, strict=True):
                    code.store(total.code, _as_vector(code.gep(rows[0], [place]), 0, kind.count))
        return sums

    def _within_runs(self, sums: list[Rows], last: Stencil, width: int) -> np.ndarray:
        """As `_across_runs`, but it sums first, and so has fewer numbers to transpose."""
        code, kind, nodes = trace.code, self._vector, len(last.weights)
        count, room = kind.count, -(-nodes * width // kind.count) * kind.count
        firsts = [min(first, width - count) for first in range(0, width, count)]
        terms = [(sums[0], 0), *[(sums[0], nodes)] * isinstance(last.coordinate, Dual)]
        terms += [(rows, 0) for rows in sums[1:]]
        kept, size = _spilled([*last.weights, *last.slopes], kind.element), len(firsts) * count
        out = _rows(kind, len(terms) * size)
        with each_active_lane() as lane:
            weights = _splats(kept, last, lane, count)
            totals = code.gep(out[0], [code.mul(lane, INDEX(len(terms) * size))])
            for n, (first, (rows, which)) in enumerate(product(firsts, terms)):
                row = code.gep(rows[0], [code.mul(lane, INDEX(room))])
                parts = (_as_vector(row, first + node * width, count) for node in range(nodes))
                total: Any = sum(
                    Lanes(code.load(part, align=4)) * weight
                    for part, weight in zip(parts, weights[which:], strict=False)
                )
                code.store(total.code, _as_vector(totals, n * count, count))
        blocks = np.reshape(list(_transposed(out, len(terms) * size)), (len(firsts), -1, count))
        found = np.empty((len(terms), width), object)
        for first, block in zip(firsts[::-1], blocks[::-1], strict=True):
            found[:, first : first + count] = block
        return found

    def _pointers(self, index: Lanes) -> list[ir.Value]:
        code = trace.code
        each = (code.extract_element(index.code, _INT(lane)) for lane in range(LANES))
        return [code.gep(self.start, [code.fptosi(at, INDEX)]) for at in each]


def _across_runs(sums: list[Rows], last: Stencil, width: int) -> np.ndarray:
    """(the value and each derivative, width): the sums contracted along their last stencil."""
    own = isinstance(last.coordinate, Dual)
    totals = np.zeros((len(sums) + own, width), object)
    for kind, rows in enumerate(sums):
        # A sum is used as it comes, while it is in a register.
        for n, total in enumerate(_transposed(rows, len(last.weights) * width)):
            node, entry = divmod(n, width)
            totals[kind + (own and kind > 0), entry] += last.weights[node] * total
            if own and not kind:
                totals[1, entry] += last.slopes[node] * total
    return totals


def _rows(kind: ir.VectorType, room: int) -> Rows:
    """So many numbers on the stack for each run, one row after another."""
    start = trace.code.bitcast(scratch(kind, room * LANES // kind.count), kind.element.as_pointer())
    return [trace.code.gep(start, [INDEX(lane * room)]) for lane in range(LANES)]


def _splats(spilled: ir.Value, stencil: Stencil, lane: ir.Value, count: int) -> list[Lanes]:
    """One run's weights, then its slopes."""
    places = (_at(spilled, n, lane) for n in range(2 * len(stencil.weights)))
    return [_splat(trace.code.load(place), count) for place in places]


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


def _prefetch(corner: ir.Value, stencils: Sequence[Stencil]) -> None:
    """Ask for the nodes that come into use when the first two coordinates have grown by a node.

    A table of three axes or more does not fit in a core's own cache.
    """
    rows, columns, *others = stencils
    if others:
        for _ in others[0].weights:
            _prefetch(corner, [rows, columns, *others[1:]])
            corner = _opaque(trace.code.gep(corner, [others[0].stride]))
        return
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
