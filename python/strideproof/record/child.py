"""Computes a launch's outputs in a child process."""

from __future__ import annotations

import ctypes
import mmap
import os
import signal
import sys
import warnings
from collections.abc import Callable
from typing import Any

MAX_OUTPUT_BYTES = 256 << 20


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
