"""What a test had patched when it called a wrapper. The wrapper runs again long after that was undone."""

from __future__ import annotations

import contextlib
import functools
import inspect
import os
import sys
import weakref
from collections.abc import Iterator
from typing import Any
from unittest import mock

import pytest
import torch

from ..generalize.entries import Call, Tracker
from ..generalize.users import is_users

ABSENT = object()
# It differs for every test.
TEST_NAME = "PYTEST_CURRENT_TEST"


class Setting:
    """A context that puts it all back. Its text is the same where a wrapper would find the same."""

    def __init__(self) -> None:
        # The variables that the wrapper read, and that were not as they had been before any test.
        self.read: dict[str, str | None] = {}
        self.environment: dict[str, str] | None = None
        self.attributes: list[tuple[Any, str, Any]] = []
        self.items: list[tuple[Any, Any, Any]] = []
        self.dtype = torch.get_default_dtype()
        self.undo = contextlib.ExitStack()

    def __str__(self) -> str:
        changed = [*self.read.items(), *((name, value) for _, name, value in self.attributes + self.items)]
        return str([self.dtype, sorted({f"{name}={outline(value)}" for name, value in changed})])

    def __enter__(self) -> None:
        self.undo.enter_context(mock.patch.dict(os.environ, self.environment or {}, clear=True))
        self.undo.callback(torch.set_default_dtype, torch.get_default_dtype())
        torch.set_default_dtype(self.dtype)
        patches = self.undo.enter_context(pytest.MonkeyPatch.context())
        for owner, name, value in self.attributes:
            if value is ABSENT:
                patches.delattr(owner, name, raising=False)
            else:
                patches.setattr(owner, name, value, raising=False)
        for owner, key, value in self.items:
            if value is ABSENT:
                patches.delitem(owner, key, raising=False)
            else:
                patches.setitem(owner, key, value)

    def __exit__(self, *_error: Any) -> None:
        self.undo.close()


def outline(value: Any) -> str:
    """Each test has its own temporary folder and its own mocks, and they are no reason to check a wrapper again."""
    if isinstance(value, str) and os.path.isabs(value):
        return "a path"
    if isinstance(value, (bool, int, float, str, type(None), torch.dtype)):
        return repr(value)
    if type(value) in (list, tuple):
        return str([outline(item) for item in value])
    return str(getattr(value, "__qualname__", type(value).__name__))


class Settings:
    """Watches pytest's `monkeypatch`, `unittest.mock.patch` and the environment."""

    def __init__(self, tracker: Tracker) -> None:
        self.tracker = tracker
        self.initial = self.latest = dict(os.environ)
        self.patchers: weakref.WeakKeyDictionary[Any, None] = weakref.WeakKeyDictionary()

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        def noting(method: Any) -> Any:
            @functools.wraps(method)
            def noted(patcher: Any, *args: Any, **kwargs: Any) -> Any:
                self.patchers[patcher] = None
                return method(patcher, *args, **kwargs)

            return noted

        def read(environment: Any, name: str) -> Any:
            if self.tracker.open and name != TEST_NAME:
                self.note_reading(name)
            return lookup(environment, name)

        self.initial = dict(os.environ)
        lookup, mocker = type(os.environ).__getitem__, type(mock.patch.object(os, "name"))
        with pytest.MonkeyPatch.context() as patches:
            patches.setattr(pytest.MonkeyPatch, "__init__", noting(pytest.MonkeyPatch.__init__))
            patches.setattr(mocker, "__enter__", noting(mocker.__enter__))
            patches.setattr(type(os.environ), "__getitem__", read)
            yield

    def note_reading(self, name: str) -> None:
        frame: Any = sys._getframe(2)
        while frame.f_globals.get("__name__") in ("os", "collections.abc", "_collections_abc"):
            frame = frame.f_back
        if is_users(frame.f_globals) and (value := os.environ.get(name)) != self.initial.get(name):
            for call in self.tracker.open:
                call.setting = call.setting or Setting()
                call.setting.read[name] = value

    def note_launch(self, calls: list[Call]) -> None:
        for call in calls:
            call.setting = call.setting or Setting()
            if call.setting.environment is None:
                # Calls share one copy for as long as it is right.
                now = {name: value for name, value in os.environ.items() if name != TEST_NAME}
                call.setting.environment = self.latest = self.latest if now == self.latest else now
                call.setting.attributes, call.setting.items = self.patched()

    def patched(self) -> tuple[list[tuple[Any, str, Any]], list[tuple[Any, Any, Any]]]:
        """Neither kind of patcher has a public list of what it has changed."""
        attributes, items = [], []
        for patcher in list(self.patchers):
            own = vars(patcher)
            attributes += [(owner, name) for owner, name, *_ in own.get("_setattr", ())]
            attributes += [(own["target"], own["attribute"])] if "target" in own else []
            items += [(owner, key) for owner, key, *_ in own.get("_setitem", ()) if owner is not os.environ]
        return (
            [(owner, name, attribute_of(owner, name)) for owner, name in attributes],
            [(owner, key, owner.get(key, ABSENT)) for owner, key in items],
        )


def attribute_of(owner: Any, name: str) -> Any:
    """A static method stays one."""
    return vars(owner).get(name, ABSENT) if inspect.isclass(owner) else getattr(owner, name, ABSENT)
