"""The launches that a contract allows: whether one is among them, and a sample of them."""

import ast
import itertools
import json
import re
from dataclasses import dataclass, field
from functools import cache
from math import prod
from random import Random

MOST_PROGRAMS = 2**31 - 1
GRID_NAMES = ["grid_x", "grid_y", "grid_z"]
FUNCTIONS = {
    "min": min,
    "max": max,
    "cdiv": lambda a, b: -(-a // b) if b else 0,
    "FloorDiv": lambda a, b: a // b if b else 0,
    "Mod": lambda a, b: a % b if b else a,
}


class TotalDivision(ast.NodeTransformer):
    def visit_BinOp(self, node):
        node, name = self.generic_visit(node), type(node.op).__name__
        return ast.Call(ast.Name(name, ast.Load()), [node.left, node.right], []) if name in FUNCTIONS else node


@cache
def compiled(expression):
    tree = TotalDivision().visit(ast.parse(str(expression), mode="eval"))
    return compile(ast.fix_missing_locations(tree), "contract", "eval")


def evaluate(expression, names):
    return eval(compiled(expression), {"__builtins__": {}, **FUNCTIONS}, names)


def names_in(expression):
    return set(compiled(expression).co_names) - set(FUNCTIONS)


def numbers_in(text):
    return {int(base) ** int(power or 1) for base, power in re.findall(r"(?<![\w.])(\d+)(?: ?\*\* ?(\d\d?)\b)?", text)}


@dataclass
class Launch:
    args: dict
    grid: tuple
    seed: int = 0  # Chooses the contents that `cells` leaves open
    cells: dict = field(default_factory=dict)  # (buffer, index) to value
    fills: dict = field(default_factory=dict)  # buffer to a function from an index to its value
    programs: list = field(default_factory=list)
    iterations: frozenset = frozenset()  # Those that a long loop must not skip

    @property
    def names(self):
        return {**self.args, **dict(zip(GRID_NAMES, self.grid))}


class Space:
    """The launches of a kernel's contract that also meet `conditions`."""

    def __init__(self, kernel, conditions=()):
        self.kernel, self.contract = kernel, kernel.contract
        self.conditions = [*self.contract.get("assume", []), *conditions]

    def facts(self, buffer):
        return self.contract.get("buffers", {}).get(buffer, {})

    def size(self, buffer, launch):
        facts = self.facts(buffer)
        return len(facts["data"]) if "data" in facts else evaluate(facts.get("size"), launch.names)

    def values(self, buffer, launch):
        type = self.kernel.buffers[buffer].type
        low, high = [evaluate(end, launch.names) for end in self.facts(buffer).get("values", [type.low, type.high])]
        return max(low, type.low), min(high, type.high)

    def launch(self, args, free_grid=(1, 1, 1)):
        sizes = [evaluate(size, args) for size in self.contract.get("grid", free_grid)]
        return Launch(args, (*sizes, 1, 1)[:3])

    def breach(self, launch):
        """What rules a launch out, if anything."""
        for name, one in self.kernel.scalars.items():
            value = launch.args[name]
            if value % one.divisor or value != int(self.contract.get("args", {}).get(name, value)):
                return f"{name} cannot be {value}"
        if launch.grid != self.launch(launch.args, launch.grid).grid:
            return "the grid is not the contract's"
        if not all(1 <= size <= MOST_PROGRAMS for size in launch.grid):
            return f"there is no grid of {launch.grid}"
        names = launch.names
        for condition in self.conditions:
            if not evaluate(condition, names):
                return f"{condition} is false"
        for name in self.contract.get("buffers", {}):
            size = self.size(name, launch)
            low, high = self.values(name, launch) if "values" in self.facts(name) else (0, 0)
            if (size is not None and size < 0) or (low > high and size != 0):
                return f"there is no such {name}"
        return None

    def bounds(self, name):
        """
        An unsigned argument stays in the signed range unless the contract speaks of more: its TTIR type is that of a
        signed one, and its uses may not tell.
        """
        type = self.kernel.scalars[name].type
        own = " ".join(one for one in self.contract.get("assume", []) if names_in(one) == {name})
        spoken = max(numbers_in(f"{own} {self.contract.get('args', {}).get(name, 0)}"))
        return type.low, type.high if type.signed or spoken > type.twin.high else type.twin.high

    def candidates(self, name):
        """Every small value, and those near a power of two or a number that the kernel or the conditions name."""
        if name in self.contract.get("args", {}):
            return [int(self.contract["args"][name])]
        (low, high), divisor = self.bounds(name), self.kernel.scalars[name].divisor
        spoken = numbers_in(self.kernel.source + json.dumps([self.contract, self.conditions])) - {0}
        limits = {high + 1, 2**31}
        centres = spoken | {2**7, 2**8, 2**15, 2**16, 46341, 2**30, 2**32} | limits
        centres |= {edge for limit in limits for number in spoken for edge in (limit // number, limit - number)}
        near = {sign * centre + step for centre in centres for step in (-1, 0, 1) for sign in (1, -1)}
        values = {value // divisor * divisor + up for value in near | set(range(-17, 34)) for up in (0, divisor)}
        own = [one for one in self.conditions if names_in(one) == {name}]
        return sorted(v for v in values if low <= v <= high and all(evaluate(one, {name: v}) for one in own))

    def sample(self, random):
        """Launches without end, unless there are none. A small space is gone through whole, again and again."""
        pools = {name: self.candidates(name) for name in self.kernel.scalars}
        if prod(map(len, pools.values())) <= 48:
            every = [dict(zip(pools, values)) for values in itertools.product(*pools.values())]
            random.shuffle(every)
            choices = itertools.cycle(every)
        else:
            choices = (self.draw(pools, random) for _ in itertools.count())
        misses = 0
        for args in choices:
            edge = random.choice([1, 2, 3, 5, 2**16 + 1, 2**28 + 1, MOST_PROGRAMS])
            launch = self.launch(args, (edge, random.choice([1, 1, 2, 65535]), 1))
            misses = misses + 1 if self.breach(launch) else 0
            if misses > 150:
                return
            if misses == 0:
                if pools and prod(map(len, pools.values())) > 48 and random.random() < 0.3:
                    launch = self.pushed(launch, random.choice(list(pools)))
                launch.seed, launch.programs = random.getrandbits(32), some_programs(launch.grid, random)
                yield launch

    def draw(self, pools, random):
        args = {}
        for name, pool in pools.items():
            small = sorted(pool, key=abs)
            options = [small[:2], small[:6], small[:20], pool, pool[-4:], pool[-1:], pool[:1]]
            close = [one + step for one in args.values() for step in (-1, 0, 1, 3) if pool[0] <= one + step <= pool[-1]]
            args[name] = random.choice(random.choice(options + [close] * bool(close)))
        return args

    def pushed(self, launch, name):
        """Raises one argument to where the conditions end, which for a product is no number that they name."""
        divisor = self.kernel.scalars[name].divisor
        low, high = launch.args[name] // divisor, self.bounds(name)[1] // divisor
        while low < high:
            middle = (low + high + 1) // 2
            higher = self.launch({**launch.args, name: middle * divisor}, launch.grid)
            low, high, launch = (low, middle - 1, launch) if self.breach(higher) else (middle, high, higher)
        return launch

    def contents(self, buffer, launch):
        """A function from an index inside the buffer to the value that it starts with."""
        facts, type = self.facts(buffer), self.kernel.buffers[buffer].type
        if buffer in launch.fills:
            return launch.fills[buffer]
        if "data" in facts:
            return facts["data"].__getitem__
        if type is None:
            return lambda index: 1
        low, high = self.values(buffer, launch)
        random = Random(f"{launch.seed} {buffer}")
        edges = [low, low + 1, high - 1, high, 0, 1, 2, -1, high // 2, high // 2 + 1, random.randint(0, 16)]
        edges = [value for value in edges if low <= value <= high] or [0]
        small = [value for value in range(9) if low <= value <= high] or edges
        pool = random.choice([[random.choice(edges)], [high], edges, edges, small, small])
        table = random.choices(pool, k=37)
        return lambda index: table[index % 37]


def some_programs(grid, random):
    """All of a small grid. Of another, two neighbours and a corner, in any order."""
    if prod(grid) <= 3:
        programs = list(itertools.product(*map(range, grid)))
    else:
        one = tuple(random.choice([0, size - 1, random.randrange(size)]) for size in grid)
        axis = random.choice([at for at, size in enumerate(grid) if size > 1])
        neighbour = tuple(abs(index - (at == axis)) for at, index in enumerate(one))
        programs = sorted({one, neighbour, random.choice([(0, 0, 0), tuple(size - 1 for size in grid)])})
    random.shuffle(programs)
    return programs


def read_counterexample(space, counterexample):
    """The launch of a counterexample, and how it breaks the contract if it does."""
    described = counterexample["launch"]
    args = {name: int(described.get("args", {})[name]) for name in space.kernel.scalars}
    # An unsigned argument that the contract fixes may come back as the signed number with its bits.
    args.update({name: space.kernel.scalars[name].type.wrap(args[name]) for name in space.contract.get("args", {})})
    launch = Launch(args, (*map(int, described.get("grid", [1])), 1, 1)[:3])
    instances = [counterexample, *([counterexample["other"]] if "other" in counterexample else [])]
    launch.programs = [tuple(map(int, one["programId"])) for one in instances]
    launch.iterations = frozenset(int(count) for one in instances for count in one["iterations"])
    if breach := space.breach(launch):
        return launch, breach
    if any(not 0 <= index < size for program in launch.programs for index, size in zip(program, launch.grid)):
        return launch, "a program is outside the grid"
    if len(set(launch.programs)) < len(launch.programs):
        return launch, "a program races with itself"
    launch.cells = {(one["buffer"], int(one["index"])): int(one["value"]) for one in counterexample.get("loaded", [])}
    for name in space.kernel.buffers:
        if breach := read_buffer(space, launch, name, described.get("buffers", {}).get(name, {})):
            return launch, breach
    return launch, None


def read_buffer(space, launch, name, described):
    type, size, facts = space.kernel.buffers[name].type, space.size(name, launch), space.facts(name)
    given = len(described["data"]) if "data" in described else described.get("size")
    if size is not None and (given is None or int(given) != size):
        return f"{name} has {given} elements in place of {size}"
    if type is None:
        return None
    cells = {index: value for (buffer, index), value in launch.cells.items() if buffer == name}
    cells.update({int(index): int(value) for index, value in described.get("elements", {}).items()})
    stated = [value for index, value in cells.items() if index >= 0 and (size is None or index < size)]
    if "data" in described:
        data = [type.wrap(int(value)) for value in described["data"]]
        if data != facts.get("data", data):
            return f"{name} does not hold the contract's data"
        stated += data
        cells = dict(enumerate(data))
    low, high = space.values(name, launch)
    # With neither data nor values, a buffer holds 0, 1, 2, ...
    first, last = map(int, described.get("values", (0, 2**64) if "values" not in facts else (low, high)))
    launch.fills[name] = lambda index: cells.get(index, first + index % max(last - first + 1, 1))
    stated += [first, last] * ("values" in described and size != 0)
    return next((f"{name} cannot hold {value}" for value in stated if not low <= type.wrap(value) <= high), None)
