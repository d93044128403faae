"""The Python half of `strideproof check`: `check.py MODE KIND TARGET [ARGS...]`.

It runs a script, a module or a file of tests once, and then answers requests on file descriptor 3. Standard output has
the lines that `link.py` describes, or one that says `missing REASON` or `refused REASON`. Everything that the script
prints goes to standard error.
"""

from __future__ import annotations

import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

from .environment import prepare_environment
from .link import Link
from .script import run_module, run_script
from .suite.detect import is_file_of_tests

INTERRUPTED = 130


def main(mode: str, kind: str, target: str, *args: str) -> None:
    """`mode` is `as-run` or `general`, and `kind` is `script` or `module`."""
    replies, requests = os.fdopen(os.dup(1), "w", encoding="utf-8"), os.fdopen(os.dup(3), encoding="utf-8")
    os.close(3)
    os.dup2(2, 1)
    link = Link.to_parent = Link(requests, replies, mode == "general")
    if kind == "script" and is_file_of_tests(Path(target)):
        kind, target, args = "module", "pytest", (os.path.abspath(target), *args)
    if missing := prepare_environment():
        link.send("missing", missing)
        sys.exit(2)
    if (kind, target) == ("module", "pytest"):
        if not importlib.util.find_spec("pytest"):
            link.send("refused", f"the tests need pytest, which {sys.executable} lacks; run `pip install pytest`")
            sys.exit(2)
        args = (*plug_in(), *args)

    from .recording import recording

    recording().start()
    status: Any = 0
    try:
        (run_script if kind == "script" else run_module)(target, list(args))
    except SystemExit as exit:
        status = exit.code or 0
    finally:
        recording().stop()
    if link.is_interrupted:
        sys.exit(INTERRUPTED)
    # The plug-in answers from inside pytest, while the workers of pytest-xdist are still there.
    if not link.is_used:
        recording().answer_alone(link, int(status) if isinstance(status, int) else 1)


def plug_in() -> tuple[str, ...]:
    """pytest's arguments for this copy of the plug-in. Workers get the import path, whose new folder has only us."""
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
    return ("-p", "strideproof", "--strideproof")
