"""From a Python function to machine code, which is kept in the kernels' cache."""

import ctypes
import os
import threading
from collections.abc import Callable, Hashable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import binding, ir

from kernels.cache import Shelf
from kernels.lanes.control import Record, counting, each_active_lane
from kernels.lanes.memory import Memory
from kernels.lanes.values import DOUBLE, INDEX, LANES, Mask, trace

_NUMBERS = {"d": DOUBLE, "f": ir.FloatType()}  # by NumPy's letter
_compiling = threading.Lock()


class Program:
    """`function(*settings, run, *arrays)`, done for each record of an array `runs`, in place.

    An argument is a C-contiguous array of floats, or a named tuple of them; the function gets
    each as a `Memory`. The code is specialised to the settings, whose repr must tell them apart.
    """

    def __init__(self, function: Callable[..., None], *settings: Hashable) -> None:
        self._function, self._settings = function, settings
        self._loaded: dict[Hashable, tuple[Any, binding.ExecutionEngine]] = {}

    def __call__(self, runs: np.ndarray, *arguments: Any) -> None:
        arrays = [
            a for given in arguments for a in (given if isinstance(given, tuple) else [given])
        ]
        if not all(array.flags.c_contiguous for array in (runs, *arrays)):
            raise TypeError("compiled code takes C-contiguous arrays")
        if not len(runs):
            return
        types = runs.dtype, "".join([array.dtype.char for array in arrays])
        if types not in self._loaded:
            with _compiling:
                if types not in self._loaded:
                    self._loaded[types] = self._load(*types, arguments)
        self._loaded[types][0](len(runs), *[array.ctypes.data for array in (runs, *arrays)])

    def _load(self, dtype: np.dtype, numbers: str, arguments: Any) -> Any:
        (machine, processor), shelf = _target(), Shelf(self._function)
        key = self._settings, dtype.descr, numbers, processor
        if not (code := shelf.load(key, bytes)):
            text = str(self._traced(dtype, numbers, arguments))
            module = binding.parse_assembly(text, binding.create_context())
            module.verify()
            shelf.save(key, code := machine.emit_object(module))
        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        signature = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * (len(numbers) + 1))
        return signature(engine.get_function_address("program")), engine

    def _traced(self, dtype: np.dtype, numbers: str, arguments: Any) -> ir.Module:
        module, doubles = ir.Module(), DOUBLE.as_pointer()
        module.triple = binding.get_process_triple()
        kind = ir.FunctionType(
            ir.VoidType(), [INDEX, doubles, *(_NUMBERS[n].as_pointer() for n in numbers)]
        )
        function = ir.Function(module, kind, "program")
        code = trace.code = ir.IRBuilder(function.append_basic_block())
        total, runs, *starts = function.args
        memories = map(Memory, starts)
        given = [
            a._make(next(memories) for _ in a) if hasattr(a, "_make") else next(memories)
            for a in arguments
        ]
        run, width = Record(dtype, zeroed=False), INDEX(dtype.itemsize // 8)
        fields = code.bitcast(run.slots, doubles)

        def places(first: ir.Value, lane: ir.Value, field: ir.Value) -> tuple[ir.Value, ir.Value]:
            # Lanes past the last run repeat it, so that they too hold indices within bounds.
            row = code.add(first, lane)
            row = code.select(code.icmp_signed("<", row, total), row, code.sub(total, INDEX(1)))
            return (
                code.gep(runs, [code.add(code.mul(row, width), field)]),
                code.gep(fields, [code.add(code.mul(field, INDEX(LANES)), lane)]),
            )

        with counting(total, LANES) as first:
            active = ir.VectorType(ir.IntType(1), LANES)(ir.Undefined)
            for lane in map(INDEX, range(LANES)):
                exists = code.icmp_signed("<", code.add(first, lane), total)
                active = code.insert_element(active, exists, lane)
            trace.active = Mask(active)
            with counting(INDEX(LANES)) as lane, counting(width) as field:
                outside, inside = places(first, lane, field)
                code.store(code.load(outside), inside)
            self._function(*self._settings, run, *given)
            with each_active_lane() as lane, counting(width) as field:
                outside, inside = places(first, lane, field)
                code.store(code.load(inside), outside)
        code.ret_void()
        return module


compiled = cache(Program)


def _target() -> tuple[binding.TargetMachine, tuple[str, ...]]:
    """This processor, or the one that numba is told to compile for."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if name else binding.get_host_cpu_features().flatten()
    name, triple = name or binding.get_host_cpu_name(), binding.get_process_triple()
    machine = binding.Target.from_triple(triple).create_target_machine(
        name, features, opt=2, reloc="static" if triple.startswith("x86") else "default", jit=True
    )
    return machine, (triple, name, features)
