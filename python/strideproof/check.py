"""The Python half of `strideproof check`: `check.py MODE KIND TARGET [ARGS...]`.

It runs a script or a module once, and then answers requests on file descriptor 3. Standard output has one line for each
event: `reply JSON` or `missing REASON`. Everything that the script prints goes to standard error.
"""

from __future__ import annotations

import os
import sys
from typing import Any

from .environment import prepare_environment
from .script import run_module, run_script


def main(mode: str, kind: str, target: str, *args: str) -> None:
    """`mode` is `as-run` or `general`, and `kind` is `script` or `module`."""
    replies, requests = os.fdopen(os.dup(1), "w", encoding="utf-8"), os.fdopen(os.dup(3), encoding="utf-8")
    os.close(3)
    os.dup2(2, 1)
    if missing := prepare_environment():
        print("missing", missing, file=replies, flush=True)
        sys.exit(2)

    from .generalize.journal import Journal, Listening
    from .generalize.session import Session
    from .gpu.device import pretend_gpu

    journal = Journal(float(os.environ.get("STRIDEPROOF_INTERPRET_SECONDS") or 10))
    journal.install()
    pretend_gpu()
    status: Any = 0
    try:
        with Listening(journal.tracker):
            journal.tracker.start()
            (run_script if kind == "script" else run_module)(target, list(args))
    except SystemExit as exit:
        status = exit.code or 0
    finally:
        journal.tracker.stop()
    Session(journal).serve(requests, replies, status if isinstance(status, int) else 1, mode == "general")
