"""The `check` command as a child of pytest. `src/cli/check-python.ts` is its side of this."""

from __future__ import annotations

import contextlib
import socket
import subprocess
import tempfile
from collections.abc import Sequence

import pytest

from .. import node
from ..link import Link


class Checker:
    """It starts before the tests, so that a mistake in its options costs no time. Its standard error is ours."""

    def __init__(self, options: Sequence[str], has_color: bool) -> None:
        try:
            command = node.command()
        except node.CannotStart as error:
            raise pytest.UsageError(str(error)) from None
        self.socket, theirs = socket.socketpair()
        self.socket.settimeout(None)  # The suite may have set a default.
        self.output = tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace")
        with theirs:
            self.process = subprocess.Popen(
                [*command, "check", "--attach", str(theirs.fileno()), *options],
                env={**node.environment(), "FORCE_COLOR": str(int(has_color))},
                stdin=subprocess.DEVNULL,
                stdout=self.output,
                pass_fds=[theirs.fileno()],
                # Ctrl-C is for pytest. The command ends when the socket does.
                start_new_session=True,
            )
        requests, replies = (self.socket.makefile(mode, encoding="utf-8") for mode in ("r", "w"))
        self.link = Link(requests, replies, generalizes=False)

    def await_start(self) -> None:
        mode = self.link.incoming.readline().strip()
        if not mode:
            _, printed = self.result()
            raise pytest.UsageError(f"{printed}`strideproof check` did not start, so no test was run")
        self.link.generalizes = mode == "general"

    def result(self) -> tuple[int, str]:
        """The exit status, and the report."""
        status = self.process.wait()
        self.output.seek(0)
        return status, self.output.read()

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()

    def close(self) -> None:
        self.stop()
        for stream in (self.link.incoming, self.link.outgoing, self.socket, self.output):
            with contextlib.suppress(OSError):
                stream.close()
