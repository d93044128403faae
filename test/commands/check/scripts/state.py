"""Each call here passes. What it depends on beside its arguments is another by the time that the script ends."""

import torch
import triton
import triton.language as tl


def kernel_named(name):
    def touch(x, at, IS_CLAMPED: tl.constexpr):
        tl.store(x + (0 if IS_CLAMPED else at), 0.0)

    touch.__name__ = touch.__qualname__ = name
    kernel = triton.jit(touch, do_not_specialize=["at"])
    return lambda size, is_clamped: kernel[(1,)](torch.zeros(4, device="cuda"), size, is_clamped)


in_training, in_closure, behind_global, for_weight, for_one_result, by_lambda = map(
    kernel_named, ["in_training", "in_closure", "behind_global", "for_weight", "for_one_result", "by_lambda"]
)


def small():
    return torch.zeros(3, device="cuda")


class Layer(torch.nn.Module):
    def forward(self, x):
        in_training(x.shape[0], not self.training)


layer = Layer()
layer(small())
layer.eval()(small())


def made_with(is_clamped):
    def wrapper(x):
        in_closure(x.shape[0], is_clamped)

    return wrapper


made_with(True)(small())
made_with(False)(small())

IS_CLAMPED = False


def reads_a_global(x):
    behind_global(x.shape[0], IS_CLAMPED)


reads_a_global(small())
IS_CLAMPED = True


class Scaled(torch.autograd.Function):
    @staticmethod
    def forward(ctx, x, weight):
        for_weight(x.shape[0], True)
        return x * weight

    @staticmethod
    def backward(ctx, gradient):
        for_weight(gradient.shape[0], False)
        return None, gradient.sum()


WEIGHT = torch.ones((), device="cuda", requires_grad=True)


def scaled(x):
    return Scaled.apply(x, WEIGHT)


scaled(small()).sum().backward()


class Fork(torch.autograd.Function):
    @staticmethod
    def forward(ctx, x):
        ctx.set_materialize_grads(False)
        for_one_result(x.shape[0], True)
        return x + 1, x + 2

    @staticmethod
    def backward(ctx, first, second):
        for_one_result(first.shape[0], second is not None)
        return first


Fork.apply(small().requires_grad_())[0].sum().backward()


def with_a_rule(x, rule):
    by_lambda(rule(x.shape[0]), False)


with_a_rule(small(), lambda size: min(size, 3))
with_a_rule(small(), lambda size: size)

WORKSPACE = torch.zeros(8, device="cuda")


@triton.jit(do_not_specialize=["at"])
def in_workspace(x, at):
    tl.store(x + at, 0.0)


def uses_the_workspace(x, spare):
    global WORKSPACE
    assert x.shape[0] < 1000
    if WORKSPACE.numel() < x.shape[0] + spare:
        WORKSPACE = torch.zeros(1000 * spare + x.shape[0], device="cuda")
    in_workspace[(1,)](WORKSPACE, x.shape[0])


uses_the_workspace(small(), 1)
uses_the_workspace(small(), 0)


@triton.jit
def of_gradient(x, n):
    tl.load(x + n - 1, volatile=True)


class Flat(torch.autograd.Function):
    @staticmethod
    def forward(ctx, x):
        by_lambda(0, True)
        return x + 1

    @staticmethod
    def backward(ctx, gradient):
        of_gradient[(1,)](gradient, gradient.numel())
        return gradient


def through_a_view(x):
    assert min(x.shape) > 1
    return Flat.apply(x.contiguous().view(-1)).view(x.shape)


through_a_view(torch.zeros(3, 5, device="cuda", requires_grad=True)).backward(torch.zeros(3, 5, device="cuda"))
