"""What the objects around a call held at one moment, such as a module's `training` or a cached workspace."""

from __future__ import annotations

import argparse
import builtins
import types
from collections import deque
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
    """A shallow copy of each dictionary and list that the roots reach, and of the attributes of objects and classes."""

    def __init__(self, roots: Iterable[Any]) -> None:
        self.roots = list(roots)
        self.copies: dict[int, tuple[Any, Any]] = {}
        pending = deque(self.roots)
        while pending and len(self.copies) < MOST_CONTAINERS:
            container = container_of(pending.popleft())
            if container is not None and id(container) not in self.copies:
                self.copies[id(container)] = container, contents_of(container)
                pending += (one for one in self.copies[id(container)][1] if not isinstance(one, (str, int)))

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
        return value if len(value) <= LONGEST and value is not vars(builtins) else None
    if issubclass(kind, type):
        return value if is_users({"__name__": vars(value).get("__module__", "builtins")}) else None
    is_holder = issubclass(kind, HOLDERS) or is_users({"__name__": kind.__module__})
    return vars(value) if is_holder and kind.__dictoffset__ and not issubclass(kind, torch.Tensor) else None


def contents_of(container: Any) -> list[Any]:
    """Of a dictionary or a class, its keys and values in turn."""
    if isinstance(container, (list, tuple)):
        return list(container)
    return [part for item in (vars(container) if isinstance(container, type) else container).items() for part in item]


def are_same(first: list[Any], second: list[Any]) -> bool:
    return len(first) == len(second) and all(a is b for a, b in zip(first, second))


def refill(pairs: Iterable[tuple[Any, list[Any]]]) -> None:
    for container, contents in pairs:
        if are_same(contents_of(container), contents):
            continue
        if isinstance(container, list):
            container[:] = contents
        elif isinstance(container, type):
            refill_class(container, dict(zip(contents[::2], contents[1::2])))
        elif isinstance(container, dict):
            refill_dictionary(container, dict(zip(contents[::2], contents[1::2])))


def refill_class(owner: type, attributes: dict[str, Any]) -> None:
    for name in vars(owner).keys() - attributes.keys():
        type.__delattr__(owner, name)
    for name, value in attributes.items():
        if vars(owner).get(name, attributes) is not value:
            type.__setattr__(owner, name, value)


def refill_dictionary(container: Any, items: dict[Any, Any]) -> None:
    # An import happens only once.
    modules = {key: value for key, value in container.items() if isinstance(value, types.ModuleType)}
    # A subclass may forbid changes, as the output of a model does.
    base: Any = next(kind for kind in type(container).__mro__ if kind.__module__ in ("builtins", "collections"))
    base.clear(container)
    for key, value in {**items, **modules}.items():
        base.__setitem__(container, key, value)
