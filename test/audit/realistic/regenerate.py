"""Rewrites the .ttir files from kernels.py. Needs Triton and no GPU: python regenerate.py"""

import json
import re
from pathlib import Path

import kernels
import triton
from triton.backends.compiler import GPUTarget
from triton.compiler import ASTSource

HERE = Path(__file__).resolve().parent
LOCATIONS = re.compile(r"^#loc.*\n| loc\((?:[^()]|\([^()]*\))*\)", re.MULTILINE)


def main() -> None:
    for name, contract in json.loads((HERE / "contracts.json").read_text()).items():
        kernel = getattr(kernels, name)
        # A buffer with a range of values holds integers; any other holds floats.
        pointers = {buffer: "*i32" if "values" in facts else "*fp32" for buffer, facts in contract["buffers"].items()}
        source = ASTSource(kernel, {arg: pointers.get(arg, "i32") for arg in kernel.arg_names})
        ttir: str = triton.compile(source, target=GPUTarget("cuda", 90, 32)).asm["ttir"]
        (HERE / f"{name}.ttir").write_text(LOCATIONS.sub("", ttir))


if __name__ == "__main__":
    main()
