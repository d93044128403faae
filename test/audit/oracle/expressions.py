"""The grammar of expressions. Arguments and buffers come into being when an expression first wants one."""

from dataclasses import dataclass, replace
from typing import Optional

from integers import BOOL, I32, I64, NARROW, UNSIGNED, Int, promote

SMALL = [1, 1, 2, 2, 3, 4, 4, 5, 7, 8, 8, 16]
LARGE = [31, 32, 64, 100, 127, 128, 200, 255, 256, 1000, 1024, 4096, 50000, 65536, 1 << 20, 1 << 30]


@dataclass(frozen=True)
class Term:
    text: str
    type: Optional[Int]  # None for a float
    shape: tuple = ()
    valid: Optional["Term"] = None  # The mask outside which its author would not use it


@dataclass(frozen=True)
class Buffer:
    name: str
    type: Optional[Int]
    size: Optional[Term]  # What masks compare with, if anything


def spreads(shape, to):
    return shape == () or (len(shape) == len(to) and all(a in (1, b) for a, b in zip(shape, to)))


def combined(text, type, *parts):
    shapes = [part.shape for part in parts if part.shape]
    shape = tuple(max(sizes) for sizes in zip(*shapes))
    return Term(text, type, shape, next((part.valid for part in parts if part.valid), None))


def cast(term, to):
    return term if term.type == to else replace(term, text=f"{term.text}.to({to.spelled})", type=to)


def binary(left, operator, right):
    return combined(f"({left.text} {operator} {right.text})", promote(left.type, right.type), left, right)


def compare(left, operator, right):
    return replace(binary(left, operator, right), type=BOOL)


class Expressions:
    """Each kernel turns on only some features, so that those it has meet each other often."""

    def __init__(self, random, features):
        self.random, self.features = random, features
        self.arguments, self.buffers, self.scope, self.unused, self.axes = [], [], [], [], set()
        self.types = [I32] * 3 + [I64] * ("wide" in features)
        self.types += [random.choice(NARROW)] * 3 * ("narrow" in features)
        self.types += [random.choice(UNSIGNED)] * 5 * ("unsigned" in features)
        rows, columns = random.choice([(2, 2), (2, 4), (4, 4), (4, 2), (4, 8)])
        self.shapes = [(), (rows * columns,), (rows * columns,)]
        if "tiles" in features:
            self.shapes += [(rows, columns)] * 4
        elif self.chance(0.1):
            self.shapes = [(), (128,), (128,)]

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *choices):
        """Calls one of (weight, function)."""
        return self.random.choices([make for _, make in choices], [weight for weight, _ in choices])[0]()

    def has(self, feature):
        return int(feature in self.features)

    def literal(self, type, zero=0.0):
        """A Python number, which takes the type of the other operand."""
        type = I32 if type == BOOL else type
        pool = LARGE if self.chance(0.5 if type.bits < 32 else 0.15) else SMALL
        return Term("0" if self.chance(zero) else str(self.random.choice([n for n in pool if type.holds(n)])), type)

    def argument(self):
        if not self.arguments or (len(self.arguments) < 3 and self.chance(0.3)):
            type = self.random.choice(self.types + [I32] * 3)
            self.arguments.append(Term("nmk"[len(self.arguments)], type))
            return self.arguments[-1]
        return self.random.choice(self.arguments)

    def new_buffer(self, type, unsized=0.45):
        size = (
            None
            if self.chance(unsized)
            else self.pick(
                (4, self.argument),
                (1, lambda: binary(self.argument(), self.random.choice("*+"), self.argument())),
                (1, lambda: Term(str(self.random.choice([4, 8, 16, 32, 100])), I32)),
            )
        )
        self.buffers.append(Buffer(f"{'abcdefghijklmnop'[len(self.buffers)]}_ptr", type, size))
        return self.buffers[-1]

    def program(self):
        axis = int(self.chance(0.15))
        self.axes.add(axis)
        return Term(f"tl.{'num_programs' if self.chance(0.1) else 'program_id'}({axis})", I32)

    def named(self, accepts):
        """A variable in scope: an unused one if there is any, and rather a recent one."""
        found = [term for term in self.scope if accepts(term)]
        fresh = [term for term in found if term in self.unused]
        if not found:
            return None
        term = self.random.choice(fresh if fresh and self.chance(0.8) else found[-3:] if self.chance(0.6) else found)
        self.unused = [other for other in self.unused if other != term]
        return term

    def variable(self, shape):
        return self.named(lambda term: term.type not in (None, BOOL) and spreads(term.shape, shape))

    def along(self, shape, dim):
        index = "" if len(shape) == 1 else ("[:, None]", "[None, :]")[dim]
        return Term(f"tl.arange(0, {shape[dim]}){index}", I32, tuple(n if d == dim else 1 for d, n in enumerate(shape)))

    def lanes(self, shape):
        if len(shape) == 1:
            return self.along(shape, 0)
        major, minor = (0, 1) if self.chance(0.8) else (1, 0)
        stride = self.pick(
            (4, lambda: Term(str(shape[minor]), I32)), (2, self.argument), (1, lambda: self.literal(I32)), (3, tuple)
        )
        rows = self.along(shape, major)
        return binary(binary(rows, "*", stride) if stride else rows, "+", self.along(shape, minor))

    def leaf(self, shape):
        if self.chance(0.65) and (term := self.variable(shape)):
            return term
        return self.pick(
            (3, self.argument), (2 * self.has("programs"), self.program), (3 * bool(shape), lambda: self.lanes(shape))
        )

    def operand(self, other, shape, depth, literal=0.5):
        term = None if self.chance(literal) else self.number(shape, depth)
        return self.literal(other.type) if term is None or term.text == other.text else term

    def number(self, shape, depth=1):
        """An integer whose shape spreads to `shape`."""
        if depth <= 0 or self.chance(0.25):
            return self.leaf(shape)
        left = self.number(shape, depth - 1)

        def arithmetic(operator, literal):
            return binary(left, operator, self.operand(left, shape, depth - 1, literal))

        def extreme():
            right = self.operand(left, shape, depth - 1)
            text = f"tl.{self.random.choice(['minimum', 'maximum'])}({left.text}, {right.text})"
            return combined(text, promote(left.type, right.type), left, right)

        def shift():
            bits = left.type.bits
            amount = Term(str(self.random.choice([1, 2, 3, 4, 8, 16, bits - 1, bits, bits, bits + 1])), left.type)
            amount = cast(self.leaf(shape), left.type) if self.chance(0.25) else amount
            return binary(left, self.random.choice(["<<", "<<", ">>"]), amount)

        def flag():
            test = self.condition(shape, 0)
            if self.chance(0.15):
                test = binary(test, "+", self.condition(shape, 0))
            return binary(left, self.random.choice("+*"), test if self.chance(0.5) else cast(test, left.type))

        return self.pick(
            (5, lambda: arithmetic("+", 0.4)),
            (2, lambda: arithmetic("-", 0.5)),
            (4, lambda: arithmetic("*", 0.65)),
            (1, extreme),
            (1, lambda: self.where(self.condition(shape, 0), left, self.operand(left, shape, depth - 1))),
            (0.5, flag),
            (2 * (len(set(self.types)) > 1), lambda: cast(left, self.random.choice(self.types))),
            (5 * self.has("bits"), shift),
            (3 * self.has("bits"), lambda: arithmetic(self.random.choice("&&|^"), 0.6)),
            (0.5 * self.has("bits"), lambda: replace(left, text=f"({self.random.choice('~-')}{left.text})")),
        )

    def where(self, test, first, second):
        text = f"tl.where({test.text}, {first.text}, {second.text})"
        return combined(text, promote(first.type, second.type), first, second, test)

    def condition(self, shape, depth=1):
        if self.chance(0.5) and (term := self.named(lambda term: term.type == BOOL and spreads(term.shape, shape))):
            return term
        if depth > 0 and self.chance(0.2):
            return binary(self.condition(shape, 0), self.random.choice("&&|"), self.condition(shape, 0))
        left = self.number(shape, depth)
        right = self.argument() if self.chance(0.4) else self.literal(left.type, zero=0.3)
        right = self.literal(left.type) if right.text == left.text else right
        return compare(left, self.random.choice(["<", "<", "<", "<=", ">", ">=", ">=", "==", "!="]), right)

    def filled(self, term, shape):
        return term if term.shape == shape else binary(term, "+", self.lanes(shape))

    def offset(self, shape):
        """An integer of exactly this shape, often one block of it for each program."""
        if self.has("programs") and self.chance(0.5):
            block = Term(str(shape[0] * shape[-1] if len(shape) == 2 else shape[0] if shape else 2), I32)
            start = binary(self.program(), "*", block if self.chance(0.8) else self.argument())
            return self.filled(binary(start, "+", self.leaf(())) if self.chance(0.25) else start, shape)
        return self.filled(self.number(shape, self.random.choice([0, 0, 1, 1, 2])), shape)

    def shape(self):
        """Rather the shape of a variable that still wants a use."""
        wanting = [term.shape for term in self.unused if term in self.scope and term.shape and 1 not in term.shape]
        return self.random.choice(wanting if wanting and self.chance(0.8) else self.shapes)
