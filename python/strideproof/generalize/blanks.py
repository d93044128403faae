"""Follows each tensor from `torch.empty` until PyTorch writes it, and notes where it is used before that."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

from ..gpu.marks import BLANK, marks, tensors_in
from ..gpu.tensors import overwrites, takes_only_shapes
from .symbols import Symbols
from .users import users_place, users_stack

# In-place functions that write each element of their tensor, and read none.
FILLS = re.compile(r"(fill|zero|copy|(log_)?normal|uniform|random|bernoulli|exponential|cauchy|geometric)_")
# Those that write some elements, and read none.
PATCHES = re.compile(r"__setitem__|(masked_\w+|index_(put|copy|fill)|scatter|put|fill_diagonal|tri[lu])_")
# Their result has the elements of their first argument.
COPIES = re.compile(r"to|type(_as)?|clone|contiguous|half|bfloat16|float|double|char|byte|short|int|long|bool")


@dataclass
class History:
    """Of one allocation."""

    # The calls that led to it.
    made_at: str
    is_launched: bool = False
    # PyTorch has written only a part of it.
    is_patched: bool = False


@dataclass
class Output:
    """A tensor from `torch.empty` that leaves the kernels' hands after so many of the wrapper's launches."""

    tensor: Any
    step: int
    how: str
    # Of a part of an allocation, nothing says that the rest must be written.
    is_whole: bool
    made_at: str


def history_of(tensor: Any) -> History:
    """One that the entry has not allocated gets a history that nobody keeps."""
    found: History = vars(tensor.untyped_storage()).get("history") or History("")
    return found


def note_allocation(tensor: Any) -> None:
    vars(tensor.untyped_storage())["history"] = History(users_stack())


def is_fresh(tensor: Any) -> bool:
    """Whether it comes from `torch.empty` inside the entry, and PyTorch has not written it."""
    return BLANK in marks(tensor) and "history" in vars(tensor.untyped_storage())


class Blanks:
    def __init__(self, symbols: Symbols) -> None:
        self.symbols = symbols
        self.outputs: list[Output] = []
        # Counts the wrapper's launches. The configs of an autotuner share one.
        self.step = 0

    def follow(self, name: str, args: Any, kwargs: Any, result: Any) -> None:
        """Notes what PyTorch's function of this name has read and written."""
        inputs = tensors_in((args, kwargs))
        targets = inputs[:1] if overwrites(name) else tensors_in(result)
        if overwrites(name) and inputs and is_fresh(inputs[0]):
            self.note_write(name, inputs[0], args[1:2])
        for tensor in filter(is_fresh, tensors_in(kwargs.get("out"))):
            self.note_write("copy_", tensor, ())
        if not targets or takes_only_shapes(name) or "backward" in name:
            return
        written = {one.untyped_storage()._cdata for one in targets}
        sources = inputs[:1] if COPIES.fullmatch(name) or name.endswith("_as") else inputs
        read = [one for one in sources if one.untyped_storage()._cdata not in written]
        if read and COPIES.fullmatch(name) and is_fresh(read[0]) and not history_of(read[0]).is_launched:
            marks(result).add(BLANK)
            note_allocation(result)
        else:
            self.note_reads(name, read)

    def note_write(self, name: str, tensor: Any, index: Any) -> None:
        is_of_all = name == "__setitem__" and (index[0] is ... or is_whole_slice(index[0]))
        is_patch = bool(PATCHES.fullmatch(name)) and not is_of_all
        if not (is_patch or is_of_all or FILLS.fullmatch(name)):
            self.note_reads(name, [tensor])
        history_of(tensor).is_patched |= is_patch or not self.is_whole(tensor)

    def note_reads(self, name: str, tensors: list[Any]) -> None:
        for tensor in filter(is_fresh, tensors):
            self.note_use(tensor, f"read by {name.strip('_')} at {users_place()}")

    def note_use(self, tensor: Any, how: str) -> None:
        if not is_fresh(tensor):
            return
        output = Output(tensor.detach(), self.step, how, self.is_whole(tensor), history_of(tensor).made_at)
        earlier = [one for one in self.outputs if history_of(one.tensor) is history_of(tensor)]
        if not any(one.step == output.step and (one.is_whole or not output.is_whole) for one in earlier):
            self.outputs.append(output)

    def is_whole(self, tensor: Any) -> bool:
        own = math.prod(tensor.shape) * tensor.element_size()
        return self.symbols.are_equal(tensor.untyped_storage().nbytes(), own)


def is_whole_slice(index: Any) -> bool:
    return isinstance(index, slice) and all(part is None for part in (index.start, index.stop, index.step))
