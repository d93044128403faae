"""Prints JSON about each kernel of kernels.py: its launch and Triton's results with TRITON_INTERPRET=1, else its TTIR.

Triton picks between its compiler and its interpreter on import, so the two need a process each.
"""

import json
import math
import os
import random
from dataclasses import dataclass
from typing import Any

import kernels

TORCH_TYPES = {
    "i1": "bool",
    "i8": "int8",
    "i16": "int16",
    "i32": "int32",
    "i64": "int64",
    "fp16": "float16",
    "fp32": "float32",
    "fp64": "float64",
}
chance = random.Random(1)


@dataclass
class Buffer:
    element: str
    data: list[int] | list[float]


@dataclass
class Case:
    kernel: Any
    arguments: list[Buffer | int]
    variant: str = ""
    grid: tuple[int, ...] = (1,)
    tolerance: float = 0

    @property
    def name(self) -> str:
        return f"{self.kernel.__name__} {self.variant}".strip()

    @property
    def named(self) -> dict[str, Buffer | int]:
        return dict(zip(self.kernel.arg_names, self.arguments, strict=True))


def ints(count: int, low: int = -99, high: int = 99, element: str = "i32") -> Buffer:
    return Buffer(element, [chance.randint(low, high) for _ in range(count)])


def full_range(width: int) -> Buffer:
    """Sixteen integers of every size, none of them 0 or -1, so that any can be a divisor."""
    magnitudes = [max(2, chance.getrandbits(chance.choice([3, width // 2, width - 1]))) for _ in range(16)]
    return Buffer(f"i{width}", [magnitude * chance.choice([-1, 1]) for magnitude in magnitudes])


def floats(count: int, element: str = "fp32") -> Buffer:
    return Buffer(element, [chance.randint(-1000, 1000) / 256 for _ in range(count)])


def blank(count: int, element: str = "i32") -> Buffer:
    return Buffer(element, [-7] * count)


CASES = [
    *(
        Case(kernels.signed_integers, [full_range(width), full_range(width), blank(192, f"i{width}")], f"i{width}")
        for width in (8, 16, 32, 64)
    ),
    Case(kernels.unsigned_integers, [full_range(32), full_range(32), blank(128, "i64")]),
    Case(kernels.float_math, [floats(16), blank(160, "fp32")], "f32", tolerance=1e-5),
    Case(kernels.float_math, [floats(16, "fp64"), blank(160, "fp64")], "f64", tolerance=1e-12),
    Case(
        kernels.special_floats,
        [
            Buffer("fp32", [math.nan, 1, math.nan, math.inf, -math.inf, 0, 3, -2]),
            Buffer("fp32", [1, math.nan, math.nan, math.inf, 5, 0, 0, -2]),
            blank(48, "fp32"),
        ],
    ),
    Case(kernels.casts, [floats(16), blank(80, "i64"), blank(64, "fp32")]),
    Case(kernels.half_arithmetic, [floats(16, "fp16"), floats(16, "fp16"), blank(16, "fp16")]),
    Case(kernels.eight_bit_floats, [ints(16, -110, -10, "i8"), blank(32, "fp32"), blank(16, "i8")]),
    Case(kernels.shapes, [ints(32), blank(192)]),
    Case(kernels.gather_histogram, [floats(32), ints(32, 0, 7), blank(64, "fp32"), blank(16)]),
    Case(kernels.reductions, [ints(64, -9, 9), blank(41)]),
    Case(kernels.scans, [ints(32, -3, 3), ints(32), blank(128)]),
    Case(kernels.sorting, [floats(16), blank(32, "fp32")]),
    Case(kernels.random_numbers, [blank(16), 12345]),
    Case(kernels.matrix_product, [floats(512), floats(512), blank(256, "fp32")], "f32", tolerance=1e-4),
    Case(kernels.matrix_product, [ints(512, element="i8"), ints(512, element="i8"), blank(256)], "i8"),
    Case(kernels.batched_product, [floats(512, "fp16"), floats(512, "fp16"), blank(512, "fp32")], tolerance=1e-4),
    Case(
        kernels.scaled_product,
        [ints(512, 0, 255), ints(512, 0, 255), ints(32, 125, 129), ints(32, 125, 129), blank(512, "fp32")],
        tolerance=1e-4,
    ),
    Case(kernels.atomics, [ints(24), ints(72), blank(16)], grid=(3,)),
    Case(kernels.float_atomics, [floats(24), floats(24)], grid=(3,)),
    Case(kernels.control_flow, [ints(12, 1, 30), blank(12), 10], grid=(2, 3, 2)),
    Case(kernels.pointer_casts, [full_range(32), ints(8), ints(8, 0, 1, "i1"), blank(8, "i64"), blank(32)]),
    Case(kernels.descriptors, [floats(48), blank(32, "fp32"), blank(48, "fp32"), 5, 7]),
    Case(kernels.long_rows, [ints(1024), blank(1024), blank(8)]),
]


def ttir(case: Case) -> str:
    from triton._C.libtriton import ir
    from triton.backends.compiler import GPUTarget
    from triton.compiler import ASTSource, make_backend

    target = GPUTarget("cuda", 90, 32)
    backend = make_backend(target)
    options = backend.parse_options({"debug": True, "sanitize_overflow": False})
    context = ir.context()
    ir.load_dialects(context)
    backend.load_dialects(context)
    signature = {
        name: f"*{value.element}" if isinstance(value, Buffer) else "i32" for name, value in case.named.items()
    }
    functions = backend.get_codegen_implementation(options)
    module = ASTSource(case.kernel, signature).make_ir(target, options, functions, backend.get_module_map(), context)
    return str(backend.make_ttir(module, {}, options, target.arch))


def spelled(tensor: Any) -> list[str]:
    """JSON has no 64-bit integers, infinities or NaNs, so elements are strings. An integer ends in `n`."""
    return [json.dumps(value) if isinstance(value, float) else f"{int(value)}n" for value in tensor.tolist()]


def interpreted(case: Case) -> dict[str, Any]:
    import torch

    tensors = {
        name: torch.tensor(value.data, dtype=getattr(torch, TORCH_TYPES[value.element]))
        for name, value in case.named.items()
        if isinstance(value, Buffer)
    }
    args = {name: value for name, value in case.named.items() if name not in tensors}
    before = {name: spelled(tensor) for name, tensor in tensors.items()}
    case.kernel[case.grid](**tensors, **args)
    after = {name: spelled(tensor) for name, tensor in tensors.items()}
    return {"args": args, "grid": case.grid, "before": before, "after": after, "tolerance": case.tolerance}


if __name__ == "__main__":
    describe = interpreted if os.environ.get("TRITON_INTERPRET") == "1" else ttir
    print(json.dumps({case.name: describe(case) for case in CASES}))
