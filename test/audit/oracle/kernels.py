"""A kernel with its contract, and what Triton's front end makes of it."""

import json
import linecache
import re
import sys
import warnings
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass
from unittest.mock import patch

from integers import BY_NAME, type_of
from triton._C.libtriton import ir
from triton.backends.compiler import GPUTarget
from triton.compiler import ASTSource, make_backend
from triton.language.semantic import TritonSemantic

FILE = "kernel.py"
TARGET = GPUTarget("cuda", 80, 32)
OPS = {
    "load": r"= tt\.load ",
    "store": r"^\s*tt\.store ",
    "atomic": r"= tt\.atomic_rmw ",
    "division": r"= arith\.(div|rem)[su]i ",
    "hint": r"= .*tt\.(divisibility|contiguity|constancy) = dense",
    "loop": r"scf\.(for|while) ",
}

warnings.filterwarnings("ignore", module="triton")


@dataclass(frozen=True)
class Parameter:
    """From a signature's "*u8:16" or "i32": a pointer or not, a type (None for a float) and a divisor."""

    is_pointer: bool
    type: object
    divisor: int

    @staticmethod
    def parse(text):
        name, _, divisor = text.lstrip("*").partition(":")
        return Parameter(text.startswith("*"), BY_NAME.get(name), int(divisor or 1))

    @property
    def bytes(self):
        return max(self.type.bits // 8, 1) if self.type else 4


def module_source(function, signature):
    header = "import triton\nimport triton.language as tl\n\n\n@triton.jit\n"
    return f"{header}{function}\n\nSIGNATURE = {json.dumps(signature)}\n"


class Kernel:
    def __init__(self, source, contract):
        self.source, self.contract = source, contract
        linecache.cache[FILE] = (len(source), None, source.splitlines(keepends=True), FILE)
        module = {"__name__": "kernel"}
        exec(compile(source, FILE, "exec"), module)
        self.function, self.signature = module["kernel"], module["SIGNATURE"]
        self.parameters = {name: Parameter.parse(self.signature[name]) for name in self.function.arg_names}
        self.scalars = {name: one for name, one in self.parameters.items() if not one.is_pointer}
        self.buffers = {name: one for name, one in self.parameters.items() if one.is_pointer}
        self.mixed_widths = set()
        with watching_signs(self.mixed_widths):
            self.ttir = self.lower()
        self.source_lines, self.ops = locate(self.ttir)

    def lower(self, to_llvm=False):
        backend = make_backend(TARGET)
        # Without `debug`, the front end drops tl.device_assert.
        options = backend.parse_options({"num_warps": 1, "num_stages": 1, "debug": True, "sanitize_overflow": False})
        types = {name: text.partition(":")[0] for name, text in self.signature.items()}
        divisors = [one.divisor for one in self.parameters.values()]
        attributes = {(at,): [["tt.divisibility", divisor]] for at, divisor in enumerate(divisors) if divisor > 1}
        context = ir.context()
        ir.load_dialects(context)
        backend.load_dialects(context)
        module = ASTSource(self.function, types, attrs=attributes).make_ir(
            TARGET, options, backend.get_codegen_implementation(options), backend.get_module_map(), context
        )
        module = backend.make_ttir(module, {}, options, TARGET.arch)
        if not to_llvm:
            return str(module)
        return backend.make_llir(backend.make_ttgir(module, {}, options, TARGET.arch), {}, options, TARGET.arch)

    def keeps(self, kind, line):
        """Whether an op of this line is in the TTIR. Triton drops the unused ones and merges equal ones."""
        return kind in self.ops[line]

    def shape_of(self, kind, line):
        """Of an op's result in the TTIR. Its type is the last on its line, after the attributes."""
        shapes = re.findall(r"tensor<((?:\d+x)+)", self.ops[line].get(kind, "").rpartition("}")[2])
        return tuple(map(int, shapes[-1].split("x")[:-1])) if shapes else ()

    def save(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / FILE).write_text(self.source)
        (folder / "kernel.ttir").write_text(self.ttir)
        (folder / "contract.json").write_text(json.dumps(self.contract) + "\n")

    @staticmethod
    def load(folder):
        return Kernel((folder / FILE).read_text(), json.loads((folder / "contract.json").read_text()))


def watching_signs(widths):
    """
    Collects the widths at which the TTIR may not show which values are unsigned: where a value changes its
    signedness with no op, where an unsigned one ends in an op that has no sign (==, !=, a narrowing cast), and where
    a loop, which always compares with sign, has an unsigned bound.
    """

    def cast(value, to, *_):
        is_data = sys._getframe(2).f_code.co_name in ("load", "store", "atom_red_typechecking_impl")
        if value.dtype.is_int() and to.scalar.is_int() and not is_data:
            source, target = type_of(value.dtype), type_of(to.scalar)
            if source.signed != target.signed and (source.signed or source.bits >= target.bits):
                widths.add(target.bits)
            if not source.signed and source.bits > target.bits:
                widths.add(source.bits)

    def equality(*values):
        note_unsigned([value.dtype for value in values if hasattr(value, "dtype")])

    def promotion(*dtypes):
        if sys._getframe(2).f_code.co_name == "visit_For" and note_unsigned(dtypes):
            widths.update(dtype.int_bitwidth for dtype in dtypes)

    def note_unsigned(dtypes):
        found = {dtype.int_bitwidth for dtype in dtypes if dtype.is_int_unsigned()}
        widths.update(found)
        return found

    def watched(name, watch):
        original = getattr(TritonSemantic, name)

        def method(semantic, *args, **options):
            watch(*args)
            return original(semantic, *args, **options)

        return patch.object(TritonSemantic, name, method)

    stack = ExitStack()
    for hook in [("cast", cast), ("equal", equality), ("not_equal", equality), ("integer_promote_impl", promotion)]:
        stack.enter_context(watched(*hook))
    return stack


def locate(ttir):
    """The Python line of each TTIR line, and for each Python line the text of its ops by kind."""
    aliases = dict(re.findall(r"^(#loc\d*) = loc\((.*)\)$", ttir, re.MULTILINE))

    def python_line(location):
        if found := re.match(rf'"[^"]*{FILE}":(\d+)', location):
            return int(found[1])
        inner = [python_line(aliases[alias]) for alias in re.findall(r"#loc\d*", location)]
        return next((line for line in inner if line), None)

    lines, ops = {}, defaultdict(dict)
    texts = ttir.splitlines()
    for at, text in enumerate(texts):
        # An op with regions has its location after the last of them.
        indent = text[: len(text) - len(text.lstrip())]
        closing = (one for one in texts[at:] if one.startswith(indent + "}") and not one.endswith("{"))
        ending = next(closing, "") if text.endswith("{") else text
        if "tt.func" not in text and (found := re.search(r" loc\((#loc\d*)\)$", ending)):
            lines[at + 1] = python_line(found[1])
            ops[lines[at + 1]].update({kind: text for kind, pattern in OPS.items() if re.search(pattern, text)})
    return lines, ops
