"""What a wrapper reads from its integer tensors, such as `starts.diff().min().item()`.

Each such number becomes a symbol. So the wrapper's asserts on it are assumptions about the tensor's contents.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import torch

from .symbols import Symbols

KEEPS_ELEMENTS = {
    "contiguous",
    "clone",
    "detach",
    "long",
    "to",
    "view",
    "reshape",
    "flatten",
    "squeeze",
    "unsqueeze",
    "int",
}
EXTREMES = {"min": "min", "amin": "min", "max": "max", "amax": "max"}
COMPARISONS = {"ge": "__ge__", "gt": "__gt__", "le": "__le__", "lt": "__lt__", "eq": "__eq__", "ne": "__ne__"}


@dataclass(frozen=True)
class Origin:
    """A tensor holds an input's `elements`, the `gaps` between them, or all but its last (`head`) or first (`tail`).

    `number` is a tensor of one element, and `test` one that is true everywhere just if `value` is.
    """

    kind: str
    inputs: tuple[str, ...] = ()
    value: Any = None


def origin_of(value: Any) -> Origin | None:
    origin = getattr(value, "strideproof_origin", None) if isinstance(value, torch.Tensor) else None
    return None if origin is None or is_outdated(value) else origin


def outdate(tensor: Any) -> None:
    """After a write through any view, nothing is known of the elements."""
    vars(tensor.untyped_storage())["is_outdated"] = True


def is_outdated(tensor: Any) -> bool:
    return "is_outdated" in vars(tensor.untyped_storage())


class Readings:
    """The numbers that one run has read from its inputs."""

    def __init__(self, symbols: Symbols, data: dict[str, Any], dtypes: dict[str, Any]) -> None:
        self.symbols = symbols
        # The inputs' elements in the script's run.
        self.data = data
        self.dtypes = dtypes
        self.found: dict[str, dict[str, Any]] = {name: {} for name in data}

    def read(self, inputs: tuple[str, ...], what: str) -> Any:
        """`what` is `min`, `max`, `gap.min`, `gap.max`, `first` or `last`."""
        elements = torch.cat([self.data[name].flatten().long() for name in inputs]) if inputs else None
        assert elements is not None
        among = elements.diff() if what.startswith("gap") else elements
        if among.numel() == 0:
            return None
        usual = int(among[0] if what == "first" else among[-1] if what == "last" else getattr(among, what[-3:])())
        limits = torch.iinfo(self.dtypes[inputs[0]]) if self.dtypes[inputs[0]] != torch.bool else None
        low, high = (max(limits.min, -(2**62)), min(limits.max, 2**62)) if limits else (0, 1)
        symbol = self.symbols.new(f"{'_'.join(inputs)}.{what}", usual, -high if what.startswith("gap") else low, high)
        for name in inputs:
            self.found[name].setdefault(what, symbol)
        return symbol

    def follow(self, name: str, args: Any, kwargs: Any, result: Any) -> Origin | None:
        """Where the result of PyTorch's function of this name comes from."""
        name = name.strip("_")
        if name in ("cat", "concat") and args and all(origin_of(part) for part in args[0]):
            parts: list[Any] = [origin_of(part) for part in args[0]]
            inputs = tuple(one for part in parts for one in part.inputs)
            return Origin("mixed", inputs) if all(part.kind == "elements" for part in parts) else None
        origin = origin_of(args[0]) if args else None
        if not origin:
            return None
        if name in KEEPS_ELEMENTS:
            is_wide_enough = result.dtype.is_signed and result.element_size() >= min(2 * args[0].element_size(), 4)
            is_converted = name != "view" and is_wide_enough and not result.is_floating_point()
            return origin if result.dtype == args[0].dtype or is_converted else None
        is_vector = origin.kind == "elements" and args[0].dim() == 1
        is_alone = len(args) == 1 and not kwargs
        if name == "diff" and is_vector and is_alone:
            return Origin("gaps", origin.inputs)
        if name in EXTREMES and is_alone:
            number = self.number(self.extreme(origin, EXTREMES[name]))
            self.order_extremes(origin)
            return number
        if name == "getitem" and is_vector:
            return self.part(origin, args[1])
        other = origin_of(args[1]) if len(args) == 2 else None
        if name == "sub" and other and (origin.kind, other.kind, origin.inputs) == ("tail", "head", other.inputs):
            return Origin("gaps", origin.inputs)
        if name in COMPARISONS and len(args) == 2:
            return self.compare(origin, name, args[1], other)
        if name == "all" and origin.kind == "test" and is_alone:
            return Origin("number", value=origin.value)
        if name == "and" and other and origin.kind == other.kind == "test":
            return Origin("test", value=origin.value & other.value)
        return None

    @staticmethod
    def number(value: Any) -> Origin | None:
        return None if value is None else Origin("number", value=value)

    def extreme(self, origin: Origin, side: str) -> Any:
        if origin.kind in ("elements", "mixed"):
            return self.read(origin.inputs, side)
        return self.read(origin.inputs, f"gap.{side}") if origin.kind == "gaps" else None

    def order_extremes(self, origin: Origin) -> None:
        """A tensor that has a least or a greatest element is not empty."""
        stem = "_".join(origin.inputs) + (".gap" if origin.kind == "gaps" else "")
        if {f"{stem}.min", f"{stem}.max"} <= self.symbols.made.keys():
            self.symbols.axioms.append(f"{stem}.min <= {stem}.max")

    def part(self, origin: Origin, index: Any) -> Origin | None:
        if type(index) is int and index in (0, -1):
            return self.number(self.read(origin.inputs, "last" if index else "first"))
        if isinstance(index, slice) and all(
            type(end) in (int, type(None)) for end in (index.start, index.stop, index.step)
        ):
            kinds = {(1, None, None): "tail", (None, -1, None): "head", (0, -1, None): "head"}
            kind = kinds.get((index.start, index.stop, index.step))
            return Origin(kind, origin.inputs) if kind else None
        return None

    def compare(self, origin: Origin, name: str, bound: Any, other: Origin | None) -> Origin | None:
        if other and (origin.kind, other.kind, origin.inputs) == ("tail", "head", other.inputs):
            origin, bound = Origin("gaps", origin.inputs), 0
        elif other and other.kind == "number":
            bound = other.value
        if not isinstance(bound, (int, torch.SymInt)):
            return None
        if origin.kind == "number":
            value, kind = origin.value, "number"
        else:
            value, kind = self.extreme(origin, "min" if name[0] == "g" else "max") if name[0] in "gl" else None, "test"
        if not isinstance(value, (int, torch.SymInt)):
            return None
        holds = getattr(value, COMPARISONS[name])(bound)
        return None if holds is NotImplemented else Origin(kind, value=holds)
