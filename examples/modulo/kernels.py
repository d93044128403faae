"""The kernels of docs/wraparound.md. Each copies one small block."""

import torch
import triton
import triton.language as tl


@triton.jit
def torus(x_ptr, out_ptr, top, left, M, N):
    i = tl.arange(0, 4)
    tile = tl.load(x_ptr + (((top + i) % M)[:, None] * N + ((left + i) % N)[None, :]))
    tl.store(out_ptr + i[:, None] * 4 + i[None, :], tile)


@triton.jit
def two_moduli(x_ptr, out_ptr, M, N):
    i = tl.arange(0, 8)
    tl.store(out_ptr + i, tl.load(x_ptr + (i % M + i % N)))


@triton.jit
def shifted(x_ptr, out_ptr, a, M):
    i = tl.arange(0, 4)
    inside = (a + i) % M
    outside = a + i % M
    tl.store(out_ptr + i, tl.load(x_ptr + inside))
    tl.store(out_ptr + 4 + i, tl.load(x_ptr + outside))


@triton.jit
def moved(x_ptr, out_ptr, M, stride, step):
    i = tl.arange(0, 4)
    block = x_ptr + (((2 + i) % M)[:, None] * stride + i[None, :])
    for k in range(2):
        tl.store(out_ptr + k * 16 + i[:, None] * 4 + i[None, :], tl.load(block))
        block += step


def main() -> None:
    x = torch.arange(100, dtype=torch.int32, device="cuda")
    out = torch.empty(32, dtype=torch.int32, device="cuda")
    torus[(1,)](x, out, 3, 4, 5, 6)
    two_moduli[(1,)](x, out, 3, 5)
    shifted[(1,)](x, out, 2, 3)
    moved[(1,)](x, out, 4, 9, 4)


if __name__ == "__main__":
    main()
