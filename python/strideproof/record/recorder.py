"""Compiles each kernel as far as TTIR, and records its launches."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, Protocol

import torch
import triton
from triton._C.libtriton import ir
from triton.compiler import compiler
from triton.compiler.errors import CompileTimeAssertionFailure
from triton.runtime import Autotuner, JITFunction, interpreter

from ..gpu.benchmarks import Dry
from ..gpu.comparisons import Excuses
from ..gpu.device import TARGET
from ..gpu.marks import BLANK, SKIPPED, UNREAL, doubts_about, marks, tensors_in
from ..support import call_with, returning, say_once
from .contracts import aliases_among, describe_buffer, flatten, paddings
from .observation import number
from .outputs import Outputs

IN_BENCHMARK = "nothing looks at what a benchmark computes"


class Destination(Protocol):
    def save_kernel(self, name: str, ttir: str) -> str: ...

    def save_launch(self, stem: str, contract: dict[str, Any]) -> None: ...


class Capture:
    """Takes the place of Triton's compiler and autotuner."""

    def __init__(self, folder: Destination, seconds: float) -> None:
        self.folder = folder
        self.seconds = seconds
        self.tuning = False
        self.contents_known = True

    def record(self, kernel: Kernel, grid: tuple[int, ...], values: list[Any]) -> None:
        kernel.save_contract(grid, values)

    def install(self) -> None:
        triton.compile = triton.compiler.compile = compiler.compile = self.compile
        # A script that asks for the interpreter must still have its kernels compiled.
        interpreter.InterpretedFunction = JITFunction
        if hasattr(triton, "knobs"):
            triton.knobs.runtime.interpret = False
        run_tuned, make_tuner = Autotuner.run, Autotuner.__init__

        def try_config(tuner: Any, *args: Any, config: Any, **kwargs: Any) -> list[float]:
            kwargs.update(config.all_kwargs())
            was_tuning, self.tuning = self.tuning, True
            try:
                if config.pre_hook:
                    config.pre_hook({**tuner.nargs, **kwargs})
                tuner.fn.run(*args, **kwargs)
            except CompileTimeAssertionFailure:
                return [math.inf] * 3
            finally:
                self.tuning = was_tuning
            return [1.0] * 3

        def run_every_config(tuner: Any, *args: Any, **kwargs: Any) -> Any:
            # Triton tries configs once for each key, but any of them may be the one that serves this launch.
            tuner.nargs, tuner.cache_results = dict(zip(tuner.arg_names, args)), False
            for config in tuner.prune_configs(kwargs) if len(tuner.configs) > 1 else ():
                try_config(tuner, *args, config=config, **kwargs)
            return run_tuned(tuner, *args, **kwargs)

        def take_any_key(
            tuner: Any, fn: Any, arg_names: Any, configs: Any, key: Any, *args: Any, **kwargs: Any
        ) -> None:
            # Before 3.9 a key that names no argument was ignored, and released libraries have such keys.
            make_tuner(tuner, fn, arg_names, configs, [name for name in key if name in arg_names], *args, **kwargs)

        Autotuner._bench, Autotuner.run, Autotuner.__init__ = try_config, run_every_config, take_any_key

    def compile(self, src: Any, target: Any = None, options: Any = None, **_private: Any) -> Kernel:
        """The first stage of `triton.compile`."""
        if type(src) is not compiler.ASTSource:
            raise NotImplementedError("capture needs @triton.jit kernels: Gluon and IR files have no TTIR stage")
        backend = compiler.make_backend(target or TARGET)
        parsed = backend.parse_options(dict(options or {}))
        context = ir.context()
        ir.load_dialects(context)
        backend.load_dialects(context)
        stages: dict[str, Any] = {}
        call_with(backend.add_stages, stages=stages, options=parsed, language=getattr(src, "language", None))
        # Triton would repeat each of its deprecation warnings for every variant.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            module = call_with(
                src.make_ir,
                target=target or TARGET,
                options=parsed,
                codegen_fns=call_with(backend.get_codegen_implementation, options=parsed),
                module_map=backend.get_module_map(),
                context=context,
            )
        ttir = str(stages["ttir"](module, {}))
        if hasattr(context, "disable_multithreading"):
            context.disable_multithreading()  # Its thread pool would not survive a fork.
        return Kernel(self, src, parsed, ttir)


class Kernel:
    """Takes the place of Triton's CompiledKernel."""

    function = packed_metadata = None
    n_regs, n_spills = 32, 0
    launch_metadata = _init_handles = returning()

    def __init__(self, capture: Capture, src: Any, options: Any, ttir: str) -> None:
        self.capture = capture
        self.src = src
        self.name = src.name
        self.asm = {"ttir": ttir}
        self.metadata = SimpleNamespace(**{**vars(options), "name": src.name, "shared": 1024, "target": TARGET})
        self.stem = capture.folder.save_kernel(src.name, ttir)
        self.outputs = Outputs(src, options, capture.seconds)
        header = next(line for line in ttir.splitlines() if "tt.func public" in line)
        self.parameters: list[tuple[str, str]] = re.findall(r"%([\w$.-]+): ([^\s,)]+)", header)
        # Which buffers the kernel may write is judged by element type, unless a cast or assembly could hide it.
        writes = re.findall(r"\btt\.\w*(?:store|atomic|scatter|descriptor_reduce).*", ttir)
        self.written_types = {kind for line in writes for kind in re.findall(r"[<x]u?((?:i|b?f)\d\w*)[>,]", line)}
        self.writes_any_type = bool(re.search(r"tt\.bitcast.*!tt\.ptr|tt\.ptr_to_int|inline_asm.*!tt\.ptr", ttir))
        self.paddings: list[str] = []  # Those of the latest launch's descriptors.
        self.has_wild_pointers = "tt.int_to_ptr" in ttir
        self.computes_in_bf16 = bool(re.search(r"(?:tt\.dot|arith\.(?:add|sub|mul|div|cmp|m\w+)f|math\.).*bf16", ttir))

    def __getitem__(self, grid: Any) -> Callable[..., None]:
        return lambda *args, stream=None: self.launch((*grid, 1, 1)[:3], args)

    def run(self, *args: Any) -> None:
        # Between the grid and the kernel's arguments stand a stream, a function, two kinds of metadata and two hooks.
        self.launch(args[:3], args[9:])

    def launch(self, extents: Any, args: Any) -> None:
        grid = tuple(map(int, extents))
        if min(grid) <= 0:
            return
        arguments, values = self.bind(args)
        if len(values) != len(self.parameters):
            say_once(f"{self.name} gets no contract and is not run: its arguments do not match its TTIR signature")
            self.capture.contents_known = False
            return
        self.paddings = [p for name, kind in self.src.signature.items() for p in paddings(arguments.get(name), kind)]
        with torch._C.DisableTorchFunction():
            self.capture.record(self, grid, values)
            if not self.capture.tuning:
                self.produce_outputs(arguments, grid, values)

    def bind(self, args: Any) -> tuple[dict[str, Any], list[Any]]:
        """The Python arguments by name, and the value of each of the TTIR's parameters."""
        # Triton 3.2 passes no constexprs and keys them by name. Later releases pass all, and key them by position.
        names = self.src.fn.arg_names
        given = dict(zip(names if len(args) == len(names) else self.src.signature, args))
        constants = {
            key if isinstance(key, str) else names[key[0]]: value
            for key, value in self.src.constants.items()
            if isinstance(key, str) or len(key) == 1
        }
        values = [v for name in names if name not in constants for v in flatten(given[name], self.src.signature[name])]
        return {**constants, **given}, values

    def may_write(self, kind: str) -> bool:
        return self.writes_any_type or any(written in kind for written in self.written_types)

    def save_contract(self, grid: tuple[int, ...], values: list[Any]) -> None:
        contract: dict[str, Any] = {"args": {}, "grid": grid, "buffers": {}}
        for (name, kind), value in zip(self.parameters, values):
            if isinstance(value, torch.Tensor):
                # Through `triton.reinterpret`, integer storage may hold floats.
                holds_integers = not re.search(r"[<x]b?f\d", kind)
                contract["buffers"][name] = describe_buffer(value, holds_integers and self.capture.contents_known)
            elif not kind.startswith("!"):
                contract["args"][name] = number(int(value) if kind.startswith("i") else float(value))
        tensors = {name: value for (name, _), value in zip(self.parameters, values) if isinstance(value, torch.Tensor)}
        for name, alias in aliases_among(tensors).items():
            contract["buffers"][name]["alias"] = alias
        descriptors = [name for name, kind in self.parameters if kind.startswith("!tt.tensordesc")]
        for name, padding in zip(descriptors, self.paddings):
            if padding == "nan":
                contract["buffers"][name]["padding"] = padding
        self.capture.folder.save_launch(self.stem, contract)

    def produce_outputs(self, arguments: dict[str, Any], grid: tuple[int, ...], values: list[Any]) -> None:
        outputs = [
            value
            for (_, kind), value in zip(self.parameters, values)
            if isinstance(value, torch.Tensor) and self.may_write(kind)
        ]
        failure: str | None
        if self.has_wild_pointers:
            failure = "it makes pointers from integers, so it may write any tensor"
            self.capture.contents_known, Excuses.covers_all = False, True
        elif Dry.depth and all(tensor.is_floating_point() for tensor in outputs):
            failure = IN_BENCHMARK
        elif not all(tensor.is_cpu for tensor in tensors_in(values)):
            failure = "a tensor has no memory"
        else:
            failure = self.outputs.compute(arguments, grid, outputs)
        is_miscomputed = self.computes_in_bf16 and not self.outputs.compiled
        consequence = "Its outputs are not real, so later contracts give no values for them."
        if failure and failure != IN_BENCHMARK:
            say_once(f"{self.name} was not run: {failure}. {consequence}")
        elif is_miscomputed and not failure:
            say_once(f"{self.name} computes in bfloat16, which Triton's interpreter gets wrong. {consequence}")
        doubts = {mark for tensor in tensors_in(values) for mark in doubts_about(tensor)}
        if failure or is_miscomputed:
            doubts |= {UNREAL, SKIPPED + self.name}
        for tensor in outputs:
            marks(tensor).discard(BLANK)
            marks(tensor).update(doubts)
