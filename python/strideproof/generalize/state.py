"""What the objects around a call held at one moment, such as a module's `training` or a cached workspace."""

from __future__ import annotations

import argparse
import types
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch._subclasses.fake_tensor import FakeTensor

from ..gpu.marks import tensors_in
from .users import is_users

MOST_CONTAINERS, LONGEST = 4096, 1024
# Beside the user's own classes. What other objects hold, such as a logger, is none of a wrapper's business.
HOLDERS = (torch.nn.Module, types.SimpleNamespace, argparse.Namespace)


class State:
    """A shallow copy of each dictionary and list that the roots reach, the attributes of objects included."""

    def __init__(self, roots: Iterable[Any]) -> None:
        self.roots = list(roots)
        self.copies: dict[int, tuple[Any, Any]] = {}
        pending = list(self.roots)
        while pending and len(self.copies) < MOST_CONTAINERS:
            container = container_of(pending.pop())
            if container is not None and id(container) not in self.copies and len(container) <= LONGEST:
                self.copies[id(container)] = container, contents_of(container)
                pending += container.values() if isinstance(container, dict) else container

    def now(self) -> State:
        return State(self.roots)

    def has_changed(self) -> bool:
        return any(not are_same(contents_of(container), copy) for container, copy in self.copies.values())

    @contextmanager
    def restored(self) -> Iterator[None]:
        """Whatever is stored meanwhile, such as a fake tensor, is gone afterwards."""
        latest = [(container, contents_of(container)) for container, _ in self.copies.values()]
        refill(self.copies.values())
        try:
            yield
        finally:
            refill(latest)


def tensors_behind(value: Any) -> list[Any]:
    """Those in a result, be it a tuple or an object of the user's own, such as a dataclass."""
    held = (item for _, contents in State([value]).copies.values() for item in contents)
    found = [*tensors_in(value), *(item for item in held if isinstance(item, FakeTensor))]
    return list({id(tensor): tensor for tensor in found}.values())


def container_of(value: Any) -> Any:
    kind = type(value)
    if issubclass(kind, (dict, list, tuple)):
        return value
    is_holder = issubclass(kind, HOLDERS) or is_users({"__name__": kind.__module__})
    return vars(value) if is_holder and kind.__dictoffset__ and not issubclass(kind, (type, torch.Tensor)) else None


def contents_of(container: Any) -> list[Any]:
    """Of a dictionary, its keys and values in turn."""
    return [part for item in container.items() for part in item] if isinstance(container, dict) else list(container)


def are_same(first: list[Any], second: list[Any]) -> bool:
    return len(first) == len(second) and all(a is b for a, b in zip(first, second))


def refill(pairs: Iterable[tuple[Any, list[Any]]]) -> None:
    for container, contents in pairs:
        if are_same(contents_of(container), contents):
            continue
        if isinstance(container, list):
            container[:] = contents
        else:
            # A subclass may forbid changes, as the output of a model does.
            base: Any = next(kind for kind in type(container).__mro__ if kind.__module__ in ("builtins", "collections"))
            base.clear(container)
            for key, value in zip(contents[::2], contents[1::2]):
                base.__setitem__(container, key, value)
