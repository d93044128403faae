"""A launch as a contract, whether its sizes are numbers or symbols."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import torch

from ..record.contracts import MAX_LISTED, MAX_LOOKED_UP
from ..record.observation import Observation, number
from .layouts import at_least_one

Text = Callable[[Any], Any]
Same = Callable[[Any, Any], bool]
UNSIGNED = ("uint8", "uint16", "uint32", "uint64")


def is_dense(shape: Sequence[Any], strides: Sequence[Any], same: Same) -> bool:
    """Whether the elements fill their span, in some order of the dimensions."""
    left = [(size, stride) for size, stride in zip(shape, strides) if not same(size, 1)]
    # In a stride, PyTorch counts a size of 0 as 1.
    spans: list[Any] = [1, 1]
    while left:
        found = next((at for at, (_, stride) in enumerate(left) if any(same(stride, one) for one in spans)), None)
        if found is None:
            return any(same(size, 0) for size in shape)
        size = left.pop(found)[0]
        spans = [spans[0] * size, spans[1] * at_least_one(size)]
    return True


def holds_integers(tensor: Any, kind: str) -> bool:
    """Through `triton.reinterpret`, integer storage may hold floats."""
    return not (tensor.is_floating_point() or tensor.is_complex() or re.search(r"[<x]b?f\d", kind))


def describe_layout(tensor: Any, kind: str, text: Text, same: Same) -> dict[str, Any]:
    described: dict[str, Any]
    if is_dense(tensor.shape, tensor.stride(), same):
        described = {"size": text(math.prod(tensor.shape))}
    else:
        described = {"shape": [text(size) for size in tensor.shape], "strides": [text(one) for one in tensor.stride()]}
    if holds_integers(tensor, kind) and tensor.dtype != torch.bool:
        described["unsigned"] = str(tensor.dtype).endswith(UNSIGNED)
    return described


def describe_elements(tensor: Any) -> dict[str, Any]:
    """Of a real integer tensor. Its `data` runs from its first element to its last."""
    if tensor.numel() == 0:
        return {}
    extent = 1 + sum((size - 1) * stride for size, stride in zip(tensor.shape, tensor.stride()))
    elements = tensor.detach().as_strided((extent,), (1,)).numpy()
    if extent <= MAX_LOOKED_UP:
        return {"data": [number(int(element)) for element in elements]}
    described = Observation.of(elements).description()
    # Longer data is there for replays, and for running the launch.
    return {**described, "data": [number(int(element)) for element in elements]} if extent <= MAX_LISTED else described


def describe_aliases(tensors: dict[str, Any], text: Text, hint: Text) -> dict[str, dict[str, Any]]:
    """For each tensor that shares its storage with one that starts no later, where in that one it starts."""

    def start(tensor: Any) -> Any:
        return tensor.storage_offset() * tensor.element_size()

    aliases: dict[str, Any] = {}
    parents: dict[str, Any] = {}
    for name, tensor in sorted(tensors.items(), key=lambda item: int(hint(start(item[1])))):
        parent: str = parents.setdefault(tensor.untyped_storage()._cdata, name)
        if parent == name:
            continue
        other = tensors[parent]
        if other.element_size() == tensor.element_size():
            aliases[name] = {"buffer": parent, "offset": text(tensor.storage_offset() - other.storage_offset())}
        else:
            aliases[name] = {"buffer": parent, "bytes": text(start(tensor) - start(other))}
    return aliases


def concrete_contract(kernel: Any, grid: Sequence[int], values: list[Any], elements: dict[str, Any]) -> dict[str, Any]:
    """`elements` has the real tensor behind each parameter whose contents are known."""
    contract: dict[str, Any] = {"args": {}, "grid": [number(size) for size in grid], "buffers": {}}
    tensors = {}
    for (name, kind), value in zip(kernel.parameters, values):
        if isinstance(value, torch.Tensor):
            tensors[name] = value
            described = contract["buffers"][name] = describe_layout(value, kind, number, int.__eq__)
            if (
                holds_integers(value, kind)
                and elements.get(name) is not None
                and elements[name].stride() == value.stride()
            ):
                described.update(describe_elements(elements[name]))
        elif not kind.startswith("!"):
            contract["args"][name] = number(int(value) if kind.startswith("i") else float(value))
    for name, alias in describe_aliases(tensors, number, int).items():
        contract["buffers"][name]["alias"] = alias
    return {**contract, "warps": kernel.metadata.num_warps}


def flags_of(kernel: Any) -> str:
    """The same for the variants of a kernel that differ only in numbers: their flags and pointers' types are equal."""
    flags = {key: one for key, one in kernel.src.constants.items() if one is None or isinstance(one, (bool, str))}
    pointers = [kind for _, kind in kernel.parameters if kind.startswith("!tt.ptr")]
    return repr([kernel.name, sorted(flags.items(), key=str), pointers])


def is_count(parameter: str, kind: str) -> bool:
    """An integer that is the same whenever a call is repeated, unlike a random seed or an address."""
    return kind == "i32" and "seed" not in parameter
