"""Builds and loads runtime.c, and loads the kernels that call it."""

from __future__ import annotations

import _ctypes
import ctypes
import functools
import hashlib
import os
import sys
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

from . import toolchain
from .errors import CompileError

# What `strideproof_launch` returns. A failed assertion gives 1 more than its number.
DONE, OVERLAP, NO_MEMORY, BAD_GRID = 0, -1, -2, -3

PRINTER = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.POINTER(ctypes.c_int32), ctypes.c_void_p)


class Kernel(ctypes.Structure):
    """`struct kernel` of runtime.c."""

    _fields_ = [
        ("program", ctypes.c_void_p),
        ("print", PRINTER),
        ("scratch_bytes", ctypes.c_int64),
        ("waits", ctypes.c_int64),
        ("arguments", ctypes.c_int64),
        ("pair_count", ctypes.c_int64),
        ("pairs", ctypes.POINTER(ctypes.c_int64)),
        ("nanoseconds_each", ctypes.c_int64),
    ]


@functools.cache
def runtime() -> ctypes.CDLL:
    from triton.runtime.cache import get_cache_manager

    source = Path(__file__).with_name("runtime.c").read_text()
    cache = get_cache_manager(
        hashlib.sha256((source + toolchain.fingerprint() + toolchain.cpu_flag()).encode()).hexdigest()
    )
    path = cache.get_file("runtime.so")
    path = path or cache.put(
        toolchain.link(toolchain.run("clang", toolchain.compiling("c", ["-O2"]), source)), "runtime.so"
    )
    library = load(path, ctypes.RTLD_GLOBAL)
    library.strideproof_launch.argtypes = [ctypes.c_char_p]
    library.strideproof_failed_program.restype = ctypes.POINTER(ctypes.c_int32)
    library.strideproof_share_threads(*openmp_of_torch())
    return library


def load(path: str, mode: int = ctypes.RTLD_LOCAL) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(path, mode)
    except OSError as error:
        raise CompileError(f"cannot load compiled code: {error}") from None


def openmp_of_torch() -> tuple[Any, Any]:
    """PyTorch's threads spin for a while after each of its ops. A second set would compete with them."""
    extension = getattr(sys.modules.get("torch._C"), "__file__", None)
    loaded = ctypes.CDLL(extension) if extension else None
    if loaded is None or not hasattr(loaded, "GOMP_parallel"):
        return None, None
    return loaded.GOMP_parallel, loaded.omp_get_thread_num


def thread_counter() -> Callable[[], int]:
    count: Callable[[], int] | None = getattr(sys.modules.get("torch"), "get_num_threads", None)
    return count or (lambda: os.cpu_count() or 1)


class Library:
    """One compiled kernel."""

    def __init__(self, binary: bytes) -> None:
        runtime()
        # The loader knows a library by its name, so that must be one that no other library had.
        with tempfile.NamedTemporaryFile(prefix=f"strideproof-{hashlib.sha256(binary).hexdigest()[:16]}") as file:
            file.write(binary)
            file.flush()
            loaded = load(file.name)
        self.program = ctypes.cast(loaded.strideproof_program, ctypes.c_void_p).value
        weakref.finalize(self, _ctypes.dlclose, loaded._handle).atexit = False
