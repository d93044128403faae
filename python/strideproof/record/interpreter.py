"""Runs a launch in Triton's interpreter."""

from __future__ import annotations

import functools
import inspect
import math
import time
import warnings
from typing import Any

import numpy
import torch
import triton
import triton.language as tl
from torch.utils._python_dispatch import _get_current_dispatch_mode, _pop_mode
from triton.language.extra import libdevice
from triton.runtime import JITFunction, interpreter

from ..gpu.benchmarks import Dry

InterpretedFunction = interpreter.InterpretedFunction


def interpreter_value(data: Any, dtype: Any) -> Any:
    return tl.tensor(interpreter.TensorHandle(numpy.atleast_1d(data), dtype.scalar), dtype)


def numpy_libdevice() -> dict[Any, Any]:
    """The interpreter has no libdevice. This maps its commonest functions to NumPy's."""

    def lifted(operation: Any, x: Any, *others: Any) -> Any:
        data = x.handle.data
        result = operation(data, *(y.handle.data if isinstance(y, tl.tensor) else y for y in others))
        return interpreter_value(result.astype(data.dtype), x.type)

    same = "ceil cos exp exp2 expm1 floor log log1p log2 rint sin sqrt tan tanh trunc".split()
    operations = {name: getattr(numpy, name) for name in same} | {"pow": numpy.power, "rsqrt": lambda x: x**-0.5}
    return {getattr(libdevice, name): functools.partial(lifted, operation) for name, operation in operations.items()}


def interpret(src: Any, arguments: dict[str, Any], grid: tuple[int, ...], seconds: float) -> None:
    """Runs a launch in Triton's interpreter, which leaves this process unfit to compile."""
    torch.set_num_threads(1)
    while Dry.depth and _get_current_dispatch_mode():
        _pop_mode()
    warnings.simplefilter("ignore")
    if hasattr(triton, "knobs"):
        triton.knobs.runtime.interpret = True
    substitutes = numpy_libdevice()

    @functools.cache
    def interpreted(function: Any) -> Any:
        for scope in (vars(libdevice), function.__globals__):
            scope.update({k: substitutes[v] for k, v in scope.items() if inspect.isfunction(v) and v in substitutes})
        return InterpretedFunction(function)

    JITFunction.__call__ = lambda self, *args, **kwargs: interpreted(self.fn)(*args, **kwargs)
    JITFunction.__get__ = lambda self, owner, _type=None: self if owner is None else functools.partial(self, owner)

    builder = interpreter.interpreter_builder
    enter_program = builder.set_grid_idx
    start = time.monotonic()

    def enter_unless_late(x: int, y: int, z: int) -> None:
        done, spent = (x * grid[1] + y) * grid[2] + z, time.monotonic() - start
        if done > 1 and spent > seconds / 10 and spent / done * math.prod(grid) > seconds:
            raise TimeoutError
        enter_program(x, y, z)

    builder.set_grid_idx = enter_unless_late
    # The interpreter would leave a float argument a Python float, which has no `.to`.
    for name, value in arguments.items():
        kind = src.signature.get(name)
        if kind in ("fp32", "fp64"):
            arguments[name] = interpreter_value(numpy.array(value, f"float{kind[2:]}"), tl.dtype(kind))
    interpreter.GridExecutor(interpreted(src.fn.fn).rewrite(), [*arguments], grid)(**arguments)
