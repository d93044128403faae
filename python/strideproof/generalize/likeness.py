"""Tells whether two objects that an entry was called with, such as two layers, are built alike."""

from __future__ import annotations

import enum
from typing import Any

import torch

# Of an object that is larger or deeper, the rest counts by identity.
MOST_PARTS, DEEPEST = 4096, 24


def likeness(whole: Any, tells_floats: bool = True) -> Any:
    """Its text is the same for such objects in every process. The elements of tensors do not count."""
    seen: dict[int, int] = {}

    def describe(value: Any, depth: int) -> Any:
        kind = type(value)
        if isinstance(value, torch.Tensor):
            is_plain = value.layout == torch.strided and not value.is_nested
            return (kind, value.dtype, value.requires_grad, (value.shape, value.stride()) if is_plain else id(value))
        if isinstance(value, float):
            return value if tells_floats else "a float"
        if isinstance(value, (int, str, bytes, enum.Enum, torch.dtype, torch.device, slice, range, type(None))):
            return value
        if isinstance(value, type) or kind.__name__ in ("function", "builtin_function_or_method", "module"):
            return getattr(value, "__qualname__", value.__name__)
        if id(value) in seen:
            return f"part {seen[id(value)]}"
        if depth > DEEPEST or len(seen) > MOST_PARTS:
            return id(value)
        seen[id(value)] = len(seen)
        if isinstance(value, dict):
            return [(describe(key, depth + 1), describe(item, depth + 1)) for key, item in value.items()]
        if isinstance(value, (list, tuple)):
            return [describe(item, depth + 1) for item in value]
        if isinstance(value, (set, frozenset)):
            return sorted(repr(describe(item, depth + 1)) for item in value)
        attributes = getattr(value, "__dict__", None)
        return (kind, describe(attributes, depth + 1)) if attributes else (kind, id(value))

    return describe(whole, 0)
