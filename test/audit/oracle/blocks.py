"""The grammar of kernels: blocks of statements, branches and loops."""

from dataclasses import replace

from expressions import Term, binary, cast, combined, compare
from integers import BOOL, I32, promote
from statements import Pointer, Statements

# The share of kernels that have each feature.
FEATURES = {
    **dict.fromkeys(["for", "division"], 0.35),
    **dict.fromkeys(["tiles", "hints", "assume", "unsigned", "branches"], 0.25),
    **dict.fromkeys(["bits", "narrow", "wide", "views", "writes"], 0.2),
    "programs": 0.45,
    "while": 0.12,
}


class Blocks(Statements):
    def __init__(self, random):
        features = {name for name, share in FEATURES.items() if random.random() < share}
        super().__init__(random, features | ({"tiles"} if "hints" in features and random.random() < 0.4 else set()))

    def kernel(self):
        self.block(self.random.choice([1, 1, 2, 2, 3]))
        parameters = [buffer.name for buffer in self.buffers] + [term.text for term in self.arguments]
        return "\n".join([f"def kernel({', '.join(parameters)}):", *self.lines, ""])

    def block(self, length):
        """Triton removes what nothing uses, so a block ends in stores of what it left unused."""
        start, pointers, lines = len(self.scope), len(self.pointers), len(self.lines)
        for _ in range(length):
            self.statement()
        for term in reversed(self.scope[start:][-2:]):
            if term in self.unused:
                self.use(term)
        if len(self.pointers) > pointers or not any("tl.store" in line for line in self.lines[lines:][-2:]):
            self.store()

    def use(self, term):
        """In a store, which may lie beyond a change of shape or inside a loop."""
        if self.has("views") and term.shape and 1 not in term.shape and self.chance(0.5):
            self.unused.remove(term)
            term = self.view(term)
        if self.has("for") and self.depth == 0 and self.chance(0.25):
            with self.nested(f"for {self.fresh('i')} in range({self.argument().text}):", loops=1):
                self.store(term)
        else:
            self.store(term)

    def statement(self):
        def is_tensor(term):
            return term.shape and 1 not in term.shape

        may_nest = self.depth < 2 and len(self.lines) < 10
        self.pick(
            (1.5, lambda: self.define(self.offset(self.shape()))),
            (0.5, lambda: self.define(self.condition(self.shape()), "keep")),
            (4, self.load),
            (0.5, self.store),
            (0.5, self.pointer),
            (7 * self.has("division"), self.division),
            (7 * self.has("hints"), self.hint),
            (4 * self.has("assume"), self.assume),
            (3 * self.has("assume"), self.checked_access),
            (4 * self.has("views") * any(map(is_tensor, self.scope)), lambda: self.view(self.named(is_tensor))),
            (3 * self.has("writes"), self.atomic),
            (3 * self.has("writes"), self.reload),
            (4 * self.has("branches") * may_nest, self.branch),
            (2 * self.has("branches") * (self.loops == 0), self.early_return),
            (7 * self.has("for") * may_nest / (1 + 4 * self.loops), self.for_loop),
            (7 * self.has("while") * may_nest / (1 + 9 * self.loops), self.while_loop),
        )

    def carried(self):
        """A variable that a loop or a branch may assign to."""
        shape = self.shape()
        start = self.pick((1, lambda: Term(self.random.choice("011"), I32)), (1, lambda: self.offset(shape)))
        # Triton would print an argument under the name of a variable that is assigned from it.
        start = binary(start, "+", self.literal(start.type)) if start.text.isidentifier() else start
        return self.define(replace(start, valid=None), "acc")

    def update(self, term, operators=("+=", "+=", "+=", "+=", "-=", "*=", "=")):
        if isinstance(term, Pointer):
            self.emit(f"{term.text} += {self.operand(Term('', I32), (), 0, 0.7).text}")
            return
        operator = self.random.choice(operators)
        value = self.number(term.shape) if operator == "=" else self.operand(term, (), 0, 0.7)
        if operator == "=" and value.shape != term.shape:
            value = binary(term, "+", value)
        value = binary(value, "+", self.literal(value.type)) if operator == "=" and value.text.isidentifier() else value
        self.emit(f"{term.text} {operator} {cast(value, term.type).text}")

    def state(self):
        return [self.pick((3, self.carried), (2, self.pointer)) for _ in range(self.random.choice([0, 0, 1, 1, 2]))]

    def body(self, state):
        """What is assigned here is wanted after the block too."""
        if not state or self.chance(0.75):
            self.block(self.random.choice([0, 0, 1, 2]))
        for term in state:
            self.update(term)
        self.unused += [term for term in state if isinstance(term, Term)]

    def branch(self):
        state = self.state()[:1]
        with self.nested(f"if {self.condition(()).text}:"):
            self.body(state)
        if self.chance(0.3):
            with self.nested("else:"):
                self.body(state)

    def early_return(self):
        with self.nested(f"if {self.condition(()).text}:"):
            self.emit("return")

    def for_loop(self):
        state = self.state()
        end = self.pick((5, self.argument), (2, lambda: self.number(())), (1, lambda: self.literal(I32)))
        start = self.pick(
            (4, lambda: Term("0", I32)), (1, lambda: self.number(())), (self.has("programs"), self.program)
        )
        step = self.pick(
            (2, lambda: Term("1", I32)),
            (3, lambda: Term(str(self.random.choice([2, 3, 4, 8, 16, 128, 1024, 65536, 1 << 20])), I32)),
            (2, self.argument),
            (2, lambda: self.number(())),
            (0.7, lambda: Term(self.random.choice(["-1", "-2", "-16"]), I32)),
        )
        start, end = (end, start) if step.text.startswith("-") else (start, end)
        counter = Term(self.fresh("i"), promote(promote(start.type, end.type), step.type))
        with self.nested(f"for {counter.text} in range({start.text}, {end.text}, {step.text}):", loops=1):
            self.offer(counter)
            self.body(state)

    def while_loop(self):
        state = self.state()[:1]
        rises = self.chance(0.75)
        start = Term("1", I32) if rises and self.chance(0.7) else binary(self.argument(), "+", self.literal(I32))
        counter = self.define(start, "w")
        test = compare(counter, self.random.choice(["<", "<", "<=", "!="]), self.argument())
        test = test if rises else combined(f"{counter.text} > 0", BOOL)
        with self.nested(f"while {test.text}:", loops=1):
            if state or self.chance(0.6):
                self.body(state)
            self.update(counter, ("+=", "*=", "*=", "<<=") if rises else ("-=", ">>="))
        self.unused.append(counter)
