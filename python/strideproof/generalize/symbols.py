"""The symbols of one run of a wrapper, and the decisions that the run made about them."""

from __future__ import annotations

import contextlib
import re
import sys
from dataclasses import dataclass, field
from typing import Any

import sympy
import torch
import torch.fx.experimental._config as shapes_config
from torch._guards import Source
from torch.fx.experimental.symbolic_shapes import DimDynamic, ShapeEnv

from ..assertions import is_assertion
from .spelling import Unspellable, spell
from .users import INFRASTRUCTURE, users_frame, users_place, users_stack

FAR = 2**62
MOST_DECISIONS = 400


class CannotGeneralize(BaseException):
    """Says why a wrapper cannot be followed. It is no `Exception`, so that the wrapper does not catch it."""


@dataclass(frozen=True)
class Named(Source):  # type: ignore[misc]
    """Where a symbol comes from, which PyTorch wants to know. Its releases ask in two ways."""

    label: str

    if callable(vars(Source).get("name")):

        def name(self) -> str:
            return self.label

    @property
    def _name_template(self) -> str:
        return self.label


@dataclass
class Decision:
    """A condition that held in a run. `kind` says who asked, which tells how much its other side is worth."""

    condition: Any
    kind: str
    place: str
    stack: str = field(default_factory=users_stack)


class Environment(ShapeEnv):  # type: ignore[misc]
    """Notes who made each guard."""

    def __init__(self, symbols: Symbols) -> None:
        super().__init__(specialize_zero_one=False, duck_shape=False)
        self.owner = symbols

    def evaluate_expr(self, expression: Any, *args: Any, **kwargs: Any) -> Any:
        result = super().evaluate_expr(expression, *args, **kwargs)
        self.owner.collect(bool(result) if expression.is_Boolean or expression.is_Relational else None)
        return result

    def _maybe_guard_rel(self, expression: Any) -> None:
        """Here PyTorch solves an equation for one symbol, and replaces that from then on."""
        # It would conclude from `a * b == 0` that `b` is 0, although it may be `a`.
        may_err = self.owner.has_empty_size and any(len(part.free_symbols) > 1 for part in expression.atoms(sympy.Mul))
        # A size must not be renamed after a number that was read from a tensor.
        kinds = {".size." in self.owner.names.get(symbol, ".size.") for symbol in expression.free_symbols}
        if not may_err and len(kinds) < 2:
            super()._maybe_guard_rel(expression)


class Symbols:
    """`point` gives each symbol the value that decides the run's branches. With `is_concrete` there are no symbols."""

    def __init__(self, point: dict[str, int], is_concrete: bool) -> None:
        self.point = point
        self.is_concrete = is_concrete
        self.env = Environment(self)
        self.made: dict[str, Any] = {}
        self.hints: dict[str, int] = {}
        self.names: dict[Any, str] = {}
        self.decisions: list[Decision] = []
        # What is true of the symbols by their meaning.
        self.axioms: list[str] = []
        self.asker: str | None = None
        self.collected = 0
        self.has_empty_size = False
        # For the symbol of each power of two: the size that it is the next one of, and its value.
        self.powers: dict[Any, tuple[Any, int]] = {}

    def new(self, name: str, usual: int, low: int = 0, high: int = FAR) -> Any:
        if name not in self.made:
            hint = self.hints[name] = min(max(self.point.get(name, usual), low), high)
            self.made[name] = hint if self.is_concrete else self.create(name, hint, low, high)
            self.axioms.append(f"{low} <= {name}" + (f" <= {high}" if high < FAR else ""))
        return self.made[name]

    def size(self, name: str, usual: int) -> Any:
        """Sizes are positive until one is 0, which keeps `max(1, size)` out of most strides."""
        if name in self.made or self.has_empty_size or self.is_concrete:
            return self.new(name, usual)
        hint = self.hints[name] = self.point.get(name, usual)
        self.has_empty_size = hint == 0
        self.made[name] = self.create(name, hint, 1, FAR) if hint else 0
        self.decisions.append(Decision(f"{name} >= 1" if hint else f"{name} == 0", "empty", ""))
        return self.made[name]

    def create(self, name: str, hint: int, low: int, high: int) -> Any:
        positive = True if low >= 1 else None
        symbol = self.env.create_symbol(hint, Named(name), DimDynamic.DYNAMIC, None, positive, True)
        self.env.constrain_symbol_range(symbol, low, high)
        self.names[symbol] = name
        return self.env.create_symintnode(symbol, hint=hint)

    def next_power(self, size: Any) -> Any:
        """It stays open until it is used, so that `min(4096, next_power(n))` is one path for all large sizes."""
        if not self.decide(size >= 1, "empty"):
            return 0
        hint = 1 << (hint_of(size) - 1).bit_length()
        power = self.create(f"power {len(self.powers)}", hint, 1, FAR)
        self.powers[power.node.expr] = (self.expression(size), hint)
        del self.names[power.node.expr]
        return power

    def confine(self, power: Any, low: int, high: int, kind: str = "block") -> None:
        """Decides that a power lies between two others, as bounds on its size."""
        size, place = self.powers[power][0], users_place()
        bounds = [size <= high] * (high < FAR) + [size > low // 2] * (low > 1)
        self.decisions += [Decision(bound, kind, place) for bound in bounds if bound is not sympy.true]

    def without_powers(self, expression: Any) -> Any:
        values = {power: self.powers[power][1] for power in expression.free_symbols if power in self.powers}
        for power in sorted(values, key=str):
            self.confine(power, values[power], values[power])
        return expression.subs(values) if values else expression

    def note_factors(self, condition: Any, kind: str) -> bool:
        """That a product of sizes is not 0 says that each is positive, which PyTorch does not conclude."""
        is_not_zero = isinstance(condition, (sympy.Ne, sympy.Gt)) and condition.rhs == 0
        factors = condition.lhs.as_powers_dict() if is_not_zero else {}
        if not factors or not all(".size." in self.names.get(factor, "") for factor in factors):
            return False
        for factor in sorted(factors, key=str):
            self.env.constrain_symbol_range(factor, 1, FAR)
            self.decisions.append(Decision(f"{self.names[factor]} >= 1", kind, users_place()))
        return True

    def note(self, condition: Any, kind: str) -> None:
        if self.note_factors(condition, kind):
            return
        (power, *others) = condition.free_symbols or [None]
        if others or power not in self.powers:
            condition = self.without_powers(condition)
            if condition is not sympy.true:
                self.decisions.append(Decision(condition, kind, users_place()))
            return
        low = high = self.powers[power][1]
        while low > 1 and condition.subs(power, low // 2) is sympy.true:
            low //= 2
        while high < FAR and condition.subs(power, high * 2) is sympy.true:
            high *= 2
        self.confine(power, low, high, "assert" if kind == "assert" else "block")

    def collect(self, outcome: bool | None = True) -> None:
        """`outcome` is None where the latest question was for a number."""
        for guard in self.env.guards[self.collected :]:
            self.note(guard.expr, self.asker or ("value" if outcome is None else kind_of_test(outcome)))
        self.collected = len(self.env.guards)
        if len(self.decisions) > MOST_DECISIONS:
            raise CannotGeneralize(f"it makes more than {MOST_DECISIONS} decisions on sizes, as at {users_place()}")

    def decide(self, condition: Any, kind: str) -> bool:
        self.asker = kind
        try:
            return bool(condition)
        finally:
            self.asker = None

    def expression(self, value: Any) -> Any:
        if not isinstance(value, (torch.SymInt, torch.SymBool)):
            return sympy.sympify(int(value) if not isinstance(value, bool) else value)
        return self.tidy(self.without_powers(value.node.expr))

    def tidy(self, expression: Any) -> Any:
        def is_idle(part: Any) -> bool:
            is_max = type(part).__name__ == "Max" and len(part.args) == 2 and part.args[0] == 1
            return is_max and bool(self.env.bound_sympy(part.args[1]).lower >= 1)

        return expression.replace(is_idle, lambda part: part.args[1])

    def text(self, value: Any) -> str:
        """What a contract cannot say is fixed at its value."""
        try:
            return spell(self.expression(value), self.names)
        except Unspellable:
            return str(hint_of(value)) if self.pin(self.expression(value)) else ""

    def bytes_of(self, tensor: Any) -> str:
        """PyTorch adds them up stride by stride, and most of that cancels."""
        size = tensor.untyped_storage().nbytes()
        try:
            return spell(sympy.expand(self.expression(size)), self.names)
        except Unspellable:
            return self.text(size)

    def pin(self, expression: Any) -> bool:
        for symbol in sorted(expression.free_symbols, key=str):
            if symbol not in self.names:
                raise CannotGeneralize("a size depends on what a tensor holds")
            name = self.names[symbol]
            self.decisions.append(Decision(f"{name} == {self.hints[name]}", "value", users_place()))
        return True

    def are_equal(self, a: Any, b: Any) -> bool:
        """Whether two sizes are the same expression. This decides nothing."""
        return bool(sympy.expand(self.expression(a) - self.expression(b)) == 0)

    def is_decided_on(self, value: Any) -> bool:
        symbols = value.node._expr.free_symbols if isinstance(value, torch.SymInt) else set()
        return any(symbols & one.condition.free_symbols for one in self.decisions if not isinstance(one.condition, str))

    def ends_on_data(self) -> bool:
        """Whether the latest decision was about a number that was read from a tensor."""
        self.collect()
        condition = self.decisions[-1].condition if self.decisions else None
        names = [self.names[symbol] for symbol in getattr(condition, "free_symbols", ()) if symbol in self.names]
        return any(map(is_from_data, names))

    def has_data(self) -> bool:
        return any(map(is_from_data, self.hints))

    def spelled_decisions(self) -> list[dict[str, str]]:
        self.collect()
        spelled: dict[str, dict[str, str]] = {}
        # Pinning adds to the list.
        for decision in self.decisions:
            try:
                condition = decision.condition
                text = condition if isinstance(condition, str) else spell(condition, self.names)
                spelled.setdefault(text, {**vars(decision), "condition": text})
            except Unspellable:
                self.pin(decision.condition)
        return list(spelled.values())


def is_from_data(name: str) -> bool:
    """Whether a symbol stands for a number that was read from a tensor."""
    return not re.search(r"\.(size|stride|gap)\.\d+$|\.config$", name)


def oblivious_to_ones(is_oblivious: bool = True) -> contextlib.AbstractContextManager[Any]:
    """PyTorch then takes the general case wherever a size of 1, or a special stride, only allows a short cut."""
    can_tell = hasattr(shapes_config, "backed_size_oblivious")
    return shapes_config.patch(backed_size_oblivious=is_oblivious) if can_tell else contextlib.nullcontext()


def kind_of_test(outcome: bool) -> str:
    frame = users_frame()
    return "assert" if frame and is_assertion(frame, outcome) else "branch" if asked_by_user() else "torch"


def asked_by_user() -> bool:
    """Whether the user's own code tests a symbol, and not one of PyTorch's functions that it calls."""
    frame: Any = sys._getframe(1)
    while frame:
        module = str(frame.f_globals.get("__name__"))
        if module == "strideproof.generalize.mode":
            return False
        if module.partition(".")[0] not in (*INFRASTRUCTURE, "functools", "contextlib"):
            return True
        frame = frame.f_back
    return False


def hint_of(value: Any) -> Any:
    return value.node.hint if isinstance(value, (torch.SymInt, torch.SymFloat, torch.SymBool)) else value
