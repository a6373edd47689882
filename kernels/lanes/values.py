"""Numbers that hold one value for each run. Arithmetic on them writes the code that will do it.

Plain floats mix with them, and a term that is multiplied by a plain 0 leaves no code behind.
"""

import math
import threading
from functools import partialmethod
from typing import Any

import numpy as np
from llvmlite import ir

from kernels.lanes.duals import Dual, chained

LANES = 4
DOUBLE, INDEX = ir.DoubleType(), ir.IntType(64)
VECTOR = ir.VectorType(DOUBLE, LANES)

# While a function is traced: `code`, LLVM's builder, and `active`, the Mask of the runs in play.
trace = threading.local()


class Mask:
    """A truth value for each run."""

    def __init__(self, code: ir.Value) -> None:
        self.code = code

    def __and__(self, other: "Mask") -> "Mask":
        return Mask(trace.code.and_(self.code, other.code))

    def __or__(self, other: "Mask") -> "Mask":
        return Mask(trace.code.or_(self.code, other.code))

    def __invert__(self) -> "Mask":
        return Mask(trace.code.not_(self.code))

    def __bool__(self) -> bool:
        raise TypeError("the runs may disagree: use `when` or `where`, not `if`")


class Lanes:
    """A double for each run. Products and sums may fuse, but nothing is reordered."""

    def __init__(self, code: ir.Value) -> None:
        self.code = code

    def _apply(self, name: str, neutral: float | None, swap: bool, other: Any) -> Any:
        if isinstance(other, float | int):
            if other == neutral:
                return self
            if other == 0 and name == "fmul":
                return 0.0
        elif not isinstance(other, Lanes):
            return NotImplemented
        operands = (vector(other), self.code) if swap else (self.code, vector(other))
        return Lanes(getattr(trace.code, name)(*operands, flags=("contract", "nsz")))

    def _compare(self, relation: str, other: Any) -> Mask:
        return Mask(trace.code.fcmp_ordered(relation, self.code, vector(other)))

    __add__ = __radd__ = partialmethod(_apply, "fadd", 0, False)
    __mul__ = __rmul__ = partialmethod(_apply, "fmul", 1, False)
    __sub__ = partialmethod(_apply, "fsub", 0, False)
    __rsub__ = partialmethod(_apply, "fsub", None, True)
    __rtruediv__ = partialmethod(_apply, "fdiv", None, True)
    __lt__, __le__ = partialmethod(_compare, "<"), partialmethod(_compare, "<=")
    __gt__, __ge__ = partialmethod(_compare, ">"), partialmethod(_compare, ">=")

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, float | int):
            return self * (1 / other)
        return self._apply("fdiv", None, False, other)

    def __neg__(self) -> "Lanes":
        return Lanes(trace.code.fneg(self.code))

    def __abs__(self) -> "Lanes":
        return _intrinsic("fabs", self)


def vector(value: Any) -> ir.Value:
    return value.code if isinstance(value, Lanes) else VECTOR([float(value)] * LANES)


def _intrinsic(name: str, x: Any) -> Lanes:
    module, name = trace.code.module, f"llvm.{name}.v{LANES}f64"
    function = module.globals.get(name) or ir.Function(
        module, ir.FunctionType(VECTOR, [VECTOR]), name
    )
    return Lanes(trace.code.call(function, [vector(x)]))


def sqrt(x: Any) -> Any:
    return _intrinsic("sqrt", x)


def floor(x: Any) -> Any:
    return _intrinsic("floor", x)


def rint(x: Any) -> Any:
    return _intrinsic("rint", x)


def where(mask: Mask, yes: Any, no: Any) -> Any:
    """As NumPy's, for numbers or for arrays of them."""
    choose = np.frompyfunc(
        lambda a, b: Lanes(trace.code.select(mask.code, vector(a), vector(b))), 2, 1
    )
    return choose(yes, no)


def minimum(a: Any, b: Any) -> Any:
    """b if either is NaN."""
    return where(a < b, a, b)


def maximum(a: Any, b: Any) -> Any:
    """b if either is NaN."""
    return where(a > b, a, b)


def wrapped(angle: Any) -> Any:
    """In [−π, π]; for plain numbers and arrays too."""
    nearest = rint if isinstance(angle, Lanes) else np.rint
    return angle - 2 * math.pi * nearest(angle / (2 * math.pi))


def polynomial(coefficients: Any, x: Any) -> Any:
    """Σ coefficients[p] xᵖ."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def sincos(angle: Any) -> tuple[Any, Any]:
    """Good to 1e-13, from the series of half the wrapped angle."""
    if isinstance(angle, Dual):
        sin, cos = sincos(angle.value)
        return chained(sin, [(angle, cos)]), chained(cos, [(angle, -sin)])
    half = wrapped(angle) / 2
    series = [(-1) ** (p // 2) / math.factorial(p) for p in range(19)]
    sin, cos = half * polynomial(series[1::2], half * half), polynomial(series[::2], half * half)
    return 2 * sin * cos, 1 - 2 * sin * sin


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """matrix⁻¹ right, for a vector or for columns, by elimination with no pivoting."""
    n, rows = len(matrix), np.column_stack([matrix, right])
    for i, row in enumerate(rows):  # a row at a time, so that it stays in registers
        for p in range(i):
            for j in range(p + 1, len(row)):
                row[j] -= row[p] * rows[p, j]
        row[i + 1 :] *= 1 / row[i]
    for p in range(n - 1, 0, -1):
        rows[:p, n:] -= np.outer(rows[:p, p], rows[p, n:])
    return rows[:, n:].reshape(np.shape(right))
