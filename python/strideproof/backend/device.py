"""What Triton asks of a GPU, answered for the CPU."""

from __future__ import annotations

import os
import time
from typing import Any

from .runtime import Library

UNLIMITED = 2**31 - 1


class Event:
    """A launch has ended when it returns, so an event is only a time."""

    def __init__(self, enable_timing: bool = False) -> None:
        self.seconds = 0.0

    def record(self, _stream: Any = None) -> None:
        self.seconds = time.perf_counter()

    def synchronize(self) -> None:
        pass

    def elapsed_time(self, end: Event) -> float:
        return (end.seconds - self.seconds) * 1000


class Device:
    Event = Event

    def synchronize(self, _device: Any = None) -> None:
        pass

    def current_device(self) -> int:
        return 0

    def get_device_properties(self, _device: Any) -> dict[str, int]:
        return {
            "max_shared_mem": UNLIMITED,
            "max_num_regs": 65536,
            "multiprocessor_count": os.cpu_count() or 1,
            "warpSize": 32,
        }

    def load_binary(self, _name: str, binary: bytes, _shared: int, _device: Any) -> tuple[Any, Any, int, int, int]:
        """The module and the function, the registers and the spills of a thread, and the most threads of a program."""
        library = Library(binary)
        return library, library, 32, 0, UNLIMITED

    def unload_module(self, _library: Library) -> None:
        """A library goes when nothing refers to it."""
