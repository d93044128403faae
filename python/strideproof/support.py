"""Helpers that need neither Triton nor PyTorch."""

from __future__ import annotations

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Any


def returning(value: Any = None) -> Callable[..., Any]:
    return lambda *_args, **_kwargs: value


def call_with(function: Callable[..., Any], **offered: Any) -> Any:
    """Passes the arguments that this release of Triton asks for."""
    return function(**{name: offered[name] for name in inspect.signature(function).parameters if name in offered})


@functools.cache
def say_once(message: str) -> None:
    print(f"strideproof: {message}", file=sys.stderr)
