"""Computes a launch's outputs in a child process."""

from __future__ import annotations

import contextlib
import ctypes
import errno
import mmap
import os
import signal
import sys
import warnings
from collections.abc import Callable
from typing import Any

MAX_OUTPUT_BYTES = 256 << 20
TOO_SLOW = "it takes too long (see STRIDEPROOF_INTERPRET_SECONDS)"
NO_MEMORY = "there is not enough memory for it"


def run_apart(work: Callable[[], None], outputs: list[Any], seconds: float, worker: str) -> str | None:
    """Does `work` in a child process and copies `outputs` back, or says why not, naming the `worker`.

    The kernels under audit may be the ones that write out of bounds or never end, and the script has to outlive them.
    """
    spans = {storage.data_ptr(): storage.nbytes() for storage in (tensor.untyped_storage() for tensor in outputs)}
    if seconds <= 0:
        return TOO_SLOW
    if sum(spans.values()) > MAX_OUTPUT_BYTES:
        return f"its outputs exceed {MAX_OUTPUT_BYTES >> 20} MiB"
    if not hasattr(os, "fork"):
        return "this system cannot fork"
    try:
        return run_forked(work, spans, seconds, worker)
    except OSError as error:
        if error.errno != errno.ENOMEM:
            raise
        return NO_MEMORY


def run_forked(work: Callable[[], None], spans: dict[int, int], seconds: float, worker: str) -> str | None:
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
                shared.seek(0)
                shared.write(explain(error, worker).encode()[:255] + b"\n")
            finally:
                os._exit(1)
        status = wait_for(child)
        if status == 1:
            return shared.readline().decode(errors="replace").strip()
        if status != 0:
            by_signal = {-signal.SIGALRM: TOO_SLOW, -signal.SIGKILL: "it was killed, perhaps for lack of memory"}
            return by_signal.get(status, f"it crashed {worker}")
        for address, size in spans.items():
            ctypes.memmove(address, shared.read(size), size)
    return None


def explain(error: BaseException, worker: str) -> str:
    if isinstance(error, TimeoutError):
        return TOO_SLOW
    return NO_MEMORY if isinstance(error, MemoryError) else f"{worker} raised {error!r}"


def wait_for(child: int) -> int:
    """A signal's handler may raise meanwhile, as a script's own timeout does. The child must not run on then."""
    try:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except BaseException:
        with contextlib.suppress(OSError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
        raise
