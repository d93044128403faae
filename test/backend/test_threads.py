"""Programs that run side by side."""

import ctypes
import os
from pathlib import Path

import torch
import triton
import triton.language as tl

RUNS = 1000


@triton.jit
def histogram(x, bins, weights, BLOCK: tl.constexpr):
    found = tl.load(x + tl.program_id(0) * BLOCK + tl.arange(0, BLOCK))
    tl.atomic_add(bins + found, 1, sem="relaxed")
    tl.atomic_add(weights + found, 0.5)


def test_a_histogram_by_atomics_is_exact():
    x = torch.randint(0, 4, (8192,), dtype=torch.int32)
    expected = torch.bincount(x)
    for _ in range(RUNS):
        bins, weights = torch.zeros(4, dtype=torch.int32), torch.zeros(4)
        histogram[(128,)](x, bins, weights, 64)
        assert bins.tolist() == (2 * weights).tolist() == expected.tolist()


@triton.jit
def sum_under_lock(x, total, lock, BLOCK: tl.constexpr):
    at = tl.arange(0, BLOCK)
    own = tl.load(x + tl.program_id(0) * BLOCK + at)
    while tl.atomic_cas(lock, 0, 1, sem="acquire") == 1:
        pass
    tl.store(total + at, tl.load(total + at) + own)
    tl.atomic_xchg(lock, 0, sem="release")


def test_a_sum_under_a_lock_is_exact():
    x, lock = torch.randint(0, 100, (256, 128), dtype=torch.int32), torch.zeros(1, dtype=torch.int32)
    expected = x.sum(0, dtype=torch.int32)
    for _ in range(RUNS):
        total = torch.zeros(128, dtype=torch.int32)
        sum_under_lock[(256,)](x, total, lock, 128)
        assert torch.equal(total, expected)


@triton.jit
def meet(arrived, out):
    """Every program waits for all the others."""
    tl.atomic_add(arrived, 1)
    while tl.load(arrived, volatile=True) < tl.num_programs(0):
        pass
    tl.store(out + tl.program_id(0), 1)


def test_programs_may_wait_for_later_ones(one_thread):
    out = torch.zeros(9)
    meet[(9,)](torch.zeros(1, dtype=torch.int32), out)
    assert out.tolist() == [1] * 9


def test_atomic_loads_stores_and_polls():
    @triton.jit
    def relay(flags, values, timed_out):
        at = tl.program_id(0)
        tl.atomic_poll(flags + at + 1, 1)
        tl.store(values + at, tl.atomic_load(values + at + 1, sem="relaxed") + 1)
        tl.atomic_store(flags + at, 1)
        tl.store(timed_out + at, not tl.atomic_poll(flags + at, 2, timeout_ns=1000))

    flags, values = torch.tensor([0, 0, 0, 0, 1], dtype=torch.int32), torch.zeros(5)
    timed_out = torch.zeros(4, dtype=torch.bool)
    relay[(4,)](flags, values, timed_out)
    assert values.tolist() == [4, 3, 2, 1, 0]
    assert timed_out.all()


@triton.jit
def count_up(out, rounds):
    at = (tl.program_id(2) * tl.num_programs(1) + tl.program_id(1)) * tl.num_programs(0) + tl.program_id(0)
    lanes = tl.zeros([256], tl.float32)
    for _ in range(rounds):
        lanes = tl.where(lanes < tl.max(lanes, 0), 0, lanes + 1)
    tl.store(out + at, tl.load(out + at) + tl.max(lanes, 0))


def test_each_program_of_a_grid_runs_once():
    out = torch.zeros(7 * 5 * 3 + 1)
    count_up[(7, 5, 3)](out, 2)
    count_up[(7, 0, 3)](out, 2)
    assert out.tolist() == [2] * 105 + [0]


def resident_bytes():
    """Without the pages of files, which grow as libraries are first used."""
    ctypes.CDLL(None).malloc_trim(0)
    _, resident, of_files = map(int, Path("/proc/self/statm").read_text().split()[:3])
    return (resident - of_files) * os.sysconf("SC_PAGESIZE")


def test_memory_grows_with_neither_launches_nor_grid_nor_loop():
    out = torch.ones(100_000)
    for _ in range(1000):
        count_up[(2,)](out, 2)
    before = resident_bytes()
    for _ in range(100_000):
        count_up[(2,)](out, 2)
    count_up[(100_000,)](out, 2)
    count_up[(2,)](out, 100_002)
    # A leak of 8 bytes in each launch would show.
    assert resident_bytes() - before < 512 << 10
    assert out[[0, -1]].tolist() == [1 + 2 * 101_001 + 100_002, 3]


def test_a_forked_child_can_launch():
    out = torch.zeros(5000)
    count_up[(5000,)](out, 2)
    child = os.fork()
    if child == 0:
        count_up[(5000,)](out, 2)
        os._exit(int(out.tolist() != [4] * 5000))
    assert os.waitpid(child, 0)[1] == 0
