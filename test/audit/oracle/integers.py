"""Triton's integer types, under the names that a signature gives them."""

from typing import NamedTuple


class Int(NamedTuple):
    bits: int
    signed: bool

    @property
    def name(self):
        return "i1" if self.bits == 1 else f"{'i' if self.signed else 'u'}{self.bits}"

    @property
    def spelled(self):
        return "tl.int1" if self.bits == 1 else f"tl.{'' if self.signed else 'u'}int{self.bits}"

    @property
    def low(self):
        return -(1 << self.bits - 1) if self.signed else 0

    @property
    def high(self):
        return self.low + (1 << self.bits) - 1

    @property
    def twin(self):
        """The type that TTIR spells the same."""
        return Int(self.bits, not self.signed)

    def holds(self, value):
        return self.low <= value <= self.high

    def wrap(self, value):
        return (value - self.low) % (1 << self.bits) + self.low


BOOL, I32, I64 = Int(1, False), Int(32, True), Int(64, True)
NARROW = [Int(8, True), Int(16, True)]
UNSIGNED = [Int(8, False), Int(16, False), Int(32, False)]
BY_NAME = {one.name: one for one in [BOOL, I32, I64, *NARROW, *UNSIGNED]}


def promote(first, second):
    """The wider type, and of two equally wide ones the unsigned, as in C."""
    return max(first, second, key=lambda one: (one.bits, not one.signed))


def type_of(dtype):
    return Int(dtype.int_bitwidth, dtype.is_int_signed())
