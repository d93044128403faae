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


in_training, in_closure, behind_global, for_weight, for_one_result = map(
    kernel_named, ["in_training", "in_closure", "behind_global", "for_weight", "for_one_result"]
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
