"""What the code that inductor writes calls in C++, where there is no GPU, and no room for a symbolic size."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import torch

from ..support import returning
from .tensors import GPU


def empty_strided(shape: Sequence[int], strides: Sequence[int], dtype: Any) -> Any:
    return torch.empty_strided(shape, strides, dtype=dtype, device=GPU)


def reinterpret(tensor: Any, shape: Sequence[int], strides: Sequence[int], offset: int = 0) -> Any:
    return tensor.as_strided(shape, strides, tensor.storage_offset() + offset)


def assert_size_stride(tensor: Any, shape: Sequence[int], strides: Sequence[int], *_name: Any) -> None:
    actual = list(zip(tensor.shape, tensor.stride()))
    # The stride of a dimension of one element means nothing.
    if len(actual) != len(shape) or not all(
        size == wanted and (wanted <= 1 or stride == step)
        for (size, stride), wanted, step in zip(actual, shape, strides)
    ):
        raise AssertionError(f"expected the shape {tuple(shape)} and the strides {tuple(strides)}")


def serve_inductors_code() -> None:
    # bitsandbytes imports this too.
    torch._C._cuda_getCurrentRawStream = returning(0)
    guards = torch._C._dynamo.guards
    guards._empty_strided_cuda = empty_strided
    guards._reinterpret_tensor = reinterpret
    guards.assert_size_stride = assert_size_stride
