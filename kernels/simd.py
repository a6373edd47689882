"""Eight doubles as one value inside compiled code.

The hot loops are short sums over scattered operands, which numba's loop vectoriser does not
handle. LLVM maps these vectors onto whatever width the processor has.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from kernels.jit import kernel

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector8")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


@kernel
def aligned_zeros(size: int) -> np.ndarray:
    """Zeros that start on a cache line; a vector that straddles two lines loads at half speed."""
    room = np.zeros(size + LANES)
    skip = -(np.int64(room.ctypes.data) // 8) % LANES
    return room[skip : skip + size]


@kernel
def vectors(count: int) -> np.ndarray:
    """Aligned zeros, (count, 8)."""
    return aligned_zeros(count * LANES).reshape(count, LANES)


def _is_doubles(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(cgutils.gep(builder, data, args[1]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """array.flat[start : start + 8] of a C-contiguous array. Bounds are not checked."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return (_vector(array, types.intp), build) if _is_doubles(array) else None


@intrinsic
def store(_: Any, array: Any, start: Any, value: Any) -> Any:
    """array.flat[start : start + 8] = value."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return (types.void(array, types.intp, _vector), build) if _is_doubles(array) else None


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """The same number in every lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _vector(types.float64), build


def _define_operator(function: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args, flags=("contract",))

        return _vector(_vector, _vector), build

    @overload(function, jit_options={"forceinline": True})
    def choose(a, b):  # type: ignore[no-untyped-def]  # numba wants the lambda's own signature
        if a == _vector and b == _vector:
            return lambda a, b: apply(a, b)
        if isinstance(a, types.Float) and b == _vector:
            return lambda a, b: apply(splat(a), b)
        return None


_define_operator(operator.add, "fadd")
_define_operator(operator.iadd, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
