"""An entry's arguments, with a symbol in place of each size."""

from __future__ import annotations

import contextlib
import itertools
import math
import re
from typing import Any

import torch

from ..gpu.marks import BLANK, HOST, marks
from .entries import Call
from .inputs import Input, map_nested, type_name
from .layouts import Layouts, at_least_one, row_major
from .likeness import captured_by, likeness
from .symbols import CannotGeneralize, Symbols

# An integer of such a name is a setting, even where a size happens to equal it.
SETTING = re.compile(r"(^|_)(dims?|axis|axes|block\w*|warps|stages|bits?|seed|mode|chunk_size|tile\w*)(_\d+)?$", re.I)
DIMENSION = re.compile(r"(head|hidden|model|embed\w*|feature|inner|qk|[dkv])_dim$", re.I)


class Template:
    """Sizes that were equal share a symbol. A size of 0 or 1 stays, since it mostly stands for a missing dimension."""

    def __init__(self, call: Call, pinned: frozenset[int] = frozenset(), varies_unit_batch: bool = True) -> None:
        self.call = call
        self.pinned = pinned
        self.symbol_of: dict[int, str] = {}
        self.places: dict[tuple[str, int], str] = {}
        largest = max(call.inputs, key=lambda one: math.prod(one.shape))
        self.has_unit_batch = varies_unit_batch and len(largest.shape) > 2 and largest.shape[0] == 1
        for one in call.inputs:
            for dim, size in enumerate(one.shape):
                is_batch = size == 1 and dim == 0 and self.has_unit_batch and len(one.shape) > 2
                if (size > 1 or is_batch) and size not in pinned:
                    self.places[one.name, dim] = self.symbol_of.setdefault(size, f"{one.name}.size.{dim}")
        self.products = self.find_products()
        self.point = {name: size for size, name in self.symbol_of.items() if name not in self.products}
        self.fixed: dict[str, int] = {}
        self.integers: dict[str, tuple[Input, range]] = {}
        for name, value in self.arguments():
            map_nested(value, name, self.classify)

    def find_products(self) -> dict[str, tuple[str, str]]:
        """A size that is two neighbouring sizes of another tensor flattened, as in `[heads * dim]`, follows them."""
        owned = [[self.places.get((one.name, dim)) for dim in range(len(one.shape))] for one in self.call.inputs]
        size_of = {name: size for size, name in self.symbol_of.items()}
        products: dict[str, tuple[str, str]] = {}
        for a, b in (pair for names in owned for pair in reversed(list(zip(names, names[1:])))):
            name = self.symbol_of.get(size_of[a] * size_of[b]) if a and b else None
            if a and b and name and not any(name in names and {a, b} & set(names) for names in owned):
                products.setdefault(name, (a, b))
        return products

    def size_named(self, name: str, symbols: Symbols) -> Any:
        if name in self.products:
            return math.prod(self.size_named(factor, symbols) for factor in self.products[name])
        return symbols.size(name, self.point[name])

    def arguments(self) -> list[tuple[str, Any]]:
        return [*((self.call.names[at], value) for at, value in enumerate(self.call.args)), *self.call.kwargs.items()]

    def classify(self, value: Any, name: str) -> Any:
        """An integer that equals a size, or the product of neighbouring sizes, follows them."""
        if type(value) is not int:
            return value
        spans = [
            (one, range(start, start + length))
            for length in range(1, 9)
            for one in self.call.inputs
            for start in range(len(one.shape) - length + 1)
        ]
        found = next(((one, dims) for one, dims in spans if math.prod(one.shape[at] for at in dims) == value), None)
        if found and value >= 2 and (DIMENSION.search(name) or not SETTING.search(name)):
            self.integers[name] = found
        else:
            self.fixed[name] = value
        return value

    def shape_of(self, one: Input, symbols: Symbols) -> list[Any]:
        names = [self.places.get((one.name, dim)) for dim in range(len(one.shape))]
        return [self.size_named(name, symbols) if name else size for name, size in zip(names, one.shape)]

    def strides_of(self, one: Input, shape: list[Any], symbols: Symbols) -> list[Any]:
        """The run's layout at other sizes: the same order of dimensions, and gaps where it had gaps."""
        dims = row_major(len(shape))
        long = sorted(
            (dim for dim in dims if one.shape[dim] > 1 and one.strides[dim]), key=lambda dim: one.strides[dim]
        )
        if long == [dim for dim in dims if dim in long]:
            long = [dim for dim in dims if dim in long or one.shape[dim] <= 1]
        strides: list[Any] = [0 if one.shape[dim] > 1 else one.strides[dim] for dim in range(len(shape))]
        span, was = 1, 1
        for dim in long:
            stride = one.strides[dim] if one.shape[dim] > 1 else was
            if stride < was:
                raise CannotGeneralize(f"the elements of {one.name} overlap")
            if stride % was == 0:
                strides[dim] = span * (stride // was)
            else:
                strides[dim] = span + symbols.new(f"{one.name}.gap.{dim}", stride - was)
            span, was = strides[dim] * at_least_one(shape[dim]), stride * max(one.shape[dim], 1)
        return strides

    def instantiate(self, symbols: Symbols, layouts: Layouts) -> tuple[list[Any], dict[str, Any], dict[str, Any]]:
        """The positional and keyword arguments, and each tensor by its name."""
        tensors: dict[str, Any] = {}
        for sharers in self.by_storage():
            if self.are_shared(sharers):
                tensors.update(self.sharing(sharers, symbols))
                continue
            for one in sharers:
                shape = self.shape_of(one, symbols)
                tensors[one.name] = layouts.make(one.name, shape, self.strides_of(one, shape, symbols), one.dtype)
        for one in self.call.inputs:
            tensor = tensors[one.name]
            marks(tensor).update(mark for mark, holds in ((HOST, one.is_on_host), (BLANK, one.is_blank)) if holds)
            # A wrapper may work in place, which autograd forbids on a leaf.
            if one.requires_grad:
                tensors[one.name] = Computed.apply(tensor, torch.empty((), requires_grad=True))

        def leaf(value: Any, name: str) -> Any:
            if isinstance(value, Input):
                return tensors[value.name]
            if type(value) is int and name in self.integers:
                source, dims = self.integers[name]
                return math.prod(tensors[source.name].shape[dim] for dim in dims)
            return value

        made = [map_nested(value, name, leaf) for name, value in self.arguments()]
        count = len(self.call.args)
        return (
            made[:count],
            dict(zip(self.call.kwargs, made[count:])),
            {one.name: tensors[one.name] for one in self.call.inputs},
        )

    def by_storage(self) -> list[list[Input]]:
        groups = itertools.groupby(sorted(self.call.inputs, key=self.first_sharer), self.first_sharer)
        return [list(group) for _, group in groups]

    def are_shared(self, sharers: list[Input]) -> bool:
        return len(sharers) > 1 and not self.are_apart(sharers)

    def first_sharer(self, one: Input) -> int:
        return next(at for at, other in enumerate(self.call.inputs) if other.storage == one.storage)

    @staticmethod
    def are_apart(sharers: list[Input]) -> bool:
        """Views that share no element, such as q, k and v of one projection, are as good as separate."""
        if len({one.dtype for one in sharers}) > 1 or sum(math.prod(one.shape) for one in sharers) > 1 << 22:
            return False
        with torch._subclasses.fake_tensor.unset_fake_temporarily(), torch._C.DisableTorchFunction():
            ends = [
                one.offset + sum((size - 1) * step for size, step in zip(one.shape, one.strides)) for one in sharers
            ]
            owners = torch.zeros(max(max(ends), 0) + 1, dtype=torch.bool)
            for one in sharers:
                own = owners.as_strided(one.shape, one.strides, one.offset)
                if own.any() or 0 in one.strides:
                    return False
                own.fill_(True)
        return True

    def sharing(self, sharers: list[Input], symbols: Symbols) -> dict[str, Any]:
        if any(one.offset != sharers[0].offset or one.dtype != sharers[0].dtype for one in sharers):
            raise CannotGeneralize(f"{' and '.join(one.name for one in sharers)} overlap in part")
        if len({(one.shape, one.strides) for one in sharers}) > 1:
            raise CannotGeneralize(f"{' and '.join(one.name for one in sharers)} are different views of one tensor")
        shape = self.shape_of(sharers[0], symbols)
        base = torch.empty_strided(shape, self.strides_of(sharers[0], shape, symbols), dtype=sharers[0].dtype)
        return {one.name: base.detach() for one in sharers}

    def followers(self) -> list[str]:
        """The integer arguments that follow sizes, as equations."""
        return [
            f"{name} == {' * '.join(f'{one.name}.size.{dim}' for dim in dims)}"
            for name, (one, dims) in self.integers.items()
        ]

    def assumptions(self) -> list[str]:
        """What the template takes from the run, in the names of contracts."""
        equal = [
            " == ".join(f"{name}.size.{dim}" for (name, dim), other in self.places.items() if other == symbol)
            for symbol in self.symbol_of.values()
        ]
        equal += [f"{name} == {a} * {b}" for name, (a, b) in self.products.items()]
        kept = [
            f"{one.name}.size.{dim} == {size}"
            for one in self.call.inputs
            for dim, size in enumerate(one.shape)
            if (one.name, dim) not in self.places
        ]
        fixed = [f"{name} == {value}" for name, value in self.fixed.items()]
        shared = [
            f"{' and '.join(one.name for one in sharers)} are one tensor, with the run's layout"
            for sharers in self.by_storage()
            if self.are_shared(sharers)
        ]
        return [*(text for text in equal if " == " in text), *self.followers(), *kept, *fixed, *shared]

    def signature(self, is_fine: bool = True) -> str:
        """Equal for calls that differ only in their sizes, and perhaps in their floats and their objects' states."""

        def leaf(value: Any, name: str) -> Any:
            if isinstance(value, Input):
                order = sorted(range(len(value.shape)), key=lambda dim: (value.shape[dim] > 1) * value.strides[dim])
                is_dense = math.prod(value.shape) == 1 + sum((a - 1) * b for a, b in zip(value.shape, value.strides))
                long = [dim for dim in order if value.shape[dim] > 1]
                layout = "" if is_dense and long == sorted(long, reverse=True) else (long, is_dense, spacing(value))
                return (
                    value.name,
                    len(value.shape),
                    layout,
                    type_name(value.dtype),
                    value.requires_grad,
                    self.first_sharer(value),
                )
            if isinstance(value, float):
                return value if is_fine else "a float"
            if isinstance(value, (bool, int, str, torch.dtype, type(None))):
                return "a size" if name in self.integers else value
            return likeness(value, is_fine)

        call = self.call
        with call.state.restored() if is_fine and call.restores_state else contextlib.nullcontext():
            arguments = [map_nested(value, name, leaf) for name, value in self.arguments()]
            captured = likeness(captured_by(call.function), is_fine)
        tests = sorted((key, sorted(set(given))) for key, given in call.answers.items() if isinstance(given[0], bool))
        return repr([call.place, call.has_gradients, call.restores_state, self.products, arguments, captured, tests])

    def point_of(self, other: Template) -> dict[str, int] | None:
        """The symbols' values at which this template is another's call, if it has the same signature."""
        point: dict[str, int] = {}
        for mine, theirs in zip(self.call.inputs, other.call.inputs):
            for dim, size in enumerate(theirs.shape):
                name = self.places.get((mine.name, dim))
                if (point.setdefault(name, size) if name else mine.shape[dim]) != size:
                    return None
        for name, (source, dims) in self.integers.items():
            twin, (own, span) = other.call.inputs[self.call.inputs.index(source)], other.integers[name]
            if math.prod(twin.shape[at] for at in dims) != math.prod(own.shape[at] for at in span):
                return None
        return {name: size for name, size in point.items() if name not in self.products}

    def relations(self) -> list[str]:
        """How the sizes of different tensors compared in the run. A fault that needs otherwise is less likely."""
        owners = {
            symbol: {name for (name, _), other in self.places.items() if other == symbol} for symbol in self.point
        }
        found = []
        for (a, small), (b, large) in itertools.permutations(self.point.items(), 2):
            if small >= large or owners[a] & owners[b]:
                continue
            is_multiple = small > 2 and large % small == 0
            found.append(f"{b} == {a} + 1" if large == small + 1 else f"{a} < {b}")
            if is_multiple:
                found.append(f"{b} == {large // small} * {a}" if large // small <= 4 else f"{b} % {a} == 0")
        counts = [value for value in self.fixed.values() if value >= 2]
        for name, size in self.point.items():
            found += [f"{name} % {value} == 0" for value in counts if size % value == 0 and size != value]
            found += [f"{name} >= {value}" for value in counts if size >= value]
        return list(dict.fromkeys(found))


def spacing(one: Input) -> list[int | None]:
    """From the innermost dimension on, by what factor each stride leaves gaps. None stands for padding of any width."""
    factors, span = [], 1
    for stride, size in sorted((stride, size) for size, stride in zip(one.shape, one.strides) if size > 1 and stride):
        factors.append(stride // span if stride % span == 0 else None)
        span = stride * size
    return factors


class Computed(torch.autograd.Function):  # type: ignore[misc]
    """Makes a tensor one that needs a gradient, and is no leaf."""

    @staticmethod
    def forward(ctx: Any, tensor: Any, _leaf: Any) -> Any:
        ctx.mark_dirty(tensor)
        return tensor

    @staticmethod
    def backward(ctx: Any, _gradient: Any) -> Any:
        return None, None
