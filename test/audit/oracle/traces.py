"""
What one program did.

Each lane of a value has a set of marks, as the bits of an integer. The four below say how far the lane can be trusted.
Each further bit stands for an event that the lane comes from: a division by zero, a false hint or a faulty load.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

LOST = 1  # Not known: it comes from a division by zero, or from iterations that were skipped
LOOSE = 2  # One of several that the launch allows, as in a masked-off lane with no `other`
UNCLEAR = 4  # Known on the machine, but the TTIR does not settle it in unbounded arithmetic
WRAPPED = 8  # Something wrapped on the way to it
FIRST_EVENT = 16


class Stop(Exception):
    """The program never ends, or is not followed further."""


@dataclass
class Access:
    kind: str
    line: int
    position: tuple
    buffer: str
    offsets: list
    on: list
    marks: list  # Those of the lane's mask, its address where that matters, and the branches before it
    result: object = None

    def lanes(self):
        return zip(self.offsets, self.on, self.marks)


@dataclass
class Event:
    check: str
    line: int
    marks: int  # Those of the values on which it happened
    counts: bool  # False where the fault is one under some readings only
    detail: str


def union(*marks):
    """None stands for no mark in any lane."""
    result = None
    for one in marks:
        if one is not None:
            result = one if result is None else result | one
    return result


def marked(lanes, bits):
    return np.where(lanes, 1, 0).astype(object) * bits if lanes.any() else None


def merged(marks):
    return 0 if marks is None else int(np.bitwise_or.reduce(marks.ravel(), initial=0))


class Events:
    """Shared by the programs of a launch, since marks pass through memory."""

    def __init__(self):
        self.bits, self.all = {}, {}

    def bit(self, check, line, marks=0, counts=True, detail=""):
        bit = self.bits.setdefault((check, line, marks, counts), FIRST_EVENT << len(self.bits))
        self.all.setdefault(bit, Event(check, line, marks, counts, detail))
        return bit

    def causes(self, marks):
        return frozenset((event.check, event.line) for bit, event in self.all.items() if marks & bit)


class Trace:
    """A position is (line of a loop, iteration, ..., line), so positions compare in the order of execution."""

    def __init__(self, program):
        self.program = program
        self.accesses = {}
        self.loops = ()
        self.gaps = []  # Ranges of positions that were not looked at
        self.control = 0  # The marks of every condition so far
        self.happened = self.used = self.perhaps_used = 0  # Sets of events
        self.failed_assume = None  # Its position. What follows is run only to see which earlier lanes it uses
        self.wrapped_loops = {}  # Line to marks, LOST among them unless it is the counter itself that wraps
        self.notes = set()  # The corners that the program met
        self.work = self.longest_loop = 0

    def skip(self, first, last=(inf,)):
        self.gaps.append((first, last))

    def has_seen(self, position):
        if self.failed_assume and position > self.failed_assume:
            return False
        return not any(first <= position < last for first, last in self.gaps)

    @property
    def is_open(self):
        """Whether the launch allows more than was seen."""
        return bool(self.gaps or self.control & (LOST | LOOSE))
