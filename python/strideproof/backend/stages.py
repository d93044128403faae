"""From TTIR to a shared library."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .. import node
from . import toolchain
from .errors import CompileError, at_place
from .options import target_cpu, verifies
from .service import service

# The loops arrive tiled and in vectors.
CLANG_FLAGS = ["-O2", "-fno-vectorize", "-fno-slp-vectorize", "-fno-unroll-loops"]
PASSES = [
    *(f"--convert-{step}" for step in ["scf-to-cf", "vector-to-llvm", "math-to-llvm", "arith-to-llvm"]),
    *(f"--convert-{step}" for step in ["func-to-llvm", "cf-to-llvm", "ub-to-llvm"]),
    "--reconcile-unrealized-casts",
]


@functools.cache
def hash_of_build() -> str:
    """The bundled command holds a hash of all that is built from TypeScript."""
    files = [*sorted(Path(__file__).parent.glob("*.*")), node.package_folder() / "dist/cli/main.js"]
    files += sorted(files[-1].parent.glob("bundled-*"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files if file.is_file())).hexdigest()


def cache_key() -> str:
    return f"{hash_of_build()}-{toolchain.fingerprint()}-{target_cpu()}-{verifies()}"


class Build:
    """The stages of one kernel. Each takes what the one before gave, and Triton's metadata."""

    def __init__(self, apart: bool = True) -> None:
        self.apart = apart
        self.ttir = ""
        self.verifies = verifies()
        self.commands = {"clang": toolchain.compiling("ir", ["-O3"] if self.verifies else CLANG_FLAGS)}
        if not self.verifies:
            self.commands["mlir-opt"] = ["--mlir-disable-threading", *PASSES]
            self.commands["mlir-translate"] = ["--mlir-to-llvmir"]
        self.prepare()

    def prepare(self) -> None:
        """The tools load while Triton's front end works or, for the next kernel, while the script goes on."""
        service.prepare()
        for tool, arguments in self.commands.items():
            toolchain.start_ahead(tool, arguments)

    def run(self, tool: str, text: str) -> bytes:
        return toolchain.run(tool, self.commands[tool], text)

    def to_mlir(self, ttir: str, metadata: dict[str, Any]) -> str:
        """Leaves in `metadata["program"]` what the launcher needs."""
        self.ttir = ttir
        with self.placing_errors():
            cpu = toolchain.describe_cpu(toolchain.cpu_flag())
            answer = service.ask({"ttir": ttir, "cpu": cpu, "apart": self.apart, "verify": self.verifies})
        if answer["kind"] == "refusal":
            raise CompileError(at_place(answer["reason"], answer.get("place") or self.first_line()))
        metadata["program"] = answer["program"]
        return str(answer["program"].pop("mlir"))

    def to_llvm(self, mlir: str, metadata: dict[str, Any]) -> str:
        if self.verifies:
            return str(metadata["program"].pop("llvm"))
        with self.placing_errors():
            return self.run("mlir-translate", self.run("mlir-opt", mlir).decode()).decode()

    def to_library(self, llvm: str, metadata: dict[str, Any]) -> bytes:
        with self.placing_errors():
            library = toolchain.link(self.run("clang", llvm), metadata["program"].pop("libraries", ()))
        self.prepare()
        return library

    def first_line(self) -> dict[str, Any] | None:
        found = re.search(r'loc\("([^"]+)":(\d+):', self.ttir)
        return {"file": found[1], "line": int(found[2])} if found else None

    @contextlib.contextmanager
    def placing_errors(self) -> Iterator[None]:
        try:
            yield
        except CompileError as error:
            raise CompileError(at_place(str(error), self.first_line())) from None


def for_overlapping_buffers(ttir: str) -> tuple[bytes, dict[str, Any]]:
    """A second build of a kernel, which relies on no buffers being apart. Triton's cache holds it too."""
    from triton.runtime.cache import get_cache_manager

    cache = get_cache_manager(hashlib.sha256(f"{cache_key()}-{ttir}".encode()).hexdigest())
    library, described = cache.get_file("program.so"), cache.get_file("program.json")
    if library and described:
        return Path(library).read_bytes(), json.loads(Path(described).read_text())
    metadata: dict[str, Any] = {}
    build = Build(apart=False)
    built = build.to_library(build.to_llvm(build.to_mlir(ttir, metadata), metadata), metadata)
    cache.put(built, "program.so")
    cache.put(json.dumps(metadata["program"]), "program.json", binary=False)
    return built, metadata["program"]
