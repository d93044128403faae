"""Runs an entry once more, forward and backward, on fake tensors."""

from __future__ import annotations

import contextlib
import io
import logging
import signal
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import torch
from torch._subclasses.fake_tensor import FakeTensorMode, unset_fake_temporarily

from ..gpu.marks import tensors_in
from .data import Origin, Readings
from .launches import Launcher, WrittenBy
from .layouts import Layouts, dense_strides, row_major
from .mode import SymbolicMode
from .patches import Shadowing, symbolic_helpers
from .state import tensors_behind
from .symbols import CannotGeneralize, Symbols, oblivious_to_ones
from .template import Template

SECONDS = 120


@dataclass
class Request:
    """Which call to make. `varied` names the tensors whose layout differs from the run's, and `how` says how."""

    point: dict[str, int] = field(default_factory=dict)
    varied: tuple[str, ...] = ()
    how: str | None = None
    is_concrete: bool = False
    # In a concrete run, the elements of the integer inputs, if they are not the run's own.
    data: dict[str, list[int]] | None = None
    # Whether PyTorch asks of each size if it is 1, as in order to broadcast.
    minds_ones: bool = False


class Rerun:
    def __init__(self, template: Template, request: Request, written_by: WrittenBy) -> None:
        self.template = template
        self.request = request
        self.symbols = Symbols(request.point, request.is_concrete)
        self.layouts = Layouts(self.symbols, request.varied, request.how)
        known = [one for one in template.call.inputs if one.data is not None]
        self.readings = Readings(
            self.symbols, {one.name: one.data for one in known}, {one.name: one.dtype for one in known}
        )
        self.fake_mode = FakeTensorMode(shape_env=self.symbols.env, allow_non_fake_inputs=True)
        self.mode = SymbolicMode(self.symbols, self.readings, template.call.answers, self.fake_mode)
        self.mode.varied_sizes = set(template.symbol_of) - {1}
        self.blanks = self.mode.blanks
        self.shadowing = Shadowing(template.call.modules)
        self.launcher = Launcher(self.mode, self.shadowing, len(template.call.launches), written_by)
        self.arguments: list[tuple[str, Any]] = []
        self.input_bytes: list[str] = []
        self.forward_steps = 0
        # Why the backward pass could not be followed.
        self.backward_failure: BaseException | None = None

    def run(self) -> None:
        with self.template.call.setting or contextlib.nullcontext(), self.template.call.surroundings():
            self.run_call()

    def run_call(self) -> None:
        call = self.template.call
        is_oblivious = not self.request.minds_ones
        with (
            quiet_and_timed(),
            oblivious_to_ones(is_oblivious),
            self.fake_mode,
            torch.set_grad_enabled(call.has_gradients),
        ):
            args, kwargs, tensors = self.template.instantiate(self.symbols, self.layouts)
            self.arguments = [*zip(call.names.values(), args), *kwargs.items()]
            self.input_bytes = [self.symbols.bytes_of(one) for one in self.layouts.made.values()]
            for name, tensor in tensors.items():
                self.admit(name, tensor)
            with symbolic_helpers(self.mode), self.shadowing, self.launcher.installed(), self.mode:
                results = tensors_behind(call.function(*args, **kwargs))
                with torch._C.DisableTorchFunction():
                    for result in results:
                        self.blanks.note_use(result, "returned")
                self.forward_steps = self.blanks.step
                self.run_backward([one for one in results if one.requires_grad and one.grad_fn], list(tensors.values()))

    def admit(self, name: str, tensor: Any) -> None:
        if name in self.request.varied and self.request.how == "strided":
            self.mode.strided[tensor.untyped_storage()._cdata] = [*tensor.shape, *tensor.stride()]
        own, chosen = self.readings.data.get(name), self.request.data
        if own is not None and not self.request.is_concrete:
            tensor.strideproof_origin = Origin("elements", (name,))
        with unset_fake_temporarily():
            if chosen is not None and name in chosen:
                elements = torch.tensor(chosen[name], dtype=torch.int64).to(tensor.dtype)
                tensor.strideproof_shadow = elements.as_strided(tensor.shape, tensor.stride())
            elif chosen is None and own is not None and self.request.is_concrete and own.shape == tensor.shape:
                tensor.strideproof_shadow = own.clone()

    def run_backward(self, results: list[Any], inputs: list[Any]) -> None:
        if not results:
            return
        wanted = [*(one for one in inputs if one.requires_grad), *leaves_behind(results)]
        gradients = []
        with torch._C.DisableTorchFunction():
            for at, result in enumerate(results):
                name, shape = "grad_output" + (f"_{at}" if len(results) > 1 else ""), list(result.shape)
                gradients.append(
                    self.layouts.make(name, shape, dense_strides(shape, row_major(len(shape))), result.dtype)
                )
                self.admit(name, gradients[-1])
        # Autograd reshapes gradients out of the mode's sight, and may find a view of one that has any strides.
        minds_ones = self.request.minds_ones or any(map(self.mode.has_any_strides, gradients))
        kept = len(self.launcher.launches), len(self.blanks.outputs)
        try:
            # The engine is called as `torch.autograd.grad` would call it, past the modes that it would suspend.
            with oblivious_to_ones(not minds_ones):
                found = torch.autograd.Variable._execution_engine.run_backward(
                    tuple(results), tuple(gradients), False, False, tuple(wanted), True, accumulate_grad=False
                )
        except (Exception, CannotGeneralize) as error:
            self.backward_failure = error
            del self.launcher.launches[kept[0] :], self.blanks.outputs[kept[1] :]
            return
        with torch._C.DisableTorchFunction():
            for gradient in tensors_in(found):
                self.blanks.note_use(gradient, "returned as a gradient")


def leaves_behind(results: list[Any]) -> list[Any]:
    """All that a gradient would be added to, such as the weights of a module."""
    nodes = list({one.grad_fn: None for one in results})
    seen = set(nodes)
    for node in nodes:
        for earlier, _ in node.next_functions:
            if earlier is not None and earlier not in seen:
                seen.add(earlier)
                nodes.append(earlier)
    return [node.variable for node in nodes if type(node).__name__ == "AccumulateGrad"]


def has_alarm() -> bool:
    return hasattr(signal, "SIGALRM") and threading.current_thread() is threading.main_thread()


@contextlib.contextmanager
def without_alarm() -> Iterator[None]:
    left = signal.alarm(0) if has_alarm() else 0
    try:
        yield
    finally:
        if left:
            signal.alarm(left)


@contextlib.contextmanager
def quiet_and_timed() -> Iterator[None]:
    """The script has printed all this before. And a Python loop over a huge size must not go on for ever."""

    def give_up(*_signal: Any) -> None:
        raise CannotGeneralize(f"it runs for more than {SECONDS} seconds")

    previous = signal.signal(signal.SIGALRM, give_up) if has_alarm() else None
    silenced = logging.root.manager.disable
    try:
        logging.disable()
        if has_alarm():
            signal.alarm(SECONDS)
        with (
            warnings.catch_warnings(),
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.redirect_stderr(io.StringIO()),
        ):
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(silenced)
        if has_alarm():
            signal.alarm(0)
            signal.signal(signal.SIGALRM, previous)
