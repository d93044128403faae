"""A launch that would take Triton's interpreter minutes, and then one that crashes."""

import torch
import triton
import triton.language as tl


@triton.jit(do_not_specialize=["stride"])
def count(out, stride):
    at = tl.program_id(0)
    tl.store(out + at.to(tl.int64) * stride * stride, tl.load(out + at) + at + 1)


out = torch.zeros(200_000, dtype=torch.int32, device="cuda")
count[(len(out),)](out, 1)
count[(1,)](out, 1)
assert out[[0, 1, -1]].tolist() == [2, 2, 200_000]
count[(2,)](out, 2**28)
