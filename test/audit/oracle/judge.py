"""Holds one report against the launches of its kernel."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import islice
from random import Random

from assumptions import Assumptions
from faults import BOUNDS, DIVISION, HINT, OVERFLOW, RACE, Faults
from launches import Space, read_counterexample
from native import DIFFERS, is_defined
from runner import Runner, interpreting

WORK, WORK_PER_REMEDY = 2000, 500  # In ops, so that what is found does not depend on the machine's speed
SPELLINGS = {
    OVERFLOW: r"tl\.(load|store|atomic_)|for |while ",
    BOUNDS: r"tl\.(load|store|atomic_)",
    RACE: r"tl\.store",
    DIVISION: r"//|%|cdiv",
    HINT: r"multiple_of|max_con",
}
LOOP_NOTES = {"counter wraps", "step 0", "negative step", "unsigned bound", "endless"}


@dataclass
class Disagreement:
    kind: str  # Such as "out-of-bounds: wrong proved"
    why: str
    corners: tuple = ()
    witness: object = None  # A run of one program, for native.py
    rank: tuple = ()


class Judge:
    def __init__(self, kernel, report, seed):
        self.kernel, self.runner, self.random = kernel, Runner(kernel), Random(seed)
        self.assumptions = Assumptions(kernel, report["assumptions"])
        self.space = Space(kernel, self.assumptions.conditions)
        self.counts, self.found, self.launches = Counter(), {}, []
        self.loop_witness = None
        self.findings = defaultdict(list)
        for finding in report["findings"]:
            if "op" in finding:
                self.counts[f"{finding['check']} {finding['verdict']}"] += 1
            line = kernel.source_lines.get(finding["line"]) if "op" in finding else None
            self.findings[finding["check"], line].append(finding)

    def disagreements(self, native, checks_loops):
        with interpreting():
            for (check, line), findings in list(self.findings.items()):
                for finding in findings:
                    if finding["verdict"] == "refuted":
                        self.judge_refutation(check, line, finding)
            self.search(self.space, WORK)
            remedies = {self.remedy(*place) for place in list(self.findings)} - {None}
            self.counts["safeWhen lists"] += len(remedies)
            for remedy in sorted(remedies):
                self.search(Space(self.kernel, [*self.assumptions.conditions, *remedy]), WORK_PER_REMEDY)
            sample = self.loop_witness and checks_loops and self.alone(*self.loop_witness[1:])
        found = list(self.found.values())
        for one in found:
            if one.witness:
                outcome = self.ask_llvm(native, one.witness)
                one.why += f"\nTriton's LLVM IR {outcome}."
                one.kind = "oracle: differs from LLVM" if outcome == DIFFERS else one.kind
        if sample and self.ask_llvm(native, sample) == DIFFERS:
            found.append(Disagreement("oracle: differs from LLVM", describe(sample, sample.traces[0][0])))
        found += [
            Disagreement("assumptions: silent limit", why) for why in self.assumptions.silent_limits(self.launches)
        ]
        return found + [Disagreement("oracle: unread assumption", text) for text in self.assumptions.unread]

    def ask_llvm(self, native, run):
        outcome = native.compare(self.kernel, run)
        self.counts[f"LLVM {outcome}"] += 1
        return outcome

    def alone(self, launch, program):
        return self.runner.run(self.space, replace(launch, programs=[program]))

    def verdicts(self, check, line):
        """An op with no finding falls under the one for the whole kernel. Saying nothing at all reads as `proved`."""
        findings = self.findings.get((check, line)) or self.findings.get((check, None), [])
        return {finding["verdict"] for finding in findings} or {"proved"}

    def remedy(self, check, line):
        doubted = [one for one in self.findings.get((check, line), []) if one["verdict"] != "proved"]
        if doubted and all("safeWhen" in one for one in doubted):
            return tuple(condition for one in doubted for condition in one["safeWhen"])
        return None

    def is_excused(self, fault, faults):
        """By an earlier fault that it depends on. One at an op that Triton merged is reported at another line."""
        return any(
            self.verdicts(check, line) != {"proved"} or not faults.is_kept(check, line) for check, line in fault.causes
        )

    def search(self, space, work):
        for launch in space.sample(self.random):
            run = self.runner.run(space, launch)
            self.judge_proofs(run, Faults(self.kernel, run))
            work -= run.work
            if work <= 0:
                return

    def judge_proofs(self, run, faults):
        if self.assumptions.excludes(run):
            return
        self.counts["launches"] += 1
        self.launches.append(run.launch)
        for real, _ in run.traces:
            interest = len(real.notes & LOOP_NOTES), min(real.longest_loop, 3), -real.longest_loop
            if real.longest_loop and is_defined(real) and (not self.loop_witness or interest > self.loop_witness[0]):
                self.loop_witness = interest, run.launch, real.program
        for fault in faults.certain.values():
            # A loop need not have a finding, since its accesses have.
            if self.kernel.keeps("loop", fault.line) and (fault.check, fault.line) not in self.findings:
                continue
            remedy = self.remedy(fault.check, fault.line)
            if self.verdicts(fault.check, fault.line) == {"proved"}:
                kind, claim = "wrong proved", "proved"
            elif remedy and not Space(self.kernel, remedy).breach(run.launch):
                kind, claim = "wrong safeWhen", f"safe when {' and '.join(remedy)}"
            else:
                continue
            if self.is_excused(fault, faults):
                self.counts["faults left to an earlier one"] += 1
            else:
                self.disagree(fault.check, kind, fault.line, f"{claim}, but {fault.detail}", run, fault.trace)

    def judge_refutation(self, check, line, finding):
        launch, breach = read_counterexample(self.space, finding["counterexample"])
        typed = [(one.type, launch.args[name]) for name, one in self.kernel.scalars.items()]
        if not all(type.holds(value) or type.twin.holds(value) for type, value in typed):
            breach = "an argument does not fit its type"
        # The TTIR may not show an argument's sign. And Triton may move an op to a line that has none of its kind.
        is_in_place = line and re.search(SPELLINGS[check], self.assumptions.text_of(line))
        if not breach and not (is_in_place and all(type.holds(value) for type, value in typed)):
            self.counts["refutations not judged"] += 1
            return
        run = None if breach else self.runner.run(self.space, launch)
        if breach or self.assumptions.excludes(run):
            shown = {key: value for key, value in finding["counterexample"].items() if key != "picture"}
            why = f"line {line}: {finding['message']}\nbut {breach or 'it fails a printed assume'}: {shown}"
            self.found[check, line, "launch"] = Disagreement(f"{check}: counterexample outside the contract", why)
            return
        faults = Faults(self.kernel, run)
        if any(key[:2] == (check, line) for key in faults.certain):
            self.counts["refutations confirmed"] += 1
        elif faults.allows(check, line):
            self.counts["refutations not judged"] += 1
        else:
            claim = f"refuted ({finding['message']}), but its launch has no such fault"
            self.disagree(check, "wrong refuted", line, claim, run, run.traces[0][0])
        self.judge_proofs(run, faults)

    def disagree(self, check, kind, line, claim, run, trace):
        """Of several launches, that with the fewest corners and iterations shows the cause best."""
        corners = self.corners(check, line, run, trace)
        rank = len(corners), trace.longest_loop
        earlier = self.found.get((check, line, kind))
        if earlier is None or rank < earlier.rank:
            why = f"line {line}: {self.assumptions.text_of(line).strip()}\n{check} is {claim}\n{describe(run, trace)}"
            witness = self.alone(run.launch, trace.program) if trace.longest_loop or trace.notes & LOOP_NOTES else None
            self.found[check, line, kind] = Disagreement(f"{check}: {kind}", why, corners, witness, rank)

    def corners(self, check, line, run, trace):
        """What is unusual about the launch. It helps to sort disagreements, and decides nothing."""
        text, launch = self.assumptions.text_of(line), run.launch
        printed = self.assumptions.added
        unusual = {
            "later assume": check != OVERFLOW
            and re.search("assume|assert", "".join(self.kernel.source.splitlines()[line:])),
            "negative argument": any(value < 0 and f"{name} >= 0" in printed for name, value in launch.args.items()),
            "unsigned": check == OVERFLOW and re.search(r'uint|"\*?u\d', self.kernel.source),
            "2-D hint": check == HINT and re.search(r", \[\d+, \d+\]\)", text),
            "float hint": check == HINT and "float" in text,
        }
        notes = (
            trace.notes
            - {"wrap", "false hint", "endless", "arbitrary divisor"}
            - ({"zero divisor"} if check == DIVISION else set())
        )
        return tuple(sorted(notes | {name for name, is_so in unusual.items() if is_so}))


def describe(run, trace):
    read = {f"{buffer}[{index}]": value for (buffer, index), value in list(run.memory.initial.items())[:40]}
    return f"with {run.launch.args}, grid {run.launch.grid}, program {trace.program}, memory {read}"


def judge_failure(kernel, report, seed):
    """A contract may be refused if no launch meets it, or if it says more of an argument than the TTIR's type holds."""
    if report["failure"] == "too slow":
        return []
    if report["failure"] == "refused":
        free = [name for name in kernel.scalars if name not in kernel.contract.get("args", {})]
        assumptions = Assumptions(kernel, [f"{name} >= 0" for name in free])
        signed = [f"{name} < 2**{one.type.bits - 1}" for name, one in kernel.scalars.items()]
        space, runner = Space(kernel, assumptions.conditions + signed), Runner(kernel)
        launches = list(islice(space.sample(Random(seed)), 20))
        with interpreting():
            runs = (runner.run(space, launch) for launch in launches)
            has_launch = any(all(not (real.failed_assume or real.is_open) for real, _ in run.traces) for run in runs)
        if not has_launch or any("bits" in why for why in assumptions.silent_limits(launches)):
            return []
    return [Disagreement(f"audit: {report['failure']}", report["message"])]
