"""Keeps sizes symbolic through the Python and the Triton helpers that wrappers use."""

from __future__ import annotations

import builtins
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import torch
import triton
from torch._subclasses.fake_tensor import FakeTensor

from ..assertions import raises_from
from ..gpu.marks import HOST, marks
from ..gpu.tensors import GPU
from ..support import returning
from .mode import SymbolicMode
from .symbols import hint_of
from .users import is_users

SYMBOLIC = (torch.SymInt, torch.SymFloat, torch.SymBool)


def caller_is_user() -> bool:
    return is_users(sys._getframe(2).f_globals)


def stand_in(real: type, convert: Any, *also: type) -> type:
    """A built-in type as the wrapper's modules see it."""

    class Like(type):
        def __instancecheck__(cls, value: Any) -> bool:
            return isinstance(value, (real, *also))

        def __call__(cls, *args: Any, **kwargs: Any) -> Any:
            return (
                convert(*args)
                if any(isinstance(one, (*SYMBOLIC, FakeTensor)) for one in args)
                else real(*args, **kwargs)
            )

        def __eq__(cls, other: object) -> bool:
            return other is real or other is cls

        def __hash__(cls) -> int:
            return hash(real)

        def __getattr__(cls, name: str) -> Any:
            return getattr(real, name)

    return Like(real.__name__, (), {})


def symbolic_range(*bounds: Any) -> Iterator[Any]:
    """Decides once for each iteration whether there is another, where `range` would fix the bound."""
    start, stop, step = (0, *bounds, 1) if len(bounds) == 1 else (*bounds, 1)[:3]
    start, stop, step = (one.item() if isinstance(one, torch.Tensor) else one for one in (start, stop, step))
    is_upward = bool(step > 0)
    while start < stop if is_upward else start > stop:
        yield start
        start = start + step


class Range:
    def __init__(self, *bounds: Any) -> None:
        self.bounds = bounds

    def __iter__(self) -> Iterator[Any]:
        return symbolic_range(*self.bounds)

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __getitem__(self, index: Any) -> Any:
        return list(iter(self))[index]


def as_int(value: Any) -> Any:
    value = value.item() if isinstance(value, torch.Tensor) else value
    return int(value) if isinstance(value, torch.SymBool) else torch.sym_int(value)


def as_float(value: Any) -> Any:
    return value.item() if isinstance(value, torch.Tensor) else torch.sym_float(value)


class Shadowing:
    """Puts stand-ins for some built-ins into the globals of a wrapper's modules."""

    def __init__(self, scopes: Iterable[dict[str, Any]]) -> None:
        self.places = [(scope, name) for scope in scopes for name in STAND_INS if name not in scope]

    def __enter__(self) -> Shadowing:
        for scope, name in self.places:
            scope[name] = STAND_INS[name]
        return self

    def __exit__(self, *_error: Any) -> None:
        for scope, name in self.places:
            scope.pop(name, None)

    @contextmanager
    def lifted(self) -> Iterator[None]:
        """Triton's compiler looks names up in the same globals."""
        self.__exit__()
        try:
            yield
        finally:
            self.__enter__()


STAND_INS = {
    "range": stand_in(range, Range),
    "int": stand_in(int, as_int, torch.SymInt),
    "bool": stand_in(bool, bool, torch.SymBool),
    "float": stand_in(float, as_float, torch.SymFloat),
    "len": lambda value: value.shape[0] if isinstance(value, FakeTensor) and value.dim() else builtins.len(value),
}


@contextmanager
def symbolic_helpers(mode: SymbolicMode) -> Iterator[None]:
    symbols = mode.symbols
    fake_device, real_hash, real_repr = FakeTensor.device, torch.SymInt.__hash__, torch.SymInt.__repr__

    def as_text(value: Any, spec: str = "") -> str:
        """The text may become a key, so it fixes the size. The message of an error does not."""
        frame = sys._getframe(1)
        if not is_users(frame.f_globals):
            return str(real_repr(value))
        return format(hint_of(value) if raises_from(frame.f_code, frame.f_lasti) else int(value), spec)

    def device(tensor: Any) -> Any:
        is_pretended = sys._getframe(1).f_globals.get("__name__", "").partition(".")[0] not in ("torch", "strideproof")
        with torch._C.DisableTorchFunction():
            return GPU if is_pretended and HOST not in marks(tensor) else fake_device.fget(tensor)

    def bit_length(value: Any) -> int:
        return int(symbols.next_power(abs(value) + 1)).bit_length() - 1

    def next_power_of_2(size: Any) -> Any:
        size = size.item() if isinstance(size, torch.Tensor) else size
        if isinstance(size, torch.SymInt):
            return symbols.next_power(size)
        return 1 << (size - 1).bit_length() if size > 0 else 0

    def dividing(kind: Any, name: str) -> Any:
        real = getattr(kind, name)

        def divide(*operands: Any) -> Any:
            """The error that follows is then that of just the sizes which divide by zero."""
            divisor = operands[0 if name.startswith("__r") else 1]
            if isinstance(divisor, SYMBOLIC) and hint_of(divisor) == 0:
                symbols.decide(divisor == 0, "branch")
            return real(*operands)

        return divide

    divisions = [f"__{side}{name}__" for side in ("", "r") for name in ("floordiv", "truediv", "mod")]
    real_power = triton.next_power_of_2
    with ExitStack() as stack:
        replacements: list[tuple[Any, str, Any]] = [
            (FakeTensor, "device", property(device)),
            (FakeTensor, "nbytes", property(lambda tensor: tensor.numel() * tensor.element_size())),
            (torch.UntypedStorage, "data_ptr", lambda storage: mode.address_of(storage) if caller_is_user() else 0),
            (torch.SymInt, "bit_length", bit_length),
            (torch.SymInt, "__divmod__", lambda value, by: (value // by, value % by)),
            (torch.SymInt, "__rdivmod__", lambda by, value: (value // by, value % by)),
            (torch.SymInt, "__hash__", lambda value: hash(int(value)) if caller_is_user() else real_hash(value)),
            (torch.SymInt, "__format__", as_text),
            (torch.SymInt, "__repr__", as_text),
            *((kind, name, dividing(kind, name)) for kind in SYMBOLIC[:2] for name in divisions if hasattr(kind, name)),
            (torch.testing, "assert_close", returning()),
            (real_power, "fn", next_power_of_2)
            if hasattr(real_power, "fn")
            else (triton, "next_power_of_2", next_power_of_2),
        ]
        for owner, name, value in replacements:
            stack.enter_context(patch.object(owner, name, value, create=True))
        yield
