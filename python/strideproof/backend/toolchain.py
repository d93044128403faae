"""Finds and runs MLIR's tools and clang."""

from __future__ import annotations

import atexit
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
import threading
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

started: weakref.WeakSet[subprocess.Popen[bytes]] = weakref.WeakSet()
waiting: dict[tuple[str, ...], subprocess.Popen[bytes]] = {}
starting = threading.Lock()


def locate(tool: str) -> str | None:
    return shutil.which(f"{tool}-22") or shutil.which(tool)


def is_present() -> bool:
    return all(map(locate, TOOLS))


def run(tool: str, arguments: Sequence[str], text: str = "") -> bytes:
    """Gives what the tool writes: its output or, if it has none, its messages."""
    process = waiting.pop(command_of(tool, arguments), None)
    if process is None or process.poll() is not None:
        process = start(command_of(tool, arguments))
    try:
        output, errors = process.communicate(text.encode())
    finally:
        end(process)
    if process.returncode != 0:
        said = errors.decode(errors="replace").splitlines()[:SHOWN_LINES]
        raise CompileError("\n".join([f"{tool} failed with status {process.returncode}. {ADVICE}", *said]))
    return output or errors


def start_ahead(tool: str, arguments: Sequence[str]) -> None:
    """Lets a tool wait for its input. Loading LLVM takes longer than most kernels do. `run` reports any failure."""
    with contextlib.suppress(CompileError):
        command = command_of(tool, arguments)
        with starting:
            if command not in waiting:
                waiting[command] = start(command)


def command_of(tool: str, arguments: Sequence[str]) -> tuple[str, ...]:
    path = locate(tool)
    if not path:
        raise CompileError(f"neither {tool}-22 nor {tool} is on PATH. {ADVICE}")
    return (os.path.abspath(path), *arguments)


def start(command: Sequence[str]) -> subprocess.Popen[bytes]:
    pipe = subprocess.PIPE
    try:
        # From / and in a session of its own, it holds no folder and outlives a Ctrl-C. It ends with its input.
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, cwd="/", start_new_session=True)
    except OSError as error:
        raise CompileError(f"cannot start {command[0]}: {error.strerror}. {ADVICE}") from None
    started.add(process)
    return process


def end(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(OSError), process:
        process.kill()


def end_waiting() -> None:
    while waiting:
        end(waiting.popitem()[1])


def disown() -> None:
    """While a forked child held a tool's input open, the tool would never see it end."""
    global starting
    for process in started:
        process.returncode = process.returncode or 0
        if process.stdin and not process.stdin.closed:
            process.stdin.raw.close()  # type: ignore[attr-defined]
    waiting.clear()
    starting = threading.Lock()


atexit.register(end_waiting)
os.register_at_fork(after_in_child=disown)


def cpu_flag() -> str:
    return f"-m{'arch' if platform.machine() == 'x86_64' else 'cpu'}={target_cpu()}"


def compiling(language: str, flags: Sequence[str]) -> list[str]:
    """clang's arguments to turn its input into an object file on its output."""
    return ["-c", "-fPIC", "-w", cpu_flag(), *flags, "-x", language, "-", "-o", "-"]


@functools.cache
def linker_command() -> list[str]:
    """How clang would link, with stand-ins for the files. Asking once saves starting clang for each link."""
    shown = run("clang", ["-###", "-shared", os.devnull, "-lm", "-lpthread", "-o", OUTPUT])
    return shlex.split(shown.decode().strip().splitlines()[-1])


def link(code: bytes, libraries: Sequence[str] = ()) -> bytes:
    with tempfile.TemporaryDirectory(prefix="strideproof-") as folder:
        given, built = Path(folder, "given.o"), Path(folder, "built.so")
        given.write_bytes(code)
        replaced = {os.devnull: [str(given), *libraries], OUTPUT: [str(built)]}
        linker, *arguments = (new for word in linker_command() for new in replaced.get(word, [word]))
        run(linker, arguments)
        return built.read_bytes()


@functools.cache
def describe_cpu(flag: str) -> dict[str, Any]:
    """The `Cpu` of src/compile/tuned/cpu.ts, from the features that clang finds."""
    macros = set(re.findall(r"#define __(\w+)__ ", run("clang", [flag, "-dM", "-E", "-x", "c", "-"]).decode()))
    if "x86_64" not in macros:
        return {"vectorBytes": 16, "vectorRegisters": 16}
    size, letter = (64, "e") if "AVX512DQ" in macros else (32, "d") if "AVX2" in macros else (16, "b")
    described: dict[str, Any] = {"vectorBytes": size, "vectorRegisters": 32 if size == 64 else 16}
    if "AVX512BW" in macros:
        described.update(maskedLoadsFrom=1, maskedStoresFrom=1)
    elif "AVX" in macros:
        described["maskedLoadsFrom"] = 4  # On AMD's processors, its masked stores are slower than a call.
    if cache_bytes():
        described["cacheBytes"] = cache_bytes()
    library, version = platform.libc_ver()
    if library == "glibc" and tuple(map(int, version.split(".")[:2])) >= (2, 35):
        described["vectorMath"] = letter
    return described


def cache_bytes() -> int:
    """The size of the largest cache, or 0."""
    sizes = (file.read_text() for file in Path("/sys/devices/system/cpu/cpu0/cache").glob("index*/size"))
    return max((int(size[:-2]) << 10 for size in sizes if size.endswith("K\n")), default=0)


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
