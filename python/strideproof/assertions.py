"""Tells a decision whose other side only raises, as in `assert n < 8`, from one whose other side goes on."""

from __future__ import annotations

import dis
import functools
from typing import Any

PASSES_ON = ("TO_BOOL", "EXTENDED_ARG")


@functools.lru_cache(maxsize=256)
def instructions_of(code: Any) -> list[dis.Instruction]:
    return list(dis.get_instructions(code))


def is_assertion(frame: Any, outcome: bool, is_next: bool = False) -> bool:
    """`frame` is testing a value, which has this outcome. With `is_next`, it is still computing that value."""
    at = frame.f_lasti + is_next
    instructions = instructions_of(frame.f_code)
    test = next((one for one in instructions if one.offset >= at and one.opname not in PASSES_ON), None)
    if not (test and test.opname.startswith("POP_JUMP") and test.opname.endswith(("IF_TRUE", "IF_FALSE"))):
        return False
    jumps = test.opname.endswith("IF_TRUE") == outcome
    return raises_from(frame.f_code, test.offset + 1 if jumps else test.argval)


def raises_from(code: Any, start: int) -> bool:
    """Whether the code from this offset on leads straight to a `raise`."""
    for one in instructions_of(code):
        if one.offset < start:
            continue
        if one.opname == "JUMP_FORWARD":
            start = one.argval
        elif one.opname == "RAISE_VARARGS":
            return True
        elif "JUMP" in one.opname or one.opname.startswith(("RETURN", "YIELD", "FOR_ITER")):
            break
    return False
