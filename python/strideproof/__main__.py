"""The `strideproof` command that pip installs, and `python -m strideproof`."""

from __future__ import annotations

import os
import signal
import subprocess
import sys

from . import node


def main() -> int:
    try:
        command = [*node.command(), *sys.argv[1:]]
        if os.name != "nt":
            # Node takes this process over, so signals and the exit status need no passing on.
            os.execve(command[0], command, node.environment())
        # Windows cannot do that. Its console gives Ctrl-C to both processes.
        signal.signal(signal.SIGINT, lambda *_signal: None)
        return subprocess.call(command, env=node.environment())
    except node.CannotStart as error:
        print(f"error: {error}", file=sys.stderr)
    except OSError as error:
        print(f"error: cannot run {command[0]}: {error.strerror}", file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main())
