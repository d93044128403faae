"""Turns a kernel's source into the Python function that the interpreter runs, with its loops handed to loops.py."""

import ast

from kernels import FILE
from loops import Body
from triton.runtime.interpreter import ASTTransformer

READS = ("load", "atomic_")
WRITES = ("store", "atomic_")


def is_call(node, prefixes):
    return isinstance(node, ast.Call) and getattr(node.func, "attr", "").startswith(prefixes)


def target_of(node):
    target = node.targets[0] if isinstance(node, ast.Assign) else getattr(node, "target", None)
    return getattr(target, "id", None)


def assignments(tree):
    return [node for node in ast.walk(tree) if target_of(node)]


def names_in(node):
    """The variables that an expression is computed from, with "memory" for whatever it loads."""
    if is_call(node, READS):
        return {"memory"}
    own = {node.id} - {"tl", "range"} if isinstance(node, ast.Name) else set()
    return own.union(*map(names_in, ast.iter_child_nodes(node)))


def sources(names, tree):
    """`names` with all that the statements of `tree` compute them from."""
    found = set(names)
    for node in assignments(tree):
        if target_of(node) in names:
            found |= names_in(node.iter if isinstance(node, ast.For) else node.value)
    return found if found == names else sources(found, tree)


class Rewriter(ASTTransformer):
    def __init__(self, function, buffers):
        self.function, self.buffers = function, buffers
        self.writable = self.writes(function)
        loops = [node for node in ast.walk(function) if isinstance(node, (ast.For, ast.While))]
        self.bodies = {loop.lineno: self.body(loop) for loop in loops}
        self.headers = {
            loop.lineno: (self.for_header(loop) if isinstance(loop, ast.For) else self.while_header(loop))
            + "".join(f"\n {name} = loops.carry({name})" for name in self.carried(loop))
            for loop in loops
        }

    def writes(self, tree):
        pointers = set().union(*(names_in(node.args[0]) for node in ast.walk(tree) if is_call(node, WRITES)))
        return frozenset(sources(pointers, self.function) & set(self.buffers))

    def body(self, loop):
        inside = [node for statement in loop.body for node in ast.walk(statement)]
        stops = [
            isinstance(node, (ast.For, ast.While)) or is_call(node, ("assume", "device_assert")) for node in inside
        ]
        return Body(loop.lineno, self.writes(loop), any(stops))

    def carried(self, loop):
        earlier = {target_of(node) for node in assignments(self.function) if node.lineno < loop.lineno}
        return sorted({target_of(node) for node in assignments(loop)} & (earlier | self.parameters()))

    def parameters(self):
        return {argument.arg for argument in self.function.args.args}

    def for_header(self, loop):
        bounds = ", ".join(map(ast.unparse, loop.iter.args))
        changing = {target_of(node) for node in assignments(loop)} | {"memory"}
        jumps = []
        for name in self.carried(loop):
            only, *more = [node for node in assignments(loop) if target_of(node) == name]
            adds = isinstance(only, ast.AugAssign) and isinstance(only.op, (ast.Add, ast.Sub))
            if adds and not more and only in loop.body and not names_in(only.value) & changing:
                following = ast.unparse(ast.BinOp(only.target, only.op, only.value))
                jumps.append(f"{name} = loops.leap({name}, {following}, skipped)")
            else:
                jumps.append(f"{name} = loops.carry({name}, is_lost=True)")
        header = f"for {loop.target.id}, skipped in loops.count(bodies[{loop.lineno}], {bounds}):"
        return f"{header}\n if skipped: {'; '.join(jumps) or 'pass'}"

    def while_header(self, loop):
        needed = sources(names_in(loop.test), loop)
        # Under a branch or an inner loop, an assignment depends on more than its own operands.
        is_plain = all(node in loop.body for node in assignments(loop) if target_of(node) in needed)
        names = "".join(f"{name}, " for name in self.carried(loop) if name in needed)
        state = f"lambda: ({names})" if is_plain and "memory" not in needed else "None"
        return f"for _ in loops.repeat(bodies[{loop.lineno}], lambda: {ast.unparse(loop.test)}, {state}):\n pass"

    def visit_For(self, loop):
        [header] = ast.parse(self.headers[loop.lineno]).body
        for node in ast.walk(header):
            ast.copy_location(node, loop)
        header.body += [self.visit(statement) for statement in loop.body]
        return header

    visit_While = visit_For


def rewritten(kernel):
    """The code that defines the function, what each loop's body does, and the buffers that the kernel may write."""
    function = next(node for node in ast.parse(kernel.source).body if isinstance(node, ast.FunctionDef))
    function.decorator_list = []
    rewriter = Rewriter(function, kernel.buffers)
    module = ast.fix_missing_locations(ast.Module([rewriter.visit(function)], []))
    return compile(module, FILE, "exec"), rewriter.bodies, rewriter.writable
