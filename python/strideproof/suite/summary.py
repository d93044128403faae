"""The hooks of pytest's main process: they have the launches checked once the tests have run, and show the report."""

from __future__ import annotations

import shlex
from typing import Any

import pytest

from ..link import Link
from ..recording import Recording
from .checker import Checker
from .xdist import Controller


class Summary:
    def __init__(self, config: pytest.Config, recording: Recording) -> None:
        self.config = config
        self.recording = recording
        self.controller = Controller()
        config.pluginmanager.register(self.controller)
        self.checker: Checker | None = None
        self.link: Link | None = None
        self.status = 0
        self.report = ""

    def options(self) -> list[str]:
        try:
            given = [word for text in self.config.getoption("strideproof_options") for word in shlex.split(text)]
            return [*self.config.getini("strideproof_options"), *given]
        except ValueError as error:
            raise pytest.UsageError(f"cannot read the options for strideproof: {str(error).lower()}") from None

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionstart(self) -> None:
        if self.config.getoption("collectonly"):
            return
        if Link.to_parent:
            self.link = None if Link.to_parent.is_used else Link.to_parent
            return
        terminal = self.config.pluginmanager.get_plugin("terminalreporter")
        self.checker = Checker(self.options(), bool(terminal and terminal.hasmarkup))
        self.config.add_cleanup(self.checker.close)
        self.checker.await_start()
        self.link = self.checker.link

    def pytest_report_header(self) -> list[str]:
        is_overruled = Link.to_parent and self.options()
        unused = ["strideproof: the options of `strideproof check` count, and not those given to pytest"]
        return ["strideproof: the tests run on a pretended GPU", *(unused if is_overruled else [])]

    def pytest_keyboard_interrupt(self, excinfo: Any) -> None:
        """pytest also stops itself by kinds of KeyboardInterrupt, and what has run until then is checked."""
        if excinfo.type is KeyboardInterrupt:
            self.abandon()

    def abandon(self) -> None:
        """The command ends before the workers do, or it would report on what is left."""
        if self.link:
            self.link.is_interrupted = True
        if self.checker:
            self.checker.stop()

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        """This must come before pytest-xdist ends its workers."""
        try:
            if self.link and not self.link.is_interrupted:
                self.check(self.link, int(exitstatus))
        except KeyboardInterrupt:
            self.abandon()
            session.exitstatus = pytest.ExitCode.INTERRUPTED
        finally:
            self.controller.release()
        if self.status != 0 and session.exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED):
            session.exitstatus = pytest.ExitCode.TESTS_FAILED if self.status == 1 else pytest.ExitCode.INTERNAL_ERROR

    def check(self, link: Link, status: int) -> None:
        if terminal := self.config.pluginmanager.get_plugin("terminalreporter"):
            terminal.write("\nstrideproof: checking what the tests launched\n", flush=True)
        if self.controller.channels:
            self.controller.relay(link, status)
        else:
            self.recording.answer_alone(link, status, is_suite=True)
        if self.checker:
            self.status, self.report = self.checker.result()

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if not self.checker:
            return
        terminalreporter.section("strideproof", red=self.status != 0, bold=True)
        terminalreporter.write(self.report)
        if self.checker.link.is_interrupted:
            terminalreporter.line("Interrupted, so nothing was checked.", yellow=True)
        elif self.status == 1:
            terminalreporter.line("FAILED: strideproof found errors.", red=True)
        elif self.status != 0:
            reason = f"ended with status {self.status}" if self.status > 0 else f"was killed by signal {-self.status}"
            terminalreporter.line(f"ERROR: `strideproof check` {reason}. Its messages are on standard error.", red=True)
