"""Rewrites the .ttir files from kernels.py. Needs Triton 3.9 and no GPU: python regenerate.py"""

import json
from pathlib import Path

import kernels
import triton
from triton.backends.compiler import GPUTarget
from triton.compiler import ASTSource

HERE = Path(__file__).resolve().parent


def signature(name: str) -> dict[str, str]:
    """A buffer with a range of values holds integers; any other holds floats."""
    buffers = json.loads((HERE / f"{name}.contract.json").read_text())["buffers"]
    pointers = {buffer: "*i32" if "values" in facts else "*fp32" for buffer, facts in buffers.items()}
    return {arg: pointers.get(arg, "i32") for arg in getattr(kernels, name).arg_names} | {"FIXED": "constexpr"}


def main() -> None:
    for name in json.loads((HERE / "expected.json").read_text()):
        for variant in ("faulty", "fixed"):
            source = ASTSource(getattr(kernels, name), signature(name), {"FIXED": variant == "fixed"})
            ttir: str = triton.compile(source, target=GPUTarget("cuda", 90, 32)).asm["ttir"]
            for folder in (HERE, Path(triton.__file__).parent.parent):
                ttir = ttir.replace(f'"{folder}/', '"')
            (HERE / f"{name}.{variant}.ttir").write_text(ttir)


if __name__ == "__main__":
    main()
