"""A seed's kernel and contract."""

import itertools
import re
from random import Random

from assumptions import has_floor
from blocks import Blocks
from expressions import Term
from integers import BOOL
from kernels import Kernel, module_source
from launches import Space
from runner import Runner, interpreting
from triton.compiler.errors import CompilationError

MOST_LINES = 13  # Longer kernels keep the solver busy, and their first fault hides the others


def generate(seed, says_unsigned):
    for attempt in itertools.count():
        random = Random(f"{seed} {attempt}")
        grammar = Blocks(random)
        function = grammar.kernel()
        if len(grammar.lines) > MOST_LINES:
            continue
        signature = {
            buffer.name: f"*{buffer.type.name if buffer.type else 'fp32'}{':16' * grammar.chance(0.6)}"
            for buffer in grammar.buffers
        }
        for term in grammar.arguments:
            signature[term.text] = term.type.name + ":16" * (term.type.bits >= 32 and grammar.chance(0.08))
        try:
            kernel = Kernel(module_source(function, signature), contract_of(grammar, says_unsigned))
        except CompilationError:
            if attempt > 20:
                raise
            continue
        is_named = all(re.search(f"%{name}: ", kernel.ttir) for name in signature)
        if is_named and fit_sizes(kernel, grammar):
            return kernel


def for_json(number):
    return number if abs(number) < 2**53 else str(number)


def contract_of(grammar, says_unsigned):
    random = grammar.random
    contract = {"args": {}, "assume": [], "grid": grid_of(grammar), "buffers": {}}
    is_small = grammar.chance(0.45)
    for term in grammar.arguments:
        if grammar.chance(0.07):
            contract["args"][term.text] = for_json(
                random.choice([0, 1, 4, 16, 100, term.type.high, max(term.type.low, -3)])
            )
        else:
            contract["assume"] += range_of(grammar, term, is_small)
    if len(grammar.arguments) > 1 and grammar.chance(0.25):
        first, second = [term.text for term in random.sample(grammar.arguments, 2)]
        relations = ["{} <= {}", "{} < {}", "{} * {} <= 2**31 - 1", "{} + {} <= 2**31 - 1", "{} % 4 == 0 or {} == 1"]
        contract["assume"].append(random.choice(relations).format(first, second))
    for buffer in grammar.buffers:
        facts = {"size": buffer.size.text} if buffer.size else {}
        facts.update(contents_of(grammar, buffer))
        # The draw is made either way, so that a seed gives the same kernel with and without the key.
        if grammar.chance(0.6) and says_unsigned and buffer.type not in (None, BOOL) and not buffer.type.signed:
            facts["unsigned"] = True
        contract["buffers"][buffer.name] = facts
    return {key: value for key, value in contract.items() if value}


def range_of(grammar, term, is_small):
    choice, name, type = grammar.random.choice, term.text, term.type
    large, edge = 0 if is_small else 1, min(type.high, type.twin.high)
    top = choice([high for high in (64, 100, 200, 4096, 65536, 2**20, 2**30, 2**31 - 1, 2**32 - 1) if type.holds(high)])
    return grammar.pick(
        (4 * (name in grammar.divisors), lambda: [f"0 <= {name} <= {choice([4, 8, 100])}"]),
        (3, lambda: [f"{choice([0, 1, 1, 2])} <= {name} <= {choice([3, 4, 8, 16, 32])}"]),
        (1.5, lambda: [f"{name} <= {choice([2, 4, 8, 16])}"]),
        (type.signed, lambda: [f"-{choice([1, 2, 4, 16])} <= {name} <= {choice([0, 2, 4, 16])}"]),
        (0.3 * type.signed * large, lambda: [f"{name} >= -{choice([1, 8, top])}"]),
        (3 * large, lambda: [f"{choice([0, 1, 1, 16])} <= {name} <= {top}"]),
        (2.5 * large, list),
        (large, lambda: [f"{name} >= 1"]),
        (0.7 * large, lambda: [f"{edge - choice([3, 20, 100])} <= {name} <= {type.high}"]),
        (0.1 * large * (type.bits == 32), lambda: [f"{name} <= 2**33"]),
    )


def grid_of(grammar):
    choice = grammar.random.choice

    def axis():
        count = choice(grammar.arguments or [Term("5", None)]).text
        return choice([1, 2, 2, 3, 4, count, f"cdiv({count}, {choice(grammar.shapes[1:])[0]})", 1000])

    if not grammar.axes and grammar.chance(0.92):
        return [1]
    return None if grammar.chance(0.1) else [axis() for _ in range(max(grammar.axes, default=0) + 1)]


def contents_of(grammar, buffer):
    type, random = buffer.type, grammar.random
    if type in (None, BOOL):
        return {}
    lows = [0, 0, 0, 1, 1, 50] + [-1, -1, -4, type.low] * type.signed
    low = random.choice(lows)
    high = random.choice([one for one in (1, 3, 7, 9, 15, 100, 150, 255, 60000, type.high) if low < one <= type.high])
    # A bound beyond the buffer's signed range would say that it is unsigned.
    counts = [term.text for term in grammar.arguments if term.type.high <= type.high]

    def data():
        return {
            "data": [random.randint(max(low, -4), min(high, 9 + max(low, 0))) for _ in range(2 ** random.randint(1, 5))]
        }

    return grammar.pick(
        (2, dict),
        (5, lambda: {"values": [for_json(low), for_json(high)]}),
        (1.5 * bool(counts), lambda: {"values": [0, f"{random.choice(counts)} - 1"]}),
        (2 * (buffer.size is None), data),
    )


def fit_sizes(kernel, grammar):
    """
    Gives the other buffers the size that a few plain launches need, as an author does who tries a few. So many
    kernels are right, or wrong only in a corner. False if the contract allows no launch.
    """
    contract, needed = kernel.contract, {}
    defaulted = [name for name in kernel.scalars if name not in contract.get("args", {})]
    space = Space(kernel, [f"{name} >= 0" for name in defaulted if not has_floor(contract, name)])
    launches = list(itertools.islice(space.sample(grammar.random), 12))
    runner = Runner(kernel)
    with interpreting():
        for launch in sorted(launches, key=lambda one: min(one.args.values(), default=1) < 1)[:3]:
            traces = [real for real, _ in runner.run(space, launch).traces if not (real.notes or real.failed_assume)]
            for access in [access for trace in traces for access in trace.accesses.values()]:
                touched = [index for index, on, _ in access.lanes() if on and index < 2**40]
                needed[access.buffer] = max([needed.get(access.buffer, 0), *touched])
    for name, facts in contract["buffers"].items():
        if "size" not in facts and "data" not in facts and grammar.chance(0.92):
            facts["size"] = needed.get(name, 7) + (0 if grammar.chance(0.1) else 1)
    return bool(launches)
