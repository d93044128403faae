"""For pytest-xdist. The first test kills its worker, and the others fail."""

import os

import kernels
import pytest
import triton
import triton.language as tl


@triton.jit
def assembly_kernel(x):
    tl.store(x, tl.inline_asm_elementwise("mov.b32 $0, $1;", "=r,r", [tl.load(x)], tl.float32, True, 1) + 1)


@pytest.mark.skipif("PYTEST_XDIST_WORKER" not in os.environ, reason="it would end pytest")
def test_dies():
    os._exit(1)


def test_fails(ones):
    assert kernels.double(ones).sum() == 0


def test_not_computed(ones):
    assembly_kernel[(1,)](ones)
    assert ones[0] == 2
