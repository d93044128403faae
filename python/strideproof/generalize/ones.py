"""Triton makes a constexpr of an argument that is 1. Mostly that kernel does what the general one does at 1."""

from __future__ import annotations

import re

# Next to these, a constexpr has another type than an i32.
NARROW_OR_UNSIGNED = re.compile(r"arith\.(?:\w+ui|cmpi u\w+,) (?!.*i1>? to)|arith\.extsi .*i(?:8|16)>? to")
SCALAR_OP = re.compile(r"^\s*%(\S+) = arith\.(\w+) ([^:]*): i(?:32|64)\b", re.MULTILINE)


def differ_at_one(ttir: str, parameters: list[str]) -> set[str]:
    """The parameters for which that may not be so. Python rounds a negative quotient down, and a GPU toward 0."""
    if NARROW_OR_UNSIGNED.search(ttir):
        return set(parameters)
    sources = {name: {name} for name in parameters}
    negative: set[str] = set()
    found: set[str] = set()
    for result, op, rest in SCALAR_OP.findall(ttir):
        operands = re.findall(r"%([\w$.-]+)", rest)
        if not all(operand in sources for operand in operands):
            continue
        sources[result] = {name for operand in operands for name in sources[operand]}
        if op == "subi" or rest.startswith("-") or negative.intersection(operands):
            negative.add(result)
        if op in ("divsi", "remsi") and result in negative:
            found |= sources[result]
    return found
