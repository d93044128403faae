"""
Loops as Triton's GPU back end runs them, in place of the Python loops of its interpreter. native.py checks them.

The counter is a tensor of the bounds' promoted type. It wraps, and is compared with sign even if it is unsigned. A
run-time step is added whatever its sign, so a step of 0 never ends. Of a long loop only the first iterations and those
around its end are run.
"""

from dataclasses import dataclass
from math import gcd, inf

import numpy as np
import triton.language as tl
from integers import Int, type_of
from machine import FAR
from traces import LOST, WRAPPED, Stop, marked, merged, union
from unbounded import Unbounded
from values import exact

SHORT = 10
LATE = {2**8, 2**16, 2**33}  # Where a loop without an end is looked at
MOST_REPEATS = 36


@dataclass(frozen=True)
class Body:
    line: int
    writes: frozenset  # The buffers that it may write
    may_stop: bool  # Whether an iteration may be the program's last: by an assume, or by a loop of its own


class Loops:
    def __init__(self, semantic, iterations):
        self.semantic, self.builder, self.trace = semantic, semantic.builder, semantic.builder.trace
        self.iterations = iterations
        self.is_ideal = isinstance(self.builder, Unbounded)

    def bound(self, value, type):
        """Triton extends each bound as if it had the counter's signedness."""
        number = int(exact(value.handle)[0])
        if self.is_ideal:
            return number
        seen = Int(type.bits, True).wrap(Int(value.dtype.int_bitwidth, type.signed).wrap(number))
        if seen != number:
            self.trace.notes |= {"wrap", "unsigned bound"}
            self.trace.control |= WRAPPED
        return seen

    def count(self, body, *bounds):
        """Gives each iteration's counter, and how many were skipped before it."""
        first, limit, stride = (0, *bounds, 1) if len(bounds) == 1 else (*bounds, 1)[:3]
        is_reversed = isinstance(stride, int) and stride < 0
        tensors = list(map(self.semantic.to_tensor, (limit, first, -stride) if is_reversed else (first, limit, stride)))
        promote = self.semantic.integer_promote_impl
        dtype = promote(promote(tensors[0].dtype, tensors[1].dtype), tensors[2].dtype)
        signed = Int(dtype.int_bitwidth, True)
        start, end, step = [self.bound(tensor, type_of(dtype)) for tensor in tensors]
        for tensor in tensors[: 3 if start < end else 2]:
            self.builder.decide(tensor.handle)
        self.builder.use(merged(tensors[2].handle.marks), surely=False)
        if (
            merged(union(*(tensor.handle.marks for tensor in tensors))) & WRAPPED
            or "unsigned bound" in self.trace.notes
        ):
            self.blame(body, LOST)
        if start >= end:
            return
        if step <= 0:
            self.trace.notes.add("step 0" if step == 0 else "negative step")
        trips, is_endless = self.extent(start, end, step, signed)
        planned = set(range(SHORT if trips <= SHORT else 3)) | self.iterations | (LATE if trips == inf else set())
        planned |= set(range(max(trips - 2, 0), trips + 3)) if trips != inf else set()
        outer, previous = self.trace.loops, -1
        for iteration in sorted(planned):
            counter = start + iteration * step
            if iteration > max(trips, previous + 1) and not is_endless:
                break
            if not self.is_ideal and not signed.holds(counter):
                counter = signed.wrap(counter)
                self.trace.notes |= {"wrap", "counter wraps"}
                self.blame(body, self.trace.control)
                self.trace.control |= WRAPPED | LOST * (not self.builder.kernel.keeps("loop", body.line))
            if counter >= end:
                self.trace.loops = outer
                return
            self.enter(body, outer, previous, iteration)
            value = self.builder.number(np.array([counter], object), dtype)
            self.trace.control |= merged(value.marks)
            if is_reversed:
                low, high = [self.builder.number(np.array([one], object), dtype) for one in (start, end)]
                value = self.builder.create_add(self.builder.create_sub(high, value), low)
            yield tl.tensor(value, dtype), iteration - previous - 1
            previous = iteration
        self.give_up(body, outer, previous + 1, is_endless)

    def blame(self, body, marks):
        """A report may give an overflow in a loop's header as a finding on the loop, and leave the rest to that."""
        if not self.trace.failed_assume and self.trace.wrapped_loops.get(body.line, LOST) & LOST:
            self.trace.wrapped_loops[body.line] = marks
        self.trace.control |= self.builder.events.bit("integer-overflow", body.line)

    def extent(self, start, end, step, type):
        """The iteration in which the counter first passes the end or wraps, and whether the loop never ends."""
        if step == 0 or (step < 0 and self.is_ideal):
            return inf, True
        trips = -((start - end) // step) if step > 0 else (start - type.low) // -step + 1
        spacing = gcd(step, 1 << type.bits)
        return trips, not self.is_ideal and type.high - (type.high - start) % spacing < end

    def enter(self, body, outer, previous, iteration):
        if iteration > previous + 1:
            self.trace.skip((*outer, body.line, previous + 1), (*outer, body.line, iteration))
            self.trace.control |= LOST * body.may_stop
            if not self.is_ideal:
                self.builder.memory.lost |= body.writes
        self.trace.loops = (*outer, body.line, iteration)
        self.trace.longest_loop = max(self.trace.longest_loop, iteration + 1)

    def give_up(self, body, outer, iteration, is_endless):
        # Triton drops a loop whose results are not used, even one without an end.
        if is_endless and self.builder.kernel.keeps("loop", body.line) and not self.trace.control & LOST:
            self.trace.notes.add("endless")
            self.trace.skip((*outer, body.line, iteration), (*outer, body.line, inf))
        else:
            self.trace.skip((*outer, body.line, iteration))
        raise Stop

    def repeat(self, body, condition, state):
        """A `while`. It is endless once `state`, all that its condition depends on, comes round again."""
        outer, seen = self.trace.loops, set()
        for iteration in range(min(max(MOST_REPEATS, *(count + 2 for count in self.iterations), 0), 300)):
            test = condition().handle
            if merged(test.marks) & WRAPPED:
                self.blame(body, LOST)
            if not self.builder.decide(test):
                self.trace.loops = outer
                return
            values = state and tuple(str(tensor.handle.data.tolist()) for tensor in state())
            if values and values in seen:
                self.trace.notes.add("endless while")
                self.give_up(body, outer, iteration, True)
            seen.add(values)
            self.enter(body, outer, iteration - 1, iteration)
            yield
        self.give_up(body, outer, iteration + 1, False)

    def leap(self, value, following, count):
        """A carried value to which each of `count` iterations adds the same."""
        old, new = value.handle, following.handle
        step = exact(new) - exact(old)
        marks = union(new.marks, np.full(step.shape, WRAPPED, object))
        if value.dtype.is_ptr() and not self.is_ideal:
            step = Int(64, True).wrap(step)
            marks = union(marks, marked(abs(step * count) >= FAR, LOST))
        self.trace.notes.add("wrap")
        result = self.builder.number(exact(old) + step * count, old.dtype, marks)
        result.buffer = old.buffer
        return tl.tensor(result, value.type)

    def carry(self, value, is_lost=False):
        """A carried value is no constant that Triton could fold, even if it starts as one."""
        old = value.handle
        marks = union(old.marks, np.full(old.data.shape, LOST, object) if is_lost else None)
        return tl.tensor(self.builder.made(old.data, old.dtype, marks, old.buffer), value.type)
