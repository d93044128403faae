"""Correct kernels, as authors write them. contracts.json has the contract of each."""

import triton
import triton.language as tl


@triton.jit
def transpose(x, out, M, N, ldx, ldo):
    rows = tl.program_id(0) * 32 + tl.arange(0, 32)[:, None]
    cols = tl.program_id(1) * 32 + tl.arange(0, 32)[None, :]
    live = (rows < M) & (cols < N)
    tl.store(out + cols * ldo + rows, tl.load(x + rows * ldx + cols, live), live)


@triton.jit
def strided_3d(x, out, B, M, N, batch_stride, row_stride):
    cols = tl.program_id(0) * 64 + tl.arange(0, 64)
    at = tl.program_id(2) * batch_stride + tl.program_id(1) * row_stride + cols
    tl.store(out + at, tl.load(x + at, cols < N), cols < N)


@triton.jit
def channels_last(x, out, B, C, H, W):
    at = tl.program_id(0) * 128 + tl.arange(0, 128)
    w, h, c, b = at % W, at // W % H, at // (W * H) % C, at // (W * H * C)
    live = at < B * C * H * W
    tl.store(out + ((b * H + h) * W + w) * C + c, tl.load(x + at, live), live)


@triton.jit
def persistent_rows(x, out, M, N, ld, programs):
    cols = tl.arange(0, 1024)
    for row in range(tl.program_id(0), M, tl.num_programs(0)):
        tl.store(out + row * ld + cols, tl.load(x + row * ld + cols, cols < N), cols < N)


@triton.jit
def persistent_tiles(out, M, N, programs):
    across = tl.cdiv(N, 32)
    for tile in range(tl.program_id(0), tl.cdiv(M, 32) * across, tl.num_programs(0)):
        rows = tile // across * 32 + tl.arange(0, 32)[:, None]
        cols = tile % across * 32 + tl.arange(0, 32)[None, :]
        tl.store(out + rows * N + cols, 0.0, (rows < M) & (cols < N))


@triton.jit
def split_k(a, b, partial, M, N, K, splits):
    rows = tl.program_id(0) * 16 + tl.arange(0, 16)[:, None]
    cols = tl.program_id(1) * 16 + tl.arange(0, 16)[None, :]
    depth = tl.program_id(2) * 16 + tl.arange(0, 16)
    left = a + rows * K + depth[None, :]
    right = b + depth[:, None] * N + cols
    acc = tl.zeros([16, 16], tl.float32)
    for step in range(tl.cdiv(K, 16 * splits)):
        live = depth < K - step * 16 * splits
        acc += tl.dot(tl.load(left, (rows < M) & live[None, :], 0.0), tl.load(right, live[:, None] & (cols < N), 0.0))
        left += 16 * splits
        right += 16 * splits * N
    tl.store(partial + tl.program_id(2) * M * N + rows * N + cols, acc, (rows < M) & (cols < N))


@triton.jit
def causal_attention(q, k, out, B, H, T, groups, batch_stride, head_stride):
    batch, head = tl.program_id(1) // H, tl.program_id(1) % H
    start = batch * batch_stride + head * head_stride
    shared = (batch * (H // groups) + head // groups) * head_stride
    rows = tl.program_id(0) * 32 + tl.arange(0, 32)[:, None]
    dims = tl.arange(0, 64)[None, :]
    query = tl.load(q + start + rows * 64 + dims, rows < T, 0.0)
    acc = tl.zeros([32, 64], tl.float32)
    for first in range(0, (tl.program_id(0) + 1) * 32, 32):
        keys = first + tl.arange(0, 32)[:, None]
        acc += query * tl.load(k + shared + keys * 64 + dims, keys < T, 0.0)
    tl.store(out + start + rows * 64 + dims, acc, rows < T)


@triton.jit
def token_major_heads(x, out, B, T, H, D):
    batch, head = tl.program_id(1) // H, tl.program_id(1) % H
    tokens = tl.program_id(0) * 16 + tl.arange(0, 16)[:, None]
    dims = tl.arange(0, 128)[None, :]
    at = ((batch.to(tl.int64) * T + tokens) * H + head) * D + dims
    live = (tokens < T) & (dims < D)
    tl.store(out + at, tl.load(x + at, live), live)


@triton.jit
def paged_cache(cache, tables, lengths, out, sequences, width, pages):
    sequence = tl.program_id(0)
    length = tl.load(lengths + sequence)
    dims = tl.arange(0, 64)
    acc = tl.zeros([64], tl.float32)
    for first in range(0, length, 32):
        tokens = first + tl.arange(0, 32)
        page = tl.load(tables + sequence * width + tokens // 16, tokens < length, 0).to(tl.int64)
        acc += tl.sum(tl.load(cache + (page * 16 + tokens % 16)[:, None] * 64 + dims, tokens[:, None] < length, 0.0), 0)
    tl.store(out + sequence * 64 + dims, acc)


@triton.jit
def sparse_rows(bounds, columns, x, out, M, N, entries):
    row = tl.program_id(0)
    end = tl.load(bounds + row + 1)
    acc = tl.zeros([32], tl.float32)
    for first in range(tl.load(bounds + row), end, 32):
        at = first + tl.arange(0, 32)
        acc += tl.load(x + tl.load(columns + at, at < end), at < end, 0.0)
    tl.store(out + row, tl.sum(acc, 0))


@triton.jit
def padded_convolution(x, out, C, H, W):
    at = tl.program_id(0) * 64 + tl.arange(0, 64)
    plane = tl.program_id(1) * H * W
    acc = tl.zeros([64], tl.float32)
    for down in range(-1, 2):
        for across in range(-1, 2):
            h, w = at // W + down, at % W + across
            acc += tl.load(x + plane + h * W + w, (h >= 0) & (h < H) & (w >= 0) & (w < W), 0.0)
    tl.store(out + plane + at, acc, at < H * W)


@triton.jit
def binary_search(sorted_keys, keys, out, high, queries):
    key = tl.load(keys + tl.program_id(0))
    low = 0
    while low < high:
        middle = (low + high) // 2
        if tl.load(sorted_keys + middle) < key:
            low = middle + 1
        else:
            high = middle
    tl.store(out + tl.program_id(0), low)


@triton.jit
def rotary_in_place(x, angles, T, H, D):
    half = tl.arange(0, 64)
    live = half < D // 2
    first = x + (tl.program_id(0) * H + tl.program_id(1)) * D + half
    angle = tl.load(angles + tl.program_id(0) * (D // 2) + half, live)
    a, b = tl.load(first, live), tl.load(first + D // 2, live)
    tl.store(first, a * angle - b, live)
    tl.store(first + D // 2, b * angle + a, live)


@triton.jit
def reversed_chunks(x, out, M, N):
    base = tl.program_id(0) * N
    carry = 0.0
    for chunk in range(tl.cdiv(N, 64) - 1, -1, -1):
        at = chunk * 64 + tl.arange(0, 64)
        values = tl.load(x + base + at, at < N, 0.0)
        tl.store(out + base + at, tl.cumsum(values, 0, reverse=True) + carry, at < N)
        carry += tl.sum(values, 0)


@triton.jit
def packed_nibbles(packed, scales, out, K, N, group):
    depth = tl.program_id(0) * 32 + tl.arange(0, 32)[:, None]
    cols = tl.program_id(1) * 32 + tl.arange(0, 32)[None, :]
    live = (depth < K) & (cols < N)
    nibble = (tl.load(packed + (depth >> 3) * N + cols, live) >> ((depth & 7) * 4)) & 15
    tl.store(out + depth * N + cols, nibble * tl.load(scales + depth // group * N + cols, live), live)


@triton.jit
def best_of_row(x, table, out, M, N):
    cols = tl.arange(0, 256)
    best = tl.argmax(tl.load(x + tl.program_id(0) * N + cols, cols < N, -float("inf")), 0)
    tl.store(out + tl.program_id(0), tl.load(table + tl.minimum(best, N - 1)))


@triton.jit
def group_norm(x, out, B, groups, C, S):
    length = C // groups * S
    start = tl.program_id(0) * C * S + tl.program_id(1) * length
    for first in range(0, length, 256):
        at = first + tl.arange(0, 256)
        tl.store(out + start + at, tl.load(x + start + at, at < length), at < length)


@triton.jit
def persistent_groups(out, M, N):
    down, across = tl.cdiv(M, 32), tl.cdiv(N, 32)
    for tile in range(tl.program_id(0), down * across, 132):
        first = tile // (8 * across) * 8
        height = tl.minimum(down - first, 8)
        rows = (first + tile % height) * 32 + tl.arange(0, 32)[:, None]
        cols = tile % (8 * across) // height * 32 + tl.arange(0, 32)[None, :]
        tl.store(out + rows * N + cols, 1.0, (rows < M) & (cols < N))


@triton.jit
def pixel_shuffle(x, out, C, H, W, R):
    at = tl.program_id(0) * 128 + tl.arange(0, 128)
    w, h, c = at % (W * R), at // (W * R) % (H * R), at // (W * R * H * R)
    live = at < C * H * W * R * R
    tl.store(out + at, tl.load(x + (((c * R + h % R) * R + w % R) * H + h // R) * W + w // R, live), live)


@triton.jit
def image_to_columns(x, out, B, C, H, W, K, OH, OW):
    row = tl.program_id(0) * 32 + tl.arange(0, 32)[:, None]
    col = tl.program_id(1) * 32 + tl.arange(0, 32)[None, :]
    live = (row < B * OH * OW) & (col < C * K * K)
    b, pixel, c, tap = row // (OH * OW), row % (OH * OW), col // (K * K), col % (K * K)
    source = x + ((b * C + c) * H + pixel // OW + tap // K) * W + pixel % OW + tap % K
    tl.store(out + row * (C * K * K) + col, tl.load(source, live), live)
