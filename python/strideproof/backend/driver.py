"""The driver that Triton finds through the entry point."""

from __future__ import annotations

import os
import platform
from typing import Any

from triton.backends.compiler import GPUTarget
from triton.backends.driver import DriverBase

from . import NAME, OLDEST_TRITON

# More than a core's own caches hold.
BENCHMARK_FLUSH_BYTES = 8 << 20


class CpuDriver(DriverBase):  # type: ignore[misc]
    def __init__(self) -> None:
        from triton import __version__

        from .device import Device
        from .launcher import Launcher

        if tuple(map(int, __version__.split(".")[:2])) < OLDEST_TRITON:
            oldest = ".".join(map(str, OLDEST_TRITON))
            raise RuntimeError(f"the strideproof back end needs Triton {oldest} or later, and this is {__version__}")
        self.utils = self.device = Device()
        self.launcher_cls = Launcher

    @staticmethod
    def is_active() -> bool:
        """Only by name, or Triton would find two drivers on a machine with a GPU."""
        return os.environ.get("TRITON_DEFAULT_BACKEND") == NAME

    def get_current_target(self) -> Any:
        return GPUTarget(NAME, platform.machine(), 32)

    def get_current_device(self) -> int:
        return 0

    def set_current_device(self, _device: Any) -> None:
        pass

    def get_current_stream(self, _device: Any = None) -> int:
        return 0

    def get_active_torch_device(self) -> Any:
        import torch

        return torch.device("cpu")

    def get_device_interface(self) -> Any:
        return self.device

    def get_benchmarker(self) -> Any:
        from triton.testing import do_bench

        return do_bench

    def get_empty_cache_for_benchmark(self) -> Any:
        import torch

        return torch.empty(BENCHMARK_FLUSH_BYTES, dtype=torch.int8)

    def clear_cache(self, cache: Any) -> None:
        cache.zero_()

    def map_python_to_cpp_type(self, ty: str) -> str:
        if ty.startswith("*"):
            return "void*"
        return "double" if "f" in ty else f"{'u' * ty.startswith('u')}int{max(8, int(ty[1:]))}_t"


CpuDriver.__abstractmethods__ = frozenset()  # See compiler.py.
