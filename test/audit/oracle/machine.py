"""
Triton's interpreter, watched at its builder. Triton computes every value; this adds the marks and the sparse memory.

Where the interpreter deviates from the GPU back end, the back end is followed: a comparison has type int1, a
masked-off lane and a quotient by zero are arbitrary, and loops are those of loops.py.
"""

import operator
from dataclasses import replace

import numpy as np
import triton.language as tl
from hints import broken_lanes
from integers import Int, type_of
from traces import FIRST_EVENT, LOOSE, LOST, UNCLEAR, WRAPPED, Access, Stop, marked, merged, union
from triton.runtime import interpreter
from triton.runtime.interpreter import InterpreterBuilder
from values import Value, current_line, exact, lanes_of, marks_of

MOST_WORK = 2500
FAR = 2**60  # From here on, an offset in bytes may wrap where one in elements does not
COMPARISONS = {np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal}
CHAINS = {np.add: operator.add, np.subtract: operator.add, np.multiply: operator.mul}


class Machine(InterpreterBuilder):
    def __init__(self, kernel, memory, trace):
        super().__init__()
        self.options = replace(self.options, debug=True, sanitize_overflow=False)
        self.kernel, self.memory, self.events, self.trace = kernel, memory, memory.events, trace
        self.set_grid_dim(*memory.launch.grid)
        self.set_grid_idx(*trace.program)

    def made(self, data, dtype, marks=None, buffer=None):
        self.trace.work += 1
        if self.trace.work > MOST_WORK:
            self.trace.skip((*self.trace.loops, current_line()))
            raise Stop
        # At these widths the TTIR may not show the sign, and the readings part where the top bit is set.
        if self.kernel.mixed_widths and dtype.is_int() and dtype.int_bitwidth in self.kernel.mixed_widths - {1}:
            marks = union(marks, marked((data < 0) | (data >= 1 << dtype.int_bitwidth - 1), UNCLEAR))
        return Value(data, dtype, marks, buffer)

    def number(self, values, dtype, marks=None):
        """A value from exact integers."""
        data = type_of(dtype).wrap(values) if dtype.is_int() else values % 2**64 if dtype.is_ptr() else values
        return self.made(data.astype(interpreter._get_np_dtype(dtype)), dtype, marks)

    def wraps(self, result, ideal):
        if (lanes := marked(exact(result) != ideal, WRAPPED)) is not None:
            self.trace.notes.add("wrap")
            result.marks = union(result.marks, lanes)
        return lanes

    def event(self, check, lanes, marks, counts=True, detail=""):
        """Marks `lanes` with a fault that counts once one of them is used."""
        if self.trace.failed_assume or not lanes.any():
            return None
        line, control = current_line(), self.trace.control
        own = np.zeros(lanes.shape, object) if marks is None else marks
        bits = [self.events.bit(check, line, one | control, counts, detail) for one in own[lanes]]
        result = np.zeros(lanes.shape, object)
        result[lanes] = bits
        self.trace.happened |= merged(result)
        # The manual calls a scalar faulty whether or not it is used. The TTIR may hold a scalar for a uniform tensor.
        kind = "hint" if check == "false-hint" else "division"
        if self.kernel.keeps(kind, line) and not self.kernel.shape_of(kind, line):
            self.trace.perhaps_used |= merged(result)
        return result

    def doubtful(self, marks):
        return np.zeros(1, bool) if marks is None else (marks & (LOST | LOOSE) != 0).astype(bool)

    def use(self, marks, surely=True):
        self.trace.perhaps_used |= marks
        if surely and not self.trace.control & LOST:
            self.trace.used |= marks

    def decide(self, condition):
        marks = merged(condition.marks)
        self.use(marks)
        self.trace.control |= marks
        return bool(condition.data.all())

    def compute(self, lhs, rhs, op):
        result = InterpreterBuilder.binary_op(self, lhs, rhs, op)
        return self.made(result.data, tl.int1 if op in COMPARISONS else lhs.dtype.scalar, union(lhs.marks, rhs.marks))

    def binary_op(self, lhs, rhs, op):
        result = self.compute(lhs, rhs, op)
        if not lhs.dtype.is_int():
            return result
        if op in CHAINS:
            wrapped = self.wraps(result, op(exact(lhs), exact(rhs)))
            self.follow_constants(result, lhs, rhs, op, wrapped is not None)
        elif lhs.constant is not None and rhs.constant is not None:
            result.constant = abs(int(result.data.flat[0]))
        if result.marks is not None:
            self.absorb(result, lhs, rhs, op)
        return result

    def follow_constants(self, result, lhs, rhs, op, has_wrapped):
        """
        Triton folds (x + 100) + 100 on int8 to x - 56, and on uint8 (x + 1) - 2 to x + 255 and y + x * 255 to y - x.
        What was meant is then not in the TTIR. Nor does it tell a sum of booleans from their xor.
        """
        type, is_unclear = type_of(result.dtype), result.dtype.is_bool()
        constant, other = (lhs, rhs) if lhs.constant is not None else (rhs, lhs)
        if other.constant is not None:
            result.constant, is_unclear = abs(int(result.data.flat[0])), has_wrapped
        elif constant.constant is not None:
            result.chain = CHAINS[op], constant.constant
            is_unclear |= op is np.multiply and not type.signed and constant.constant == type.high
            if other.chain and other.chain[0] is CHAINS[op]:
                result.chain = CHAINS[op], CHAINS[op](other.chain[1], constant.constant)
                is_unclear = not type.signed or result.chain[1] > type.high
        if is_unclear:
            result.marks = union(result.marks, np.full(result.data.shape, UNCLEAR, object))

    def absorb(self, result, lhs, rhs, op):
        """`False & x`, `True | x`, `0 * x` and `x - x` do not depend on x. Whether they use it is open."""
        if lhs is rhs and (op in COMPARISONS or op in (np.subtract, np.bitwise_xor)):
            self.use(merged(result.marks), surely=False)
            result.marks = None
        elif op in (np.bitwise_and, np.multiply) or (op is np.bitwise_or and lhs.dtype.is_bool()):
            left, right = marks_of(lhs), marks_of(rhs)
            by_left, by_right = [
                (one.data == int(op is np.bitwise_or)).astype(bool) & (marks & LOST == 0).astype(bool)
                for one, marks in [(lhs, left), (rhs, right)]
            ]
            self.use(merged(np.where(by_left | by_right, result.marks, 0)), surely=False)
            either = np.where(by_left, np.minimum(left, right), right)
            result.marks = np.where(by_right, either, np.where(by_left, left, result.marks))

    def divide(self, lhs, rhs, is_remainder):
        zero = (rhs.data == 0).astype(bool)
        result = self.quotient(lhs, Value(np.where(zero, np.ones_like(rhs.data), rhs.data), rhs.dtype), is_remainder)
        if zero.any():
            self.trace.notes.add("zero divisor")
        if self.doubtful(rhs.marks).any():
            self.trace.notes.add("arbitrary divisor")
        surely = self.event("division-by-zero", zero, rhs.marks, detail="the divisor is 0 in a lane that is used")
        perhaps = self.event("division-by-zero", self.doubtful(rhs.marks) & ~zero, None, counts=False)
        result.marks = union(result.marks, rhs.marks, marked(zero, LOST), surely, perhaps)
        return result

    def quotient(self, lhs, rhs, is_remainder):
        result = InterpreterBuilder.binary_op(self, lhs, rhs, np.fmod) if is_remainder else self.create_idiv(lhs, rhs)
        overflows = (exact(lhs) == type_of(lhs.dtype).low) & (exact(rhs) == -1)
        if overflows.any():
            self.trace.notes |= {"wrap", "least integer divided by -1"}
        return self.made(result.data, lhs.dtype.scalar, union(lhs.marks, marked(overflows, WRAPPED)))

    create_sdiv = create_udiv = lambda self, lhs, rhs: self.divide(lhs, rhs, False)  # noqa: E731
    create_srem = create_urem = lambda self, lhs, rhs: self.divide(lhs, rhs, True)  # noqa: E731

    def shift(self, lhs, rhs, op):
        """NumPy shifts every bit out from the width on, and so does PTX. A negative amount has no unbounded meaning."""
        result, amounts = self.compute(lhs, rhs, op), exact(rhs)
        if ((amounts < 0) | (amounts >= lhs.dtype.int_bitwidth)).any():
            self.trace.notes.add("shift by the width")
        is_folded = lhs.constant is not None and rhs.constant is not None
        result.marks = union(result.marks, marked((amounts < 0) | (amounts > 128) | is_folded, UNCLEAR))
        if op is np.left_shift:
            self.wraps(result, exact(lhs) << np.clip(amounts, 0, 128))
        return result

    create_shl = lambda self, lhs, rhs: self.shift(lhs, rhs, np.left_shift)  # noqa: E731
    create_ashr = create_lshr = lambda self, lhs, rhs: self.shift(lhs, rhs, np.right_shift)  # noqa: E731

    def cast_impl(self, src, dst_type):
        result = self.made(super().cast_impl(src, dst_type).data, dst_type.scalar, src.marks)
        if src.dtype.is_int() and result.dtype.is_int():
            self.wraps(result, exact(src))
            if src.constant is not None:
                result.constant = abs(int(result.data.flat[0]))
                result.marks = union(result.marks, marked(exact(result) != exact(src), UNCLEAR))
        return result

    def create_bitcast(self, src, dst_type):
        return Value(src.data, dst_type.scalar, src.marks, src.buffer)

    def create_select(self, condition, lhs, rhs):
        chosen = condition.data.astype(bool)
        marks = None
        if lhs.marks is not None or rhs.marks is not None:
            first, second = marks_of(lhs), marks_of(rhs)
            marks = np.where(chosen, first, second)
            self.use(merged(np.where(self.doubtful(condition.marks), first | second, 0)), surely=False)
        tested = condition.marks
        if tested is not None and (lhs is rhs or (lhs.constant is not None and lhs.constant == rhs.constant)):
            self.use(merged(tested), surely=False)
            tested = tested & (FIRST_EVENT - 1)
        data = np.where(chosen, lhs.data, rhs.data)
        return self.made(
            data, lhs.dtype.scalar, union(marks, None if tested is None else tested + 0 * data.astype(bool))
        )

    def create_addptr(self, pointer, offset):
        data = super().create_addptr(pointer, offset).data
        far = marked(abs(exact(offset)) >= FAR // 8, LOST) if offset.dtype.int_bitwidth == 64 else None
        return self.made(data, pointer.dtype, union(pointer.marks, offset.marks, far), pointer.buffer)

    def rearranged(self, value, move):
        moved = None if value.marks is None else move(value.marks)
        result = self.made(move(value.data), value.dtype.scalar, moved, value.buffer)
        result.constant = value.constant
        return result

    def create_splat(self, type, value):
        return self.rearranged(value, lambda lanes: np.full(type.shape, lanes[0], lanes.dtype))

    def create_broadcast(self, value, shape):
        return self.rearranged(value, lambda lanes: np.broadcast_to(lanes, shape))

    def create_expand_dims(self, value, axis):
        return self.rearranged(value, lambda lanes: np.expand_dims(lanes, axis))

    def create_reshape(self, value, shape, allow_reorder):
        return self.rearranged(value, lambda lanes: lanes.reshape(shape))

    def create_trans(self, value, order):
        return self.rearranged(value, lambda lanes: np.transpose(lanes, order))

    def fold(self, value, op, axis, is_scan):
        """A reduction or a scan. It may be taken to use every lane, whatever becomes of its result."""
        self.use(merged(value.marks), surely=False)

        def apply(ufunc, lanes):
            return np.atleast_1d(np.asarray((ufunc.accumulate if is_scan else ufunc.reduce)(lanes, axis), object))

        ideal = apply(op, exact(value))
        result = self.number(ideal, value.dtype, None if value.marks is None else apply(np.bitwise_or, value.marks))
        self.wraps(result, ideal)
        return result

    def hint(self, value, hints):
        dtype, amounts, step, alignment = value.dtype, exact(value), 1, 0
        if dtype.is_ptr():
            buffer = self.kernel.buffers[value.buffer]
            amounts, step, alignment = Int(64, True).wrap(amounts), buffer.bytes, max(buffer.divisor, buffer.bytes)
        modulus = 2**64 if dtype.is_ptr() else 2**dtype.int_bitwidth if dtype.is_int() else None
        certain, possible = broken_lanes(amounts, hints, step, modulus, alignment)
        if possible.any():
            self.trace.notes.add("false hint")
        # Triton may move a hint to an op of another shape, where it says something else.
        stayed = amounts.size == 1 or self.kernel.shape_of("hint", current_line()) == amounts.shape
        around = np.full(amounts.shape, merged(value.marks), object)
        shown = f"{hints} is false of {amounts.tolist()}"[:400]
        surely = self.event("false-hint", certain & stayed, around, detail=shown)
        perhaps = self.event("false-hint", possible | self.doubtful(around) | (not stayed), None, counts=False)
        return Value(value.data, dtype, union(value.marks, surely, perhaps), value.buffer)

    def create_assume(self, condition):
        trace = self.trace
        if not self.decide(condition) and not trace.control & LOST and not trace.failed_assume:
            trace.failed_assume = (*trace.loops, current_line())

    def create_assert(self, condition, message):
        self.create_assume(condition)

    def offsets(self, pointer):
        return (pointer.data.astype(np.int64) // self.kernel.buffers[pointer.buffer].bytes).ravel().tolist()

    def access(self, kind, pointer, mask, value=None):
        trace, line = self.trace, current_line()
        on, is_kept = mask.data.astype(bool).ravel().tolist(), self.kernel.keeps(kind, line)
        marks = [trace.control] * len(on)
        if union(pointer.marks, mask.marks, None if value is None else value.marks) is not None:
            stored = lanes_of(value) if value is not None else [0] * len(on)
            for lane, (tested, address) in enumerate(zip(lanes_of(mask), lanes_of(pointer))):
                self.use(tested, is_kept)
                if on[lane] or tested & (LOST | LOOSE | UNCLEAR):
                    self.use(address | stored[lane], is_kept and on[lane] and not tested & LOST)
                    tested |= address
                marks[lane] |= tested
        position = *trace.loops, line + (kind != "load") / 2  # A line may load what it then stores
        access = Access(kind, line, position, pointer.buffer, self.offsets(pointer), on, marks)
        if not trace.failed_assume:
            trace.accesses[access.position] = access
        trace.work += 3
        return access

    def loaded(self, access, lanes, pointer):
        values, marks = [np.array(column, object).reshape(pointer.data.shape) for column in zip(*lanes)]
        access.result = self.number(values, pointer.get_element_ty(), marks if marks.any() else None)
        return access.result

    def create_masked_load(self, pointer, mask, other, cache_policy, is_volatile):
        access, lanes = self.access("load", pointer, mask), []
        others = list(zip(other.data.ravel().tolist(), lanes_of(other))) if other is not None else None
        for lane, (index, on, marks) in enumerate(access.lanes()):
            if on:
                lanes.append(self.memory.read(access, index, marks, self.trace.program))
                continue
            value, own = others[lane] if others else (self.memory.arbitrary(access.buffer, lane), LOOSE)
            cause = self.events.bit("integer-overflow", access.line) if marks & WRAPPED else 0
            lanes.append((value, own | marks | cause))
        return self.loaded(access, lanes, pointer)

    def create_masked_store(self, pointer, value, mask, cache_policy):
        access = self.access("store", pointer, mask, value)
        if not self.trace.failed_assume:
            self.memory.write(access, value.data.ravel().tolist(), lanes_of(value), self.trace.program)

    def create_atomic_rmw(self, operation, pointer, value, mask, semantic, scope):
        access = self.access("atomic", pointer, mask, value)
        if self.trace.failed_assume:
            return self.loaded(access, [(0, LOST)] * len(access.on), pointer)
        values = value.data.ravel().tolist()
        lanes = self.memory.update(access, operation.name, values, lanes_of(value), self.trace.program)
        return self.loaded(access, lanes, pointer)


def constant_getter(name):
    def get(self, *args):
        plain = getattr(InterpreterBuilder, name)(self, *args)
        result = self.made(plain.data, plain.dtype.scalar)
        result.constant = abs(int(plain.data[0]))
        return result

    return get


for getter in ["null_value", "all_ones_value", "int1", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32"]:
    setattr(Machine, f"get_{getter}", constant_getter(f"get_{getter}"))
