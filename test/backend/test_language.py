"""What kernels can be given, and can use."""

import math

import pytest
import torch
import triton
import triton.language as tl
from strideproof.backend.errors import DeviceAssertionError
from triton.language.extra import libdevice
from triton.tools.tensor_descriptor import TensorDescriptor

FLOATS = [torch.float8_e4m3fn, torch.float8_e5m2, torch.float16, torch.bfloat16, torch.float32, torch.float64]
INTEGERS = [torch.bool, torch.int8, torch.uint8, torch.int16, torch.int32, torch.int64]


@triton.jit
def convert_all(sources, targets, backs, n):
    at = tl.arange(0, 64)
    for which in tl.static_range(len(sources)):
        tl.store(targets[which] + at, tl.load(sources[which] + at, at < n).to(tl.float32), at < n)
        tl.store(backs[which] + at, tl.load(targets[which] + at, at < n), at < n)


def test_every_type_in_tuples():
    sources = [(torch.rand(50) * 9).to(dtype) for dtype in FLOATS + INTEGERS]
    targets, backs = [torch.full((64,), -1.0) for _ in sources], [torch.zeros_like(one) for one in sources]
    convert_all[(1,)](tuple(sources), tuple(targets), tuple(backs), 50)
    for source, target, back in zip(sources, targets, backs):
        assert target.tolist() == source.float().tolist() + [-1] * 14
        assert torch.equal(back.float(), source.float())


def test_scalars_and_a_kernel_with_the_name_of_a_c_function():
    @triton.jit
    def malloc(out, flag, one, negative, huge, half: tl.float16, double: tl.float64, nothing, nested):
        tl.static_assert(nothing is None)
        given = (flag, one, negative, huge >> 32, half, double, nested[0], nested[1][0], nested[1][1])
        for at in tl.static_range(len(given)):
            tl.store(out + at, given[at])

    out = torch.zeros(9, dtype=torch.float64)
    malloc[(1,)](out, True, 1, -(2**40), 2**64 - 1, 1.5, 0.1, None, (2.5, (1, 7)))
    assert out.tolist() == [1, 1, -(2**40), 2**32 - 1, 1.5, 0.1, 2.5, 1, 7]


def test_float8e4b15_goes_both_ways():
    @triton.jit
    def there_and_back(codes, values, again):
        at = tl.arange(0, 256)
        value = tl.load(codes + at).to(tl.float32)
        tl.store(values + at, value)
        tl.store(again + at, value.to(tl.float8e4b15))

    codes, values, again = torch.arange(256).to(torch.uint8), torch.zeros(256), torch.zeros(256, dtype=torch.uint8)
    there_and_back[(1,)](triton.reinterpret(codes, tl.float8e4b15), values, triton.reinterpret(again, tl.float8e4b15))
    assert values[[1, 0x78, 0xFE]].tolist() == [2**-17, 1, -1.75]
    assert torch.equal(again, torch.where(codes & 0x7F == 0x7F, codes - 1, codes))


def test_a_host_descriptor_pads_as_it_was_told_at_each_launch():
    @triton.jit
    def copy_block(source, out):
        tl.store(out + tl.arange(0, 4)[:, None] * 8 + tl.arange(0, 8)[None, :], source.load([1, 4]))

    x, out = torch.rand(3, 8), torch.empty(4, 8)
    for padding, value in ("nan", math.nan), ("zero", 0):
        copy_block[(1,)](TensorDescriptor.from_tensor(x, [4, 8], padding=padding), out)
        expected = torch.nn.functional.pad(x[1:, 4:], (0, 4, 0, 2), value=value)
        torch.testing.assert_close(out, expected, rtol=0, atol=0, equal_nan=True)


@triton.jit
def functions(x_ptr, out_ptr, n, BLOCK: tl.constexpr):
    at = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK)
    x = tl.load(x_ptr + at)
    results = (tl.exp(x), tl.exp2(x), tl.log(x), tl.sin(x), tl.erf(x), libdevice.tanh(x), libdevice.log1p(x))
    for which in tl.static_range(len(results)):
        tl.store(out_ptr + which * n + at, results[which])


def test_math_functions_are_as_accurate_as_documented():
    edges = torch.tensor([0, -0.0, math.inf, -math.inf, math.nan, -1e30, 88.72, 88.73, -103.9, -149, 127.99, 128])
    bits = torch.randint(-(2**31), 2**31, (2**17 - len(edges),), dtype=torch.int32).view(torch.float32)
    x = torch.cat([edges, bits, torch.linspace(-160, 130, 2**17)])
    out = torch.empty(7, len(x))
    functions[(len(x) // 256,)](x, out, len(x), 256)
    for got, name in zip(out, ["exp", "exp2", "log", "sin", "erf", "tanh", "log1p"]):
        exact = getattr(torch, name)(x.double())
        is_finite = exact.float().isfinite()
        torch.testing.assert_close(got[~is_finite], exact.float()[~is_finite], rtol=0, atol=0, equal_nan=True)
        ulp = 2 ** (exact.abs().clamp(min=2**-126).log2().floor() - 23)
        assert ((got - exact).abs() / ulp)[is_finite].max() <= (1.5 if "exp" in name else 4), name


def test_a_function_of_libdevice_that_branches():
    @triton.jit
    def bessel(x_ptr):
        tl.store(x_ptr + tl.arange(0, 16), libdevice.cyl_bessel_i0(tl.load(x_ptr + tl.arange(0, 16))))

    x = torch.linspace(-40, 40, 16, dtype=torch.float64)
    expected = torch.special.i0(x)
    bessel[(1,)](x)
    torch.testing.assert_close(x, expected, rtol=1e-13, atol=0)


@triton.jit
def product(a, b, c, M, N, K, sam, sak, sbk, sbn, scm, scn, BLOCK: tl.constexpr):
    rows, cols = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK), tl.program_id(1) * BLOCK + tl.arange(0, BLOCK)
    depth = tl.arange(0, 16)
    a += rows[:, None] * sam + depth[None, :] * sak
    b += depth[:, None] * sbk + (cols % N)[None, :] * sbn
    acc = tl.zeros([BLOCK, BLOCK], tl.float32)
    for done in range(0, K, 16):
        left = tl.load(a, (rows[:, None] < M) & (depth[None, :] < K - done), 0)
        acc += tl.dot(left, tl.load(b, depth[:, None] < K - done, 0))
        a += 16 * sak
        b += 16 * sbk
    tl.store(c + rows[:, None] * scm + cols[None, :] * scn, acc, (rows[:, None] < M) & (cols[None, :] < N))


@pytest.mark.parametrize("dtype, turned", [(torch.float32, ""), (torch.float32, "abc"), (torch.bfloat16, "b")])
def test_products_of_any_layout(dtype, turned):
    a, b, c = (
        (torch.randint(-4, 5, shape[::-1]).T if name in turned else torch.randint(-4, 5, shape)).to(dtype)
        for name, shape in {"a": (45, 37), "b": (37, 51), "c": (45, 51)}.items()
    )
    product[(2, 2)](a, b, c, 45, 51, 37, *a.stride(), *b.stride(), *c.stride(), 32)
    assert torch.equal(c, (a.double() @ b.double()).to(dtype))


def test_a_load_is_a_snapshot_where_buffers_overlap():
    @triton.jit
    def double(source, target):
        tl.store(target + tl.arange(0, 128), 2 * tl.load(source + tl.arange(0, 128)))

    x, apart = torch.arange(132.0), torch.empty(128)
    double[(1,)](x, apart)
    # Another storage object for the same memory.
    double[(1,)](x, torch.from_numpy(x.numpy()[4:]))
    assert x[4:].tolist() == apart.tolist() == list(range(0, 256, 2))


def test_autotuning_and_do_bench():
    configs = [triton.Config({"BLOCK": block}, num_warps=8) for block in (16, 64)]

    @triton.autotune(configs, key=["n"], restore_value=["x"])
    @triton.jit
    def increment(x, n, BLOCK: tl.constexpr):
        at = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK)
        tl.store(x + at, tl.load(x + at, at < n) + 1, at < n)

    x = torch.zeros(100)
    increment[lambda meta: (triton.cdiv(100, meta["BLOCK"]),)](x, 100)
    assert x.tolist() == [1] * 100
    assert increment.best_config in configs
    assert 0 < triton.testing.do_bench(x.sum, warmup=1, rep=1) < math.inf


def test_device_print(capsys):
    @triton.jit
    def talk(x):
        tl.device_print("hello")
        tl.device_print("x", tl.load(x + tl.arange(0, 2)), tl.program_id(0) - 1)
        tl.device_print("bits", tl.load(x), hex=True)

    talk[(1,)](torch.tensor([1.5, -2]))
    assert capsys.readouterr().out.splitlines() == [
        "pid (0, 0, 0) hello",
        "pid (0, 0, 0) idx (0) x: (operand 0) 1.500000",
        "pid (0, 0, 0) idx (1) x: (operand 0) -2.000000",
        "pid (0, 0, 0) idx () x: (operand 1) -1",
        "pid (0, 0, 0) idx () bits: 0x3fc00000",
    ]


def test_device_assert_raises_and_the_next_launch_works():
    @triton.jit(debug=True)
    def root(x):
        at = tl.program_id(0) * 64 + tl.arange(0, 64)
        tl.device_assert(tl.load(x + at) >= 0, "x is negative")
        tl.store(x + at, tl.sqrt(tl.load(x + at)))

    x = torch.full((8, 64), 4.0)
    x[5, 40] = -1
    message = r"test_language.py:\d+: .* program \(5, 0, 0\) of root: x is negative\n +tl.device_assert\("
    with pytest.raises(DeviceAssertionError, match=message):
        root[(8,)](x)
    assert x[5, 0] == 4
    root[(8,)](x.fill_(4))
    assert (x == 2).all()
