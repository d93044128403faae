"""The one recording of a process: it watches a script or a test suite on the pretended GPU, and then answers."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import traceback
from collections.abc import Callable, Iterable

from .generalize.journal import Listening
from .gpu.device import pretend_gpu
from .link import Lines, Link
from .suite.journal import SuiteJournal


class Recording:
    def __init__(self) -> None:
        self.journal = SuiteJournal(float(os.environ.get("STRIDEPROOF_INTERPRET_SECONDS") or 10))
        self.journal.install()
        pretend_gpu()
        if hasattr(os, "register_at_fork"):
            # Triton's interpreter runs in a child, and tracking its calls would only slow it down.
            os.register_at_fork(after_in_child=self.journal.tracker.stop)
        self.listening = contextlib.ExitStack()

    def start(self) -> None:
        self.stop()
        self.listening.enter_context(Listening(self.journal.tracker))
        self.journal.tracker.start()

    def stop(self) -> None:
        self.journal.tracker.stop()
        self.listening.close()

    def answer(self, requests: Iterable[str], send: Callable[[str], object], generalizes: bool) -> None:
        from .generalize.session import Session

        self.stop()
        # A wrapper's other branches run now, and no tool for coverage may count them as tested.
        tracer = sys.gettrace()
        sys.settrace(None)
        try:
            Session(self.journal, requests, Lines(send)).serve(generalizes)
        except Exception:
            traceback.print_exc()
            send("gone")
        finally:
            sys.settrace(tracer)
            # `pytest.main` may be called again.
            self.journal.launches.clear()
            self.journal.tracker.entries.clear()

    def answer_alone(self, link: Link, status: int, is_suite: bool = False) -> None:
        link.begin(status, is_suite=is_suite)
        self.answer((request for _, request in link.requests()), functools.partial(link.send, 0), link.generalizes)


@functools.cache
def recording() -> Recording:
    """Triton keeps the kernels that it has compiled, and they report to the journal that compiled them."""
    return Recording()
