"""The compiler that Triton finds through the entry point."""

from __future__ import annotations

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
        from .errors import CompileError
        from .stages import Build

        if language is not None and language.name != "TRITON":
            raise CompileError("the strideproof back end takes @triton.jit kernels, and no Gluon: that has no TTIR")
        build = Build()

        def to_mlir(module: Any, metadata: dict[str, Any]) -> str:
            metadata.update(name=module.get_entry_func_name(), shared=0, ttir=str(module))
            return build.to_mlir(metadata["ttir"], metadata)

        stages.update(ttir=simplify, mlir=to_mlir, llir=build.to_llvm, so=build.to_library)


# A method that a later Triton asks for must fail when it is called. An abstract class would fail every `import triton`.
CpuBackend.__abstractmethods__ = frozenset()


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
    passes.ttir.add_loop_unroll(manager)
    manager.run(module, "make_ttir")
    return module
