"""Takes a launch whose arguments are symbolic: compiles the variant that they select, and keeps them as they are."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import torch
import triton
from torch._subclasses.fake_tensor import unset_fake_temporarily
from triton.compiler.errors import CompilationError
from triton.runtime import Autotuner, JITFunction

from ..record.recorder import Kernel
from ..support import returning
from .blanks import history_of, is_fresh
from .data import origin_of, outdate
from .mode import SymbolicMode, shadow_of
from .ones import differ_at_one
from .patches import SYMBOLIC, Shadowing
from .symbols import CannotGeneralize, hint_of
from .tuning import Tuning
from .users import users_source

# The parameters that a kernel may write through.
WrittenBy = Callable[[Any], list[str]]

MOST_STEPS = 48


@dataclass
class Launch:
    kernel: Any
    grid: tuple[Any, ...]
    # One for each of the TTIR's parameters.
    values: list[Any]
    # Counts the wrapper's launches. The configs of an autotuner share one.
    step: int
    place: str
    # By parameter: what is known of the tensor at the time of the launch.
    fresh: set[str]
    origins: dict[str, Any]
    shadows: dict[str, Any]
    constexprs: list[Any]


class Pointer:
    """What Triton needs to know of a tensor in order to compile."""

    def __init__(self, dtype: Any, is_aligned: bool) -> None:
        self.dtype = dtype
        self.address = 16 if is_aligned else 1

    def data_ptr(self) -> int:
        return self.address


class Launcher:
    def __init__(self, mode: SymbolicMode, shadowing: Shadowing, launches_in_run: int, written_by: WrittenBy) -> None:
        self.most_steps = min(MOST_STEPS, 12 + 3 * launches_in_run)
        self.mode = mode
        self.written_by = written_by
        self.symbols = mode.symbols
        self.shadowing = shadowing
        self.launches: list[Launch] = []
        self.warmed: list[Any] = []
        # Outdated once the step is over: each config of an autotuner finds them as they were.
        self.overwritten: list[Any] = []
        self.is_tuning = False
        self.tuning = Tuning(mode)
        self.compile = JITFunction.run
        # What was compiled for each call, or why that failed. Another run of the same path need not compile again.
        self.variants: list[tuple[Any, Any]] = []
        self.ready_made: Iterator[tuple[Any, Any]] = iter(())

    @contextmanager
    def installed(self) -> Iterator[None]:
        def run(function: Any, *args: Any, grid: Any, warmup: bool, **kwargs: Any) -> Any:
            return self.run(function, args, kwargs, None if warmup else grid)

        def tune(tuner: Any, *args: Any, **kwargs: Any) -> Any:
            self.begin_step()
            with patch.object(self, "is_tuning", True):
                kernel = self.tuning.launch_each(tuner, args, kwargs)
            self.end_step()
            return kernel

        def launch(kernel: Any, grid: Any, args: Any) -> None:
            # One from the script's own run is specialised to that run's sizes.
            if kernel not in self.warmed:
                raise CannotGeneralize(f"it launches a {kernel.name} that was compiled in an earlier call")
            self.launch(kernel, grid, list(args), [])

        with (
            patch.object(JITFunction, "run", run),
            patch.object(Autotuner, "run", tune),
            patch.object(Autotuner, "best_config", property(self.tuning.winner, returning()), create=True),
            patch.object(Kernel, "launch", launch),
        ):
            yield

    def run(self, function: Any, args: Any, kwargs: dict[str, Any], grid: Any) -> Any:
        options = {name: self.fixed(value) for name, value in kwargs.items() if name not in function.arg_names}
        bound = function.signature.bind(*args, **{name: kwargs[name] for name in kwargs if name not in options})
        bound.apply_defaults()
        given = {
            parameter.name: self.fixed(bound.arguments[parameter.name])
            if parameter.is_constexpr
            else bound.arguments[parameter.name]
            for parameter in function.params
        }
        kernel = self.variant_of(function, given, options)
        if grid is None:
            self.warmed.append(kernel)
        else:
            constexprs = [given[parameter.name] for parameter in function.params if parameter.is_constexpr]
            self.launch(kernel, grid(given) if callable(grid) else grid, list(given.values()), constexprs)
        return kernel

    def variant_of(self, function: Any, given: dict[str, Any], options: dict[str, Any]) -> Any:
        made_for, outcome = next(self.ready_made, (None, None))
        if made_for is not function:
            try:
                outcome = self.variant(function, given, options)
            except CompilationError as error:
                outcome = error
        self.variants.append((function, outcome))
        if isinstance(outcome, CompilationError):
            raise outcome
        return outcome

    def launch(self, kernel: Any, grid: Any, args: list[Any], constexprs: list[Any]) -> None:
        extents = tuple(one.item() if isinstance(one, torch.Tensor) else one for one in (*grid, 1, 1)[:3])
        if not self.is_tuning:
            self.begin_step()
        with torch._C.DisableTorchFunction():
            self.keep(kernel, extents, [self.mode.faked(value) for value in kernel.bind(args)[1]], constexprs)
        self.end_step()

    def begin_step(self) -> None:
        self.mode.blanks.step += 1
        if self.mode.blanks.step > self.most_steps:
            raise CannotGeneralize(f"it makes more than {self.most_steps} launches")

    def end_step(self) -> None:
        with torch._C.DisableTorchFunction():
            while self.overwritten and not self.is_tuning:
                outdate(self.overwritten.pop())

    def variant(self, function: Any, given: dict[str, Any], options: dict[str, Any]) -> Any:
        """One variant serves every integer of a type: Triton only adds attributes for a multiple of 16."""

        def compiled(may_be_one: Callable[[Any], bool]) -> Any:
            with torch._C.DisableTorchFunction():
                typical = {
                    parameter.name: given[parameter.name]
                    if parameter.is_constexpr
                    else self.typical(given[parameter.name], may_be_one)
                    for parameter in function.params
                }
                with self.shadowing.lifted(), unset_fake_temporarily():
                    return self.compile(function, grid=None, warmup=True, **typical, **options)

        try:
            kernel = compiled(returning(False))
        except CompilationError:
            return compiled(returning(True))  # It may need a stride that is known to be 1.
        names = [name for name, _ in kernel.parameters]
        special = differ_at_one(kernel.asm["ttir"], names)
        values = [value for name, value in zip(names, kernel.bind(list(given.values()))[1]) if name in special]
        return compiled(lambda value: any(value is one for one in values)) if values else kernel

    def typical(self, value: Any, may_be_one: Callable[[Any], bool]) -> Any:
        if isinstance(value, torch.SymInt):
            if value.node.expr.is_Integer:
                return int(value)
            if not self.symbols.decide((value >= -(2**31)) & (value < 2**31), "width"):
                return 2**31 + 3
            return 1 if may_be_one(value) and self.symbols.decide(value == 1, "unit") else 3
        if isinstance(value, SYMBOLIC):
            return hint_of(value) if isinstance(value, torch.SymFloat) else bool(value)
        if isinstance(value, torch.Tensor):
            offset = self.symbols.expression(value.storage_offset() * value.element_size())
            return Pointer(value.dtype, offset % 16 == 0)
        if isinstance(value, triton.TensorWrapper):
            return Pointer(value.dtype, True)
        if isinstance(value, tuple):
            items = [self.typical(item, may_be_one) for item in value]
            return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
        if hasattr(value, "block_shape"):
            descriptor = copy.copy(value)
            value.block_shape = descriptor.block_shape = self.fixed(value.block_shape)
            descriptor.base = Pointer(value.base.dtype, True)
            return descriptor
        return value

    def fixed(self, value: Any) -> Any:
        if type(value) in (tuple, list, torch.Size):
            return (list if type(value) is list else tuple)(self.fixed(item) for item in value)
        if isinstance(value, SYMBOLIC):
            return {torch.SymInt: int, torch.SymFloat: float, torch.SymBool: bool}[type(value)](value)
        return value

    def require_fit(self, name: str, kind: str, value: Any) -> None:
        """Triton cuts an integer short where its parameter is annotated with a narrow type."""
        if isinstance(value, torch.SymInt) and kind in ("i8", "i16", "i32"):
            limit = 2 ** (int(kind[1:]) - 1)
            if not self.symbols.decide((value >= -limit) & (value < limit), "width"):
                raise CannotGeneralize(f"{name} does not fit its type, {kind}")

    def keep(self, kernel: Any, grid: tuple[Any, ...], values: list[Any], constexprs: list[Any]) -> None:
        if len(values) != len(kernel.parameters):
            raise CannotGeneralize(f"the arguments of {kernel.name} do not match its TTIR signature")
        for (name, kind), value in zip(kernel.parameters, values):
            self.require_fit(name, kind, value)
        tensors = {
            name: value for (name, _), value in zip(kernel.parameters, values) if isinstance(value, torch.Tensor)
        }
        fresh = {name for name, one in tensors.items() if is_fresh(one)}
        for tensor in tensors.values():
            history_of(tensor).is_launched = True
        origins = {name: origin_of(one) for name, one in tensors.items()}
        shadows = {name: shadow_of(one) for name, one in tensors.items()}
        # A copy of the launch, since the wrapper may reshape its tensors in place.
        kept = [value.detach() if isinstance(value, torch.Tensor) else value for value in values]
        self.launches.append(
            Launch(kernel, grid, kept, self.mode.blanks.step, users_source(), fresh, origins, shadows, constexprs)
        )
        for name, kind in kernel.parameters:
            if name in tensors and kernel.may_write(kind) and name in self.written_by(kernel):
                self.overwritten.append(tensors[name])
