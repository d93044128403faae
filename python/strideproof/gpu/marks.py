"""What is known about a tensor's storage beyond its contents."""

from __future__ import annotations

from typing import Any

import torch
from torch.utils._pytree import tree_leaves

HOST = "the script keeps it on the CPU"
BLANK = "allocated and never written"
UNREAL = "depends on a launch that was not run"
# With UNREAL, a mark that goes on with the name of that launch's kernel.
SKIPPED = "skipped "


def marks(tensor: Any) -> set[str]:
    try:
        found: set[str] = vars(tensor.untyped_storage()).setdefault("strideproof_marks", set())
    except RuntimeError:  # Sparse and functorch tensors have no storage.
        return set()
    return found


def tensors_in(value: Any) -> list[Any]:
    return [leaf for leaf in tree_leaves(value) if isinstance(leaf, torch.Tensor)]


def doubts_about(tensor: Any) -> set[str]:
    """The marks that pass on to whatever is computed from a tensor."""
    return {mark for mark in marks(tensor) if mark == UNREAL or mark.startswith(SKIPPED)}
