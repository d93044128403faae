"""Answers what scripts and Triton ask about the device."""

from __future__ import annotations

import contextlib
import functools
from types import SimpleNamespace
from typing import Any

import torch
import triton
from triton.backends.compiler import GPUTarget

from ..support import returning, say_once
from .benchmarks import replace_benchmarks, run_once
from .comparisons import excuse_assertions
from .inductor import serve_inductors_code
from .tensors import GPU, GpuOnCpu, called_by_torch, is_gpu

# An H100: the oldest target whose TTIR keeps tensor descriptors.
TARGET = GPUTarget("cuda", 90, 32)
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
NOT_COMPILED = (
    "torch.compile was switched off, because inductor needs a real GPU, so its kernels are not checked. Run the script "
    "on a GPU with TRITON_CACHE_DIR set to a fresh folder, and give that folder to `strideproof audit --checks safety`."
)


class Idle(contextlib.nullcontext):  # type: ignore[type-arg]
    """A stream, event or device guard. All work is synchronous, so there is nothing to wait for."""

    cuda_stream = 0
    synchronize = record = wait = wait_stream = wait_event = record_event = returning()
    query = returning(True)
    elapsed_time = returning(1.0)

    def __init__(self, *_args: Any, **_kwargs: Any) -> None:
        super().__init__()


class DeviceGenerator:
    """A GPU's generator of random numbers, whose state is a seed and an offset."""

    def __init__(self) -> None:
        self.seed, self.offset = 0, 0

    def get_state(self) -> Any:
        return torch.tensor([self.seed, self.offset], dtype=torch.int64).view(torch.uint8)

    def set_state(self, state: Any) -> None:
        self.seed, self.offset = state.view(torch.int64).tolist()

    def manual_seed(self, seed: int) -> DeviceGenerator:
        self.seed, self.offset = seed % 2**63, 0
        return self

    def initial_seed(self) -> int:
        return self.seed

    def get_offset(self) -> int:
        return self.offset

    def set_offset(self, offset: int) -> None:
        self.offset = offset


def switch_off_compiler() -> None:
    real_compile = torch.compile

    def uncompiled(model: Any = None, **_options: Any) -> Any:
        if model is None:
            return uncompiled
        # A library may compile much at import that the script never calls.
        if isinstance(model, torch.nn.Module):
            say_once(NOT_COMPILED)
            return real_compile(model)

        @functools.wraps(model)
        def eager(*args: Any, **kwargs: Any) -> Any:
            say_once(NOT_COMPILED)
            return model(*args, **kwargs)

        return eager

    torch.compile = uncompiled


def pretend_gpu() -> GpuOnCpu:
    def answer(module: Any, name: str, value: Any) -> None:
        real = getattr(module, name)

        @functools.wraps(real)
        def pretended(*args: Any, **kwargs: Any) -> Any:
            return real(*args, **kwargs) if called_by_torch() else value

        setattr(module, name, pretended)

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
        answer(torch.cuda, name, value)
    accelerator = getattr(torch, "accelerator", None)
    for name, value in {**answers, "current_accelerator": torch.device("cuda"), "current_device_index": 0}.items():
        if hasattr(accelerator, name):
            answer(accelerator, name, value)
    for name in ("Stream", "Event", "device", "device_of", "_DeviceGuard"):
        setattr(torch.cuda, name, type(name, (Idle,), {}))

    mode = GpuOnCpu()
    torch.set_default_device = functools.partial(setattr, GpuOnCpu, "default_device")
    generator, backward = torch.Generator, torch.autograd._engine_run_backward

    class GeneratorType(type(generator)):  # type: ignore[misc]
        def __call__(cls, device: Any = "cpu") -> Any:
            return generator("cpu" if is_gpu(device) else device)

        def __instancecheck__(cls, value: Any) -> bool:
            return isinstance(value, generator)

    def backward_in_mode(*args: Any, **kwargs: Any) -> Any:
        # PyTorch suspends a mode during each call that it handles, and `backward` is one.
        with GpuOnCpu.current[-1] if GpuOnCpu.current else mode:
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
    torch.cuda.default_generators = (DeviceGenerator(),)
    serve_inductors_code()
    replace_benchmarks()
    excuse_assertions()
    switch_off_compiler()
    return mode
