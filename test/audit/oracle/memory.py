"""Sparse memory. A launch's programs run on it one after the other, which is an order that a GPU may take."""

from traces import LOOSE, LOST, WRAPPED

ATOMICS = {
    "ADD": lambda old, new: old + new,
    "OR": lambda old, new: old | new,
    "XCHG": lambda old, new: new,
    **dict.fromkeys(["MAX", "UMAX"], max),
    **dict.fromkeys(["MIN", "UMIN"], min),
}


class Memory:
    def __init__(self, space, launch, events, writable):
        self.launch, self.events, self.types = launch, events, space.kernel.buffers
        self.sizes = {name: space.size(name, launch) for name in self.types}
        self.contents = {name: space.contents(name, launch) for name in self.types}
        self.contested = writable if launch.grid != (1, 1, 1) else set()
        self.lost = set()
        self.initial = {}  # The cells that were read before any write
        self.written = {}  # (buffer, index) to (value, marks, program, line)

    def is_inside(self, buffer, index):
        """A buffer without a size has no end, and no verdict on its bounds."""
        return index >= 0 and (self.sizes[buffer] is None or index < self.sizes[buffer])

    def arbitrary(self, buffer, salt):
        type = self.types[buffer].type
        pool = [0, 0, 1, 3, -1, 100, type.high] if type else [0]
        return pool[hash((self.launch.seed, salt)) % len(pool)]

    def read(self, access, index, marks, program):
        buffer, cell = access.buffer, (access.buffer, index)
        found = marks | LOST * (buffer in self.lost) | LOOSE * (buffer in self.contested)
        if marks & WRAPPED:
            found |= self.events.bit("integer-overflow", access.line)
        if not self.is_inside(buffer, index):
            # Before the start of a buffer with no size, the contract says neither that it is a fault nor what is there.
            found |= LOST if self.sizes[buffer] is None else LOOSE | self.events.bit("out-of-bounds", access.line)
            return self.launch.cells.get(cell, self.arbitrary(buffer, index)), found
        if cell in self.written:
            value, stored, writer, line = self.written[cell]
            races = writer != program and line is not None
            return value, found | stored | (self.events.bit("data-race", line) if races else 0)
        self.initial[cell] = self.launch.cells[cell] if cell in self.launch.cells else self.contents[buffer](index)
        return self.initial[cell], found

    def write(self, access, values, marks, program):
        if any(own & LOST for own in access.marks):
            self.lost.add(access.buffer)
        if any(own & LOOSE for own in access.marks):
            self.contested = self.contested | {access.buffer}
        done = {}
        for (index, on, own), value, mark in zip(access.lanes(), values, marks):
            if on:
                # Which of two lanes wins an element is open.
                clash = LOOSE * (done.setdefault(index, value) != value)
                self.written[access.buffer, index] = value, mark | own | clash, program, access.line

    def update(self, access, operation, values, marks, program):
        """An atomic, lane by lane. Gives each lane's old value with its marks."""
        results = []
        targets = [index for index, on, _ in access.lanes() if on]
        for (index, on, own), value, mark in zip(access.lanes(), values, marks):
            if own & LOST:
                self.lost.add(access.buffer)
            if not on:
                results.append((0, own | LOOSE))
                continue
            old, found = self.read(access, index, own | LOOSE * (targets.count(index) > 1), program)
            type = self.types[access.buffer].type
            new = type.wrap(ATOMICS[operation](type.wrap(old), value))
            self.written[access.buffer, index] = new, found | mark, program, None
            results.append((old, found))
        return results
