"""The one Node process that turns TTIR into MLIR. It starts with the first kernel that the cache lacks."""

from __future__ import annotations

import atexit
import contextlib
import json
import os
import subprocess
import threading
from typing import Any

from .. import node
from .errors import CompileError


class Service:
    def __init__(self) -> None:
        self.process: subprocess.Popen[bytes] | None = None
        self.lock = threading.Lock()

    def start(self) -> subprocess.Popen[bytes]:
        if self.process is None or self.process.poll() is not None:
            self.stop()
            try:
                # In a session of its own, it outlives a Ctrl-C at the prompt. It ends when its input closes.
                self.process = subprocess.Popen(
                    node.command("dist/cli/backend.js"),
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    start_new_session=True,
                )
            except (node.CannotStart, OSError) as error:
                raise CompileError(str(error)) from None
        return self.process

    def prepare(self) -> None:
        """Lets Node start while Triton's front end works. A failure shows at the first request."""
        with self.lock, contextlib.suppress(CompileError):
            self.start()

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        with self.lock:
            process = self.start()
            assert process.stdin and process.stdout
            try:
                process.stdin.write(json.dumps(request).encode() + b"\n")
                process.stdin.flush()
                answer: dict[str, Any] = json.loads(process.stdout.readline())
            except (OSError, ValueError):
                self.stop()
                raise CompileError(f"strideproof's compiler ended with status {process.returncode}") from None
            except BaseException:
                self.stop()  # Its late answer would be taken for the next kernel's.
                raise
            return answer

    def stop(self) -> None:
        process, self.process = self.process, None
        if process:
            with contextlib.suppress(OSError), process:
                process.kill()

    def forget(self) -> None:
        """A forked child must not share its parent's pipes."""
        if self.process:
            self.process.returncode = 0
        self.process, self.lock = None, threading.Lock()


service = Service()
atexit.register(service.stop)
os.register_at_fork(after_in_child=service.forget)
