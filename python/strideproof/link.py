"""The streams between Python and the `check` command. `src/commands/check/processes.ts` is their other end.

The first line is `ended JSON`, once the script has run. Every later line, either way, begins with the number of the
process that it concerns. `N gone` says that one has ended.
"""

from __future__ import annotations

import contextlib
import io
import json
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar, TextIO


class Link:
    # Set where the command has started this Python, so that the plug-in starts no second one.
    to_parent: ClassVar[Link | None] = None

    def __init__(self, requests: TextIO, replies: TextIO, generalizes: bool) -> None:
        self.incoming = requests
        self.outgoing = replies
        self.generalizes = generalizes
        self.is_used = False
        self.is_interrupted = False
        # Workers' replies arrive in threads.
        self.lock = threading.Lock()

    def begin(self, status: int, processes: int = 1, is_suite: bool = False, lost: Sequence[str] = ()) -> None:
        self.is_used = True
        self.send("ended", json.dumps({"status": status, "processes": processes, "isSuite": is_suite, "lost": lost}))

    def send(self, first: object, rest: str) -> None:
        """If the command has ended, the requests end too, and it has said why."""
        with self.lock, contextlib.suppress(OSError, ValueError):
            print(first, rest, file=self.outgoing, flush=True)

    def requests(self) -> Iterator[tuple[int, str]]:
        with contextlib.suppress(ConnectionError):
            for line in self.incoming:
                number, _, request = line.partition(" ")
                yield int(number), request


class Lines(io.StringIO):
    """A stream that hands on each line once it is flushed."""

    def __init__(self, send: Callable[[str], object]) -> None:
        super().__init__()
        self.send = send

    def flush(self) -> None:
        for line in self.getvalue().splitlines():
            self.send(line)
        self.seek(0)
        self.truncate()
