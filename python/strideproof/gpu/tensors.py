"""Keeps `cuda` tensors in CPU memory."""

from __future__ import annotations

import re
import sys
from typing import Any, ClassVar

import torch

from .benchmarks import Dry
from .comparisons import excused
from .marks import BLANK, HOST, doubts_about, marks, tensors_in

GPU = torch.device("cuda", 0)
MAX_ZEROED_BYTES = 256 << 20


def called_by_torch() -> bool:
    """PyTorch's own code is told the truth about devices, or it would call into CUDA."""
    return str(sys._getframe(2).f_globals.get("__name__")).partition(".")[0] == "torch"


def is_gpu(device: Any) -> bool:
    return type(device) is int or (isinstance(device, (str, torch.device)) and str(device).startswith("cuda"))


class GpuOnCpu(torch.overrides.TorchFunctionMode):  # type: ignore[misc]
    """Puts `cuda` tensors in CPU memory, and carries the marks from each operation's inputs to its results."""

    default_device: Any = None
    # The innermost mode that is in force. PyTorch suspends it during a backward pass, which has to put it back.
    current: ClassVar[list[GpuOnCpu]] = []

    def __enter__(self) -> Any:
        self.current.append(self)
        return super().__enter__()

    def __exit__(self, *error: Any) -> Any:
        self.current.pop()
        return super().__exit__(*error)

    def __torch_function__(self, function: Any, _types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs = dict(kwargs or {})
        name = getattr(function, "__name__", "")
        if name == "__get__":
            answers = {"device": GPU, "is_cuda": True, "is_cpu": False}
            attribute = getattr(function.__self__, "__name__", "")
            if attribute in answers and args[0].is_cpu and HOST not in marks(args[0]) and not called_by_torch():
                return answers[attribute]
            return function(*args)
        if name == "pin_memory":
            return args[0]
        if name == "record_stream":
            return None
        kwargs.pop("pin_memory", None)
        if name in ("cuda", "cpu"):
            function, args, kwargs, name = torch.Tensor.to, args[:1], {"device": name}, "to"
        device = kwargs.get("device")
        if name == "to" and len(args) > 1 and (is_gpu(args[1]) or isinstance(args[1], (str, torch.device))):
            device = args[1]
            args = (args[0], "cpu" if is_gpu(device) else device, *args[2:])
        elif is_gpu(device):
            kwargs["device"] = "cpu"

        inputs = tensors_in((args, kwargs))
        on_host = all(HOST in marks(tensor) for tensor in inputs) if inputs else not is_gpu(self.default_device)
        result = self.compute(name, function, args, kwargs)
        if device is not None:
            on_host = not is_gpu(device)
            if inputs and result is inputs[0] and on_host != (HOST in marks(result)):
                result = self.compute("clone", torch.Tensor.clone, (result,), {})

        blank = "empty" in name.split("_")
        doubts = set() if takes_only_shapes(name) else {mark for tensor in inputs for mark in doubts_about(tensor)}
        for tensor in inputs[:1] if overwrites(name) else tensors_in(result):
            found = marks(tensor)
            found.update(doubts, (mark for mark, holds in ((HOST, on_host), (BLANK, blank)) if holds))
            if overwrites(name):
                found.discard(BLANK)
            if blank:
                self.allocated(tensor)
        if isinstance(kwargs.get("out"), torch.Tensor):
            marks(kwargs["out"]).discard(BLANK)
        return result

    def compute(self, name: str, function: Any, args: Any, kwargs: Any) -> Any:
        return excused(name, args, kwargs, function(*args, **kwargs))

    def allocated(self, tensor: Any) -> None:
        """Zeros are valid indices, and the same in every run. Larger allocations are fresh pages, so zero already."""
        if tensor.is_cpu and tensor.untyped_storage().nbytes() <= MAX_ZEROED_BYTES and not Dry.depth:
            tensor.untyped_storage().fill_(0)


def takes_only_shapes(name: str) -> bool:
    return "empty" in name.split("_") or name.endswith("_like") or name.startswith("new_")


def overwrites(name: str) -> bool:
    """Whether PyTorch's function of this name writes to its first argument."""
    reshapes = ("requires_grad_", "detach_", "squeeze_", "unsqueeze_", "transpose_", "t_", "as_strided_")
    return name not in reshapes and bool(re.fullmatch(r"[a-z]\w*_|__setitem__|__i(?!n)[a-z]+__", name))
