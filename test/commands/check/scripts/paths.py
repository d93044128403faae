"""Each wrapper has a path that its call here does not take. Only there does it launch a kernel that overruns."""

import json
from typing import NamedTuple

import torch
import triton
import triton.language as tl


def kernel_named(name):
    def touch(x, at):
        tl.store(x + at, 0.0)

    touch.__name__ = touch.__qualname__ = name
    return triton.jit(touch, do_not_specialize=["at"])


def overruns_if(*arguments):
    """The decorated function says whether the launch goes wrong."""

    def register(is_faulty):
        kernel = kernel_named(is_faulty.__name__)

        def wrapper(x, *others):
            kernel[(1,)](torch.zeros(4, device="cuda"), 4 if is_faulty(x, *others) else 0)

        wrapper.__code__ = wrapper.__code__.replace(co_firstlineno=is_faulty.__code__.co_firstlineno)
        for call in arguments:
            wrapper(*call)

    return register


def matrix():
    return torch.zeros(6, 10, device="cuda")


def indices():
    return torch.tensor([3, 1, 2], dtype=torch.int32, device="cuda")


@overruns_if([matrix()])
def squeezed(x):
    return x.squeeze(0).dim() == 1


@overruns_if([matrix()])
def contiguous_view(x):
    return x.numel() > 0 and x.shape[0] > 1 and x[:, 0].is_contiguous()


@overruns_if([matrix().t()])
def contiguous_input(x):
    return min(x.shape) > 1 and x.is_contiguous()


@overruns_if([matrix(), 0.5], [matrix(), 0.75])
def second_float(x, scale):
    return scale > 0.6 and x.shape[0] == 7


@overruns_if([matrix()])
def typed_flag(x):
    if x.shape[0] < 100:
        return False
    is_even = x.shape[0] % 2 == 0
    assert isinstance(is_even, bool)
    return is_even


@overruns_if([matrix()])
def size_as_text(x):
    return f"rows {x.shape[0]}" in {"rows 12"}


@overruns_if([torch.zeros(6, 8, device="cuda")])
def misaligned(x):
    return x.numel() > 0 and x[1:].data_ptr() % 16 != 0 and x.is_contiguous()


def require(condition):
    assert condition


@overruns_if([matrix()])
def caught_assert(x):
    require(x.shape[0] < 1000)
    try:
        require(x.shape[1] < 1000)
    except AssertionError:
        return True
    return False


@overruns_if([torch.zeros(3, 5, 4, device="cuda")])
def reshaped_to_a_view(x):
    return min(x.shape) > 1 and x.reshape(-1, x.shape[2]).stride(1) != 1 and x.stride(0) == x.shape[1] * x.stride(1)


@overruns_if([matrix()])
def inherited_layout(x):
    return min(x.shape) > 1 and torch.empty_like(x).stride(1) != 1


@overruns_if([matrix(), matrix()])
def forgotten_tensor(x, y):
    return x.shape[0] > 100 and x.is_contiguous() and not y.is_contiguous()


@overruns_if([torch.zeros(12, device="cuda"), torch.zeros(6, device="cuda")])
def broadcast(x, y):
    return (x[: x.shape[0] // 2] * y).shape[0] > y.shape[0] > 0


@overruns_if([matrix()])
def second_reading(x):
    return [bool((x == value).any()) for value in (3, 0)][1] and x.shape[0] == 7


@overruns_if([matrix()])
def without_symbols(x):
    padded = torch.nn.functional.pad(x.contiguous(), (0, -x.shape[1] % 16))
    flat = torch.ops.inductor._reinterpret_tensor(padded, (padded.numel(),), (1,), 0)
    return divmod(flat.nbytes, 64)[0] == 7


@overruns_if([torch.zeros(2, 3, 5, device="cuda")])
def view_at_one(x):
    return x.numel() > 0 and x.is_contiguous() and x.transpose(1, 2).flatten(0, 1).stride(1) > 1


@overruns_if([torch.zeros(1000, device="cuda")])
def past_a_zero(x):
    return x.shape[0] < 500 and x.shape[0] % (x.shape[0] // 100) == 1


class Bundle(NamedTuple):
    taps: torch.Tensor


@overruns_if([matrix(), Bundle(torch.zeros(4, device="cuda"))])
def in_a_tuple(x, bundle):
    return bundle.taps.shape[0] == 3


@overruns_if([matrix(), 6], [matrix(), 10])
def other_size(x, count):
    return count > x.shape[0] and x.shape[0] == 3


@overruns_if([matrix()])
def swallowed_error(x):
    try:
        return x.shape[0] > 100 and bool(json.dumps(x.shape[0]))
    except TypeError:
        return False


@triton.autotune([triton.Config({"BLOCK": 1}), triton.Config({"BLOCK": 2})], key=[])
@triton.jit
def tuned(x, BLOCK: tl.constexpr):
    pass


@overruns_if([matrix()])
def second_config(x):
    tuned[(1,)](x)
    return tuned.best_config.kwargs["BLOCK"] == 2 and x.shape[0] == 7


@overruns_if([matrix()])
def left_by_grid(x):
    block = 0

    def grid(meta):
        nonlocal block
        block = meta["BLOCK"]
        return (1,)

    tuned[grid](x)
    return block == 1 and x.shape[0] == 7


@triton.jit
def scale(at):
    tl.store(at, tl.load(at) * 2)


@triton.jit
def after_kernel(x, at):
    tl.store(x + tl.load(at), 0.0)


@triton.jit
def after_view(x, at):
    tl.store(x + tl.load(at), 0.0)


def index_by_kernel(x, at):
    assert at.numel() > 0 and at.min() >= 0 and at.max() < x.numel() and x.is_contiguous()
    scale[(1,)](at)
    after_kernel[(1,)](x, at)


def index_by_view(x, at):
    assert at.numel() > 0 and at.min() >= 0 and at.max() < x.numel() and x.is_contiguous()
    at[:1].mul_(2)
    after_view[(1,)](x, at)


@triton.jit
def part(y):
    tl.store(y, 0.0)


@triton.jit
def last_block(x, block):
    tl.store(x + block * 4 + 3, 0.0)


def rounds_up(x):
    assert 8 <= x.numel() < 100 and x.is_contiguous()
    last_block[(1,)](x, -(-x.numel() // 4) - 1)


@triton.jit
def parent(x, n):
    tl.store(x + (n - 2) // 2, 0.0)


def floors_at_one(x):
    assert x.numel() > 0 and x.is_contiguous()
    parent[(1,)](x, x.numel())


def returns_a_part(x):
    assert x.numel() > 0
    y = torch.empty(2 * x.numel(), device="cuda")
    part[(1,)](y)
    return y[: x.numel()]


index_by_kernel(torch.zeros(10, device="cuda"), indices())
index_by_view(torch.zeros(10, device="cuda"), indices())
returns_a_part(matrix())
rounds_up(torch.zeros(16, device="cuda"))
floors_at_one(torch.zeros(10, device="cuda"))
