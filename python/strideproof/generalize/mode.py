"""PyTorch's functions on fake tensors, as a wrapper that runs on a GPU sees them."""

from __future__ import annotations

from collections import Counter
from typing import Any

import torch
from torch._subclasses.fake_tensor import FakeTensor, unset_fake_temporarily
from torch.utils._pytree import tree_leaves, tree_map

from ..gpu.marks import BLANK, marks, tensors_in
from ..gpu.tensors import GpuOnCpu, overwrites, takes_only_shapes
from .blanks import Blanks, note_allocation
from .data import Readings, is_outdated, origin_of, outdate
from .inputs import CUSTOM_OP, MOST_KEPT, is_custom_op, selects
from .layouts import dense_strides, is_contiguous, row_major
from .substitutes import call_with_symbols
from .symbols import CannotGeneralize, Symbols, oblivious_to_ones
from .users import is_called_by_user, reading_key, users_place

# They bring an element into Python.
READS = {"item": None, "__bool__": bool, "__int__": int, "__index__": int, "__float__": float}
VERDICTS = {"equal", "allclose"}
LISTINGS = {"tolist", "numpy", "__iter__", "__array__", "__contains__"}
# The strides say whether these give a view or a copy.
VIEWS_IF_POSSIBLE = {"reshape", "reshape_as", "flatten", "ravel"}

ALIGNED = "each address whose alignment it tests is aligned"
NARROWED = "the integers that it narrows to 32 bits fit them"
KEPT = "a tensor that it has from elsewhere, such as a weight, keeps its shape and layout"
# What is not varied, by the function that would show it.
PROVISOS = {
    "stride": "what it makes or finds contiguous has the usual strides, also where a size is 0 or 1",
    "storage_offset": "each tensor that it is passed is all of its storage",
    "untyped_storage": "each tensor that it is passed is all of its storage",
}


class Captured(BaseException):
    """The wrapper uses a real tensor that it was not passed, such as a module's weight. Its sizes cannot vary."""

    def __init__(self, sizes: set[int]) -> None:
        self.sizes = sizes


def shadow_of(tensor: Any) -> Any:
    """The real elements of a small integer tensor, in a run with no symbols."""
    if not isinstance(tensor, FakeTensor):
        return tensor
    return None if is_outdated(tensor) else getattr(tensor, "strideproof_shadow", None)


class SymbolicMode(GpuOnCpu):
    def __init__(self, symbols: Symbols, readings: Readings, answers: dict[str, list[Any]], fake_mode: Any) -> None:
        super().__init__()
        self.symbols = symbols
        self.readings = readings
        self.answers = answers
        self.fake_mode = fake_mode
        # Sizes of the run that a symbol stands for.
        self.varied_sizes: set[int] = set()
        # The shape and the strides of each input that has any strides, by its storage.
        self.strided: dict[int, list[Any]] = {}
        # Where the wrapper read something that was answered as in the script's run.
        self.presumed: list[str] = []
        self.presumed_floats: list[str] = []
        self.asked: Counter[str] = Counter()
        self.addresses: dict[int, tuple[Any, int]] = {}
        # What the path takes for granted, in the report's words.
        self.provisos: set[str] = set()
        # Whether the layout of an input with any strides has had an effect that no decision shows.
        self.asked_layout = self.passed_layout_on = False
        self.blanks = Blanks(symbols)

    def allocated(self, tensor: Any) -> None:
        note_allocation(tensor)

    def compute(self, name: str, function: Any, args: Any, kwargs: Any) -> Any:
        args, kwargs = tree_map(self.faked, (args, kwargs))
        if name in READS or name in VERDICTS or name in LISTINGS:
            self.blanks.note_reads(name, tensors_in(args))
            return self.read(name, function, args, kwargs)
        if name in PROVISOS and is_called_by_user():
            self.provisos.add(PROVISOS[name])
        if is_custom_op(function) and reading_key(CUSTOM_OP) not in self.answers:
            raise CannotGeneralize(f"it calls {function} at {users_place()}, whose launches are not seen")
        if name == "data_ptr":
            return self.address_of(args[0].untyped_storage()) + args[0].storage_offset() * args[0].element_size()
        if name in ("__repr__", "__format__"):
            return "tensor(...)"
        is_alone = len(args) == 1 and not kwargs
        if name == "is_contiguous" and is_alone and not self.symbols.is_concrete:
            is_strided = self.is_strided_input(args[0])
            self.asked_layout |= is_strided
            return not is_strided and is_contiguous(self.symbols, args[0])
        if name in ("squeeze", "squeeze_"):
            self.decide_units(*args, **kwargs)
        if name == "contiguous" and is_alone and self.is_strided(args[0]):
            result = args[0].clone(memory_format=torch.contiguous_format)
        elif name in VIEWS_IF_POSSIBLE and args and not self.is_row_major(args[0]):
            with oblivious_to_ones(False):
                result = function(*args, **kwargs)
        elif selects(name, args):
            result = self.select(name, function, args, kwargs)
        else:
            result = call_with_symbols(name, function, args, kwargs)
        inputs, results = tensors_in((args, kwargs)), tensors_in(result)
        if name != "contiguous" and name not in VIEWS_IF_POSSIBLE and any(map(self.has_any_strides, inputs)):
            self.passed_layout_on |= any(one.dim() > 1 and not self.has_any_strides(one) for one in results)
        self.blanks.follow(name, args, kwargs, result)
        if self.symbols.is_concrete:
            self.follow_elements(name, function, args, kwargs, results)
        elif overwrites(name) and inputs:
            outdate(inputs[0])
        elif isinstance(result, torch.Tensor):
            with unset_fake_temporarily():
                origin = self.readings.follow(name, args, kwargs, result)
            if origin and origin.kind == "elements" and result.element_size() < args[0].element_size():
                self.provisos.add(NARROWED)
            if origin:
                result.strideproof_origin = origin
        for tensor in tensors_in(kwargs.get("out")):
            outdate(tensor)
        return result

    def faked(self, value: Any) -> Any:
        if isinstance(value, FakeTensor) and value.fake_mode is not self.fake_mode:
            raise CannotGeneralize(f"it has kept a tensor from an earlier call, and uses it at {users_place()}")
        if not isinstance(value, torch.Tensor) or isinstance(value, FakeTensor):
            return value
        if set(value.shape) & self.varied_sizes:
            raise Captured(set(value.shape))
        if value.dim() > 0:
            self.provisos.add(KEPT)
        fake = self.fake_mode.from_tensor(value, static_shapes=True)
        marks(fake).update(marks(value) - {BLANK})
        if not value.is_floating_point() and value.numel() <= MOST_KEPT and not hasattr(fake, "strideproof_shadow"):
            with unset_fake_temporarily():
                fake.strideproof_shadow = value.detach().clone()
        return fake

    def address_of(self, storage: Any) -> int:
        """Far apart, and aligned as an allocator's are."""
        self.provisos.add(ALIGNED)
        return self.addresses.setdefault(storage._cdata, (storage, (len(self.addresses) + 1) << 44))[1]

    def decide_units(self, input: Any, dim: Any = None) -> None:
        """PyTorch would keep a dimension whose size may be 1, without asking."""
        for at in range(input.dim()) if dim is None else dim if isinstance(dim, (tuple, list)) else [dim]:
            if input.dim():
                self.symbols.decide(input.shape[at] == 1, "branch")

    def is_strided_input(self, tensor: Any) -> bool:
        """Where its strides happen to be contiguous, another run covers the call. Not so for a view of it."""
        own, layout = self.strided.get(tensor.untyped_storage()._cdata, []), [*tensor.shape, *tensor.stride()]
        return len(own) == len(layout) and all(map(self.symbols.are_equal, own, layout)) and self.is_strided(tensor)

    def has_any_strides(self, tensor: Any) -> bool:
        """Whether it is an input that has any strides, or a view of one."""
        return bool(self.strided) and not self.symbols.is_concrete and tensor.untyped_storage()._cdata in self.strided

    def is_strided(self, tensor: Any) -> bool:
        return self.has_any_strides(tensor) and not self.is_row_major(tensor)

    def is_row_major(self, tensor: Any) -> bool:
        """At every size. This decides nothing."""
        dense = dense_strides(list(tensor.shape), row_major(tensor.dim()))
        return all(map(self.symbols.are_equal, dense, tensor.stride()))

    def read(self, name: str, function: Any, args: Any, kwargs: Any) -> Any:
        if all(shadow_of(one) is not None for one in tensors_in(args)):
            with unset_fake_temporarily():
                return function(*tree_map(self.real, args), **kwargs)
        origin = origin_of(args[0])
        if origin and origin.kind == "number" and name in READS:
            return READS[name](origin.value) if READS[name] else origin.value  # type: ignore[misc]
        if origin and origin.kind == "elements" and name in READS:
            with unset_fake_temporarily():
                only = self.readings.read(origin.inputs, "min")
                self.readings.found[origin.inputs[0]]["max"] = only
            return READS[name](only) if READS[name] else only  # type: ignore[misc]
        if name == "__iter__" and args[0].is_floating_point():
            return iter(args[0].unbind(0))
        answer = None if name in LISTINGS else self.next_answer(name)
        if answer is None:
            raise CannotGeneralize(f"it reads the elements of a tensor at {users_place()}")
        (self.presumed_floats if args[0].is_floating_point() else self.presumed).append(users_place())
        return self.fresh("number", answer) if type(answer) is int and name == "item" else answer

    def next_answer(self, what: str) -> Any:
        """What the run read here at this turn. For a further turn, only an answer that never changed will do."""
        key = reading_key(what)
        given, turn = self.answers.get(key, []), self.asked[key]
        self.asked[key] += 1
        if turn < len(given):
            return given[turn]
        return given[0] if given and all(one == given[0] for one in given) else None

    def fresh(self, what: str, usual: int) -> Any:
        """A symbol for a number that only the data could tell."""
        stem = f"{what}_at_line_{users_place().rpartition(':')[2]}"
        self.asked[stem] += 1
        return self.symbols.new(stem + ("" if self.asked[stem] == 1 else f"_{self.asked[stem]}"), usual, min(usual, 0))

    def select(self, name: str, function: Any, args: Any, kwargs: Any) -> Any:
        if all(shadow_of(one) is not None for one in tensors_in((args, kwargs))):
            with unset_fake_temporarily():
                real = function(*tree_map(self.real, args), **tree_map(self.real, kwargs))
            return tree_map(lambda one: torch.empty(one.shape, dtype=one.dtype), real)
        answer = self.next_answer(name)
        if answer is None or len(answer) != 1 or not answer[0][0]:
            raise CannotGeneralize(f"a size depends on what a tensor holds, at {users_place()}")
        ((shape, dtype),) = answer
        self.presumed.append(users_place())
        kept = list(args[0].shape[args[0].dim() + 1 - len(shape) :]) if name == "__getitem__" else list(shape[1:])
        return torch.empty([self.fresh("count", shape[0]), *kept], dtype=dtype)

    @staticmethod
    def real(value: Any) -> Any:
        return shadow_of(value) if isinstance(value, torch.Tensor) else value

    def follow_elements(self, name: str, function: Any, args: Any, kwargs: Any, results: list[Any]) -> None:
        inputs = tensors_in((args, kwargs))
        target = inputs[:1] if overwrites(name) else results
        if not target or "empty" in name.split("_"):
            return
        is_small = all(one.numel() <= MOST_KEPT and not one.is_floating_point() for one in target)
        if takes_only_shapes(name) and is_small and inputs and shadow_of(inputs[0]) is None:
            with unset_fake_temporarily():
                shape = inputs[0].shape if name.endswith("_like") else ()
                args = (torch.zeros(shape, dtype=inputs[0].dtype), *args[1:])
        if not is_small or any(shadow_of(one) is None for one in tensors_in((args, kwargs))):
            if overwrites(name):
                outdate(target[0])
            return
        with unset_fake_temporarily():
            real = function(*tree_map(self.real, args), **tree_map(self.real, kwargs))
        for fake, shadow in zip(results, (leaf for leaf in tree_leaves(real) if isinstance(leaf, torch.Tensor))):
            fake.strideproof_shadow = shadow
