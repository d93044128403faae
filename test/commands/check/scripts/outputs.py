"""Each kernel writes the first element of its output. What the wrapper does around that differs."""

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


for wrapper in (returns_early, returns_nothing_early, divides_in_place, fills_the_last, beyond_fakes):
    wrapper(torch.zeros(6, device="cuda"))
