"""Makes Triton's LLVM IR for NVIDIA fit for the CPU: its intrinsics and its inline PTX become calls into warp.c."""

import re

ASSEMBLY = re.compile(r'(?:tail )?call (.+?) asm (?:sideeffect )?"(.*?)", "(.*?)"\((.*)\)(?: #\d+)?(?:, !dbg (!\d+))?')
INSTRUCTION = re.compile(r"(?:@(!?)\$(\d+) )?(mov|ld|st|atom)\.(\S+) (.*)")
SHARED = -1


class Unsupported(Exception):
    pass


def for_cpu(llvm, arguments):
    """The module, with an `entry` that calls the kernel on `arguments`, and the Python lines that access memory."""
    locations = dict(re.findall(r"^(!\d+) = (?:distinct )?!DILocation\((.*)\)$", llvm, re.MULTILINE))
    helpers, callees, lines = [], set(), set()

    def python_line(location):
        outer = re.search(r"inlinedAt: (!\d+)", locations[location])
        return python_line(outer[1]) if outer else int(re.search(r"line: (\d+)", locations[location])[1])

    def replace_assembly(found):
        returned, text, constraints, operands, location = found.groups()
        name = f"@ptx{len(helpers)}"
        types = [
            operand.split()[0] if operand[0] != "<" else operand.split(">")[0] + ">" for operand in split(operands)
        ]
        helpers.append(Helper(returned, types, python_line(location), callees).define(name, text))
        lines.update([python_line(location)] if ".global" in text else [])
        return f"call {returned} {name}({operands})"

    llvm = re.sub(r"^(!|target |attributes ).*\n| addrspace\(\d\)|ptx_kernel ", "", llvm, flags=re.MULTILINE)
    llvm = ASSEMBLY.sub(replace_assembly, llvm.replace("addrspacecast", "bitcast"))
    llvm = re.sub(r",? ![a-z.]+ !\d+| #\d+", "", llvm)
    llvm = re.sub(r"@llvm\.(nvvm[\w.]+)", lambda found: "@" + found[1].replace(".", "_"), llvm)
    declarations = [f"declare i64 @{callee}(i32, i64, i32, i32, i64)" for callee in sorted(callees)]
    # Triton adds two scratch pointers to a kernel's arguments.
    entry = f"define void @entry() {{\ncall void @kernel({', '.join(arguments)}, ptr null, ptr null)\nret void\n}}"
    return "\n".join([llvm, *helpers, *declarations, "declare void @step()", entry, ""]), lines


def split(operands):
    """At the commas outside brackets."""
    parts, depth = [""], 0
    for character in operands:
        depth += (character in "(<[{") - (character in ")>]}")
        parts = [*parts, ""] if character == "," and depth == 0 else [*parts[:-1], parts[-1] + character]
    return [part.strip() for part in parts]


def bits_of(type):
    count, width = re.fullmatch(r"(?:<(\d+) x )?i(\d+)>?", type.replace("float", "i32")).groups()
    return int(count or 1) * int(width)


class Helper:
    """One piece of inline PTX as an LLVM function. Its registers, $0 and up, are all held in 64 bits."""

    def __init__(self, returned, types, line, callees):
        self.returned, self.types, self.line, self.callees = returned, types, line, callees
        self.outputs = [] if returned == "void" else split(returned.strip("{ }"))
        self.body = []
        self.registers = ["0"] * len(self.outputs) + [self.widen(type, f"%in{at}") for at, type in enumerate(types)]

    def emit(self, instruction):
        self.body.append(f"%t{len(self.body)} = {instruction}")
        return f"%t{len(self.body) - 1}"

    def widen(self, type, value):
        if type == "ptr":
            return self.emit(f"ptrtoint ptr {value} to i64")
        value = self.emit(f"bitcast {type} {value} to i{bits_of(type)}")
        return value if bits_of(type) == 64 else self.emit(f"zext i{bits_of(type)} {value} to i64")

    def narrow(self, type, value):
        value = value if bits_of(type) == 64 else self.emit(f"trunc i64 {value} to i{bits_of(type)}")
        return self.emit(f"bitcast i{bits_of(type)} {value} to {type}")

    def read(self, operand):
        return self.registers[int(operand[1:])] if operand[0] == "$" else str(int(operand, 0))

    def define(self, name, text):
        for statement in filter(None, map(str.strip, re.sub(r"\\0[9A]", " ", text).split(";"))):
            if not (found := INSTRUCTION.fullmatch(statement)):
                raise Unsupported(statement)
            self.translate(*found.groups())
        results = [self.narrow(type, register) for type, register in zip(self.outputs, self.registers)]
        result = results[0] if results and self.returned[0] != "{" else "undef" * bool(results)
        for at, one in enumerate(results if self.returned[0] == "{" else []):
            result = self.emit(f"insertvalue {self.returned} {result}, {self.outputs[at]} {one}, {at}")
        parameters = ", ".join(f"{type} %in{at}" for at, type in enumerate(self.types))
        header = f"define internal {self.returned} {name}({parameters}) {{"
        return "\n".join([header, *self.body, "call void @step()", f"ret {self.returned} {result}", "}"])

    def translate(self, negated, predicate, op, qualifiers, operands):
        test = self.emit(f"icmp {'eq' if negated else 'ne'} i64 {self.read(f'${predicate}' if predicate else '1')}, 0")
        registers = re.findall(r"\$\d+|\b0x\w+|(?<=, )\d+", re.sub(r"\[.*\]", "", operands))
        if op == "mov":
            chosen = self.emit(f"select i1 {test}, i64 {self.read(registers[1])}, i64 {self.read(registers[0])}")
            self.registers[int(registers[0][1:])] = chosen
            return
        base, shift = re.search(r"\[ (\$\d+) \+ (\d+) \]", operands).groups()
        *_, operation, type = ["", *qualifiers.split(".")]
        size, is_on = int(type[1:]) // 8, self.emit(f"zext i1 {test} to i32")
        callee = f"{operation}_{type}" if op == "atom" else op
        self.callees.add(callee)
        for at, register in enumerate(registers[:1] if op == "atom" else registers):
            address = self.emit(f"add i64 {self.read(base)}, {int(shift) + at * size}")
            value = self.read(registers[1] if op == "atom" else register)
            line = SHARED if "shared" in qualifiers else self.line
            old = self.emit(f"call i64 @{callee}(i32 {line}, i64 {address}, i32 {size}, i32 {is_on}, i64 {value})")
            if op != "st":
                self.registers[int(register[1:])] = old
