"""The compiler that Triton finds through the entry point."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from typing import Any

from triton.backends.compiler import BaseBackend

from . import NAME


class CpuBackend(BaseBackend):  # type: ignore[misc]
    binary_ext = "so"

    @staticmethod
    def supports_target(target: Any) -> bool:
        return bool(target.backend == NAME)

    def hash(self) -> str:
        from .stages import cache_key

        return cache_key()

    def parse_options(self, options: dict[str, Any]) -> Any:
        from .options import Options

        return Options.of(options)

    def get_target_name(self, _options: Any) -> str:
        return NAME

    def pack_metadata(self, _metadata: Any) -> tuple[()]:
        return ()

    def get_codegen_implementation(self, _options: Any) -> dict[str, Any]:
        from .float8 import convert_e4b15

        return {"min_dot_size": lambda _left, _right: (1, 1, 1), "convert_custom_types": convert_e4b15}

    def get_module_map(self) -> dict[str, Any]:
        from triton.language.extra.cuda import libdevice

        return {"triton.language.extra.libdevice": libdevice}

    def load_dialects(self, _context: Any) -> None:
        pass

    def add_stages(self, stages: dict[str, Any], options: Any, language: Any = None) -> None:
        from . import stages as own
        from .errors import CompileError
        from .service import service

        if language is not None and language.name != "TRITON":
            raise CompileError("the strideproof back end takes @triton.jit kernels, and no Gluon: that has no TTIR")
        service.prepare()
        stages["ttir"] = simplify
        stages["mlir"] = placed(from_ttir)
        stages["llir"] = placed(own.to_llvm)
        stages["so"] = placed(own.to_library)


def simplify(module: Any, _metadata: dict[str, Any]) -> Any:
    """Triton's own passes. A host descriptor's padding is not in the TTIR, until the second makes it an argument."""
    from triton._C.libtriton import ir, passes

    manager = ir.pass_manager(module.context)
    manager.enable_debug()
    passes.common.add_inliner(manager)
    passes.ttir.add_rewrite_tensor_descriptor_to_pointer(manager)
    passes.common.add_canonicalizer(manager)
    passes.ttir.add_combine(manager)
    passes.ttir.add_reorder_broadcast(manager)
    passes.common.add_cse(manager)
    passes.common.add_symbol_dce(manager)
    manager.run(module, "make_ttir")
    return module


def from_ttir(module: Any, metadata: dict[str, Any]) -> str:
    from .stages import to_mlir

    ttir = str(module)
    metadata.update(name=module.get_entry_func_name(), shared=0, ttir=ttir)
    return to_mlir(ttir, metadata)


def placed(stage: Callable[[Any, dict[str, Any]], Any]) -> Callable[[Any, dict[str, Any]], Any]:
    """A failure that names no line of the kernel gets the kernel's first."""

    @functools.wraps(stage)
    def run(source: Any, metadata: dict[str, Any]) -> Any:
        from .errors import CompileError, at_place

        try:
            return stage(source, metadata)
        except CompileError as error:
            first = re.search(r'loc\("([^"]+)":(\d+):', metadata["ttir"])
            is_placed = getattr(error, "place", None) or not first
            place = None if is_placed or not first else {"file": first[1], "line": int(first[2])}
            message = at_place(str(error), place)
        raise CompileError(message)

    return run
