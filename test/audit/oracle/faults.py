"""The faults of a run: those that it surely has, and the places where it has one under some reading or schedule."""

from collections import defaultdict
from dataclasses import dataclass

from traces import LOOSE, LOST, UNCLEAR, WRAPPED

OVERFLOW, DIVISION, BOUNDS = "integer-overflow", "division-by-zero", "out-of-bounds"
RACE, HINT = "data-race", "false-hint"
ACCESSES = ["load", "store", "atomic"]
KINDS = {OVERFLOW: [*ACCESSES, "loop"], DIVISION: ["division"], BOUNDS: ACCESSES, RACE: ["store"], HINT: ["hint"]}


@dataclass(frozen=True)
class Fault:
    check: str
    line: int
    causes: frozenset  # The (check, line) of earlier faults that it depends on
    trace: object
    detail: str


class Faults:
    def __init__(self, kernel, run):
        self.kernel, self.run, self.events = kernel, run, run.memory.events
        self.certain, self.possible = {}, set()
        for real, ideal in run.traces:
            self.find_events(real)
            for access in real.accesses.values():
                self.find_stray(real, access)
            for line, marks in real.wrapped_loops.items():
                self.add(OVERFLOW, "loop", line, marks, real, "the counter wraps")
            if ideal:
                self.find_overflows(real, ideal)
        self.find_races()

    def allows(self, check, line):
        """Whether a refutation there can stand. What a run did not get to see is taken on trust."""
        traces = [trace for pair in self.run.traces for trace in pair if trace]
        if (check, line) in self.possible or any(trace.is_open for trace in traces):
            return True
        if check == OVERFLOW and any(
            trace.control & UNCLEAR or (trace.failed_assume and trace.control & WRAPPED) for trace in traces
        ):
            return True
        # Where Triton merges two equal ops or branches, one line stands for both.
        return any(one == check and not self.is_kept(check, at) for one, at in self.possible)

    def is_kept(self, check, line):
        return any(self.kernel.keeps(kind, line) for kind in KINDS[check])

    def add(self, check, kind, line, marks, trace, detail, causes=frozenset()):
        self.possible.add((check, line))
        if not marks & (LOST | UNCLEAR * (check == OVERFLOW)) and self.kernel.keeps(kind, line):
            causes |= self.events.causes(marks) | ({(OVERFLOW, line)} if marks & WRAPPED else set())
            causes -= {(check, line)}
            self.certain.setdefault((check, line, causes), Fault(check, line, causes, trace, detail))

    def find_events(self, trace):
        for bit, event in self.events.all.items():
            if bit & trace.happened & trace.perhaps_used:
                doubt = 0 if event.counts and bit & trace.used else LOST
                [kind] = KINDS[event.check]
                self.add(event.check, kind, event.line, event.marks & ~WRAPPED | doubt, trace, event.detail)

    def find_stray(self, trace, access):
        size = self.run.memory.sizes[access.buffer]
        reported = set()
        for index, on, marks in access.lanes():
            if marks & (LOST | LOOSE | UNCLEAR):
                self.possible.add((OVERFLOW, access.line))
            if marks & (LOST | LOOSE):
                self.possible.add((BOUNDS, access.line))
            if on and size is not None and not 0 <= index < size and marks not in reported:
                reported.add(marks)
                detail = f"the {access.kind} touches {access.buffer}[{index}] of {size}{iterations_of(access)}"
                self.add(BOUNDS, access.kind, access.line, marks, trace, detail)

    def find_overflows(self, real, ideal):
        for position in sorted(real.accesses.keys() | ideal.accesses.keys()):
            mine, meant = real.accesses.get(position), ideal.accesses.get(position)
            access = mine or meant
            absent = real if mine is None else ideal if meant is None else None
            if absent and not absent.has_seen(position):
                continue
            off = [(None, False, absent.control)] * len(access.on) if absent else None
            pairs = zip(mine.lanes() if mine else off, meant.lanes() if meant else off)
            reported = set()
            for (index, on, marks), (meant_index, meant_on, meant_marks) in pairs:
                marks |= meant_marks
                if marks & (LOST | LOOSE | UNCLEAR):
                    self.possible.add((OVERFLOW, access.line))
                touched = f"{mine.buffer}[{index}]" if on else "nothing"
                wanted = f"{meant.buffer}[{meant_index}]" if meant_on else "nothing"
                if touched != wanted and marks not in reported:
                    reported.add(marks)
                    detail = f"the {access.kind} touches {touched} in place of {wanted}{iterations_of(access)}"
                    self.add(OVERFLOW, access.kind, access.line, marks, real, detail)

    def find_races(self):
        if len(self.run.traces) < 2:
            return
        accesses = [(real, access) for real, _ in self.run.traces for access in real.accesses.values()]
        stores = [(trace, access) for trace, access in accesses if access.kind == "store"]
        stored = {access.buffer for _, access in stores}
        touches, doubtful = defaultdict(dict), set()
        for trace, access in accesses:
            for index, on, marks in access.lanes() if access.buffer in stored else []:
                if marks & (LOST | LOOSE):
                    doubtful.add(access.buffer)
                if on:
                    is_kept = self.kernel.keeps(access.kind, access.line)
                    touches[access.buffer, index].setdefault((trace.program, access.line), marks | LOST * (not is_kept))
        reported = set()
        for trace, store in stores:
            if store.buffer in doubtful:
                self.possible.add((RACE, store.line))
            for index, on, marks in store.lanes():
                is_inside = self.run.memory.is_inside(store.buffer, index)
                for (program, line), theirs in touches[store.buffer, index].items() if on else []:
                    key = store.line, line, marks, theirs, is_inside
                    if program != trace.program and key not in reported:
                        reported.add(key)
                        causes = {(OVERFLOW, line)} if theirs & WRAPPED else set()
                        causes |= set() if is_inside else {(BOUNDS, store.line)}
                        detail = f"it writes {store.buffer}[{index}], which program {program} touches at line {line}"
                        self.add(RACE, "store", store.line, marks | theirs, trace, detail, frozenset(causes))


def iterations_of(access):
    counts = list(access.position[1::2])
    return f" in iterations {counts}" if counts else ""
