"""The Python half of `strideproof capture OUT_DIR SCRIPT [ARGS...]`.

Standard output has one line for each event: `kernel FILE`, `launch FILE`, `missing REASON` or
`unwritable FILE: REASON`. Everything that the script prints goes to standard error.
"""

from __future__ import annotations

import os
import sys
from pathlib import Path

from .environment import prepare_environment
from .script import run_script


def main(out_dir: str, script: str, *args: str) -> None:
    events = os.fdopen(os.dup(1), "w", buffering=1, encoding="utf-8")
    os.dup2(2, 1)
    try:
        missing = prepare_environment()
    except (MemoryError, OSError) as error:  # PyTorch loads some of its libraries through ctypes.
        missing = repr(error)
    if missing:
        print("missing", missing, file=events)
        sys.exit(2)

    from .gpu.device import pretend_gpu
    from .record.folder import Folder
    from .record.recorder import Capture

    seconds = float(os.environ.get("STRIDEPROOF_INTERPRET_SECONDS") or 10)
    Capture(Folder(Path(out_dir).resolve(), events), seconds).install()
    with pretend_gpu():
        run_script(script, list(args))
