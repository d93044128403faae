"""What scripts do beside launching kernels. Run it with STRIDEPROOF_INTERPRET_SECONDS=0."""

import numpy
import torch
import triton
import triton.language as tl
from torch._C import _cuda_getCurrentRawStream


@triton.autotune([triton.Config({"BLOCK": size}) for size in (64, 128)], key=["n", "no_argument"])
@triton.jit
def ones(out, n, BLOCK: tl.constexpr):
    at = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK)
    tl.store(out + at, 1.0, mask=at < n)


@triton.jit
def last(out):
    tl.store(out + tl.arange(0, 8), 2.0)


def fill(out):
    ones[lambda meta: (triton.cdiv(out.numel(), meta["BLOCK"]),)](out, out.numel())


assert _cuda_getCurrentRawStream(0) == 0
assert torch.cuda.default_generators[0].get_state().numel() == 16
assert torch.compile(lambda x: x + 1)(torch.zeros(1, device="cuda")).item() == 1

y, expected = torch.empty(256, device="cuda"), torch.ones(256, device="cuda")
fill(y)
assert torch.allclose(y, expected)
assert (y == 1).all()
assert (y - expected).abs().max().item() < 1e-3
torch.testing.assert_close(y, expected)
numpy.testing.assert_allclose(y.cpu().numpy(), 1)
if (y != 1).any():
    raise ValueError("wrong")


@triton.testing.perf_report(triton.testing.Benchmark(["n"], [2**14, 2**15, 2**16], "how", ["a"], ["A"], "sweep", {}))
def sweep(n, how):
    x = torch.randn(n, n // 4, device="cuda")
    return triton.testing.do_bench(lambda: fill(x @ x.T[:, :4096]))


sweep.run(print_data=True, save_path="results")
last[(1,)](torch.empty(4, device="cuda"))
assert torch.allclose(expected, 2 * expected), "a real failure"
