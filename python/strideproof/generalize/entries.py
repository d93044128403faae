"""Finds the entries: the outermost calls that take a tensor and lead to a launch."""

from __future__ import annotations

import functools
import inspect
import sys
import types
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import torch

from .inputs import Input, map_arguments, map_nested
from .state import State
from .users import is_launching, is_users, modules_beside, reading_key

APPLY = torch.autograd.Function.apply.__func__.__code__
BACKWARD = torch.autograd.function.BackwardCFunction.apply.__code__
NOT_PLAIN = inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR
DEEPEST = 6


@dataclass(eq=False)
class Call:
    """A call as it began, with each tensor replaced by an `Input`."""

    function: Any
    name: str
    place: str
    args: list[Any]
    kwargs: dict[str, Any]
    # The name of each positional argument.
    names: dict[int, str]
    inputs: list[Input]
    has_gradients: bool
    frame: Any
    # Of the objects that it was passed or closes over.
    state: State
    # Whether it runs again in that state. Otherwise it finds them as the script left them, with their caches filled.
    restores_state: bool = False
    # The calls inside this one that led to a launch.
    inner: list[Call] = field(default_factory=list)
    # The globals of the functions between it and its launches.
    scopes: dict[int, dict[str, Any]] = field(default_factory=dict)
    launches: list[Any] = field(default_factory=list)
    # What the call read from tensors into Python, by the place of the reading and in order.
    answers: dict[str, list[Any]] = field(default_factory=dict)
    # Under pytest: a context that puts back what the test had patched. Its text tells such calls apart.
    setting: Any = None

    @functools.cached_property
    def modules(self) -> list[dict[str, Any]]:
        """The globals of the modules whose helpers it may call. Asked for once the script has run."""
        return modules_beside(self.scopes.values())

    @contextmanager
    def surroundings(self) -> Iterator[None]:
        """What a further run finds around it. It leaves nothing behind, such as a workspace in a global."""
        with State(self.modules).restored(), (self.state if self.restores_state else self.state.now()).restored():
            yield


class Tracker:
    """Watches calls as they begin, because a wrapper soon rebinds its parameters."""

    def __init__(self) -> None:
        self.open: list[Call] = []
        self.entries: list[Call] = []
        self.is_candidate: dict[Any, bool] = {}
        self.backward_depth = 0

    def start(self) -> None:
        sys.setprofile(self.notice)

    def stop(self) -> None:
        sys.setprofile(None)
        self.open.clear()

    @contextmanager
    def paused(self) -> Iterator[None]:
        watcher = sys.getprofile()
        sys.setprofile(None)
        try:
            yield
        finally:
            sys.setprofile(watcher)

    def notice(self, frame: Any, event: str, _result: Any) -> None:
        if event == "return":
            if self.open and self.open[-1].frame is frame:
                self.open.pop().frame = None
            elif frame.f_code is BACKWARD:
                self.backward_depth -= 1
        elif event == "call":
            code = frame.f_code
            is_candidate = self.is_candidate.get(code)
            if is_candidate is None:
                is_plain = code.co_flags & inspect.CO_OPTIMIZED and not code.co_flags & NOT_PLAIN
                is_candidate = code is APPLY or bool(is_plain and is_users(frame.f_globals))
                self.is_candidate[code] = is_candidate
            if code is BACKWARD:
                self.backward_depth += 1
            elif is_candidate and not self.backward_depth and len(self.open) < DEEPEST and not is_launching(frame):
                with torch._C.DisableTorchFunction():
                    call = begin(frame)
                if call:
                    self.open.append(call)

    def note_launch(self, launch: Any) -> None:
        siblings = self.entries
        for call in self.open:
            if call not in siblings:
                siblings.append(call)
            call.launches.append(launch)
            siblings = call.inner
        frame: Any = sys._getframe(1)
        while frame and self.open:
            if is_users(frame.f_globals):
                for call in self.open:
                    call.scopes[id(frame.f_globals)] = frame.f_globals
            frame = frame.f_back

    def note_answer(self, what: str, answer: Any) -> None:
        for call in self.open:
            call.answers.setdefault(reading_key(what), []).append(answer)


def begin(frame: Any) -> Call | None:
    code, scope = frame.f_code, frame.f_locals
    named = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    rest = iter(code.co_varnames[len(named) :])
    extra = scope[next(rest)] if code.co_flags & inspect.CO_VARARGS else ()
    keywords = scope[next(rest)] if code.co_flags & inspect.CO_VARKEYWORDS else {}
    positional = [(name, scope[name]) for name in named[: code.co_argcount]]
    name, place = code.co_name, f"{code.co_filename}:{code.co_firstlineno}"
    spare: list[str] = []
    if code is APPLY:
        owner = scope["cls"]
        forward = inspect.unwrap(owner.forward).__code__
        name, place = f"{owner.__name__}.apply", f"{forward.co_filename}:{forward.co_firstlineno}"
        spare = [one for one in forward.co_varnames[: forward.co_argcount] if one != "ctx"]
    elif extra or keywords:
        # A decorator's wrapper: the function that it closes over has the names.
        wrapped = next((scope[one] for one in code.co_freevars if inspect.isfunction(scope.get(one))), None)
        if wrapped:
            inner = inspect.unwrap(wrapped).__code__
            name, place = inner.co_name, f"{inner.co_filename}:{inner.co_firstlineno}"
            spare = list(inner.co_varnames[len(positional) : inner.co_argcount])
    positional += [(spare[at] if at < len(spare) else f"arg{at}", value) for at, value in enumerate(extra)]
    keyed = {**{one: scope[one] for one in named[code.co_argcount :]}, **keywords}
    if any(isinstance(value, torch.autograd.function.FunctionCtx) for _, value in positional):
        return None

    inputs: dict[int, Input] = {}
    args = [map_arguments(value, one, inputs) for one, value in positional]
    kwargs = {one: map_arguments(value, one, inputs) for one, value in keyed.items()}
    if not inputs:
        return None
    cells = tuple(types.CellType(scope[one]) if one in scope else types.CellType() for one in code.co_freevars)
    function = types.FunctionType(code, frame.f_globals, code.co_name, None, cells)
    if positional and positional[0][0] == "self":
        name = f"{type(positional[0][1]).__name__}.{name}"
    names = dict(enumerate(one for one, _ in positional))
    given = [scope.get(one) for one in code.co_freevars]
    for value in (*args, *kwargs.values()):
        map_nested(value, "", lambda item, _: given.append(item))
    state = State(one for one in given if not isinstance(one, Input))
    has_gradients = torch.is_grad_enabled()
    return Call(function, name, place, args, kwargs, names, list(inputs.values()), has_gradients, frame, state)
