"""Computes outputs: in Triton's interpreter while that is quicker than compiling, and then as compiled code."""

from __future__ import annotations

import functools
import time
import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import triton

from .child import TOO_SLOW, run_apart
from .interpreter import interpret

# The interpreter gets this share of a kernel's time, and at least about what compiling takes.
INTERPRETER_SHARE = 0.1
COMPILING_SECONDS = 1.0


class Outputs:
    def __init__(self, src: Any, options: Any, seconds: float) -> None:
        self.src, self.options = src, options
        self.seconds_left = seconds
        beyond_interpreter = seconds - max(seconds * INTERPRETER_SHARE, COMPILING_SECONDS)
        self.kept_for_compiled = beyond_interpreter if beyond_interpreter > 0 and can_compile() else 0
        self.compiled: Callable[..., None] | None = None

    def compute(self, arguments: dict[str, Any], grid: tuple[int, ...], outputs: list[Any]) -> str | None:
        """Says why not, if it cannot."""
        if self.compiled:
            values = [arguments[name] for name in self.src.fn.arg_names]
            return self.spend(functools.partial(self.compiled, grid, values), outputs, self.seconds_left)
        seconds = self.seconds_left - self.kept_for_compiled
        failure = self.spend(functools.partial(interpret, self.src, arguments, grid, seconds), outputs, seconds)
        if failure != TOO_SLOW or not self.kept_for_compiled:
            return failure
        self.kept_for_compiled = 0
        self.compiled = compile_for_cpu(self.src, self.options)
        return self.compute(arguments, grid, outputs)

    def spend(self, work: Callable[[], None], outputs: list[Any], seconds: float) -> str | None:
        start = time.monotonic()
        failure = run_apart(work, outputs, seconds, "the compiled kernel" if self.compiled else "Triton's interpreter")
        self.seconds_left -= time.monotonic() - start
        return failure


@functools.cache
def can_compile() -> bool:
    from ..backend import OLDEST_TRITON, toolchain

    return tuple(map(int, triton.__version__.split(".")[:2])) >= OLDEST_TRITON and toolchain.is_present()


def compile_for_cpu(src: Any, options: Any) -> Callable[..., None] | None:
    """The back end, without Triton's driver, which is the pretended GPU's."""
    from triton._C.libtriton import ir
    from triton.backends.compiler import GPUTarget

    from ..backend import NAME
    from ..backend.compiler import CpuBackend, simplify
    from ..backend.errors import CompileError
    from ..backend.launcher import Launcher
    from ..backend.options import Options
    from ..backend.runtime import Library
    from ..backend.stages import for_overlapping_buffers

    backend, context = CpuBackend(GPUTarget(NAME, "", 32)), ir.context()
    ir.load_dialects(context)
    if hasattr(context, "disable_multithreading"):
        context.disable_multithreading()  # Its thread pool would not survive a fork.
    own = Options.of(vars(options))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            functions = backend.get_codegen_implementation(own)
            module = src.make_ir(backend.target, own, functions, backend.get_module_map(), context)
        binary, program = for_overlapping_buffers(str(simplify(module, {})))
        library, launcher = Library(binary), Launcher(src, SimpleNamespace(name=src.name, program=program))
    except (CompileError, OSError, triton.CompilationError):
        return None
    # A kernel under audit may race, and each run should see the same outputs.
    launcher.threads = lambda: 1

    def launch(grid: tuple[int, int, int], values: list[Any]) -> None:
        launcher(*grid, None, library, None, None, None, None, *values)

    return launch
