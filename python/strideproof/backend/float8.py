"""`tl.float8e4b15`, which TTIR has no type for. Its bits are those of an f16 without the exponent's top bit."""

from __future__ import annotations

from typing import Any

import triton.language as tl

LARGEST_AS_F16 = 0x3F00


def convert_e4b15(value: Any, target: Any, rounding: Any, _semantic: Any) -> Any:
    ops = _semantic

    def number(bits: int) -> Any:
        return ops.full([], bits, tl.uint16)

    if value.type.scalar.is_fp8e4b15():
        byte = ops.cast(ops.bitcast(value, tl.uint8), tl.uint16)
        sign = ops.shl(ops.and_(byte, number(0x80)), number(8))
        size = ops.shl(ops.and_(byte, number(0x7F)), number(7))
        return ops.cast(ops.bitcast(ops.or_(sign, size), tl.float16), target.scalar)
    # As on NVIDIA's GPUs: through f16 toward zero, then saturated, and rounded with ties away from zero.
    is_wider = value.type.scalar.primitive_bitwidth > 16
    half = ops.bitcast(ops.cast(value, tl.float16, "rtz" if is_wider else None), tl.uint16)
    size = ops.minimum(ops.and_(half, number(0x7FFF)), number(LARGEST_AS_F16), tl.PropagateNan.NONE)
    rounded = ops.lshr(ops.add(size, number(0x40), False), number(7))
    sign = ops.lshr(ops.and_(half, number(0x8000)), number(8))
    return ops.bitcast(ops.cast(ops.or_(sign, rounded), tl.uint8), tl.float8e4b15)
