"""Selection, the cache, and what goes wrong."""

import os
import platform
import subprocess
import sys

import pytest
import torch
import triton
import triton.language as tl
from strideproof.backend import stages
from strideproof.backend.errors import CompileError, DeviceAssertionError
from strideproof.backend.service import service


def fresh_kernel():
    """Its source is the same each time, and it remembers no launch."""

    @triton.jit
    def scale(x, FACTOR: tl.constexpr):
        at = tl.arange(0, 64)
        tl.store(x + at, tl.exp(tl.log(tl.load(x + at, at < 50))) * FACTOR, at < 50)

    return scale


def scales(factor):
    x = torch.ones(50)
    fresh_kernel()[(1,)](x, factor)
    return x.tolist() == [factor] * 50


def test_installed_but_not_selected_it_does_nothing():
    script = """
import sys, triton
print(triton.backends.backends["strideproof"].driver.is_active())
print(*sorted(name for name in sys.modules if name.startswith(("strideproof.", "torch"))))
"""
    env = {name: value for name, value in os.environ.items() if name != "TRITON_DEFAULT_BACKEND"}
    assert subprocess.check_output([sys.executable, "-c", script], env=env, text=True).splitlines() == [
        "False",
        "strideproof.backend strideproof.backend.compiler strideproof.backend.driver",
    ]


def test_the_cache_is_keyed_by_the_build(monkeypatch):
    assert scales(2)
    process = service.process
    asked, ask = [], service.ask
    monkeypatch.setattr(service, "ask", lambda request: asked.append(request) or ask(request))
    assert scales(2) and not asked
    monkeypatch.setattr(stages, "hash_of_build", lambda: "another")
    assert scales(2) and len(asked) == 1
    assert service.process is process


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names an x86 processor")
def test_a_processor_without_avx(monkeypatch):
    monkeypatch.setenv("STRIDEPROOF_CPU", "x86-64")
    assert scales(2)
    assert "_ZGVdN8" not in fresh_kernel().warmup(torch.ones(50), 2, grid=(1,)).asm["mlir"]


def test_a_compiler_that_died_is_started_again():
    service.start().kill()
    service.process.wait()
    assert scales(3)


def test_a_missing_tool_is_named_at_the_kernel(monkeypatch, tmp_path):
    assert scales(2)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(CompileError, match=r"test_building.py:\d+: neither mlir-opt-22 nor mlir-opt is on PATH"):
        scales(4)


def test_a_refused_op_is_shown_at_its_line():
    @triton.jit
    def assembly(x):
        tl.store(x, tl.inline_asm_elementwise("mov.b32 $0, $1;", "=r,r", [tl.load(x)], tl.int32, True, 1))

    message = r"test_building.py:\d+: .*inline assembly has no meaning off its GPU\n +tl.store\(x, tl.inline_asm"
    with pytest.raises(CompileError, match=message):
        assembly[(1,)](torch.zeros(1, dtype=torch.int32))


def test_bad_launches():
    with pytest.raises(ValueError, match="x is on meta, and the strideproof back end takes CPU tensors"):
        fresh_kernel()[(1,)](torch.ones(50, device="meta"), 2)
    with pytest.raises(ValueError, match=r"the grid \(-1, 1, 1\) of scale has a size below 0"):
        fresh_kernel()[(-1,)](torch.ones(50), 2)
    with pytest.raises(TypeError, match="scale got a grid or a scalar that does not fit its type"):
        fresh_kernel()[(1.5,)](torch.ones(50), 2)


def test_a_forked_child_holds_up_no_compile():
    assert scales(5)
    release, held = os.pipe()
    child = os.fork()
    if child == 0:
        os._exit(len(os.read(release, 1)))
    assert scales(6)
    os.write(held, b"x")
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 1


def test_verified_kernels_run_and_others_are_refused(monkeypatch):
    @triton.jit(debug=True)
    def shift(x, by: tl.float16):
        at = tl.arange(0, 64)
        tl.device_assert(by > 0, "by is not positive")
        tl.store(x + at, tl.load(x + at, at < 50) + by, at < 50)

    @triton.jit
    def polling(x):
        tl.atomic_poll(x, 0)

    monkeypatch.setenv("STRIDEPROOF_VERIFY", "1")
    x = torch.ones(50)
    assert "compiled by strideproof" in shift[(1,)](x, 2.0).asm["mlir"]
    assert x.tolist() == [3] * 50
    with pytest.raises(DeviceAssertionError, match=r"test_building.py:\d+: .*by is not positive"):
        shift[(1,)](x, -2.0)
    with pytest.raises(CompileError, match=r"test_building.py:\d+: tt.atomic_poll"):
        polling[(1,)](torch.zeros(1, dtype=torch.int32))
