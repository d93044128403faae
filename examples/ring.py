"""Reads a 4x4 tile from a ring of M rows, starting at row `first` and wrapping past the last row."""

import torch
import triton
import triton.language as tl


@triton.jit
def ring(ring_ptr, out_ptr, first, M, stride):
    rows = (first + tl.arange(0, 4)) % M
    cols = tl.arange(0, 4)
    tile = tl.load(ring_ptr + rows[:, None] * stride + cols[None, :])
    tl.store(out_ptr + tl.arange(0, 4)[:, None] * 4 + cols[None, :], tile)


def main() -> None:
    history = torch.arange(30, dtype=torch.float32, device="cuda").reshape(6, 5)
    out = torch.empty((4, 4), device="cuda")
    ring[(1,)](history, out, 4, history.shape[0], history.stride(0))
    torch.testing.assert_close(out, history[[4, 5, 0, 1], :4])


if __name__ == "__main__":
    main()
