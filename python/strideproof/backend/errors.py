"""What the back end raises."""

from __future__ import annotations

import linecache
from typing import Any


class CompileError(RuntimeError):
    """A kernel cannot be built for the CPU."""


class DeviceAssertionError(AssertionError, RuntimeError):
    """A `tl.device_assert` failed. A GPU raises a RuntimeError for that, and the interpreter an AssertionError."""


def at_place(message: str, place: dict[str, Any] | None) -> str:
    """The message, with the Python line that it is about."""
    if not place or not place.get("line"):
        return message
    source = linecache.getline(place["file"], place["line"]).strip()
    return f"{place['file']}:{place['line']}: {message}" + (f"\n    {source}" if source else "")
