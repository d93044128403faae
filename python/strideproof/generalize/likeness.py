"""Tells whether two objects that an entry was called with, such as two layers, are built alike."""

from __future__ import annotations

import contextlib
import enum
import functools
import types
import zlib
from typing import Any

import torch
from triton.runtime.jit import KernelInterface

from .users import is_users

# Of an object that is larger or deeper, the rest counts by identity.
MOST_PARTS, DEEPEST = 4096, 24
NAMED = (type, types.FunctionType, types.BuiltinFunctionType, types.ModuleType)


def likeness(whole: Any, tells_floats: bool = True) -> Any:
    """Its text is the same for such objects in every process. The elements of tensors do not count."""
    # Each part is kept, so that no other gets its id.
    seen: dict[int, tuple[int, Any]] = {}

    def describe(value: Any, depth: int) -> Any:
        kind = type(value)
        if isinstance(value, torch.Tensor):
            is_plain = value.layout == torch.strided and not value.is_nested
            return (kind, value.dtype, value.requires_grad, (value.shape, value.stride()) if is_plain else id(value))
        if isinstance(value, float):
            return value if tells_floats else "a float"
        if isinstance(value, (int, str, bytes, enum.Enum, torch.dtype, torch.device, slice, range, type(None))):
            return value
        is_own_function = isinstance(value, types.FunctionType) and is_users(value.__globals__)
        if not is_own_function and isinstance(value, NAMED):
            return getattr(value, "__qualname__", None) or value.__name__
        if isinstance(value, KernelInterface):
            return describe(value.fn, depth + 1)
        if id(value) in seen:
            return f"part {seen[id(value)][0]}"
        if depth > DEEPEST or len(seen) > MOST_PARTS:
            return id(value)
        seen[id(value)] = len(seen), value
        if is_own_function:
            code, kept = value.__code__, [captured_by(value), value.__defaults__]
            # Every lambda has the same name.
            return (value.__qualname__, code.co_firstlineno, zlib.crc32(code.co_code), describe(kept, depth + 1))
        if isinstance(value, types.MethodType):
            return (value.__name__, describe(value.__self__, depth + 1))
        if isinstance(value, functools.partial):
            return [describe(part, depth + 1) for part in (value.func, value.args, value.keywords)]
        if isinstance(value, dict):
            return [(describe(key, depth + 1), describe(item, depth + 1)) for key, item in value.items()]
        if isinstance(value, (list, tuple)):
            return [describe(item, depth + 1) for item in value]
        if isinstance(value, (set, frozenset)):
            return sorted(repr(describe(item, depth + 1)) for item in value)
        attributes = getattr(value, "__dict__", None)
        return (kind, describe(attributes, depth + 1)) if attributes else (kind, id(value))

    return describe(whole, 0)


def captured_by(function: Any) -> list[Any]:
    values = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # The cell is empty.
            values.append(cell.cell_contents)
    return values
