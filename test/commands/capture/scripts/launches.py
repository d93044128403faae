"""Launches kernels in each way that capture has to understand. Its own assertions must hold too."""

import sys

import numpy
import torch
import triton
import triton.language as tl
from triton.language.extra import libdevice
from triton.language.extra.libdevice import rsqrt

RELEASE = tuple(map(int, triton.__version__.split(".")[:2]))
DEVICE = triton.runtime.driver.active.get_active_torch_device()


@triton.jit
def scale(x_ptr, bias_ptr, out_ptr, n, stride, factor, BLOCK: tl.constexpr):
    at = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK)
    x = tl.load(x_ptr + at * stride, at < n) * factor
    if bias_ptr is not None:
        x += tl.load(bias_ptr)
    tl.store(out_ptr + at, x, at < n)


@triton.jit
def scalars(out_ptr, big, low, high, nothing, flag):
    tl.store(out_ptr, big + low + high + nothing, flag)


@triton.jit
def library_calls(x_ptr, gain):
    at = tl.arange(0, 4)
    tl.store(x_ptr + at, libdevice.tanh(rsqrt(tl.load(x_ptr + at))) * gain.to(tl.float32))


@triton.jit
def warmed(out_ptr):
    tl.store(out_ptr, 1.0)


@triton.jit
def row_sums(x):
    return tl.sum(x, 1)


@triton.jit
def best_row(x_ptr, index_ptr):
    x = tl.load(x_ptr + tl.arange(0, 8)[:, None] * 4 + tl.arange(0, 4)[None, :])
    tl.store(index_ptr, tl.argmax(row_sums(x), 0))


@triton.jit
def pick(x_ptr, index_ptr, out_ptr):
    tl.store(out_ptr, tl.load(x_ptr + tl.load(index_ptr)))


@triton.jit
def wild_store(index_ptr, offsets_ptr):
    tl.store(index_ptr + tl.load(offsets_ptr), 1)


@triton.jit
def after_crash(index_ptr, derived_ptr, offsets_ptr, out_ptr):
    tl.store(out_ptr, tl.load(index_ptr) + tl.load(derived_ptr) + tl.load(offsets_ptr))


@triton.jit
def index_tables(order_ptr, labels_ptr, repeats_ptr):
    tl.store(repeats_ptr, tl.load(order_ptr) + tl.load(labels_ptr))


def note_block(args):
    args["seen_ptr"].fill_(args["BLOCK"])


@triton.autotune(
    [triton.Config({"BLOCK": block}, pre_hook=note_block) for block in (8, 16, 32, 64)],
    key=[],
    prune_configs_by={"early_config_prune": lambda configs, *_, **__: configs[:3]},
)
@triton.heuristics({"EVEN": lambda args: args["n"] % args["BLOCK"] == 0})
@triton.jit
def tuned(x_ptr, seen_ptr, n, BLOCK: tl.constexpr, EVEN: tl.constexpr):
    tl.static_assert(BLOCK > 8)
    at = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK)
    if EVEN:
        tl.atomic_add(x_ptr + at, 1.0)
    else:
        tl.atomic_add(x_ptr + at, 1.0, at < n)


@triton.jit
def backward_fill(out_ptr):
    tl.store(out_ptr + tl.arange(0, 4), 3.0)


class Triple(torch.autograd.Function):
    @staticmethod
    def forward(ctx, x):
        return x * 3

    @staticmethod
    def backward(ctx, grad):
        out = torch.empty(4, device="cuda")
        backward_fill[(1,)](out)
        return out * grad


@triton.jit
def tuples(pointers, shape):
    tl.store(pointers[1], tl.load(pointers[0] + shape[0] * shape[1] + shape[2]))


@triton.jit
def described(source, out_ptr, row):
    tl.store(out_ptr, source.load([row, 0]).sum())


def fails(test, *args, **kwargs):
    try:
        test(*args, **kwargs)
    except AssertionError:
        return True
    return False


def uses_the_device():
    torch.cuda.synchronize()
    assert torch.cuda.is_available() and torch.cuda.get_device_properties(0).multi_processor_count > 0
    assert torch.accelerator.is_available() and torch.accelerator.current_accelerator().type == "cuda"
    halves = torch.ones(4, device=DEVICE, dtype=torch.float16)
    assert torch.allclose(halves, halves + 1) and not torch.allclose(halves.float(), halves.float() + 1)
    torch.testing.assert_close(halves, halves + 1)
    assert torch.allclose(halves, halves + 1, atol=0) and not torch.allclose(halves, halves + 1, 0, atol=0)
    torch.testing.assert_close(halves, halves + 1, rtol=0, atol=1e-3)
    assert fails(torch.testing.assert_close, halves, halves + 1, rtol=0, atol=0)
    assert fails(triton.testing.assert_close, halves, halves + 1, atol=0)
    assert fails(numpy.testing.assert_array_equal, halves.cpu(), halves.cpu() + 1)
    host = torch.ones(4)
    moved = host.cuda()
    assert moved.is_cuda and moved.device == DEVICE and not host.is_cuda and not moved.cpu().is_cuda
    moved += 1
    assert host.sum() == 4
    with torch.cuda.device(moved.device):
        torch.rand(2, device="cuda:0", generator=torch.Generator(device="cuda").manual_seed(0))
    guards = torch._C._dynamo.guards
    with torch.cuda._DeviceGuard(0):
        made = guards._empty_strided_cuda((2, 3), (4, 1), torch.float16)
    row = guards._reinterpret_tensor(made, (3,), (1,), 4)
    guards.assert_size_stride(made, (2, 3), (4, 1))
    assert made.is_cuda and row.is_cuda and row.storage_offset() == 4
    assert torch.nn.Linear(4, 2).to("cuda")(moved).is_cuda
    leaf = torch.ones(4, device=DEVICE, requires_grad=True)
    Triple.apply(leaf).sum().backward()
    assert leaf.grad.tolist() == [3.0] * 4


def plain_launches():
    x, out = torch.arange(100.0).cuda(), torch.empty(30, device="cuda")
    for _ in range(2):
        scale[lambda meta: (triton.cdiv(30, meta["BLOCK"]),)](x[4::3], None, out, 30, 3, 2.0, BLOCK=16)
    assert torch.equal(out, x[4::3][:30] * 2)
    scale[(1,)](x[4::3], None, out, 7, 3, 2.0, BLOCK=16, num_warps=8)
    scale[(0,)](x[4::3], None, out, 5, 3, 2.0, BLOCK=16)
    scale[(2,)](x, x, out, 30, 1, 0.5, BLOCK=16)
    scalars[(1,)](out, 2**53 + 1, float("-inf"), float("inf"), float("nan"), False)
    library_calls[(1,)](x[4:], 1.5)
    torch.testing.assert_close(x[4:8].cpu(), torch.arange(4.0, 8.0).rsqrt().tanh() * 1.5)
    warmed.warmup(torch.float32, grid=(1,))
    index_tables[(1,)](*(torch.tensor(data, device="cuda") for data in ([2, 0, 1], [3, -100, 3], [3, 0, 3])))


def dependent_launches():
    x, out = torch.zeros((8, 4), device="cuda"), torch.empty(1, device="cuda")
    x[5] = 1
    index = torch.empty(1, dtype=torch.int32, device="cuda")
    best_row[(1,)](x, index)
    pick[(1,)](x, index, out)
    # No address this far away is valid, so the interpreter crashes.
    offsets = torch.tensor([2**58], device="cuda")
    wild_store[(1,)](index, offsets)
    after_crash[(1,)](index, index.long() + 1, offsets, out)


def tuned_launches():
    x, seen = torch.zeros(100, device="cuda"), torch.zeros(1, dtype=torch.int32, device="cuda")
    for n in (100, 50):
        tuned[lambda meta, n=n: (triton.cdiv(n, meta["BLOCK"]),)](x, seen, n)
    assert x.tolist() == [2.0] * 50 + [1.0] * 50


def aggregate_launches():
    x, out = torch.arange(640.0, device="cuda"), torch.empty(1, device="cuda")
    if RELEASE >= (3, 3):
        tuples[(1,)]((x, out), (6, 1, 3))
        assert out.item() == 9
    if RELEASE >= (3, 4):
        from triton.tools.tensor_descriptor import TensorDescriptor

        described[(1,)](TensorDescriptor.from_tensor(x.view(20, 32)[:, :24], [8, 8]), out, 8)
        assert out.item() == x.view(20, 32)[8:16, :8].sum()
        if RELEASE >= (3, 6):
            described[(1,)](TensorDescriptor.from_tensor(x.view(20, 32), [8, 8], padding="nan"), out, 8)


if __name__ == "__main__":
    assert sys.argv[1:] == ["--size", "two words"]
    print("kernel is a word that the script may print")
    uses_the_device()
    plain_launches()
    dependent_launches()
    tuned_launches()
    aggregate_launches()
