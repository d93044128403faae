"""The strides of the tensors that a wrapper is called with."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import torch
from torch.fx.experimental.symbolic_shapes import statically_known_true

from .symbols import Symbols, hint_of


def dense_strides(shape: Sequence[Any], order: Sequence[int]) -> list[Any]:
    """`order` lists the dimensions from the innermost on."""
    strides: list[Any] = [1] * len(shape)
    for inner, outer in zip(order, order[1:]):
        strides[outer] = strides[inner] * at_least_one(shape[inner])
    return strides


def is_contiguous(symbols: Symbols, tensor: Any) -> bool:
    """As one decision. PyTorch would overlook that a size may be 1, or else ask about each size."""
    holds: Any = True
    for size, stride, dense in zip(tensor.shape, tensor.stride(), dense_strides(tensor.shape, row_major(tensor.dim()))):
        if not symbols.are_equal(stride, dense):
            holds = holds & ((size == 1) | (stride == dense))
    return holds is True or symbols.decide(holds | (tensor.numel() == 0), "branch")


def at_least_one(size: Any) -> Any:
    is_positive = statically_known_true(size >= 1)
    return size if is_positive else torch.sym_max(size, 1)


def row_major(rank: int) -> list[int]:
    return list(reversed(range(rank)))


class Layouts:
    """Makes the input tensors of one run. Those named in `varied` get any strides, or are transposed or contiguous."""

    def __init__(self, symbols: Symbols, varied: Sequence[str], how: str | None) -> None:
        self.symbols = symbols
        self.varied = varied
        self.how = how
        self.made: dict[str, Any] = {}

    def make(self, name: str, shape: list[Any], strides: list[Any], dtype: Any) -> Any:
        order = row_major(len(shape))
        if name in self.varied and self.how == "transposed":
            strides = dense_strides(shape, [order[1], order[0], *order[2:]])
        elif name in self.varied and self.how == "contiguous":
            strides = dense_strides(shape, order)
        elif name in self.varied:
            usual = dense_strides([2 * max(hint_of(size), 1) for size in shape], order)
            strides = [self.symbols.new(f"{name}.stride.{dim}", 2 * stride) for dim, stride in enumerate(usual)]
        self.made[name] = torch.empty_strided(shape, strides, dtype=dtype)
        return self.made[name]
