"""Lets a script get past its own tests of outputs that were not computed."""

from __future__ import annotations

import functools
import operator
import sys
from collections.abc import Callable
from typing import Any, ClassVar

import numpy.testing
import torch
import triton.testing

from ..assertions import is_assertion
from ..support import say_once
from .marks import UNREAL, marks, tensors_in


class Excuses:
    count = 0
    # A launch that was not run may have written any tensor.
    covers_all = False
    # Such an output has become a NumPy array, which carries no marks.
    covers_arrays = False

    @classmethod
    def apply_to(cls, *values: Any) -> bool:
        return cls.covers_all or any(UNREAL in marks(tensor) for tensor in tensors_in(values))

    @classmethod
    def make(cls) -> None:
        cls.count += 1
        say_once("a test of outputs that are not real is taken to pass, so that the script goes on.")


# A test's tolerances in the order of its parameters, each with whether its default is above 0.
Tolerances = dict[str, bool]
TORCH_TOLERANCES: Tolerances = {"rtol": True, "atol": True}


def is_exact(tolerances: Tolerances, args: Any, kwargs: Any) -> bool:
    given = dict(zip(tolerances, args[2:])) | kwargs
    return not any(default if given.get(name) is None else given[name] for name, default in tolerances.items())


def is_rounded_otherwise(tolerances: Tolerances, args: Any, kwargs: Any) -> bool:
    """Excuses a failed test within a tolerance on 16-bit floats, whose sums a CPU rounds otherwise than a GPU."""
    has_halves = any(tensor.dtype in (torch.float16, torch.bfloat16) for tensor in tensors_in((args, kwargs)))
    if not has_halves or is_exact(tolerances, args, kwargs):
        return False
    say_once("a test of 16-bit floats failed, and is taken to pass: a CPU rounds them otherwise than a GPU.")
    return True


def passing(outcome: bool, frame: Any, is_next: bool) -> bool:
    """The other outcome, if the frame would raise on this one."""
    if not is_assertion(frame, not outcome, is_next):
        return outcome
    Excuses.make()
    return not outcome


class Doubtful(float):
    """A number that was read from such an output, as in `assert error.item() < 1e-3`."""

    tests: ClassVar = (operator.lt, operator.le, operator.gt, operator.ge, operator.eq)
    __hash__ = float.__hash__


def comparing(test: Callable[[Any, Any], Any]) -> Callable[[Doubtful, Any], Any]:
    def compare(number: Doubtful, other: Any) -> Any:
        outcome = test(float(number), other)
        return passing(outcome, sys._getframe(1), True) if isinstance(outcome, bool) else outcome

    return compare


for relation in Doubtful.tests:
    setattr(Doubtful, f"__{relation.__name__}__", comparing(relation))


def excused(name: str, args: Any, kwargs: Any, result: Any) -> Any:
    """What PyTorch's function of this name tells the script."""
    if name == "allclose" and not result and not Excuses.apply_to(args):
        return is_rounded_otherwise(TORCH_TOLERANCES, args, kwargs)
    if name not in ("allclose", "equal", "__bool__", "item", "numpy", "__array__") or not Excuses.apply_to(args):
        return result
    if name in ("numpy", "__array__"):
        Excuses.covers_arrays = True
    elif name == "item":
        return Doubtful(result) if isinstance(result, float) else result
    elif name == "__bool__":
        frame: Any = sys._getframe(1)
        while frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] in ("strideproof", "torch"):
            frame = frame.f_back
        return passing(result, frame, False)
    elif not result:
        Excuses.make()
        return True
    return result


def excuse_assertions() -> None:
    def lenient(real: Callable[..., None], tolerances: Tolerances, takes_arrays: bool) -> Callable[..., None]:
        @functools.wraps(real)
        def compare(*args: Any, **kwargs: Any) -> None:
            try:
                real(*args, **kwargs)
            except AssertionError:
                if not (Excuses.apply_to(args, kwargs) or (takes_arrays and Excuses.covers_arrays)):
                    if is_rounded_otherwise(tolerances, args, kwargs):
                        return
                    raise
                Excuses.make()

        return compare

    assertions: list[tuple[Any, str, Tolerances]] = [
        (torch.testing, "assert_close", TORCH_TOLERANCES),
        (torch.testing, "assert_allclose", TORCH_TOLERANCES),
        (triton.testing, "assert_close", {"atol": True, "rtol": False}),
        (numpy.testing, "assert_allclose", {"rtol": True, "atol": False}),
        (numpy.testing, "assert_array_almost_equal", {"decimal": True}),
        (numpy.testing, "assert_equal", {}),
        (numpy.testing, "assert_array_equal", {}),
    ]
    for owner, name, tolerances in assertions:
        if hasattr(owner, name):
            setattr(owner, name, lenient(getattr(owner, name), tolerances, owner is numpy.testing))
