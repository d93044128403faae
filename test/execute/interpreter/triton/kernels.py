"""Small kernels that between them use most ops of Triton IR. cases.py launches them."""

import triton
import triton.language as tl


@triton.jit
def put(out: tl.tensor, row: tl.constexpr, value: tl.tensor) -> None:
    """Stores a block as one row of `out`."""
    tl.store(out + row * value.numel + tl.arange(0, value.numel), tl.reshape(value, [value.numel]))


@triton.jit
def block(pointer: tl.tensor, rows: tl.constexpr, columns: tl.constexpr) -> tl.tensor:
    return tl.load(pointer + tl.arange(0, rows)[:, None] * columns + tl.arange(0, columns)[None, :])


@triton.jit
def signed_integers(x: tl.tensor, y: tl.tensor, out: tl.tensor) -> None:
    a = tl.load(x + tl.arange(0, 16))
    b = tl.load(y + tl.arange(0, 16))
    put(out, 0, a + b)
    put(out, 1, a - b)
    put(out, 2, a * b)
    put(out, 3, a // b)
    put(out, 4, a % b)
    put(out, 5, (a & b) ^ (a | 5))
    put(out, 6, a << (b & 7))
    put(out, 7, a >> (b & 7))
    put(out, 8, tl.minimum(a, b))
    put(out, 9, tl.maximum(a, b))
    put(out, 10, tl.abs(a))
    put(out, 11, tl.where((a < b) | (a == 3), a, -b))


@triton.jit
def unsigned_integers(x: tl.tensor, y: tl.tensor, out: tl.tensor) -> None:
    a = tl.load(x + tl.arange(0, 16)).to(tl.uint32)
    b = tl.load(y + tl.arange(0, 16)).to(tl.uint32)
    put(out, 0, a // b)
    put(out, 1, a % b)
    put(out, 2, a >> (b & 31))
    put(out, 3, tl.minimum(a, b))
    put(out, 4, tl.maximum(a, b))
    put(out, 5, tl.umulhi(a, b))
    put(out, 6, (a < b).to(tl.int64) + 2 * (a >= 7).to(tl.int64))
    put(out, 7, a.to(tl.float64).to(tl.int64))


@triton.jit
def float_math(x: tl.tensor, out: tl.tensor) -> None:
    a = tl.load(x + tl.arange(0, 16))
    positive = tl.abs(a) + 0.25
    put(out, 0, tl.exp(a) - tl.exp2(a))
    put(out, 1, tl.log(positive) * tl.log2(positive))
    put(out, 2, tl.sin(a) + 2 * tl.cos(a))
    put(out, 3, tl.sqrt(positive) + tl.rsqrt(positive))
    put(out, 4, tl.erf(a))
    put(out, 5, tl.floor(a) + 10 * tl.ceil(a))
    put(out, 6, tl.fma(a, positive, a))
    put(out, 7, a % positive)
    put(out, 8, tl.sigmoid(a))
    put(out, 9, tl.div_rn(a.to(tl.float32), tl.sqrt_rn(positive.to(tl.float32))))


@triton.jit
def special_floats(x: tl.tensor, y: tl.tensor, out: tl.tensor) -> None:
    a = tl.load(x + tl.arange(0, 8))
    b = tl.load(y + tl.arange(0, 8))
    put(out, 0, tl.maximum(a, b))
    put(out, 1, tl.minimum(a, b, propagate_nan=tl.PropagateNan.ALL))
    put(out, 2, tl.clamp(a, -1.0, 2.0))
    put(out, 3, tl.clamp(a, -1.0, 2.0, propagate_nan=tl.PropagateNan.ALL))
    put(out, 4, (a != b).to(tl.float32) + 2 * (a == b).to(tl.float32) + 4 * (a <= b).to(tl.float32))
    put(out, 5, a / b)


@triton.jit
def casts(x: tl.tensor, integers: tl.tensor, floats: tl.tensor) -> None:
    a = tl.load(x + tl.arange(0, 16))
    whole = (a * 1000).to(tl.int32)
    put(integers, 0, whole)
    put(integers, 1, whole.to(tl.int8))
    put(integers, 2, whole.to(tl.uint8))
    put(integers, 3, a.to(tl.int32, bitcast=True))
    put(integers, 4, a.to(tl.float16).to(tl.int16, bitcast=True))
    put(floats, 0, (a / 3).to(tl.float16))
    put(floats, 1, whole.to(tl.float16))
    put(floats, 2, (a / 3).to(tl.bfloat16, fp_downcast_rounding="rtz").to(tl.float32))
    put(floats, 3, (a > 0).to(tl.float32))


@triton.jit
def half_arithmetic(x: tl.tensor, y: tl.tensor, out: tl.tensor) -> None:
    a = tl.load(x + tl.arange(0, 16))
    b = tl.load(y + tl.arange(0, 16))
    put(out, 0, a * b + a - b)


@triton.jit
def eight_bit_floats(x: tl.tensor, out: tl.tensor, narrowed: tl.tensor) -> None:
    bits = tl.load(x + tl.arange(0, 16))
    e4m3 = bits.to(tl.float8e4nv, bitcast=True).to(tl.float32)
    put(out, 0, e4m3)
    put(out, 1, bits.to(tl.float8e5, bitcast=True).to(tl.float32))
    put(narrowed, 0, (e4m3 * 1.03).to(tl.float8e4nv).to(tl.int8, bitcast=True))


@triton.jit
def shapes(x: tl.tensor, out: tl.tensor) -> None:
    a = block(x, 4, 8)
    even, odd = tl.split(tl.reshape(a, [4, 4, 2]))
    put(out, 0, tl.trans(a))
    put(out, 1, tl.permute(tl.reshape(a, [2, 4, 4]), [2, 0, 1]))
    put(out, 2, tl.join(odd, even * 2))
    put(out, 3, tl.broadcast_to(tl.reshape(even, [4, 1, 4]), [4, 2, 4]))
    put(out, 4, tl.cat(tl.reshape(odd, [16]), tl.reshape(even, [16])))
    put(out, 5, a + tl.load(x + tl.arange(0, 1)).item())


@triton.jit
def gather_histogram(x: tl.tensor, ids: tl.tensor, out: tl.tensor, bins: tl.tensor) -> None:
    a = block(x, 4, 8)
    picks = block(ids, 4, 8)
    put(out, 0, tl.gather(a, picks, 1))
    put(out, 1, tl.gather(a, picks % 4, 0))
    flat = tl.reshape(picks, [32])
    put(bins, 0, tl.histogram(flat, 8))
    put(bins, 1, tl.histogram(flat, 8, mask=tl.arange(0, 32) % 3 == 0))


@triton.jit
def reductions(x: tl.tensor, out: tl.tensor) -> None:
    a = block(x, 8, 8)
    put(out, 0, tl.sum(a, 0))
    put(out, 1, tl.max(a, 1))
    put(out, 2, tl.argmin(a, 1))
    put(out, 3, tl.xor_sum(a, 0))
    put(out, 4, tl.min(tl.reshape(a, [2, 8, 4]), 1))
    tl.store(out + 40, tl.sum(a))


@triton.jit
def compose(scale1: tl.tensor, shift1: tl.tensor, scale2: tl.tensor, shift2: tl.tensor) -> tuple[tl.tensor, tl.tensor]:
    """Associative but not commutative, so the order of a scan shows."""
    return scale1 * scale2, shift1 * scale2 + shift2


@triton.jit
def scans(x: tl.tensor, y: tl.tensor, out: tl.tensor) -> None:
    a = block(x, 4, 8)
    b = block(y, 4, 8)
    put(out, 0, tl.cumsum(a, 0))
    put(out, 1, tl.cumsum(a, 1, reverse=True))
    _, forward = tl.associative_scan((a, b), 1, compose)
    _, backward = tl.associative_scan((a, b), 0, compose, reverse=True)
    put(out, 2, forward)
    put(out, 3, backward)


@triton.jit
def sorting(x: tl.tensor, out: tl.tensor) -> None:
    a = block(x, 2, 8)
    put(out, 0, tl.sort(a))
    put(out, 1, tl.flip(a, 1))


@triton.jit
def long_rows(x: tl.tensor, flipped: tl.tensor, largest: tl.tensor) -> None:
    put(flipped, 0, tl.flip(block(x, 2, 512), 1))
    put(largest, 0, tl.topk(block(x, 4, 128), 2))


@triton.jit
def random_numbers(out: tl.tensor, seed: tl.tensor) -> None:
    put(out, 0, tl.randint(seed, tl.arange(0, 16)))


@triton.jit
def matrix_product(x: tl.tensor, y: tl.tensor, out: tl.tensor) -> None:
    put(out, 0, tl.dot(block(x, 16, 32), block(y, 32, 16), input_precision="ieee"))


@triton.jit
def batched_product(x: tl.tensor, y: tl.tensor, out: tl.tensor) -> None:
    a = tl.reshape(block(x, 32, 16), [2, 16, 16])
    b = tl.reshape(block(y, 32, 16), [2, 16, 16])
    put(out, 0, tl.dot(a, b, tl.full([2, 16, 16], 0.5, tl.float32), input_precision="ieee"))


@triton.jit
def scaled_product(x: tl.tensor, y: tl.tensor, x_scales: tl.tensor, y_scales: tl.tensor, out: tl.tensor) -> None:
    a = block(x, 16, 32).to(tl.uint8)
    b = block(y, 32, 16).to(tl.uint8)
    a_scales = block(x_scales, 16, 2).to(tl.uint8)
    b_scales = block(y_scales, 16, 2).to(tl.uint8)
    put(out, 0, tl.dot_scaled(a, a_scales, "e2m1", b, b_scales, "e2m1"))
    put(out, 1, tl.dot_scaled(tl.reshape(tl.join(a, a), [16, 64]) & 0xBF, None, "e4m3", b, b_scales, "e2m1"))


@triton.jit
def atomics(x: tl.tensor, cells: tl.tensor, old: tl.tensor) -> None:
    i = tl.arange(0, 8)
    a = tl.load(x + tl.program_id(0) * 8 + i)
    unsigned = cells.to(tl.pointer_type(tl.uint32))
    tl.atomic_add(cells + i % 4, a, mask=i != 5)
    tl.atomic_and(cells + 8 + i, a)
    tl.atomic_or(cells + 16 + i, a)
    tl.atomic_xor(cells + 24 + i, a)
    tl.atomic_max(cells + 32 + i, a)
    tl.atomic_min(cells + 40 + i, a)
    tl.atomic_max(unsigned + 48 + i, a.to(tl.uint32))
    tl.atomic_min(unsigned + 56 + i, a.to(tl.uint32))
    before = tl.atomic_xchg(cells + 64 + i, a)
    put(old, 0, before)
    put(old, 1, tl.atomic_cas(cells + 64 + i, tl.where(i < 4, a, before), i))


@triton.jit
def float_atomics(x: tl.tensor, cells: tl.tensor) -> None:
    i = tl.arange(0, 8)
    a = tl.load(x + tl.program_id(0) * 8 + i)
    tl.atomic_add(cells + i, a)
    tl.atomic_max(cells + 8 + i, a)
    tl.atomic_min(cells + 16 + i, a)


@triton.jit(noinline=True)
def collatz_step(n: tl.tensor) -> tl.tensor:
    if n % 2 == 0:
        return n // 2
    return 3 * n + 1


@triton.jit
def control_flow(x: tl.tensor, out: tl.tensor, count: tl.tensor) -> None:
    program = tl.program_id(0) + tl.num_programs(0) * (tl.program_id(1) + tl.num_programs(1) * tl.program_id(2))
    if program >= count:
        return
    n = tl.load(x + program)
    tl.assume(n > 0)
    tl.device_assert(n < 100, "too large")
    steps = 0
    while n != 1:
        n = collatz_step(n)
        steps += 1
    for down in range(count, program, -2):
        if down % 3 == 0:
            steps += 1000
        else:
            steps -= down
    tl.debug_barrier()
    tl.store(out + program, steps)


@triton.jit
def pointer_casts(x: tl.tensor, y: tl.tensor, flags: tl.tensor, table: tl.tensor, out: tl.tensor) -> None:
    i = tl.arange(0, 8)
    put(out, 0, tl.load(x.to(tl.pointer_type(tl.int8)) + 3 * i + 1))
    put(out, 1, tl.load(tl.where(tl.load(flags + i), x + i, y + i)))
    tl.store(table + i, tl.where(i % 2 == 0, x + i, y + 7 - i).to(tl.int64))
    put(out, 2, tl.load(tl.load(table + i).to(tl.pointer_type(tl.int32))))
    put(out, 3, tl.load((x.to(tl.int64) + 8).to(tl.pointer_type(tl.int16)) + i))
    # Addresses differ from run to run, so none may stay in a buffer.
    tl.store(table + i, 0)
    tl.store(y.to(tl.pointer_type(tl.int16)) + 2 * i + 1, -2)
    tl.store(flags + i, i % 3 == 0)


@triton.jit
def descriptors(x: tl.tensor, padded: tl.tensor, out: tl.tensor, rows: tl.tensor, columns: tl.tensor) -> None:
    zeros = tl.make_tensor_descriptor(x, [rows, columns], [8, 1], [4, 4])
    nans = tl.make_tensor_descriptor(x, [rows, columns], [8, 1], [4, 4], padding_option="nan")
    put(padded, 0, zeros.load([2, 4]))
    put(padded, 1, nans.load([3, 4]))
    target = tl.make_tensor_descriptor(out, [rows, columns], [8, 1], [4, 4])
    target.store([3, 4], zeros.load([0, 0]))
