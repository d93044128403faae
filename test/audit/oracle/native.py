"""Checks what the interpreter made of a program's loops against Triton's own LLVM IR, run on the CPU."""

import subprocess
from pathlib import Path

from ptx import Unsupported, for_cpu
from traces import LOOSE, LOST

AGREES, DIFFERS, TOO_LONG, UNDEFINED = "agrees", "differs", "agrees as far as it got", "cannot say"
# LLVM may do anything after these, and a CPU traps on a division by zero where a GPU goes on.
UNDEFINED_AFTER = {
    "zero divisor",
    "arbitrary divisor",
    "shift by the width",
    "false hint",
    "least integer divided by -1",
}
REACHABLE = 2**26


def is_defined(trace):
    return not (trace.notes & UNDEFINED_AFTER or trace.failed_assume)


class Native:
    def __init__(self, folder, seconds):
        self.folder, self.milliseconds = folder, int(seconds * 1000)
        self.warp = folder / "warp.o"

    def build(self, kernel, arguments):
        if not self.warp.exists():
            subprocess.run(["clang-22", "-O2", "-c", Path(__file__).with_name("warp.c"), "-o", self.warp], check=True)
        source, program = self.folder / "kernel.ll", self.folder / "kernel"
        text, lines = for_cpu(kernel.lower(to_llvm=True), arguments)
        source.write_text(text)
        # Triton has optimised the IR already, and what runs should be what it made.
        flags = ["-O1", "-Xclang", "-disable-llvm-passes", "-Wno-override-module"]
        subprocess.run(["clang-22", *flags, source, self.warp, "-o", program], check=True)
        return program, lines

    def compare(self, kernel, run):
        """`run` has one program."""
        [(trace, _)] = run.traces
        if not is_defined(trace):
            return UNDEFINED
        bases = {name: (at + 1) << 56 for at, name in enumerate(kernel.buffers)}
        arguments = [
            f"ptr inttoptr (i64 {bases[name]} to ptr)"
            if one.is_pointer
            else f"i{one.type.bits} {one.type.wrap(run.launch.args[name])}"
            for name, one in kernel.parameters.items()
        ]
        try:
            program, lines = self.build(kernel, arguments)
        except Unsupported:
            return UNDEFINED

        def addresses(buffer, index):
            size = kernel.buffers[buffer].bytes
            return [(bases[buffer] + index * size + at) % 2**64 for at in range(size)]

        expected, memory, is_whole, is_cut = set(), {}, not trace.is_open, False
        for access in trace.accesses.values():
            is_reachable = all(count < REACHABLE for count in access.position[1::2])
            is_cut |= not is_reachable
            # The later passes drop more loads whose results do not matter.
            is_kept = kernel.keeps(access.kind, access.line) and (access.kind != "load" or access.line in lines)
            for index, on, marks in access.lanes() if is_kept else []:
                is_whole &= not marks & (LOST | LOOSE)
                if on and not is_cut and not marks & (LOST | LOOSE):
                    value = int(run.memory.initial.get((access.buffer, index), 0))
                    for at, address in enumerate(addresses(access.buffer, index)):
                        expected.add((access.line, address))
                        memory[address] = value >> 8 * at & 255
        # An endless program is left to run, to see that it does not finish.
        is_endless = "endless" in trace.notes and not trace.control & (LOST | LOOSE)
        numbers = [*trace.program, *run.launch.grid, self.milliseconds, int(not is_whole and not is_endless)]
        for pairs in (memory.items(), expected):
            numbers += [len(pairs), *(number for pair in pairs for number in pair)]
        output = subprocess.run(
            [program], input=" ".join(map(str, numbers)), capture_output=True, text=True, check=True
        )
        ending, missed, extra = output.stdout.split()
        if is_whole:
            return AGREES if (ending, missed, extra) == ("finished", "0", "0") else DIFFERS
        if ending == "finished" and (is_endless or missed != "0"):
            return DIFFERS
        return AGREES if missed == "0" and not is_cut else UNDEFINED if ending == "trapped" else TOO_LONG
