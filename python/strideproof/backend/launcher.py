"""Runs a compiled kernel on a grid."""

from __future__ import annotations

import ctypes
import functools
import struct
from typing import Any

from . import runtime
from .arguments import Slot, packer, slots_of
from .errors import DeviceAssertionError, at_place
from .printing import print_report

LARGEST_GRID = 2**31 - 1


class Program:
    """One build of a kernel, ready to be launched."""

    def __init__(self, library: runtime.Library, described: dict[str, Any], slots: list[Slot]) -> None:
        self.library = library
        reports = self.reports = described["reports"]
        bounded = sorted({at for pair in described["apart"] for at in pair})
        pairs = [bounded.index(at) for pair in described["apart"] for at in pair]
        self.kernel = runtime.Kernel(
            program=library.program,
            print=runtime.PRINTER(lambda number, ids, lanes: print_report(reports[number], tuple(ids[:3]), lanes)),
            scratch_bytes=described["scratchBytes"],
            waits=described["waits"],
            arguments=len(slots),
            pair_count=len(described["apart"]),
            pairs=(ctypes.c_int64 * len(pairs))(*pairs),
            nanoseconds_each=-1,
        )
        self.address = ctypes.addressof(self.kernel)
        self.pack = packer(slots, bounded)


class Launcher:
    def __init__(self, source: Any, metadata: Any) -> None:
        self.metadata = metadata
        self.slots = slots_of(source)
        self.program: Program | None = None
        self.launch = runtime.runtime().strideproof_launch
        self.threads = runtime.thread_counter()

    def __call__(
        self,
        x: int,
        y: int,
        z: int,
        _stream: Any,
        library: runtime.Library,
        _packed: Any,
        described: Any,
        on_enter: Any,
        on_exit: Any,
        *arguments: Any,
    ) -> None:
        program = self.program
        if program is None:
            program = self.program = Program(library, self.metadata.program, self.slots)
        if on_enter is not None and getattr(on_enter, "calls", True):
            on_enter(described)
        try:
            status = self.launch(program.pack(program.address, x, y, z, self.threads(), arguments))
        except struct.error as error:
            raise TypeError(
                f"{self.metadata.name} got a grid or a scalar that does not fit its type: {error}"
            ) from None
        if status == runtime.OVERLAP:
            program = self.for_overlap
            status = self.launch(program.pack(program.address, x, y, z, self.threads(), arguments))
        if status != runtime.DONE:
            raise self.failure(program, status, (x, y, z))
        if on_exit is not None and getattr(on_exit, "calls", True):
            on_exit(described)

    @functools.cached_property
    def for_overlap(self) -> Program:
        from .stages import for_overlapping_buffers

        binary, described = for_overlapping_buffers(self.metadata.ttir)
        return Program(runtime.Library(binary), described, self.slots)

    def failure(self, program: Program, status: int, grid: tuple[int, ...]) -> Exception:
        name = self.metadata.name
        if status == runtime.BAD_GRID:
            return ValueError(f"the grid {grid} of {name} has a size below 0 or above {LARGEST_GRID}, or is too large")
        if status == runtime.NO_MEMORY:
            return MemoryError(f"there is not enough memory for the blocks of {name}")
        report, ids = program.reports[status - 1], tuple(runtime.runtime().strideproof_failed_program()[:3])
        message = f"device assertion failed in program {ids} of {name}: {report['text']}"
        return DeviceAssertionError(at_place(message, report.get("place")))
