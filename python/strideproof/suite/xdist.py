"""Under pytest-xdist, each worker outlives its tests and answers for them. The controller passes the lines on."""

from __future__ import annotations

import contextlib
import functools
from typing import Any

import pytest

from ..link import Link
from ..recording import Recording

CHANNEL = "strideproof"


class Controller:
    def __init__(self) -> None:
        self.channels: dict[str, Any] = {}
        self.lost: set[str] = set()

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        self.channels[node.gateway.id] = node.workerinput[CHANNEL] = node.gateway.newchannel()
        self.lost.add(node.gateway.id)

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any, error: object) -> None:
        """A worker that was interrupted is announced twice: as finished, and then as failed."""
        (self.lost.add if error else self.lost.discard)(node.gateway.id)

    def relay(self, link: Link, status: int) -> None:
        channels = [channel for name, channel in self.channels.items() if name not in self.lost]
        link.begin(status, len(channels), True, sorted(self.lost))
        for number, channel in enumerate(channels):
            channel.setcallback(functools.partial(link.send, number), endmarker="gone")
            send(channel, link.generalizes)
        for number, request in link.requests():
            send(channels[number], request)

    def release(self) -> None:
        for channel in self.channels.values():
            with contextlib.suppress(OSError):
                channel.close()


def send(channel: Any, message: object) -> None:
    """The end of the channel tells of a process that has died."""
    with contextlib.suppress(OSError):
        channel.send(message)


class Worker:
    def __init__(self, config: Any, recording: Recording) -> None:
        self.channel = config.workerinput.pop(CHANNEL)
        self.recording = recording
        self.has_finished = False

    def pytest_sessionfinish(self, exitstatus: int) -> None:
        self.has_finished = exitstatus != pytest.ExitCode.INTERRUPTED

    @pytest.hookimpl(tryfirst=True)
    def pytest_unconfigure(self) -> None:
        """By now the controller has heard that this worker is done, and no longer waits for it."""
        with contextlib.suppress(EOFError, KeyboardInterrupt), contextlib.closing(self.channel):
            if self.has_finished:
                generalizes = self.channel.receive()
                self.recording.answer(self.channel, functools.partial(send, self.channel), generalizes)
