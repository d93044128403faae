"""Keeps tests from being entries. They take tensors too, but it is the wrappers that users call."""

from __future__ import annotations

import inspect
import sys
import unittest
from collections.abc import Callable
from typing import Any

from ..generalize.entries import Call
from ..generalize.journal import Journal
from ..gpu.comparisons import Excuses
from ..gpu.marks import SKIPPED, marks, tensors_in
from ..record.recorder import Kernel


class SuiteJournal(Journal):
    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)
        # The code of tests and fixtures, the classes of tests, and the files that hold any.
        self.test_code: set[Any] = set()
        self.test_classes: set[type] = {unittest.TestCase}
        self.test_files: set[str] = set()
        # A decorator may hide the running test's code, but not its name.
        self.test_name = ""
        # The marks of the tensors that the running test has given to kernels.
        self.marks: dict[int, set[str]] = {}
        self.on_launch: Callable[[list[Call]], None] | None = None

    def begin_test(self, name: str) -> None:
        self.test_name = name
        self.marks.clear()
        Excuses.count, Excuses.covers_all, Excuses.covers_arrays = 0, False, False

    def not_computed(self) -> list[str]:
        """The kernels whose outputs in the running test were not real."""
        found = {mark for own in self.marks.values() for mark in own if mark.startswith(SKIPPED)}
        return sorted(mark.removeprefix(SKIPPED) for mark in found)

    def note_test(self, function: Any) -> None:
        if code := getattr(inspect.unwrap(function), "__code__", None):
            self.test_code.add(code)

    def record(self, kernel: Kernel, grid: tuple[int, ...], values: list[Any]) -> None:
        with self.tracker.paused():
            self.tracker.open[:] = self.without_helpers(self.inside_test(self.tracker.open))
            if self.test_name:
                self.marks.update((id(own), own) for own in map(marks, tensors_in(values)))
            if self.on_launch:
                self.on_launch(self.tracker.open)
        super().record(kernel, grid, values)

    def inside_test(self, calls: list[Call]) -> list[Call]:
        """Leaves out the innermost test, fixture or method of a test class, and whatever has called it."""
        inside: set[Any] = set()
        frame: Any = sys._getframe(1)
        while calls and frame and not self.is_test(frame):
            if frame is calls[0].frame:
                return calls
            inside.add(frame)
            frame = frame.f_back
        return [call for call in calls if call.frame in inside]

    def is_test(self, frame: Any) -> bool:
        code = frame.f_code
        if code in self.test_code or code.co_name == self.test_name:
            return True
        is_method = code.co_argcount > 0 and code.co_varnames[0] in ("self", "cls")
        owner = frame.f_locals.get(code.co_varnames[0]) if is_method else None
        return not self.test_classes.isdisjoint((owner if inspect.isclass(owner) else type(owner)).__mro__)

    def without_helpers(self, calls: list[Call]) -> list[Call]:
        """A function beside the tests gives way to a wrapper that it calls in another file."""
        files = (call.place.rpartition(":")[0] for call in calls)
        first = next((at for at, file in enumerate(files) if file not in self.test_files), 0)
        return calls[first:]
