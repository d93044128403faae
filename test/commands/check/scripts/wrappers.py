"""Each wrapper passes on the input that it gets here."""

import torch
import triton
import triton.language as tl


@triton.jit
def rows_kernel(x, y, rows, ROWS_EACH: tl.constexpr):
    first = tl.program_id(0) * ROWS_EACH
    for row in range(first, min(first + ROWS_EACH, rows)):
        at = row * 64 + tl.arange(0, 64)
        tl.store(y + at, tl.load(x + at))


def share_rows(x):
    """Its constexpr follows a size, and it overflows only where that is huge."""
    assert x.is_contiguous() and x.shape[1] == 64
    y = torch.zeros_like(x)
    rows_kernel[(8,)](x, y, x.shape[0], ROWS_EACH=triton.cdiv(x.shape[0], 8))
    return y


@triton.jit
def flat_kernel(x, y, n):
    at = tl.program_id(0).to(tl.int64) * 64 + tl.arange(0, 64)
    tl.store(y + at, tl.load(x + at, mask=at < n, other=0), mask=at < n)


def merge_heads(x, out):
    """Right, since `out` has as many elements as `x`."""
    assert x.is_contiguous() and out.is_contiguous()
    flat_kernel[(triton.cdiv(x.numel(), 64),)](x, out, x.numel())


@triton.jit
def gradient_kernel(dy, dx, n):
    at = tl.program_id(0).to(tl.int64) * 64 + tl.arange(0, 64)
    tl.store(dx + at, tl.load(dy + at, mask=at < n, other=0), mask=at < n)


class Identity(torch.autograd.Function):
    """Its backward pass takes the gradient for contiguous."""

    @staticmethod
    def forward(ctx, x):
        return x.clone()

    @staticmethod
    def backward(ctx, dy):
        dx = torch.empty(dy.shape, device=dy.device)
        gradient_kernel[(triton.cdiv(dy.numel(), 64),)](dy, dx, dy.numel())
        return dx


def copy_with_gradient(x):
    assert x.is_contiguous()
    merge_heads(x.detach(), torch.zeros_like(x))
    return Identity.apply(x)


@triton.jit
def listed_kernel(x, n):
    tl.store(x + tl.arange(0, 8), 0.0, mask=tl.arange(0, 8) < n)


def by_lengths(x, lengths):
    """It cannot be followed on symbolic shapes."""
    for length in lengths.tolist():
        listed_kernel[(1,)](x, length)


share_rows(torch.randn(20, 64, device="cuda"))
merge_heads(torch.randn(5, 3, 16, device="cuda"), torch.zeros(5, 48, device="cuda"))
copy_with_gradient(torch.randn(100, device="cuda", requires_grad=True)).backward(torch.randn(100, device="cuda"))
by_lengths(torch.zeros(8, device="cuda"), torch.tensor([3, 5], device="cuda"))
