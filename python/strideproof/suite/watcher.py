"""The hooks that record, in each process of a pytest run."""

from __future__ import annotations

import contextlib
from collections.abc import Generator, Iterator
from typing import Any

import pytest

from ..gpu.comparisons import Excuses
from ..recording import recording
from .settings import Settings
from .summary import Summary
from .xdist import Worker


class Watcher:
    def __init__(self) -> None:
        self.recording = recording()
        self.journal = self.recording.journal
        self.tracker = self.journal.tracker
        self.settings = Settings(self.tracker)
        self.journal.on_launch = self.settings.note_launch
        self.recording.start()

    def pytest_configure(self, config: pytest.Config) -> None:
        self.tracker.stop()
        is_worker = hasattr(config, "workerinput")
        config.pluginmanager.register((Worker if is_worker else Summary)(config, self.recording))

    def pytest_unconfigure(self) -> None:
        self.recording.stop()

    def pytest_plugin_registered(self, plugin: object) -> None:
        if (file := getattr(plugin, "__file__", None) or "").endswith("conftest.py"):
            self.journal.test_files.add(file)

    @contextlib.contextmanager
    def tracking(self) -> Iterator[None]:
        """Tracking slows all Python down, so it is on only for the suite's own code, which may also end it."""
        self.tracker.start()
        try:
            yield
        finally:
            self.tracker.stop()

    @pytest.hookimpl(hookwrapper=True)
    def pytest_make_collect_report(self, collector: pytest.Collector) -> Iterator[None]:
        is_module = isinstance(collector, pytest.Module)
        if is_module:
            self.journal.test_files.add(str(collector.path))
        with self.tracking() if is_module else contextlib.nullcontext():
            yield

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtestloop(self) -> Iterator[None]:
        with self.settings.watching():
            yield

    @pytest.hookimpl(hookwrapper=True, trylast=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Iterator[None]:
        self.journal.begin_test(getattr(item, "originalname", item.name))
        if isinstance(item, pytest.Function):
            self.journal.note_test(item.function)
            self.journal.test_classes.update([item.cls] if item.cls else [])
        with self.tracking():
            yield

    @pytest.hookimpl(hookwrapper=True, trylast=True)
    def pytest_runtest_call(self) -> Iterator[None]:
        with self.tracking():
            yield

    @pytest.hookimpl(hookwrapper=True, trylast=True)
    def pytest_runtest_teardown(self) -> Iterator[None]:
        with self.tracking():
            yield

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item, call: pytest.CallInfo[None]) -> Generator[None, Any, None]:
        """An assertion about outputs that were not computed says nothing of the code, and must not set off -x."""
        report = (yield).get_result()
        is_assertion = call.excinfo and call.excinfo.errisinstance((AssertionError, pytest.fail.Exception))
        kernels, was_excused = self.journal.not_computed(), report.passed and call.when == "call" and Excuses.count
        if was_excused or (report.failed and is_assertion and kernels):
            what = f"the outputs of {' and '.join(kernels)}" if kernels else "some outputs"
            reason = f"strideproof did not compute {what}, and an assertion failed"
            report.outcome, report.longrepr = "skipped", (str(item.path), (item.location[1] or 0) + 1, reason)

    @pytest.hookimpl(tryfirst=True)
    def pytest_fixture_setup(self, fixturedef: Any) -> None:
        self.journal.note_test(fixturedef.func)
