"""Runs launches in Triton's interpreter."""

import sys
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np
import triton.language as tl
from kernels import FILE
from loops import Loops
from machine import Machine
from memory import Memory
from rewrite import rewritten
from traces import Events, Stop, Trace
from triton.runtime import interpreter
from triton.runtime.interpreter import interpreter_semantic as semantic
from triton.runtime.jit import JITFunction
from unbounded import Unbounded

FOLDS = {"_sum_combine": np.add, "_elementwise_max": np.maximum, "_elementwise_min": np.minimum}
HINTS = ["multiple_of", "max_contiguous", "max_constancy"]


@dataclass
class Run:
    launch: object
    memory: Memory
    traces: list  # For each program, the machine's trace, and the unbounded one if anything wrapped

    @property
    def notes(self):
        return set().union(*(real.notes for real, _ in self.traces))

    @property
    def work(self):
        return 5 + sum(trace.work for pair in self.traces for trace in pair if trace)


def folding(is_scan):
    def fold(tensor, axis, combine, *_, **__):
        result = semantic.builder.fold(tensor.handle, FOLDS[combine.__name__], axis, is_scan)
        is_scalar = not is_scan and (axis is None or len(tensor.shape) == 1)
        return tl.tensor(result, tensor.dtype if is_scalar else tl.block_type(tensor.dtype, list(result.data.shape)))

    return fold


def hinting(name):
    def hint(tensor, counts):
        """Hints in a row are on one op, and are read together."""
        plain, earlier = tensor.handle.attr.get("hinted", (tensor.handle, {}))
        hints = {**earlier, name: counts if isinstance(counts, list) else [counts]}
        # Only the whole row counts, so what its start found alone is withdrawn.
        trace = semantic.builder.trace
        trace.happened = tensor.handle.attr.get("before", trace.happened)
        before = trace.happened
        result = semantic.builder.hint(plain, hints)
        result.attr.update(hinted=(plain, hints), before=before)
        return tl.tensor(result, tensor.type)

    return hint


@contextmanager
def interpreting():
    """While this lasts, triton.language interprets, and nothing can be compiled."""
    scope = interpreter._patch_lang(folding)
    scope.set_attr(semantic, "builder", None)
    scope.set_attr(JITFunction, "__call__", lambda function, *args, **options: function.fn(*args, **options))
    scope.set_attr(tl.tensor, "__bool__", truth)
    scope.set_attr(tl.core, "reduce", folding(is_scan=False))
    scope.set_attr(tl.core, "associative_scan", folding(is_scan=True))
    for name in HINTS:
        scope.set_attr(tl, name, hinting(name))
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        scope.restore()


def truth(tensor):
    """Triton's own code asks `if mask`, and means whether there is one."""
    from_kernel = sys._getframe(1).f_code.co_filename == FILE
    return semantic.builder.decide(tensor.handle) if from_kernel else True


class Runner:
    def __init__(self, kernel):
        self.kernel = kernel
        code, bodies, self.writable = rewritten(kernel)
        self.names = {"tl": tl, "interpreter_semantic": semantic, "bodies": bodies}
        exec(code, self.names)

    def run(self, space, launch):
        memory = Memory(space, launch, Events(), self.writable)
        traces = []
        for program in launch.programs:
            real = self.execute(Machine(self.kernel, memory, Trace(program)), launch, launch.iterations)
            ideal = None
            if "wrap" in real.notes:
                visited = {count for position in real.accesses for count in position[1::2]}
                builder = Unbounded(self.kernel, memory, Trace(program), real)
                ideal = self.execute(builder, launch, launch.iterations | visited)
            traces.append((real, ideal))
        return Run(launch, memory, traces)

    def execute(self, builder, launch, iterations):
        semantic.builder = builder
        self.names["loops"] = Loops(semantic, iterations)
        arguments = []
        for name, text in self.kernel.signature.items():
            dtype = tl.str_to_ty(text.partition(":")[0], None)
            value = builder.number(np.array([launch.args.get(name, 0)], object), dtype)
            value.buffer = name if dtype.is_ptr() else None
            arguments.append(tl.tensor(value, dtype))
        with suppress(Stop):
            self.names["kernel"](*arguments)
        return builder.trace
