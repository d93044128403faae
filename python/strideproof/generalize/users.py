"""Tells the user's code from that of PyTorch, Triton and the like, and says where in it the stack stands."""

from __future__ import annotations

import linecache
import os
import sys
import traceback
import types
from collections.abc import Iterable
from typing import Any

from triton.runtime.jit import KernelInterface

# Their functions take tensors too, but are nobody's wrapper.
INFRASTRUCTURE = {
    "torch",
    "triton",
    "strideproof",
    "numpy",
    "sympy",
    "mpmath",
    "pytest",
    "_pytest",
    "pluggy",
    "xdist",
    "execnet",
    "einops",
}


def is_users(scope: dict[str, Any]) -> bool:
    package = str(scope.get("__name__")).partition(".")[0]
    return package not in INFRASTRUCTURE and package not in getattr(sys, "stdlib_module_names", ())


def users_frame() -> Any:
    frame: Any = sys._getframe(1)
    while frame and (not is_users(frame.f_globals) or is_launching(frame)):
        frame = frame.f_back
    return frame


def is_launching(frame: Any) -> bool:
    """A library's own subclass of Triton's autotuner is no wrapper."""
    return bool(frame.f_code.co_name == "run" and isinstance(frame.f_locals.get("self"), KernelInterface))


def is_called_by_user() -> bool:
    """From within one of our modes: whether the user's own code called the function that it was given."""
    frame: Any = sys._getframe(1)
    while frame.f_code.co_name != "__torch_function__":
        frame = frame.f_back
    return is_users(frame.f_back.f_globals)


def modules_beside(scopes: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """The globals of these modules, of the others in their packages, and of all that are not installed."""
    found = {id(scope): scope for scope in scopes}
    packages = {str(scope.get("__name__")).partition(".")[0] for scope in found.values()}
    for name, module in list(sys.modules.items()):
        scope = vars(module) if type(module) is types.ModuleType else {}
        file = scope.get("__file__")
        is_beside = isinstance(file, str) and (name.partition(".")[0] in packages or "-packages" not in file)
        if is_beside and is_users(scope):
            found[id(scope)] = scope
    return list(found.values())


def users_place() -> str:
    frame = users_frame()
    return f"{os.path.basename(frame.f_code.co_filename)}:{frame.f_lineno}" if frame else ""


def users_stack() -> str:
    """Tells apart the uses of one helper function."""
    frames = (frame for frame, _ in traceback.walk_stack(users_frame()) if is_users(frame.f_globals))
    return " ".join(f"{frame.f_code.co_name}:{frame.f_lineno}:{frame.f_lasti}" for frame in frames)


def users_source() -> str:
    """As a TTIR location names it."""
    frame = users_frame()
    if not frame:
        return ""
    line = linecache.getline(frame.f_code.co_filename, frame.f_lineno)
    return f"{os.path.abspath(frame.f_code.co_filename)}:{frame.f_lineno}:{len(line) - len(line.lstrip()) + 1}"


def reading_key(what: str) -> str:
    frame = users_frame()
    return f"{what} {frame.f_code.co_filename} {frame.f_code.co_firstlineno} {frame.f_lasti}" if frame else what
