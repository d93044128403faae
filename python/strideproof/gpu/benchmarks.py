"""Runs a script's benchmarks dry: their launches are recorded, and nothing large is computed."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import torch
import triton.testing
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_map_only

from ..support import say_once
from .marks import UNREAL, marks, tensors_in

# Smaller tensors cost little, and integers may be offsets or indices, so both are computed.
FEWEST_SKIPPED = 1 << 14


class Dry(TorchDispatchMode):  # type: ignore[misc]
    """Gives each large result of floats its shape, and pages that are never touched."""

    depth = 0

    @classmethod
    def _should_skip_dynamo(cls) -> bool:
        """PyTorch would import its whole compiler, only to switch it off."""
        return False

    def __torch_dispatch__(self, function: Any, _types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs = kwargs or {}
        with torch._C.DisableTorchFunction():
            result = None if function.is_view or "empty" in function.name() else self.skip(function, args, kwargs)
            return function(*args, **kwargs) if result is None else result

    @staticmethod
    def skip(function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
        def is_large(tensor: Any) -> bool:
            return bool(tensor.is_floating_point() and tensor.numel() >= FEWEST_SKIPPED)

        inputs = tensors_in((args, kwargs))
        if inputs and not any(map(is_large, inputs)) or torch.Tag.inplace_view in function.tags:
            return None
        if function._schema.is_mutable:
            result = kwargs.get("out", args[0])
            if not (isinstance(result, torch.Tensor) and is_large(result) and len(function._schema.returns) == 1):
                return None
        else:
            try:
                shapes, options = tree_map_only(torch.Tensor, lambda one: one.to("meta"), (args, kwargs))
                made = function(*shapes, **{**options, **({"device": "meta"} if "device" in options else {})})
            except Exception:  # Its shape depends on the elements, or PyTorch cannot tell it without them.
                return None
            if not any(map(is_large, tensors_in(made))):
                return None
            result = tree_map_only(
                torch.Tensor, lambda one: torch.empty_strided(one.shape, one.stride(), dtype=one.dtype), made
            )
        for tensor in tensors_in(result):
            marks(tensor).add(UNREAL)
        return result


@contextlib.contextmanager
def benchmarking() -> Iterator[None]:
    with contextlib.nullcontext() if Dry.depth else Dry():
        Dry.depth += 1
        try:
            yield
        finally:
            Dry.depth -= 1


def run_once(function: Callable[[], Any], *_args: Any, quantiles: Any = None, **_kwargs: Any) -> Any:
    """Takes the place of `do_bench`."""
    with benchmarking():
        function()
    return [1.0] * len(quantiles) if quantiles and len(quantiles) > 1 else 1.0


def replace_benchmarks() -> None:
    tabulate = triton.testing.Mark.run

    def sweep(mark: Any, *args: Any, **kwargs: Any) -> Any:
        """The times are made up, so none is shown, and no file of real ones is overwritten."""
        say_once("benchmarks are not timed, and their tables and plots are left out.")
        given = {**dict(zip(("show_plots", "print_data", "save_path", "return_df"), args)), **kwargs}
        own = {name: value for name, value in given.items() if name not in OPTIONS}
        with benchmarking():
            if given.get("return_df"):
                return tabulate(mark, return_df=True, **own)
            for bench in mark.benchmarks if isinstance(mark.benchmarks, (list, tuple)) else [mark.benchmarks]:
                for x in bench.x_vals:
                    sizes = dict(zip(bench.x_names, x if isinstance(x, (list, tuple)) else [x] * len(bench.x_names)))
                    for line in bench.line_vals:
                        mark.fn(**sizes, **{bench.line_arg: line}, **bench.args, **own)
        return None

    triton.testing.Mark.run = sweep
    triton.testing.do_bench = triton.testing.do_bench_cudagraph = run_once


OPTIONS = {"show_plots", "print_data", "save_path", "return_df", "diff_col", "save_precision"}
