"""`tl.device_print`, in the form that it has on a GPU."""

from __future__ import annotations

import ctypes
import itertools
import math
import sys
from typing import Any

NUMBERS: dict[str, Any] = {"signed": ctypes.c_int64, "float": ctypes.c_double}


def print_report(report: dict[str, Any], program: tuple[int, ...], address: int) -> None:
    head, lanes = f"pid {program}", report.get("lanes")
    if not lanes:
        sys.stdout.write(f"{head}{report['text']}\n")
        return
    shape, kind = lanes["shape"], lanes["kind"]
    values = (NUMBERS.get(kind, ctypes.c_uint64) * math.prod(shape)).from_address(address)
    form = {"float": "{:f}", "hex": f"0x{{:0{2 * lanes['bytes']}x}}"}.get(kind, "{}")
    lines = []
    for lane, value in zip(itertools.product(*map(range, shape)), values):
        index = ", ".join(str(at).rjust(len(str(size - 1))) for at, size in zip(lane, shape))
        lines.append(f"{head} idx ({index}){report['text']}{form.format(value)}\n")
    sys.stdout.write("".join(lines))
