"""SymPy's expressions in the language of contracts."""

from __future__ import annotations

from functools import reduce
from typing import Any

import sympy

RELATIONS = {"==", "!=", "<", "<=", ">", ">="}
INFIX = {"FloorDiv": "//", "CleanDiv": "//", "PythonMod": "%", "Mod": "%"}
LONGEST = 900


class Unspellable(Exception):
    """Contracts have no words for the expression."""


def spell(expression: Any, names: dict[Any, str]) -> str:
    text = Speller(names).spell(expression)
    if len(text) > LONGEST:
        raise Unspellable(text)
    return text


class Speller:
    def __init__(self, names: dict[Any, str]) -> None:
        self.names = names

    def enclosed(self, part: Any) -> str:
        is_simple = part.is_Symbol or (part.is_Integer and part >= 0) or type(part).__name__ in ("Max", "Min")
        return self.spell(part) if is_simple else f"({self.spell(part)})"

    def spell(self, part: Any) -> str:
        kind, args = type(part).__name__, part.args
        if part in (sympy.true, sympy.false):
            return "0 == 0" if part else "0 == 1"
        if part.is_Integer:
            return str(part)
        if part in self.names:
            return self.names[part]
        if part.is_Add:
            terms = sorted(args, key=lambda term: (bool(term.could_extract_minus_sign()), bool(term.is_Integer)))
            signed = [
                f"- {self.term(-one)}" if one.could_extract_minus_sign() else f"+ {self.term(one)}" for one in terms
            ]
            # A leading minus would bind more tightly than `//`.
            return " ".join(["0", *signed]).removeprefix("0 + ")
        if part.is_Mul:
            return " * ".join(sorted(self.enclosed(factor) for factor in args))
        if kind in ("Pow", "PowByNatural") and args[1].is_Integer and 1 <= args[1] <= 8:
            return " * ".join([self.enclosed(args[0])] * int(args[1]))
        if kind in INFIX:
            return f"{self.enclosed(args[0])} {INFIX[kind]} {self.enclosed(args[1])}"
        if kind in ("Max", "Min"):
            return reduce(lambda a, b: f"{kind.lower()}({a}, {b})", map(self.spell, args))
        if kind in ("CeilToInt", "FloorToInt") and type(args[0]).__name__ == "IntTrueDiv":
            a, b = map(self.enclosed, args[0].args)
            return f"cdiv({a}, {b})" if kind == "CeilToInt" else f"{a} // {b}"
        if part.is_Relational and part.rel_op in RELATIONS:
            return f"{self.spell(args[0])} {part.rel_op} {self.spell(args[1])}"
        if kind in ("And", "Or"):
            return f" {kind.lower()} ".join(f"({self.spell(one)})" for one in args)
        if kind == "Not":
            return f"not ({self.spell(args[0])})"
        raise Unspellable(str(part))

    def term(self, part: Any) -> str:
        return f"({self.spell(part)})" if part.is_Add else self.spell(part)
