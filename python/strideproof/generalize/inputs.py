"""What is kept of the tensors that an entry was called with."""

from __future__ import annotations

import copy
import dataclasses
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch

from ..gpu.marks import BLANK, HOST, UNREAL, marks, tensors_in

# Longer integer tensors are not copied.
MOST_KEPT = 1 << 20
MOST_NESTED = 64
TYPE_NAMES = {"float": "f", "bfloat": "bf", "int": "i", "uint": "u"}


@dataclass(eq=False)
class Input:
    name: str
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    offset: int
    dtype: Any
    requires_grad: bool
    is_on_host: bool
    is_blank: bool
    # Equal for tensors that share memory.
    storage: int
    # An integer tensor's elements when the call began, if they were real.
    data: Any

    @property
    def is_integer(self) -> bool:
        return not (self.dtype.is_floating_point or self.dtype.is_complex)


def type_name(dtype: Any) -> str:
    """As Triton's authors write it: `f32`, `bf16`, `i64`."""
    return re.sub(r"^[a-z]+(?=\d)", lambda word: TYPE_NAMES.get(word[0], word[0]), str(dtype).removeprefix("torch."))


def describe(tensor: Any, name: str) -> Input:
    found = marks(tensor)
    is_integer = not (tensor.is_floating_point() or tensor.is_complex())
    keeps_data = is_integer and tensor.numel() <= MOST_KEPT and tensor.is_cpu and not found & {BLANK, UNREAL}
    return Input(
        name=re.sub(r"\W", "_", name, flags=re.ASCII),
        shape=tuple(tensor.shape),
        strides=tuple(tensor.stride()),
        offset=tensor.storage_offset(),
        dtype=tensor.dtype,
        requires_grad=tensor.requires_grad,
        is_on_host=HOST in found,
        is_blank=BLANK in found,
        storage=tensor.untyped_storage()._cdata,
        data=tensor.detach().clone() if keeps_data else None,
    )


def is_plain_tensor(value: Any) -> bool:
    if type(value) not in (torch.Tensor, torch.nn.Parameter) or value.layout != torch.strided or value.is_nested:
        return False
    return bool(torch._C._has_storage(value))


def map_nested(value: Any, name: str, leaf: Callable[[Any, str], Any]) -> Any:
    """Lists, tuples, dictionaries and records of tensors are copied, so that a run cannot change them for the next."""
    if type(value) in (list, tuple, torch.Size) and len(value) <= MOST_NESTED:
        return type(value)([map_nested(item, f"{name}_{at}", leaf) for at, item in enumerate(value)])
    if type(value) is dict and len(value) <= MOST_NESTED:
        return {key: map_nested(item, f"{name}_{key}", leaf) for key, item in value.items()}
    if isinstance(value, tuple) and hasattr(value, "_fields") and any(map(is_held_tensor, value)):
        return type(value)._make(map_nested(item, f"{name}_{key}", leaf) for key, item in zip(value._fields, value))  # type: ignore[attr-defined]
    if is_record(value):
        copied = copy.copy(value)
        vars(copied).update({key: map_nested(item, f"{name}_{key}", leaf) for key, item in vars(value).items()})
        return copied
    return leaf(value, name)


def is_held_tensor(value: Any) -> bool:
    return isinstance(value, (Input, torch.Tensor)) and not isinstance(value, torch.nn.Parameter)


def is_record(value: Any) -> bool:
    """A dataclass that bundles tensors, as the metadata of attention does."""
    is_bundle = dataclasses.is_dataclass(type(value)) and not isinstance(value, (Input, torch.nn.Module))
    return is_bundle and any(map(is_held_tensor, getattr(value, "__dict__", {}).values()))


def map_arguments(value: Any, name: str, inputs: dict[int, Input]) -> Any:
    """An argument with each tensor in it replaced by its description. One that is passed twice has one."""

    def leaf(item: Any, path: str) -> Any:
        if not is_plain_tensor(item):
            return item
        if id(item) not in inputs:
            inputs[id(item)] = describe(item, path)
        return inputs[id(item)]

    return map_nested(value, name, leaf)


# The length of their result depends on the elements.
SELECTIONS = {"nonzero", "unique", "unique_consecutive", "masked_select", "bincount", "repeat_interleave", "argwhere"}


def selects(name: str, args: Any) -> bool:
    is_mask = name == "__getitem__" and any(index.dtype == torch.bool for index in tensors_in(args[1:]))
    is_counted = name == "repeat_interleave" and len(tensors_in(args)) == 1 and len(args) > 1
    return is_mask or (name in SELECTIONS and not is_counted) or (name == "where" and len(args) == 1)


CUSTOM_OP = "a custom op"


def is_custom_op(function: Any) -> bool:
    """On fake tensors only its stand-in runs."""
    is_op = isinstance(function, (torch._ops.OpOverload, torch._ops.OpOverloadPacket))
    return is_op and str(function).partition(".")[0] not in ("aten", "prims", "inductor", "profiler")
