"""What a script's one real run shows: its kernels, its launches, and the calls that led to them."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass
from typing import Any

import torch

from ..gpu.benchmarks import Dry
from ..gpu.marks import BLANK, SKIPPED, UNREAL, marks
from ..gpu.tensors import GpuOnCpu
from ..record.observation import Observation
from ..record.recorder import Capture, Kernel
from .describe import concrete_contract, holds_integers
from .entries import Call, Tracker
from .inputs import CUSTOM_OP, is_custom_op, selects, type_name
from .users import users_source

READS = {"item", "__bool__", "__int__", "__index__", "__float__", "equal", "allclose"}
MOST_OBSERVED = 1 << 24


@dataclass(eq=False)
class RealLaunch:
    kernel: Kernel
    contract: dict[str, Any]
    place: str
    # By parameter: what its integers were like, the sizes that it had, and the launch whose result it should have held.
    observations: dict[str, Observation]
    sizes: dict[str, int]
    unreal: dict[str, str]
    tensors: dict[str, Any]
    call: Call | None
    is_in_backward: bool
    is_in_benchmark: bool


def sizes_of(kernel: Any, values: list[Any]) -> dict[str, Any]:
    """What an index might count up to: each tensor's sizes, and each integer argument."""
    sizes = {}
    for (name, kind), value in zip(kernel.parameters, values):
        if isinstance(value, torch.Tensor):
            sizes.update({f"{name} {dim}": size for dim, size in enumerate(value.shape)})
        elif kind in ("i32", "i64") and "stride" not in name.lower():
            sizes[name] = value
    return sizes


def layout_of(tensor: Any, spell: Any = int) -> dict[str, Any]:
    shape, strides = ([spell(one) for one in numbers] for numbers in (tensor.shape, tensor.stride()))
    return {"type": type_name(tensor.dtype), "shape": shape, "strides": strides}


class Journal(Capture):
    """It is its own destination: nothing is written to disk."""

    def __init__(self, seconds: float) -> None:
        super().__init__(self, seconds)
        self.tracker = Tracker()
        # By TTIR, in the order of first use.
        self.kernels: dict[str, dict[str, str]] = {}
        self.launches: dict[str, RealLaunch] = {}

    def save_kernel(self, name: str, ttir: str) -> str:
        digest = hashlib.sha256(ttir.encode(errors="replace")).hexdigest()[:24]
        return self.kernels.setdefault(ttir, {"id": digest, "name": name, "ttir": ttir})["id"]

    def save_launch(self, stem: str, contract: dict[str, Any]) -> None:
        raise NotImplementedError("`record` keeps each launch itself")

    def compile(self, *args: Any, **kwargs: Any) -> Kernel:
        with self.tracker.paused():
            return super().compile(*args, **kwargs)

    def record(self, kernel: Kernel, grid: tuple[int, ...], values: list[Any]) -> None:
        with self.tracker.paused():
            launch = self.describe(kernel, grid, values)
            known = self.launches.setdefault(kernel.stem + json.dumps(launch.contract), launch)
            self.tracker.note_launch(known)

    def describe(self, kernel: Kernel, grid: tuple[int, ...], values: list[Any]) -> RealLaunch:
        tensors = {
            name: (value, kind)
            for (name, kind), value in zip(kernel.parameters, values)
            if isinstance(value, torch.Tensor)
        }
        known = {
            name: tensor
            for name, (tensor, kind) in tensors.items()
            if holds_integers(tensor, kind)
            and self.contents_known
            and tensor.is_cpu
            and not marks(tensor) & {BLANK, UNREAL}
            if 0 < tensor.numel() <= MOST_OBSERVED
        }
        contract = concrete_contract(kernel, grid, values, known)
        unreal = {}
        for name, (tensor, kind) in tensors.items():
            if BLANK in marks(tensor):
                contract["buffers"][name]["empty"] = True
            elif holds_integers(tensor, kind) and name not in known and tensor.numel():
                skipped = sorted(mark.removeprefix(SKIPPED) for mark in marks(tensor) if mark.startswith(SKIPPED))
                unreal[name] = " and ".join(skipped)
        return RealLaunch(
            kernel,
            contract,
            users_source(),
            {name: Observation.of(tensor.detach().flatten().numpy()) for name, tensor in known.items()},
            sizes_of(kernel, values),
            unreal,
            {name: layout_of(tensor) for name, (tensor, _) in tensors.items()},
            self.tracker.open[0] if self.tracker.open else None,
            self.tracker.backward_depth > 0,
            Dry.depth > 0,
        )


class Listening(GpuOnCpu):
    """Notes what each call reads from its tensors, since a run on fake ones cannot."""

    def __init__(self, tracker: Tracker) -> None:
        super().__init__()
        self.tracker = tracker

    def compute(self, name: str, function: Any, args: Any, kwargs: Any) -> Any:
        result = super().compute(name, function, args, kwargs)
        if self.tracker.open and name in READS:
            self.tracker.note_answer(name, result)
        elif self.tracker.open and is_custom_op(function):
            self.tracker.note_answer(CUSTOM_OP, name)
        elif self.tracker.open and selects(name, args) and isinstance(result, torch.Tensor):
            self.tracker.note_answer(name, [(tuple(result.shape), result.dtype)])
        return result
