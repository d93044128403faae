"""The same kernel in unbounded arithmetic: no op wraps, and a cast between integers keeps the number."""

import numpy as np
import triton.language as tl
from machine import COMPARISONS, Machine
from traces import LOST, UNCLEAR, marked, union
from values import exact, lanes_of

HUGE = 2**200  # The product's "unbounded" has 256 bits


class Unbounded(Machine):
    """An overflow is not followed through memory, so a load gives what the machine's gave, or an unknown value."""

    def __init__(self, kernel, memory, trace, real):
        super().__init__(kernel, memory, trace)
        self.real = real

    def number(self, values, dtype, marks=None):
        if dtype.is_bool() or dtype.is_floating():
            return super().number(values, dtype, marks)
        huge = (abs(values) > HUGE).astype(bool)
        return self.made(np.where(huge, HUGE, values), dtype, union(marks, marked(huge, UNCLEAR)))

    def event(self, *args, **options):
        return None

    def hint(self, value, hints):
        return value

    def compute(self, lhs, rhs, op):
        if lhs.dtype.is_bool() or lhs.dtype.is_floating():
            return super().compute(lhs, rhs, op)
        right = np.clip(exact(rhs), 0, 128) if op in (np.left_shift, np.right_shift) else exact(rhs)
        return self.number(
            op(exact(lhs), right).astype(object),
            tl.int1 if op in COMPARISONS else lhs.dtype.scalar,
            union(lhs.marks, rhs.marks),
        )

    def quotient(self, lhs, rhs, is_remainder):
        left, right = exact(lhs), exact(rhs)
        quotient = abs(left) // abs(right) * np.where((left < 0) == (right < 0), 1, -1).astype(object)
        # An unsigned division of a negative number could round either way.
        unclear = marked((left < 0) | (right < 0), UNCLEAR) if lhs.dtype.is_int_unsigned() else None
        return self.number(left - quotient * right if is_remainder else quotient, lhs.dtype, union(lhs.marks, unclear))

    def cast_impl(self, src, dst_type):
        if not (src.dtype.is_int() and dst_type.scalar.is_int()):
            return self.number(np.zeros(src.data.shape, object), dst_type.scalar, np.full(src.data.shape, LOST, object))
        return self.number(exact(src), dst_type.scalar, src.marks)

    def create_select(self, condition, lhs, rhs):
        if lhs.dtype.is_int() and not lhs.dtype.is_bool():
            lhs, rhs = [self.number(exact(one), one.dtype, one.marks) for one in (lhs, rhs)]
        return super().create_select(condition, lhs, rhs)

    def create_addptr(self, pointer, offset):
        moved = exact(pointer) + exact(offset) * self.kernel.buffers[pointer.buffer].bytes
        return self.made(moved, pointer.dtype, union(pointer.marks, offset.marks), pointer.buffer)

    def offsets(self, pointer):
        return (exact(pointer) // self.kernel.buffers[pointer.buffer].bytes).ravel().tolist()

    def create_assume(self, condition):
        """It is the machine that has to pass an assume. Whether this run has to as well is open."""
        if not self.decide(condition):
            self.trace.control |= UNCLEAR

    def replayed(self, access, pointer):
        real = self.real.accesses.get(access.position)
        if real is None or real.buffer != access.buffer:
            return self.loaded(access, [(0, LOST)] * len(access.on), pointer)
        lanes = []
        results = zip(real.result.data.ravel().tolist(), lanes_of(real.result))
        for (index, on, marks), (real_index, really_on, _), (value, own) in zip(access.lanes(), real.lanes(), results):
            is_same = on == really_on and (index == real_index or not on)
            lanes.append((value, own | marks | LOST * (not is_same)))
        return self.loaded(access, lanes, pointer)

    def create_masked_load(self, pointer, mask, other, cache_policy, is_volatile):
        result = self.replayed(self.access("load", pointer, mask), pointer)
        return result if other is None else self.create_select(mask, result, other)

    def create_masked_store(self, pointer, value, mask, cache_policy):
        self.access("store", pointer, mask)

    def create_atomic_rmw(self, operation, pointer, value, mask, semantic, scope):
        return self.replayed(self.access("atomic", pointer, mask), pointer)
