"""From TTIR to a shared library."""

from __future__ import annotations

import functools
import hashlib
import json
from pathlib import Path
from typing import Any

from .. import node
from . import toolchain
from .errors import CompileError, at_place
from .options import target_cpu
from .service import service

# The loops arrive tiled and in vectors.
CLANG_FLAGS = ["-O2", "-fno-vectorize", "-fno-slp-vectorize", "-fno-unroll-loops", "-nostartfiles", "-lm"]


@functools.cache
def hash_of_build() -> str:
    """The bundled command holds a hash of all that is built from TypeScript."""
    files = [*sorted(Path(__file__).parent.glob("*.*")), node.package_folder() / "dist/cli/main.js"]
    files += sorted(files[-1].parent.glob("bundled-*"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files if file.is_file())).hexdigest()


def cache_key() -> str:
    return f"{hash_of_build()}-{toolchain.fingerprint()}-{target_cpu()}"


def to_mlir(ttir: str, metadata: dict[str, Any], apart: bool = True) -> str:
    """Leaves in `metadata["program"]` what the later stages and the launcher need."""
    answer = service.ask({"ttir": ttir, "cpu": toolchain.describe_cpu(toolchain.cpu_flag()), "apart": apart})
    if answer["kind"] == "refusal":
        raise Refused(answer["reason"], answer.get("place"))
    metadata["program"] = answer["program"]
    return str(answer["program"].pop("mlir"))


def to_llvm(mlir: str, metadata: dict[str, Any]) -> str:
    lowered = toolchain.run("mlir-opt", ["--mlir-disable-threading", *metadata["program"]["passes"]], mlir)
    return toolchain.run("mlir-translate", ["--mlir-to-llvmir"], lowered)


def to_library(llvm: str, _metadata: dict[str, Any]) -> bytes:
    return toolchain.shared_library(llvm, "ir", [toolchain.cpu_flag(), *CLANG_FLAGS])


class Refused(CompileError):
    def __init__(self, reason: str, place: dict[str, Any] | None = None) -> None:
        super().__init__(at_place(reason, place))
        self.place = place


def for_overlapping_buffers(ttir: str, key: str) -> tuple[bytes, dict[str, Any]]:
    """A second build of a kernel, which relies on no buffers being apart. Triton's cache holds it too."""
    from triton.runtime.cache import get_cache_manager

    cache = get_cache_manager(hashlib.sha256(f"{key}-overlapping".encode()).hexdigest())
    library, described = cache.get_file("program.so"), cache.get_file("program.json")
    if library and described:
        return Path(library).read_bytes(), json.loads(Path(described).read_text())
    metadata: dict[str, Any] = {}
    built = to_library(to_llvm(to_mlir(ttir, metadata, apart=False), metadata), metadata)
    cache.put(built, "program.so")
    cache.put(json.dumps(metadata["program"]), "program.json", binary=False)
    return built, metadata["program"]
