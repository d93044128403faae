"""Runs a Triton script with no GPU, and saves each kernel's TTIR and a contract for each launch.

    python capture.py OUT_DIR SCRIPT [ARGS...]

Standard output has one line for each event: `kernel FILE`, `launch FILE` or `missing REASON`.
Everything that the script prints goes to standard error.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import inspect
import json
import math
import mmap
import os
import re
import runpy
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

EVENTS = os.fdopen(os.dup(1), "w", buffering=1, encoding="utf-8")
os.dup2(2, 1)
os.environ.pop("TRITON_INTERPRET", None)
# A real GPU stays unused, so that every machine captures the same. Inductor cannot compile for a pretended one.
os.environ.update(CUDA_VISIBLE_DEVICES="", HIP_VISIBLE_DEVICES="", TORCHDYNAMO_DISABLE="1")
os.environ.setdefault("TRITON_DEFAULT_FP_FUSION", "1")  # Silences a warning about a stage after TTIR.

try:
    import triton

    if tuple(map(int, triton.__version__.split(".")[:2])) < (3, 2):
        raise ImportError(f"it has Triton {triton.__version__}")
    import numpy
    import torch
    import triton.language as tl
    import triton.testing
    from torch.utils._pytree import tree_leaves
    from triton._C.libtriton import ir
    from triton.backends.compiler import GPUTarget
    from triton.compiler import compiler
    from triton.compiler.errors import CompileTimeAssertionFailure
    from triton.language.extra import libdevice
    from triton.runtime import Autotuner, JITFunction, interpreter
except ImportError as error:
    print("missing", *str(error).split(), file=EVENTS)
    sys.exit(2)

# An H100: the oldest target whose TTIR keeps tensor descriptors.
TARGET = GPUTarget("cuda", 90, 32)
GPU = torch.device("cuda", 0)
PROPERTIES = SimpleNamespace(
    name="NVIDIA H100",
    major=9,
    minor=0,
    total_memory=80 << 30,
    multi_processor_count=132,
    warp_size=32,
    regs_per_multiprocessor=65536,
    max_threads_per_multi_processor=2048,
    shared_memory_per_block=49152,
    shared_memory_per_block_optin=232448,
    shared_memory_per_multiprocessor=233472,
    L2_cache_size=50 << 20,
)
MAX_OUTPUT_BYTES = 256 << 20
# The auditor looks up each element of short data. Of longer data it knows the range, and whether it has repeats.
MAX_LOOKED_UP, MAX_LISTED = 256, 4096
InterpretedFunction = interpreter.InterpretedFunction

# Marks on a tensor's storage.
HOST = "the script keeps it on the CPU"
BLANK = "allocated and never written"
UNREAL = "depends on a launch that was not run"


def marks(tensor: Any) -> set[str]:
    try:
        found: set[str] = vars(tensor.untyped_storage()).setdefault("strideproof_marks", set())
    except RuntimeError:  # Sparse and functorch tensors have no storage.
        return set()
    return found


def tensors_in(value: Any) -> list[Any]:
    return [leaf for leaf in tree_leaves(value) if isinstance(leaf, torch.Tensor)]


def returning(value: Any = None) -> Callable[..., Any]:
    return lambda *_args, **_kwargs: value


def call_with(function: Callable[..., Any], **offered: Any) -> Any:
    """Passes the arguments that this release of Triton asks for."""
    return function(**{name: offered[name] for name in inspect.signature(function).parameters if name in offered})


@functools.cache
def say_once(message: str) -> None:
    print(f"capture: {message}", file=sys.stderr)


# The pretended GPU


def called_by_torch() -> bool:
    """PyTorch's own code is told the truth about devices, or it would call into CUDA."""
    return str(sys._getframe(2).f_globals.get("__name__")).partition(".")[0] == "torch"


def is_gpu(device: Any) -> bool:
    return type(device) is int or (isinstance(device, (str, torch.device)) and str(device).startswith("cuda"))


class GpuOnCpu(torch.overrides.TorchFunctionMode):  # type: ignore[misc]
    """Puts `cuda` tensors in CPU memory, and carries the marks from each operation's inputs to its results."""

    default_device: Any = None

    def __torch_function__(self, function: Any, _types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs = dict(kwargs or {})
        name = getattr(function, "__name__", "")
        if name == "__get__":
            answers = {"device": GPU, "is_cuda": True, "is_cpu": False}
            attribute = getattr(function.__self__, "__name__", "")
            if attribute in answers and args[0].is_cpu and HOST not in marks(args[0]) and not called_by_torch():
                return answers[attribute]
            return function(*args)
        if name == "pin_memory":
            return args[0]
        if name == "record_stream":
            return None
        kwargs.pop("pin_memory", None)
        if name in ("cuda", "cpu"):
            function, args, kwargs, name = torch.Tensor.to, args[:1], {"device": name}, "to"
        device = kwargs.get("device")
        if name == "to" and len(args) > 1 and (is_gpu(args[1]) or isinstance(args[1], (str, torch.device))):
            device = args[1]
            args = (args[0], "cpu" if is_gpu(device) else device, *args[2:])
        elif is_gpu(device):
            kwargs["device"] = "cpu"

        inputs = tensors_in((args, kwargs))
        on_host = all(HOST in marks(tensor) for tensor in inputs) if inputs else not is_gpu(self.default_device)
        result = function(*args, **kwargs)
        if device is not None:
            on_host = not is_gpu(device)
            if inputs and result is inputs[0] and on_host != (HOST in marks(result)):
                result = result.clone()

        blank = "empty" in name.split("_")
        shape_only = blank or name.endswith("_like") or name.startswith("new_")
        unreal = not shape_only and any(UNREAL in marks(tensor) for tensor in inputs)
        overwrites = name == "__setitem__" or re.fullmatch(r"[a-z]\w*_", name)
        for tensor in inputs[:1] if overwrites else tensors_in(result):
            found = marks(tensor)
            found.update(mark for mark, holds in ((HOST, on_host), (BLANK, blank), (UNREAL, unreal)) if holds)
            if overwrites:
                found.discard(BLANK)
            # Zeros are valid indices, and the same in every run. Larger allocations are fresh pages, so zero already.
            if blank and tensor.is_cpu and tensor.untyped_storage().nbytes() <= MAX_OUTPUT_BYTES:
                tensor.untyped_storage().fill_(0)
        return result


class Idle(contextlib.nullcontext):  # type: ignore[type-arg]
    """A stream, event or device guard. All work is synchronous, so there is nothing to wait for."""

    cuda_stream = 0
    synchronize = record = wait = wait_stream = wait_event = record_event = returning()
    query = returning(True)
    elapsed_time = returning(1.0)

    def __init__(self, *_args: Any, **_kwargs: Any) -> None:
        super().__init__()


def run_once(function: Callable[[], Any], *_args: Any, quantiles: Any = None, **_kwargs: Any) -> Any:
    """Takes the place of a benchmark."""
    function()
    return [1.0] * len(quantiles) if quantiles and len(quantiles) > 1 else 1.0


def pretend_gpu() -> GpuOnCpu:
    def answer(name: str, value: Any) -> None:
        real = getattr(torch.cuda, name)

        @functools.wraps(real)
        def pretended(*args: Any, **kwargs: Any) -> Any:
            return real(*args, **kwargs) if called_by_torch() else value

        setattr(torch.cuda, name, pretended)

    answers = {
        "is_available": True,
        "is_bf16_supported": True,
        "is_current_stream_capturing": False,
        "device_count": 1,
        "current_device": 0,
        "get_device_name": PROPERTIES.name,
        "get_device_capability": (PROPERTIES.major, PROPERTIES.minor),
        "get_device_properties": PROPERTIES,
        "mem_get_info": (PROPERTIES.total_memory,) * 2,
        **dict.fromkeys(("current_stream", "default_stream", "stream"), Idle()),
        **dict.fromkeys(("init", "synchronize", "set_device", "set_stream", "reset_peak_memory_stats")),
    }
    for name, value in answers.items():
        answer(name, value)
    for name in ("Stream", "Event", "device"):
        setattr(torch.cuda, name, type(name, (Idle,), {}))

    mode = GpuOnCpu()
    torch.set_default_device = functools.partial(setattr, mode, "default_device")
    generator, backward = torch.Generator, torch.autograd._engine_run_backward

    class GeneratorType(type(generator)):  # type: ignore[misc]
        def __call__(cls, device: Any = "cpu") -> Any:
            return generator("cpu" if is_gpu(device) else device)

        def __instancecheck__(cls, value: Any) -> bool:
            return isinstance(value, generator)

    def backward_in_mode(*args: Any, **kwargs: Any) -> Any:
        # PyTorch suspends a mode during each call that it handles, and `backward` is one.
        with mode:
            return backward(*args, **kwargs)

    torch.Generator = GeneratorType("Generator", (generator,), {})
    torch.autograd._engine_run_backward = backward_in_mode

    limits = {
        "max_shared_mem": PROPERTIES.shared_memory_per_block_optin,
        "max_num_regs": PROPERTIES.regs_per_multiprocessor,
        "multiprocessor_count": PROPERTIES.multi_processor_count,
        "warpSize": PROPERTIES.warp_size,
        "sm_clock_rate": 1980000,
        "mem_clock_rate": 2619000,
        "mem_bus_width": 5120,
    }
    driver = SimpleNamespace(
        get_current_target=returning(TARGET),
        get_current_device=returning(0),
        set_current_device=returning(),
        get_current_stream=returning(0),
        get_device_capability=returning(answers["get_device_capability"]),
        get_active_torch_device=returning(GPU),
        get_device_interface=returning(torch.cuda),
        get_benchmarker=returning(run_once),
        utils=SimpleNamespace(get_device_properties=returning(limits)),
    )
    triton.runtime.driver.set_active(driver)
    triton.testing.do_bench = triton.testing.do_bench_cudagraph = run_once
    return mode


# Contracts


def number(value: float) -> float | str:
    """A JSON number where JavaScript reads it back exactly, and otherwise a string."""
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return int(value) if abs(value) < 2**53 else str(value)


def flatten(value: Any, kind: Any) -> Iterator[Any]:
    """The TTIR arguments that one Python argument becomes. `kind` is its entry in Triton's signature."""
    if isinstance(kind, tuple):
        for item, item_kind in zip(value, kind):
            yield from flatten(item, item_kind)
    elif kind.startswith("tensordesc"):
        yield from (*flatten(value.base, "*"), *value.shape, *value.strides)
    elif kind != "constexpr":
        yield value.base if isinstance(value, triton.TensorWrapper) else value


def describe_buffer(tensor: Any, contents_known: bool) -> dict[str, Any]:
    size = max(0, tensor.untyped_storage().nbytes() // tensor.element_size() - tensor.storage_offset())
    integer = not (tensor.is_floating_point() or tensor.is_complex())
    if not (size and integer and contents_known and tensor.is_cpu) or marks(tensor) & {BLANK, UNREAL}:
        return {"size": number(size)}
    # The range covers all that the size does: a kernel may read between and beyond a view's elements.
    contents = tensor.as_strided((size,), (1,)).numpy()
    described: dict[str, Any] = {
        "size": number(size),
        "values": [number(int(contents.min())), number(int(contents.max()))],
    }
    # A range would allow the repeats, or the values between a negative marker and 0, that the kernel counts on lacking.
    has_marker = size <= MAX_LOOKED_UP and contents.min() < -1
    if 1 < size <= MAX_LISTED and (has_marker or len(numpy.unique(contents)) == size):
        described["data"] = [number(int(element)) for element in contents]
    return described


class Folder:
    """The output directory. Equal kernels and equal launches are saved once."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.stems: dict[str, str] = {}
        self.contracts: dict[str, set[str]] = {}

    def save_kernel(self, name: str, ttir: str) -> str:
        if ttir not in self.stems:
            # Names that differ only in case are one file on some systems.
            taken = {stem.casefold() for stem in self.contracts}
            candidates = (f"{name[:150]}-{n}" if n > 1 else name[:150] for n in range(1, len(taken) + 2))
            stem = next(stem for stem in candidates if stem.casefold() not in taken)
            # An earlier capture's launches may not suit the new kernel.
            for stale in self.path.glob(f"{stem}.*.contract.json"):
                if stale.name.split(".")[1].isdigit():
                    stale.unlink()
            self.stems[ttir], self.contracts[stem] = stem, set()
            self.write("kernel", f"{stem}.ttir", ttir)
        return self.stems[ttir]

    def save_launch(self, stem: str, contract: dict[str, Any]) -> None:
        text = json.dumps(contract, indent=2) + "\n"
        if text not in self.contracts[stem]:
            self.contracts[stem].add(text)
            self.write("launch", f"{stem}.{len(self.contracts[stem])}.contract.json", text)

    def write(self, event: str, name: str, text: str) -> None:
        draft = self.path / f".{name}.{os.getpid()}"
        try:
            draft.write_text(text, encoding="utf-8", errors="backslashreplace")
            draft.replace(self.path / name)
        finally:
            draft.unlink(missing_ok=True)
        print(event, name, file=EVENTS)


# Kernel outputs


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


def run_apart(work: Callable[[], None], outputs: list[Any], seconds: float) -> str | None:
    """Does `work` in a child process and copies `outputs` back, or says why not.

    The kernels under audit may be the ones that write out of bounds or never end, and the script has to outlive them.
    """
    too_slow = "it takes too long (see STRIDEPROOF_INTERPRET_SECONDS)"
    spans = {storage.data_ptr(): storage.nbytes() for storage in (tensor.untyped_storage() for tensor in outputs)}
    if seconds <= 0:
        return too_slow
    if sum(spans.values()) > MAX_OUTPUT_BYTES:
        return f"its outputs exceed {MAX_OUTPUT_BYTES >> 20} MiB"
    if not hasattr(os, "fork"):
        return "this system cannot fork"
    with mmap.mmap(-1, sum(spans.values()) + 256) as shared:
        sys.stdout.flush()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # The child uses none of the parent's threads.
            child = os.fork()
        if child == 0:
            try:
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.setitimer(signal.ITIMER_REAL, seconds)
                work()
                for address, size in spans.items():
                    shared.write(ctypes.string_at(address, size))
                sys.stdout.flush()
                os._exit(0)
            except BaseException as error:
                while error.__cause__:
                    error = error.__cause__
                reason = too_slow if isinstance(error, TimeoutError) else f"Triton's interpreter raised {error!r}"
                shared.write(reason.encode()[:255] + b"\n")
            finally:
                os._exit(1)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status == 1:
            return shared.readline().decode(errors="replace").strip()
        if status != 0:
            return too_slow if status == -signal.SIGALRM else "it crashed Triton's interpreter"
        for address, size in spans.items():
            ctypes.memmove(address, shared.read(size), size)
    return None


# Triton's side


class Capture:
    """Takes the place of Triton's compiler and autotuner."""

    def __init__(self, folder: Folder, seconds: float) -> None:
        self.folder = folder
        self.seconds = seconds
        self.tuning = False
        self.contents_known = True

    def install(self) -> None:
        triton.compile = triton.compiler.compile = compiler.compile = self.compile
        # A script that asks for the interpreter must still have its kernels compiled.
        interpreter.InterpretedFunction = JITFunction
        if hasattr(triton, "knobs"):
            triton.knobs.runtime.interpret = False
        run_tuned = Autotuner.run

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

        Autotuner._bench, Autotuner.run = try_config, run_every_config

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
        self.seconds_left = capture.seconds
        header = next(line for line in ttir.splitlines() if "tt.func public" in line)
        self.parameters: list[tuple[str, str]] = re.findall(r"%([\w$.-]+): ([^\s,)]+)", header)
        # Which buffers the kernel may write is judged by element type, unless a cast or assembly could hide it.
        writes = re.findall(r"\btt\.\w*(?:store|atomic|scatter|descriptor_reduce).*", ttir)
        self.written_types = {kind for line in writes for kind in re.findall(r"[<x]u?((?:i|b?f)\d\w*)[>,]", line)}
        self.writes_any_type = bool(re.search(r"tt\.bitcast.*!tt\.ptr|tt\.ptr_to_int|inline_asm.*!tt\.ptr", ttir))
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
        # Triton 3.2 passes no constexprs and keys them by name. Later releases pass all, and key them by position.
        names = self.src.fn.arg_names
        given = dict(zip(names if len(args) == len(names) else self.src.signature, args))
        constants = {
            key if isinstance(key, str) else names[key[0]]: value
            for key, value in self.src.constants.items()
            if isinstance(key, str) or len(key) == 1
        }
        values = [v for name in names if name not in constants for v in flatten(given[name], self.src.signature[name])]
        if len(values) != len(self.parameters):
            say_once(f"{self.name} gets no contract and is not run: its arguments do not match its TTIR signature")
            self.capture.contents_known = False
            return
        with torch._C.DisableTorchFunction():
            self.save_contract(grid, values)
            if not self.capture.tuning:
                self.produce_outputs({**constants, **given}, grid, values)

    def save_contract(self, grid: tuple[int, ...], values: list[Any]) -> None:
        contract: dict[str, Any] = {"args": {}, "grid": grid, "buffers": {}}
        for (name, kind), value in zip(self.parameters, values):
            if isinstance(value, torch.Tensor):
                # Through `triton.reinterpret`, integer storage may hold floats.
                holds_integers = not re.search(r"[<x]b?f\d", kind)
                contract["buffers"][name] = describe_buffer(value, holds_integers and self.capture.contents_known)
            elif not kind.startswith("!"):
                contract["args"][name] = number(int(value) if kind.startswith("i") else float(value))
        self.capture.folder.save_launch(self.stem, contract)

    def produce_outputs(self, arguments: dict[str, Any], grid: tuple[int, ...], values: list[Any]) -> None:
        outputs = [
            value
            for (_, kind), value in zip(self.parameters, values)
            if isinstance(value, torch.Tensor) and (self.writes_any_type or any(t in kind for t in self.written_types))
        ]
        failure: str | None
        if self.has_wild_pointers:
            failure = "it makes pointers from integers, so it may write any tensor"
            self.capture.contents_known = False
        elif not all(tensor.is_cpu for tensor in tensors_in(values)):
            failure = "a tensor has no memory"
        else:
            start = time.monotonic()
            work = functools.partial(interpret, self.src, arguments, grid, self.seconds_left)
            failure = run_apart(work, outputs, self.seconds_left)
            self.seconds_left -= time.monotonic() - start
        consequence = "Its outputs are not real, so later contracts give no values for them."
        if failure:
            say_once(f"{self.name} was not run: {failure}. {consequence}")
        elif self.computes_in_bf16:
            say_once(f"{self.name} computes in bfloat16, which Triton's interpreter gets wrong. {consequence}")
        unreal = failure or self.computes_in_bf16 or any(UNREAL in marks(tensor) for tensor in tensors_in(values))
        for tensor in outputs:
            marks(tensor).discard(BLANK)
            if unreal:
                marks(tensor).add(UNREAL)


def main(out_dir: str, script: str, *args: str) -> None:
    seconds = float(os.environ.get("STRIDEPROOF_INTERPRET_SECONDS") or 10)
    Capture(Folder(Path(out_dir).resolve()), seconds).install()
    script = os.path.abspath(script)
    sys.argv = [script, *args]
    sys.path[:] = [os.path.dirname(os.path.realpath(script)), *(p for p in sys.path if p != os.path.dirname(__file__))]
    try:
        with pretend_gpu():
            runpy.run_path(script, run_name="__main__")
    except Exception as error:
        trace = error.__traceback__
        while trace and trace.tb_frame.f_code.co_filename != script:
            trace = trace.tb_next
        traceback.print_exception(type(error), error, trace)
        sys.exit(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
