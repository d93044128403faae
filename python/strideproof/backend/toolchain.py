"""Finds and runs MLIR's tools and clang."""

from __future__ import annotations

import functools
import hashlib
import os
import platform
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .errors import CompileError
from .options import target_cpu

TOOLS = ("mlir-opt", "mlir-translate", "clang")
ADVICE = "The strideproof back end needs MLIR 22 and clang 22 (on Debian: mlir-22-tools and clang-22)"
SHOWN_LINES = 20


def locate(tool: str) -> str | None:
    return shutil.which(f"{tool}-22") or shutil.which(tool)


def is_present() -> bool:
    return all(map(locate, TOOLS))


def run(tool: str, arguments: Sequence[str], text: str = "") -> str:
    path = locate(tool)
    if not path:
        raise CompileError(f"neither {tool}-22 nor {tool} is on PATH. {ADVICE}")
    try:
        done = subprocess.run([path, *arguments], input=text, capture_output=True, encoding="utf8", errors="replace")
    except OSError as error:
        raise CompileError(f"cannot start {path}: {error.strerror}. {ADVICE}") from None
    if done.returncode != 0:
        said = done.stderr.splitlines()[:SHOWN_LINES]
        raise CompileError("\n".join([f"{path} failed with status {done.returncode}. {ADVICE}", *said]))
    return done.stdout


def cpu_flag() -> str:
    return f"-m{'arch' if platform.machine() == 'x86_64' else 'cpu'}={target_cpu()}"


def shared_library(source: str, language: str, flags: Sequence[str]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="strideproof-") as folder:
        built = Path(folder, "built.so")
        run("clang", ["-shared", "-fPIC", "-w", "-x", language, "-", "-x", "none", *flags, "-o", str(built)], source)
        return built.read_bytes()


@functools.cache
def describe_cpu(flag: str) -> dict[str, Any]:
    """The `Cpu` of src/compile/tuned/cpu.ts, from the features that clang finds."""
    macros = set(re.findall(r"#define __(\w+)__ ", run("clang", [flag, "-dM", "-E", "-x", "c", "-"])))
    if "x86_64" not in macros:
        return {"vectorBytes": 16, "vectorRegisters": 16}
    size, letter = (64, "e") if "AVX512DQ" in macros else (32, "d") if "AVX2" in macros else (16, "b")
    described: dict[str, Any] = {"vectorBytes": size, "vectorRegisters": 32 if size == 64 else 16}
    if "AVX" in macros:
        described["maskedFrom"] = 1 if "AVX512BW" in macros else 4
    library, version = platform.libc_ver()
    if library == "glibc" and tuple(map(int, version.split(".")[:2])) >= (2, 35):
        described["vectorMath"] = letter
    return described


@functools.cache
def fingerprint() -> str:
    """Changes with the tools, the C library and this machine's processor. It starts no process."""
    tools = [(os.path.realpath(path), os.stat(path).st_mtime_ns) for path in map(locate, TOOLS) if path]
    try:
        with open("/proc/cpuinfo") as listing:
            first = listing.read(1 << 14).split("\n\n")[0]
        processor = re.findall(r"^(?:model|flags|Features|CPU part|CPU implementer).*", first, re.MULTILINE)
    except OSError:
        processor = [platform.node()]
    return hashlib.sha256(repr((tools, platform.machine(), platform.libc_ver(), processor)).encode()).hexdigest()
