"""Calls PyTorch's functions, some of which take no symbolic size in C++."""

from __future__ import annotations

import re
from typing import Any

from torch._dispatch.python import enable_python_dispatcher

from ..gpu.inductor import reinterpret


def call_with_symbols(name: str, function: Any, args: Any, kwargs: Any) -> Any:
    if name == "_reinterpret_tensor":
        return reinterpret(*args, **kwargs)
    try:
        return function(*args, **kwargs)
    except RuntimeError as error:
        if not re.search("only concrete integers|with symbolic sizes", str(error)):
            raise
    # Most have a twin in Python, which is slower.
    with enable_python_dispatcher():
        return function(*args, **kwargs)
