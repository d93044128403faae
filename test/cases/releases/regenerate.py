"""Writes the folder for whichever Triton is installed. Needs no GPU: python regenerate.py"""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import triton
from kernels import KERNELS, RELEASE

HERE = Path(__file__).resolve().parent
TYPES = {"f16": "*fp16", "f32": "*fp32", "i32": "*i32", "i64": "*i64", "desc": "tensordesc<fp32[16, 16]>", "n": "i32"}

Passes = Callable[[Any], Any]


def call_with(function: Callable[..., Any], **offered: Any) -> Any:
    return function(**{name: offered[name] for name in inspect.signature(function).parameters if name in offered})


def frontend(kernel: Any) -> tuple[Any, Passes]:
    """The module as the frontend builds it, and the passes that make TTIR of it. Argument names end in their types."""
    types = {name: TYPES[name.rpartition("_")[2]] for name in kernel.arg_names}
    compiler = triton.compiler.compiler
    if RELEASE < (2, 2):
        hints = compiler.instance_descriptor(divisible_by_16=(0,), equal_to_1=())
        module = compiler.ast_to_ttir(kernel, ",".join(types.values()), hints, {}, debug=True, arch=90)
        return module, lambda module: compiler.optimize_ttir(module, 90)

    source = compiler.ASTSource(kernel, types if RELEASE >= (3, 2) else dict(enumerate(types.values())))
    offered: dict[str, Any] = {"language": getattr(source, "language", None), "stages": {}}
    if RELEASE < (3, 0):
        backend = compiler.CUDABackend(("cuda", 90))
        offered["options"] = backend.parse_options({"debug": True})
    else:
        ir = triton._C.libtriton.ir
        offered["target"] = triton.backends.compiler.GPUTarget("cuda", 90, 32)
        backend = compiler.make_backend(offered["target"])
        offered["options"] = backend.parse_options({"debug": True, "sanitize_overflow": False})
        offered["context"] = ir.context()
        ir.load_dialects(offered["context"])
        backend.load_dialects(offered["context"])
        offered["codegen_fns"] = call_with(backend.get_codegen_implementation, **offered)
        offered["module_map"] = backend.get_module_map() if RELEASE >= (3, 2) else {}
    call_with(backend.add_stages, **offered)
    return call_with(source.make_ir, **offered), lambda module: offered["stages"]["ttir"](module, {})


def generic_form(module: Any) -> str:
    """MLIR prints an invalid module in generic form. So add a function with no terminator, and cut it from the text."""
    builder = triton._C.libtriton.ir.builder(module.context)
    invalid = builder.get_or_insert_function(module, "invalid", builder.get_function_ty([], []), "private", False)
    invalid.add_entry_block()
    module.push_back(invalid)
    lines = str(module).splitlines(keepends=True)
    start = next(n for n, line in enumerate(lines) if 'sym_name = "invalid"' in line)
    end = next(n for n in range(start, len(lines)) if lines[n].startswith("  })"))
    return "".join(lines[:start] + lines[end + 1 :])


def main() -> None:
    forms: dict[str, list[str]] = {}
    for kernel, compiles in KERNELS:
        if not compiles:
            continue
        module, passes = frontend(kernel)
        forms.setdefault("frontend", []).append(module.str())
        module = passes(module)
        forms.setdefault("optimised", []).append(module.str())
        if RELEASE >= (3, 9):
            forms.setdefault("generic", []).append(generic_form(module))

    folder = HERE / ".".join(map(str, RELEASE))
    folder.mkdir(exist_ok=True)
    for form, modules in forms.items():
        text = "\n// -----\n\n".join(module.rstrip() + "\n" for module in modules)
        for prefix in (HERE, Path(triton.__file__).parent.parent):
            text = text.replace(f'"{prefix}/', '"')
        (folder / f"{form}.ttir").write_text(text)


if __name__ == "__main__":
    main()
