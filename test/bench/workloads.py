"""Launches to time. Each function gives the launch, its output, and the same work in PyTorch."""

import sys
from pathlib import Path

import torch
import torch.nn.functional as F
import triton
import triton.language as tl
from triton.language.extra import libdevice

sys.path.append(str(Path(__file__).resolve().parents[1] / "cases/run"))
import kernels  # noqa: E402


def uniform(*shape, dtype=torch.float32):
    return (torch.rand(*shape) * 2 - 1).to(dtype)


# The launches of test/cases/speed.


def vector_add():
    n = 4194299
    x, y, out, theirs = (uniform(n) for _ in range(4))
    return lambda: kernels.vector_add[(4096,)](x, y, out, n, 1024), out, lambda: torch.add(x, y, out=theirs)


def softmax():
    x, out, theirs = (uniform(2048, 1000) for _ in range(3))
    return lambda: kernels.softmax[(2048,)](x, out, 1000, 1000, 1024), out, lambda: torch.softmax(x, 1, out=theirs)


def layer_norm():
    x, out, w = uniform(2048, 1000), uniform(2048, 1000), uniform(1000)
    return lambda: kernels.layer_norm[(2048,)](x, w, out, 1000, 256), out, lambda: F.layer_norm(x, (1000,), w)


def matmul():
    a, b, out, theirs = (uniform(500, 500) for _ in range(4))
    return lambda: kernels.matmul[(64,)](a, b, out, *[500] * 6, 64, 64, 32), out, lambda: torch.mm(a, b, out=theirs)


def bias_relu():
    x, out, theirs, bias = *(uniform(4096, 768) for _ in range(3)), uniform(768)
    return (
        lambda: kernels.bias_relu[(3072,)](x, bias, out, x.numel(), 768, 1024),
        out,
        lambda: torch.add(x, bias, out=theirs).relu_(),
    )


def swap_heads():
    x, out, theirs = uniform(12, 4096, 64), uniform(4096, 12, 64), uniform(4096, 12, 64)
    return (
        lambda: kernels.swap_heads[(3072,)](x, out, x.numel(), 64, 12, 4096, 1024),
        out,
        lambda: theirs.copy_(x.permute(1, 0, 2)),
    )


def embedding():
    table, out, theirs = (uniform(4096, 500) for _ in range(3))
    ids = torch.randint(0, 4096, (4096,), dtype=torch.int32)
    return (
        lambda: kernels.embedding[(512,)](ids, table, out, 4096, 500, 8, 512),
        out,
        lambda: torch.index_select(table, 0, ids, out=theirs),
    )


def attention():
    q, k, v, out = (uniform(1, 1, 1024, 64) for _ in range(4))
    return (
        lambda: kernels.attention[(32,)](q, k, v, out, 1024, 32, 64),
        out,
        lambda: F.scaled_dot_product_attention(q, k, v, is_causal=True, scale=1.0),
    )


# Other math functions, types and block shapes.


@triton.jit
def gelu_kernel(x_ptr, out_ptr, n, BLOCK: tl.constexpr):
    at = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK)
    x = tl.load(x_ptr + at, at < n)
    tl.store(out_ptr + at, 0.5 * x * (1 + tl.erf(x * 0.7071067811865476)), at < n)


def gelu():
    n = 2000003
    x, out, theirs = uniform(n) * 4, uniform(n), uniform(n)
    return lambda: gelu_kernel[(triton.cdiv(n, 2048),)](x, out, n, 2048), out, lambda: F.gelu(x, out=theirs)


@triton.jit
def mish_kernel(x_ptr, out_ptr, n, BLOCK: tl.constexpr):
    at = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK)
    x = tl.load(x_ptr + at, at < n)
    tl.store(out_ptr + at, x * libdevice.tanh(libdevice.log1p(tl.exp(x))), at < n)


def mish():
    n = 1000003
    x, out = uniform(n) * 4, uniform(n)
    return lambda: mish_kernel[(triton.cdiv(n, 256),)](x, out, n, 256), out, lambda: F.mish(x)


@triton.jit
def swiglu_kernel(gate_ptr, up_ptr, out_ptr, cols, BLOCK: tl.constexpr):
    at = tl.program_id(0) * cols + tl.arange(0, BLOCK)
    live = tl.arange(0, BLOCK) < cols
    gate = tl.load(gate_ptr + at, live).to(tl.float32)
    tl.store(out_ptr + at, (gate * tl.sigmoid(gate)).to(tl.bfloat16) * tl.load(up_ptr + at, live), live)


def swiglu_bf16():
    gate, up, out, theirs = (uniform(512, 3584, dtype=torch.bfloat16) for _ in range(4))
    return (
        lambda: swiglu_kernel[(512,)](gate, up, out, 3584, 4096),
        out,
        lambda: torch.mul(F.silu(gate), up, out=theirs),
    )


@triton.jit
def linear_kernel(x_ptr, w_ptr, out_ptr, M, N, K, BM: tl.constexpr, BN: tl.constexpr, BK: tl.constexpr):
    rows = tl.program_id(0) * BM + tl.arange(0, BM)
    cols = tl.program_id(1) * BN + tl.arange(0, BN)
    acc = tl.zeros([BM, BN], tl.float32)
    for start in range(0, K, BK):
        depth = start + tl.arange(0, BK)
        x = tl.load(x_ptr + rows[:, None] * K + depth[None, :], (rows[:, None] < M) & (depth[None, :] < K), 0.0)
        w = tl.load(w_ptr + cols[None, :] * K + depth[:, None], (cols[None, :] < N) & (depth[:, None] < K), 0.0)
        acc += tl.dot(x, w)
    tl.store(out_ptr + rows[:, None] * N + cols[None, :], acc, (rows[:, None] < M) & (cols[None, :] < N))


def linear(dtype):
    x, w, out = uniform(256, 704, dtype=dtype), uniform(384, 704, dtype=dtype) / 8, uniform(256, 384, dtype=dtype)
    return lambda: linear_kernel[(2, 3)](x, w, out, 256, 384, 704, 128, 128, 64), out, lambda: F.linear(x, w)


def linear_transposed():
    return linear(torch.float32)


def linear_bf16():
    return linear(torch.bfloat16)


@triton.jit
def log_softmax_kernel(x_ptr, out_ptr, count, cols, ROWS: tl.constexpr, COLS: tl.constexpr):
    rows = tl.program_id(0) * ROWS + tl.arange(0, ROWS)
    at = rows[:, None] * cols + tl.arange(0, COLS)[None, :]
    live = (rows[:, None] < count) & (tl.arange(0, COLS)[None, :] < cols)
    x = tl.load(x_ptr + at, live, -float("inf"))
    shifted = x - tl.max(x, 1)[:, None]
    tl.store(out_ptr + at, shifted - tl.log(tl.sum(tl.exp(shifted), 1))[:, None], live)


def log_softmax_rows():
    x, out, theirs = (uniform(16000, 120) for _ in range(3))
    return (
        lambda: log_softmax_kernel[(1000,)](x, out, 16000, 120, 16, 128),
        out,
        lambda: torch.log_softmax(x, 1, out=theirs),
    )


GROUPS = {
    "the eight launches": [vector_add, softmax, layer_norm, matmul, bias_relu, swap_heads, embedding, attention],
    "six others": [gelu, mish, swiglu_bf16, linear_transposed, linear_bf16, log_softmax_rows],
}
