"""Each kernel writes the first element of its output. What the wrapper does around that differs."""

from dataclasses import dataclass

import torch
import triton
import triton.language as tl


def kernel_named(name):
    def first(y):
        tl.store(y, 1.0)

    first.__name__ = first.__qualname__ = name
    return triton.jit(first)[(1,)]


bypassed = kernel_named("bypassed")
bypassed_when_empty = kernel_named("bypassed_when_empty")
divided = kernel_named("divided")
patched = kernel_named("patched")
cut_by_data = kernel_named("cut_by_data")
in_object = kernel_named("in_object")
moved = kernel_named("moved")
read_into_python = kernel_named("read_into_python")
padded = kernel_named("padded")
in_global = kernel_named("in_global")


def returns_early(x):
    y = torch.empty(1, device="cuda")
    if x.numel() > 0:
        bypassed(y)
    return y


def returns_nothing_early(x):
    y = torch.empty(min(x.numel(), 1), device="cuda")
    if x.numel() > 0:
        bypassed_when_empty(y)
    return y


def divides_in_place(x):
    y = torch.empty(1 + x.numel() // 100, device="cuda")
    divided(y)
    y /= 2
    return y


def fills_the_last(x):
    y = torch.empty(2 + x.numel() // 100, device="cuda")
    y[-1] = 0
    patched(y)
    return y


def beyond_fakes(x):
    y = torch.empty(1, device="cuda")
    if x.numel() > 100:
        x = x[: (x != 0).sum()]
    cut_by_data(y)
    return y


def too_long_for(x):
    return torch.empty(1 + x.numel() // 100, device="cuda")


@dataclass
class Result:
    y: torch.Tensor


def returns_an_object(x):
    y = too_long_for(x)
    x.type_as(y)
    in_object(y)
    return Result(y)


def moves_it_first(x):
    y = torch.empty(1 + x.numel() // 100).to(x.device)
    moved(y)
    return y


def reads_the_last(x):
    y = too_long_for(x)
    read_into_python(y)
    return y[-1].item()


def keeps_it(x):
    global KEPT
    KEPT = too_long_for(x)
    in_global(KEPT)


@triton.autotune([triton.Config({}, pre_hook=lambda given: given["y"].zero_()), triton.Config({}, 2)], key=[])
@triton.jit
def hooked(y):
    tl.atomic_add(y, 1.0)


def zeroes_in_one_config(x):
    y = too_long_for(x)
    hooked[(1,)](y)
    return y


@triton.jit(do_not_specialize=["at"])
def reads_padding(part, at, y):
    tl.store(y, tl.load(part + at))


def pads_its_scratch(x):
    assert x.numel() < 200
    part, y = torch.empty(2, device="cuda"), torch.empty(1, device="cuda")
    padded(part)
    reads_padding[(1,)](part, x.numel() // 100, y)
    return y


pads_its_scratch(torch.zeros(6, device="cuda"))
for wrapper in (returns_early, returns_nothing_early, divides_in_place, fills_the_last, beyond_fakes):
    wrapper(torch.zeros(6, device="cuda"))
for wrapper in (returns_an_object, moves_it_first, reads_the_last, keeps_it, zeroes_in_one_config):
    wrapper(torch.zeros(6, device="cuda"))
