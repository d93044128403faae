"""Kernels that together use a wide range of operations. They are compiled and never run."""

import triton
import triton.language as tl

RELEASE = tuple(map(int, triton.__version__.split(".")[:2]))

if RELEASE >= (3, 0):
    from triton.language.extra import libdevice
else:
    libdevice = tl.math


@triton.jit
def memory(x_f32, lock_i32, n):
    at = tl.max_contiguous(tl.multiple_of(tl.program_id(0) * 16 + tl.arange(0, 16), 16), 16)
    x = tl.load(x_f32 + at, at < n, other=-1.5, cache_modifier=".cg")
    x += tl.load(x_f32 + at, at < n, eviction_policy="evict_last")
    tl.store(x_f32 + at, x, at < n, cache_modifier=".wt")
    while tl.atomic_cas(lock_i32, 0, 1) == 1:
        pass
    tl.atomic_add(x_f32 + at, x, at < n, sem="relaxed")
    tl.atomic_max(lock_i32, tl.load(lock_i32, volatile=True))
    tl.debug_barrier()
    tl.atomic_xchg(lock_i32, 0)


@triton.jit
def block_pointers(a_f16, n):
    block = tl.make_block_ptr(a_f16, (n, n), (n, 1), (0, 0), (16, 16), (1, 0))
    a = tl.load(tl.advance(block, (0, 16)), boundary_check=(1,), padding_option="zero")
    tl.store(block, a, boundary_check=(0, 1))


@triton.jit
def product(a_f16, c_f32):
    at = tl.arange(0, 16)[:, None] * 16 + tl.arange(0, 16)[None, :]
    a = tl.load(a_f16 + at)
    tl.store(c_f32 + at, tl.dot(a, tl.trans(a)))


@triton.jit
def larger(a, b):
    return tl.where(a > b, a, b)


@triton.jit
def reductions(x_f32, out_i32):
    at = tl.arange(0, 16)
    x = tl.load(x_f32 + at)
    tl.store(x_f32 + at, tl.associative_scan(x, 0, larger) / tl.sum(x, 0))
    tl.store(out_i32, tl.argmax(x, 0))


@triton.jit(noinline=True)
def split_index(index, n):
    return index // n, index % n


@triton.jit
def control(out_i32, n):
    if tl.program_id(1) >= tl.num_programs(2):
        return
    row, col = split_index(tl.program_id(0), n)
    tl.device_assert(row >= 0, 'a "negative" row')
    for step in range(n, 0, -2):
        if step > col:
            row ^= step << 1
        else:
            col = larger(col, step >> 1)
    tl.device_print("row", row)
    tl.store(out_i32, row | col)


@triton.jit
def numbers(x_f32, out_i64):
    at = tl.arange(0, 16)
    x = tl.load(x_f32 + at, at < 9, other=float("-inf"))
    y = libdevice.tanh(tl.exp(x) * tl.sqrt(tl.abs(x))).to(tl.bfloat16).to(tl.float32)
    bits = y.to(tl.uint32, bitcast=True) % (at + 1).to(tl.uint32)
    raw = out_i64.to(tl.int64).to(tl.pointer_type(tl.int64))
    tl.store(raw + tl.arange(0, 32), tl.cat(bits.to(tl.int64), x.to(tl.int8).to(tl.int64), can_reorder=True))


@triton.jit
def assembly(x_f32):
    y = tl.load(x_f32 + tl.arange(0, 16))
    z = tl.inline_asm_elementwise("ex2.approx.f32 $0, $1;", "=r,r", [y], dtype=tl.float32, is_pure=True, pack=1)
    tl.store(x_f32 + tl.arange(0, 16), z)


@triton.jit
def shapes(x_i32):
    at = tl.arange(0, 16)
    x = tl.load(x_i32 + at)
    even, odd = tl.split(tl.reshape(x, (8, 2)))
    mixed = tl.reshape(tl.permute(tl.join(odd, even), (1, 0)), (16,))
    tl.store(x_i32 + at, tl.histogram(mixed, 16) & tl.umulhi(x, x))


@triton.jit
def gathers(x_f32, index_i32, n):
    tl.assume(n > 0)
    at = tl.arange(0, 16)
    for _ in tl.range(n, num_stages=2):
        x = tl.gather(tl.load(x_f32 + at), tl.load(index_i32 + at), 0)
        tl.store(x_f32 + at, tl.clamp(x, 0.0, 1.0))


@triton.jit
def descriptors(host_desc, x_f32, n):
    made = tl.make_tensor_descriptor(x_f32, [n, 64], [64, 1], [16, 16])
    made.store([n, 0], host_desc.load([0, n]))
    made.atomic_add([0, 0], made.load([0, 16]))


# Each kernel, and whether this release compiles it.
KERNELS = [
    (memory, True),
    (block_pointers, RELEASE < (3, 9)),
    (product, True),
    (reductions, True),
    (control, True),
    (numbers, True),
    (assembly, RELEASE >= (2, 3)),
    (shapes, RELEASE >= (3, 0)),
    (gathers, RELEASE >= (3, 5)),
    (descriptors, RELEASE >= (3, 5)),
]
