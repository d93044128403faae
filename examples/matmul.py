"""C = A @ B for row-major matrices. Edge tiles wrap their rows and columns, so the loads mask only the depth."""

import torch
import triton
import triton.language as tl


@triton.jit
def matmul(a_ptr, b_ptr, c_ptr, M, N, K, lda, ldb, ldc, TILE: tl.constexpr, DEPTH: tl.constexpr):
    rows = tl.program_id(0) * TILE + tl.arange(0, TILE)
    cols = tl.program_id(1) * TILE + tl.arange(0, TILE)
    depth = tl.arange(0, DEPTH)
    a = a_ptr + (rows % M)[:, None] * lda + depth[None, :]
    b = b_ptr + depth[:, None] * ldb + (cols % N)[None, :]
    total = tl.zeros((TILE, TILE), tl.float32)
    for step in range(tl.cdiv(K, DEPTH)):
        live = depth < K - step * DEPTH
        total = tl.dot(tl.load(a, live[None, :], other=0.0), tl.load(b, live[:, None], other=0.0), total)
        a += DEPTH
        b += DEPTH * ldb
    tl.store(c_ptr + rows[:, None] * ldc + cols[None, :], total, (rows[:, None] < M) & (cols[None, :] < N))


def main() -> None:
    M, N, K = 100, 70, 50
    a = torch.randn((M, K), device="cuda")
    b = torch.randn((K, N), device="cuda")
    c = torch.empty((M, N), device="cuda")
    grid = (triton.cdiv(M, 32), triton.cdiv(N, 32))
    matmul[grid](a, b, c, M, N, K, a.stride(0), b.stride(0), c.stride(0), TILE=32, DEPTH=16)
    # A GPU multiplies in TF32, which keeps about three digits.
    torch.testing.assert_close(c, a @ b, atol=0.1, rtol=0.01)


if __name__ == "__main__":
    main()
