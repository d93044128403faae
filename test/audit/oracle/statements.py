"""The grammar of plain statements. A line holds at most one access, division or hint, so that a line names its op."""

from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import prod

from expressions import Buffer, Expressions, Term, binary, cast, compare, spreads
from integers import BOOL, I32


@dataclass(frozen=True)
class Pointer:
    text: str
    buffer: Buffer
    shape: tuple


class Statements(Expressions):
    def __init__(self, random, features):
        super().__init__(random, features)
        self.lines, self.pointers, self.stored = [], [], []
        self.divisors = set()
        self.depth = self.loops = self.names = 0

    def emit(self, line):
        self.lines.append("    " * (self.depth + 1) + line)

    def fresh(self, prefix):
        self.names += 1
        return f"{prefix}{self.names}"

    def define(self, term, prefix="v"):
        if term.text.isidentifier():
            return term
        name = self.fresh(prefix)
        self.emit(f"{name} = {term.text}")
        return self.offer(replace(term, text=name))

    def offer(self, term):
        self.scope.append(term)
        self.unused.append(term)
        return term

    @contextmanager
    def nested(self, header, loops=0):
        self.emit(header)
        outer = list(self.scope), list(self.pointers), list(self.stored)
        self.depth, self.loops = self.depth + 1, self.loops + loops
        yield
        self.depth, self.loops = self.depth - 1, self.loops - loops
        self.scope, self.pointers, self.stored = outer

    def buffer(self, reuse, type="any"):
        found = [buffer for buffer in self.buffers if type in ("any", buffer.type)]
        if found and (len(self.buffers) >= 4 or self.chance(reuse)):
            return self.random.choice(found)
        return self.new_buffer(self.random.choice(self.types * 3 + [BOOL, None]) if type == "any" else type)

    def pointer(self):
        buffer, shape = self.buffer(0.2), self.shape()
        self.pointers.append(Pointer(self.fresh("p"), buffer, shape))
        self.emit(f"{self.pointers[-1].text} = {buffer.name} + {self.offset(shape).text}")
        return self.pointers[-1]

    def address(self, shape, buffer, offset=None, valid=None):
        """A pointer and a mask, which is often the right one."""
        offset = offset or self.offset(shape)
        tests = [test for test in [valid or offset.valid] if test and spreads(test.shape, shape) and self.chance(0.9)]
        if buffer.size and self.chance(0.75):
            limit = Term(buffer.size.text, offset.type) if buffer.size.text.isdigit() else buffer.size
            tests.append(compare(offset, "<=" if self.chance(0.07) else "<", limit))
            if offset.type.signed and self.chance(0.25):
                tests.append(compare(offset, ">=", Term("0", offset.type)))
        elif self.chance(0.3):
            tests.append(self.condition(shape))
        mask = None
        for test in tests:
            mask = binary(mask, "&", test) if mask else test
        return Pointer(f"{buffer.name} + {offset.text}", buffer, shape), mask

    def target(self, reuse):
        if self.pointers and self.chance(0.85):
            pointer = self.pointers[-1]
            return pointer, self.condition(pointer.shape) if self.chance(0.3) else None
        return self.address(self.shape(), self.buffer(reuse))

    def load(self, target=None):
        pointer, mask = target or self.target(0.25)
        mask = mask and replace(self.define(mask, "mask"), valid=None)
        self.unused = [term for term in self.unused if not mask or term.text != mask.text]
        other = self.random.choice(["", ", other=0", ", other=0", ", other=1"])
        text = f"tl.load({pointer.text}{f', mask={mask.text}{other}' if mask else ''})"
        return self.define(Term(text, pointer.buffer.type, pointer.shape, mask), "x")

    def store(self, term=None):
        """Uses `term` as the value, the offset or the mask."""
        self.unused = [other for other in self.unused if other != term]
        shape = term.shape if term and term.shape else self.shape()
        if term is None:
            pointer, mask = self.target(0.15)
            value = self.named(lambda one: one.type and spreads(one.shape, pointer.shape)) if self.chance(0.3) else None
        elif term.type is None or self.chance(0.25):
            buffer = self.buffer(0.15, "any" if term.type else None)
            (pointer, mask), value = self.address(shape, buffer, valid=term.valid), term
        elif term.type == BOOL and self.chance(0.35):
            (pointer, mask), value = self.address(shape, self.buffer(0.15), valid=term), None
        elif term.type == BOOL:
            # In place of a mask, the lanes that fail are sent elsewhere.
            offset = self.lanes(shape) if shape and self.chance(0.5) else self.offset(shape)
            moved = self.where(term, offset, binary(offset, self.random.choice("++-"), self.literal(offset.type)))
            (pointer, mask), value = self.address(shape, self.new_buffer(I32, unsized=0.8), moved), None
        else:
            (pointer, mask), value = self.address(shape, self.buffer(0.15), self.filled(term, shape)), None
        if value and value.valid and not mask and spreads(value.valid.shape, pointer.shape):
            mask = value.valid
        self.emit(f"tl.store({pointer.text}, {value.text if value else 1}{f', mask={mask.text}' if mask else ''})")
        self.stored.append((pointer, mask))

    def reload(self):
        if not self.stored:
            self.store(self.define(self.number(self.shape())))
        pointer, mask = self.random.choice(self.stored)
        self.load((pointer, mask) if self.chance(0.6) else self.address(pointer.shape, pointer.buffer))

    def atomic(self):
        type = self.random.choice([one for one in self.types if one.bits >= 32])
        pointer, mask = self.address(self.shape(), self.buffer(0.5, type))
        name = self.random.choice(["add", "add", "max", "min", "xchg", "or"])
        text = f"tl.atomic_{name}({pointer.text}, {self.literal(type).text}{f', mask={mask.text}' if mask else ''})"
        if self.chance(0.5):
            self.define(Term(text, type, pointer.shape, mask), "old")
        else:
            self.emit(text)

    def division(self):
        shape = self.shape()
        divisor = self.pick((3, self.load), (6, self.argument), (2, lambda: self.number(shape)))
        divisor = divisor if divisor.type not in (None, BOOL) else self.argument()
        self.unused = [term for term in self.unused if term != divisor]
        shape = shape if spreads(divisor.shape, shape) else divisor.shape
        dividend = self.offset(shape)
        if dividend.type.signed != divisor.type.signed:
            dividend = cast(dividend, divisor.type)
        operator = self.random.choice(["//", "%"])
        result = binary(dividend, operator, divisor)
        guard = replace(compare(divisor, self.random.choice([">", ">", "!="]), Term("0", divisor.type)), valid=None)

        self.divisors.add(divisor.text)

        def under_if():
            with self.nested(f"if {guard.text}:"):
                self.store(self.define(result, "q"))

        def tested():
            test = self.pick(
                (1, lambda: compare(result, "<", divisor)),
                (1, lambda: compare(result, ">=", Term("0", result.type))),
                (1, lambda: compare(result, self.random.choice(["<", "==", ">="]), self.operand(result, (), 0))),
            )
            text = self.random.choice([f"tl.where({guard.text}, {test.text}, False)", f"({guard.text} & {test.text})"])
            self.define(replace(test, text=text), "keep")

        clamped = replace(divisor, text=f"tl.maximum({divisor.text}, 1)")
        self.pick(
            (3, lambda: self.define(result, "q")),
            (1, lambda: self.define(binary(dividend, operator, self.literal(dividend.type)), "q")),
            (1, lambda: self.define(replace(result, text=f"tl.cdiv({dividend.text}, {divisor.text})"), "q")),
            (1, lambda: self.define(binary(dividend, operator, clamped), "q")),
            (3, lambda: self.define(replace(result, valid=guard), "q")),
            (3, lambda: self.define(self.where(guard, result, self.operand(result, shape, 0)), "q")),
            (6, tested),
            (1.5 * (divisor.shape == ()), under_if),
        )

    def hint(self):
        """A hint lands on the op that made its value, so the value is made on the same line."""
        shape = self.shape()
        start = self.leaf(())
        start = binary(start, "*", Term(self.random.choice(["4", "8", "16", "16"]), start.type))
        value = self.filled(start, shape) if self.chance(0.6) else self.filled(self.number(shape, 2), shape)
        if value.text.isidentifier():
            value = binary(value, "+", start)
        kind = self.random.choice(["int"] * 4 + ["pointer"] * 2 + ["float"])
        names = [["multiple_of"]] * 3
        if shape:
            names += [["max_contiguous"], ["multiple_of", "max_contiguous"], ["max_constancy"]]
        names = ["max_constancy"] if shape and kind == "float" and self.chance(0.7) else self.random.choice(names)
        if names == ["max_constancy"] and self.chance(0.6):
            value = binary(value, ">>", Term(self.random.choice("123"), value.type))
        buffer = self.buffer(0.2) if kind == "pointer" else None
        text = {"int": value.text, "float": f"{value.text}.to(tl.float32)"}.get(kind) or f"{buffer.name} + {value.text}"
        for name in names:
            limits = shape if name != "multiple_of" else [16] * max(len(shape), 1)
            counts = [min(limit, self.random.choice([1, 2, 4, 4, 8, 16])) for limit in limits]
            counts = [max(counts)] * 2 if name == "multiple_of" and len(counts) == 2 and self.chance(0.5) else counts
            text = f"tl.{name}({text}, {counts if len(counts) == 2 else max(counts[0], 2)})"
        if buffer:
            self.pointers.append(Pointer(self.fresh("p"), buffer, shape))
            self.emit(f"{self.pointers[-1].text} = {text}")
        else:
            self.define(replace(value, text=text, type=value.type if kind == "int" else None), "h")

    def assume(self):
        subject = self.pick((3, self.load), (2, self.argument), (3, lambda: self.number(self.shape(), 0)))
        subject = subject if subject.type not in (None, BOOL) else self.argument()
        bound = self.pick((2, lambda: self.literal(subject.type, zero=0.5)), (1, self.argument))
        operators = [">=", ">=", ">", "!="] if bound.text == "0" else ["<", "<", "<=", ">="]
        self.promise(compare(subject, self.random.choice(operators), bound))

    def checked_access(self):
        """An access with an assume about its offset in place of a mask, before it or too late."""
        buffer, offset = self.buffer(0.1), self.define(self.offset(self.random.choice([(), self.shape()])))
        self.unused = [term for term in self.unused if term != offset]
        test = compare(offset, "<", buffer.size or self.literal(offset.type))
        is_early = self.chance(0.4)
        if is_early:
            self.promise(test)
        self.load((Pointer(f"{buffer.name} + {offset.text}", buffer, offset.shape), None))
        if not is_early:
            self.promise(test)

    def promise(self, test):
        self.emit(f"tl.{'device_assert' if test.shape or self.chance(0.25) else 'assume'}({test.text})")

    def view(self, term):
        size = prod(term.shape)

        def rearranged(pattern, shape):
            valid = term.valid if term.valid and term.valid.shape == term.shape else None
            valid = valid and Term(pattern.format(valid.text), BOOL, shape)
            return self.define(Term(pattern.format(term.text), term.type, shape, valid))

        def reshape():
            shape = (size,) if len(term.shape) == 2 else self.random.choice([(2, size // 2), (size // 2, 2)])
            return rearranged(f"tl.reshape({{}}, {list(shape)})", shape)

        def fold():
            name, axis = self.random.choice(["sum", "max", "min", "cumsum"]), self.random.randrange(len(term.shape))
            value = cast(term, I32) if term.type.bits < 32 else term
            if term.valid and spreads(term.valid.shape, term.shape) and self.chance(0.7):
                value = self.where(term.valid, value, Term("0", value.type))
            shape = term.shape if name == "cumsum" else term.shape[:axis] + term.shape[axis + 1 :]
            return self.define(Term(f"tl.{name}({value.text}, {axis})", value.type, shape))

        return self.pick(
            (3 * (size > 2), reshape),
            (2 * (len(term.shape) == 2), lambda: rearranged("tl.trans({})", term.shape[::-1])),
            (2, fold if term.type else lambda: term),
        )
