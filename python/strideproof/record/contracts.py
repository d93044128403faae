"""Describes a launch's arguments in the format of contracts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy
import triton

from ..gpu.marks import BLANK, UNREAL, marks
from .observation import Observation, number

# The auditor looks up each element of short data. Of longer data it knows the range, and whether it has repeats.
MAX_LOOKED_UP, MAX_LISTED = 256, 4096


def flatten(value: Any, kind: Any) -> Iterator[Any]:
    """The TTIR arguments that one Python argument becomes. `kind` is its entry in Triton's signature."""
    if isinstance(kind, tuple):
        for item, item_kind in zip(value, kind):
            yield from flatten(item, item_kind)
    elif kind.startswith("tensordesc"):
        yield from (*flatten(value.base, "*"), *value.shape, *value.strides)
    elif kind != "constexpr":
        yield value.base if isinstance(value, triton.TensorWrapper) else value


def paddings(value: Any, kind: Any) -> Iterator[str]:
    """The padding of each descriptor in one Python argument, which the TTIR does not carry."""
    if isinstance(kind, tuple):
        for item, item_kind in zip(value, kind):
            yield from paddings(item, item_kind)
    elif kind.startswith("tensordesc"):
        yield getattr(value, "padding", "zero")


def describe_buffer(tensor: Any, contents_known: bool) -> dict[str, Any]:
    size = max(0, tensor.untyped_storage().nbytes() // tensor.element_size() - tensor.storage_offset())
    integer = not (tensor.is_floating_point() or tensor.is_complex())
    if not (size and integer and contents_known and tensor.is_cpu) or marks(tensor) & {BLANK, UNREAL}:
        return {"size": number(size)}
    # The range covers all that the size does: a kernel may read between and beyond a view's elements.
    contents = tensor.as_strided((size,), (1,)).numpy()
    described: dict[str, Any] = {
        "size": number(size),
        "values": [number(int(contents.min())), number(int(contents.max()))],
    }
    # A range would allow the repeats, or the values between a negative marker and 0, that the kernel counts on lacking.
    has_marker = size <= MAX_LOOKED_UP and contents.min() < -1
    if 1 < size <= MAX_LISTED and (has_marker or len(numpy.unique(contents)) == size):
        described["data"] = [number(int(element)) for element in contents]
    elif size > MAX_LOOKED_UP:
        described.update(Observation.of(contents).description())
    return described


def aliases_among(tensors: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """For each tensor that shares memory with one that starts no later, where in that one it starts."""
    aliases: dict[str, dict[str, Any]] = {}
    parent, end = "", 0
    for name, tensor in sorted(tensors.items(), key=lambda item: int(item[1].data_ptr())):
        storage = tensor.untyped_storage()
        if not tensor.data_ptr():
            continue
        if tensor.data_ptr() < end:
            offset, rest = divmod(tensor.data_ptr() - tensors[parent].data_ptr(), tensors[parent].element_size())
            aliases[name] = {"buffer": parent, "offset": number(offset), **({"bytes": rest} if rest else {})}
        else:
            parent = name
        end = max(end, storage.data_ptr() + storage.nbytes())
    return aliases
