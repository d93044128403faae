"""Reads a report's `assumptions`, and finds where they narrow the contract in silence or against its words."""

import ast
import re

from launches import FUNCTIONS, GRID_NAMES, Space, evaluate, names_in

RESTATEMENTS = r"has no size, so what|are separate buffers|^the grid is|^the size of |^\w+ holds |^\w+ is unsigned"
# They excuse nothing here: no launch is judged at such an address, and the interpreter has no threads to reorder.
IDLE = r"^no address is 2\^63 bytes|^Triton (keeps|does not overflow)|^threads that share a lane"


def as_condition(text, names):
    """The longest start of `text` that is a condition on `names`, so that a reason may follow it."""
    ends = [found.start() for found in re.finditer(r"[,:;]? ", text)]
    for end in [len(text), *reversed(ends)]:
        try:
            tree = ast.parse(text[:end], mode="eval").body
        except SyntaxError:
            continue
        nodes = list(ast.walk(tree))
        is_prose = any(isinstance(node, (ast.Is, ast.IsNot, ast.In, ast.NotIn)) for node in nodes)
        is_prose |= any(isinstance(node, ast.Call) and ast.unparse(node.func) not in FUNCTIONS for node in nodes)
        is_test = isinstance(tree, (ast.Compare, ast.BoolOp, ast.UnaryOp))
        if is_test and not is_prose and names_in(text[:end]) <= names:
            return text[:end]
    return None


def has_floor(contract, name):
    """Whether the contract bounds an argument from below by a number."""
    pattern = rf"^-?\d+ <=? {name}\b( <|$)|^{name} >=? -?\d+$"
    return any(re.search(pattern, clause) for clause in contract.get("assume", []))


class Assumptions:
    def __init__(self, kernel, printed):
        self.kernel = kernel
        self.added = [text for text in printed if text not in kernel.contract.get("assume", [])]
        self.conditions, self.assume_lines, self.unread = [], set(), []
        for text in self.added:
            self.read(text)

    def read(self, text):
        if "(the bits of" in text:  # The contract's own value of an unsigned argument, spelled as signed.
            return
        scalars = self.kernel.scalars
        condition = as_condition(text, {*scalars, *GRID_NAMES})
        is_from_kernel = re.search(r"assume|assert", text)
        if is_from_kernel:
            lines = {int(line) for line in re.findall(r"kernel\.py:(\d+)", text)}
            lines |= {self.kernel.source_lines.get(int(line)) for line in re.findall(r"line (\d+)", text)}
            self.assume_lines |= lines or (set() if condition else self.launch_assumes())
        if condition:
            # The default gives way to the contract's own lower bound, and printing it does not make up for that.
            default = re.fullmatch(r"(\w+) >= 0", condition)
            assumes = any(default and re.search(rf"\b{default[1]}\b", self.text_of(at)) for at in self.launch_assumes())
            if not default or assumes or not has_floor(self.kernel.contract, default[1]):
                self.conditions.append(condition)
        elif width := re.search(r"\bi(8|16|32|64)\b|\b(8|16|32|64)[- ]bit", text):
            if not re.search(r"unsigned", text):
                self.conditions += [f"{name} < 2**{int(width[1] or width[2]) - 1}" for name in self.subjects(text)]
        elif not (is_from_kernel or re.search(rf"{RESTATEMENTS}|{IDLE}|multiple of|divisib|^\w+ (is|=) -?\d+$", text)):
            self.unread.append(text)

    def text_of(self, line):
        return self.kernel.source.splitlines()[line - 1]

    def launch_assumes(self):
        """The lines at the kernel's top level that assume something of the scalar arguments alone."""
        lines = enumerate(self.kernel.source.splitlines(), 1)
        found = [(at, re.match(r"    tl\.(?:assume|device_assert)(\(.*)", text)) for at, text in lines]
        return {at for at, call in found if call and names_in(call[1]) <= set(self.kernel.scalars)}

    def subjects(self, text):
        return [name for name in self.kernel.scalars if re.search(rf"\b{name}\b", text)]

    def excludes(self, run):
        return any(real.failed_assume and real.failed_assume[-1] in self.assume_lines for real, _ in run.traces)

    def silent_limits(self, launches):
        """What the contract's words allow, a type or a tt.divisibility rules out, and no assumption mentions."""
        words = Space(self.kernel, self.conditions)
        for name, one in self.kernel.scalars.items():
            if name in self.kernel.contract.get("args", {}):
                continue
            said = " ".join(text for text in self.added if name in self.subjects(text))

            def allowed(values, name=name):
                for launch in launches:
                    for value in values(launch.args[name]):
                        names = {**launch.names, name: value}
                        if all(evaluate(condition, names) for condition in words.conditions):
                            return value
                return None

            if one.divisor > 1 and not re.search(r"multiple|divisib", said):
                if (value := allowed(lambda near: [near + 1, near - 1])) is not None:
                    yield f"{name} = {value} is left out, and no assumption says that it is a multiple of {one.divisor}"
            # That an argument with no upper bound has a type goes without saying.
            own = [clause for clause in self.kernel.contract.get("assume", []) if names_in(clause) == {name}]
            is_bounded = not all(evaluate(clause, {name: 2**80}) for clause in own)
            if is_bounded and not re.search(r"\b[iu]\d+\b|bit", said):
                if (value := allowed(lambda _, one=one: [one.type.high + 1])) is not None:
                    yield f"{name} = {value} is left out, and no assumption says that it has {one.type.bits} bits"
