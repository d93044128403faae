"""The Triton source of the .ttir files in this folder. FIXED selects the repaired kernel."""

import triton
import triton.language as tl


@triton.jit
def fused_qkv(k_ptr, out_ptr, batch, heads, tokens, token_stride, FIXED: tl.constexpr):
    chunk, head, sample = tl.program_id(0), tl.program_id(1), tl.program_id(2)
    dim = tl.arange(0, 64)
    base = k_ptr + sample.to(tl.int64) * tokens * token_stride + head * 64
    total = tl.zeros([64], tl.float32)
    for step in range(0, 256, 32):
        token = chunk * 256 + step + tl.arange(0, 32)[:, None]
        if FIXED:
            token = token.to(tl.int64)
        total += tl.sum(tl.load(base + token * token_stride + dim[None, :], token < tokens, other=0.0), 0)
    tl.store(out_ptr + ((sample * heads + head) * tl.num_programs(0) + chunk) * 64 + dim, total)


@triton.jit
def packed_sequence(x_ptr, bounds_ptr, out_ptr, sequences, tokens, heads, FIXED: tl.constexpr):
    sequence, head = tl.program_id(0) // heads, tl.program_id(0) % heads
    start, end = tl.load(bounds_ptr + sequence), tl.load(bounds_ptr + sequence + 1)
    if FIXED:
        start = start.to(tl.int64)
    dim = tl.arange(0, 128)
    row = x_ptr + (start * heads + head) * 128 + dim
    total = tl.zeros([128], tl.float32)
    for _ in range(start, end):
        total += tl.load(row)
        row += heads * 128
    tl.store(out_ptr + tl.program_id(0) * 128 + dim, total)


@triton.jit
def routed_rows(x_ptr, routes_ptr, out_ptr, tokens, rows, FIXED: tl.constexpr):
    row = tl.load(routes_ptr + tl.program_id(0))
    if FIXED:
        row = row.to(tl.int64)
    target = out_ptr + tl.multiple_of(row * 4096, 4096)
    for start in range(0, 4096, 512):
        cols = start + tl.arange(0, 512)
        tl.atomic_add(target + cols, tl.load(x_ptr + tl.program_id(0) * 4096 + cols))


@triton.jit
def padded_slot(cache_ptr, slots_ptr, out_ptr, tokens, pages, page_stride, FIXED: tl.constexpr):
    slot = tl.load(slots_ptr + tl.program_id(0))
    if FIXED:
        if slot < 0:
            return
    dim = tl.arange(0, 64)
    entry = tl.load(cache_ptr + (slot // 16) * page_stride + (slot % 16) * 64 + dim)
    tl.store(out_ptr + tl.program_id(0) * 64 + dim, entry)


@triton.jit
def compressed_plane(grad_ptr, partial_ptr, planes, batch, tokens, FIXED: tl.constexpr):
    plane, chunk, sample = tl.program_id(0), tl.program_id(1), tl.program_id(2)
    chunks = tl.cdiv(tokens, 32)
    if FIXED:
        plane_rows = batch * chunks
    else:
        plane_rows = batch * tokens
    row = sample * chunks + chunk
    dim = tl.arange(0, 64)
    tl.store(partial_ptr + (plane * plane_rows + row) * 64 + dim, tl.load(grad_ptr + row * 64 + dim))


@triton.jit
def owned_rows(dy_ptr, dx_ptr, rows, share, FIXED: tl.constexpr):
    first = tl.program_id(0) * share
    end = tl.minimum(first + share, rows)
    for start in range(first, end, 16):
        row = start + tl.arange(0, 16)[:, None]
        if FIXED:
            live = row < end
        else:
            live = row < rows
        at = row * 64 + tl.arange(0, 64)[None, :]
        tl.store(dx_ptr + at, tl.load(dy_ptr + at, live) * 0.5, live)


@triton.jit
def single_writer(cells_ptr, count_ptr, nx, ny, nz, FIXED: tl.constexpr):
    x, y, z = tl.program_id(0), tl.program_id(1), tl.program_id(2)
    tl.store(cells_ptr + (z * ny + y) * nx + x, 1.0)
    count = tl.num_programs(0) * tl.num_programs(1) * tl.num_programs(2)
    if FIXED:
        if (x == 0) & (y == 0) & (z == 0):
            tl.store(count_ptr, count)
    else:
        tl.store(count_ptr, count)


@triton.jit
def padded_divisor(lengths_ptr, widths_ptr, out_ptr, n, FIXED: tl.constexpr):
    pieces = tl.zeros([64], tl.int32)
    for start in range(0, n, 64):
        at = start + tl.arange(0, 64)
        if FIXED:
            width = tl.load(widths_ptr + at, at < n, other=1)
        else:
            width = tl.load(widths_ptr + at, at < n, other=0)
        pieces += tl.load(lengths_ptr + at, at < n, other=0) // width
    tl.store(out_ptr, tl.sum(pieces, 0))


@triton.jit
def empty_bucket(table_ptr, counts_ptr, keys_ptr, out_ptr, buckets, capacity, n, FIXED: tl.constexpr):
    bucket = tl.program_id(0)
    at = tl.program_id(1) * 32 + tl.arange(0, 32)
    key = tl.load(keys_ptr + at, at < n, other=0)
    count = tl.load(counts_ptr + bucket)
    entries = table_ptr + bucket * capacity
    if FIXED:
        picked = tl.zeros([32], tl.float32)
        if count > 0:
            picked = tl.load(entries + key % count)
    else:
        picked = tl.load(entries + key % count)
    tl.store(out_ptr + bucket * n + at, picked, at < n)


@triton.jit
def edge_tile_hint(a_ptr, out_ptr, batch, M, K, FIXED: tl.constexpr):
    first, sample = tl.program_id(0) * 32, tl.program_id(1)
    rows = first + tl.arange(0, 32)
    if FIXED:
        if first + 32 <= M:
            wrapped = tl.max_contiguous(tl.multiple_of(rows % M, 32), 32)
        else:
            wrapped = rows % M
    else:
        wrapped = tl.max_contiguous(tl.multiple_of(rows % M, 32), 32)
    column = a_ptr + sample * M * K + wrapped
    total = tl.zeros([32], tl.float32)
    for _ in range(K):
        total += tl.load(column)
        column += M
    tl.store(out_ptr + sample * M + rows, total, rows < M)
