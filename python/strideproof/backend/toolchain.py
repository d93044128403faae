"""Finds and runs MLIR's tools and clang."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .errors import CompileError
from .options import target_cpu

TOOLS = ("mlir-opt", "mlir-translate", "clang")
ADVICE = "The strideproof back end needs MLIR 22 and clang 22 (on Debian: mlir-22-tools and clang-22)"
SHOWN_LINES = 20
OUTPUT = "OUTPUT"


def locate(tool: str) -> str | None:
    return shutil.which(f"{tool}-22") or shutil.which(tool)


def is_present() -> bool:
    return all(map(locate, TOOLS))


class Job:
    """A tool that is started before its input is ready. Loading LLVM takes longer than most kernels do."""

    def __init__(self, tool: str, arguments: Sequence[str]) -> None:
        path = locate(tool)
        if not path:
            raise CompileError(f"neither {tool}-22 nor {tool} is on PATH. {ADVICE}")
        self.path, pipe = path, subprocess.PIPE
        try:
            self.process = subprocess.Popen([path, *arguments], stdin=pipe, stdout=pipe, stderr=pipe)
        except OSError as error:
            raise CompileError(f"cannot start {path}: {error.strerror}. {ADVICE}") from None
        weakref.finalize(self, end, self.process, os.getpid())

    def finish(self, text: str = "") -> bytes:
        output, errors = self.process.communicate(text.encode())
        if self.process.returncode != 0:
            said = errors.decode(errors="replace").splitlines()[:SHOWN_LINES]
            raise CompileError("\n".join([f"{self.path} failed with status {self.process.returncode}. {ADVICE}", *said]))
        return output or errors


def end(process: subprocess.Popen[bytes], owner: int) -> None:
    if os.getpid() == owner:
        with contextlib.suppress(OSError), process:
            process.kill()


def cpu_flag() -> str:
    return f"-m{'arch' if platform.machine() == 'x86_64' else 'cpu'}={target_cpu()}"


def start_clang(language: str, flags: Sequence[str]) -> Job:
    return Job("clang", ["-c", "-fPIC", "-w", *flags, "-x", language, "-", "-o", "-"])


@functools.cache
def linker_command() -> list[str]:
    """How clang would link, with stand-ins for the files. Asking once saves starting clang for each link."""
    shown = Job("clang", ["-###", "-shared", os.devnull, "-lm", "-lpthread", "-o", OUTPUT]).finish()
    return shlex.split(shown.decode().strip().splitlines()[-1])


def link(code: bytes, libraries: Sequence[str] = ()) -> bytes:
    with tempfile.TemporaryDirectory(prefix="strideproof-") as folder:
        given, built = Path(folder, "given.o"), Path(folder, "built.so")
        given.write_bytes(code)
        replaced = {os.devnull: [str(given), *libraries], OUTPUT: [str(built)]}
        linker, *arguments = (new for word in linker_command() for new in replaced.get(word, [word]))
        Job(linker, arguments).finish()
        return built.read_bytes()


@functools.cache
def describe_cpu(flag: str) -> dict[str, Any]:
    """The `Cpu` of src/compile/tuned/cpu.ts, from the features that clang finds."""
    macros = set(re.findall(r"#define __(\w+)__ ", Job("clang", [flag, "-dM", "-E", "-x", "c", "-"]).finish().decode()))
    if "x86_64" not in macros:
        return {"vectorBytes": 16, "vectorRegisters": 16}
    size, letter = (64, "e") if "AVX512DQ" in macros else (32, "d") if "AVX2" in macros else (16, "b")
    described: dict[str, Any] = {"vectorBytes": size, "vectorRegisters": 32 if size == 64 else 16}
    if "AVX512BW" in macros:
        described.update(maskedLoadsFrom=1, maskedStoresFrom=1)
    elif "AVX" in macros:
        described["maskedLoadsFrom"] = 4  # On AMD's processors, its masked stores are slower than a call.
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
