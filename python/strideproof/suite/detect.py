"""Tells a file of tests from a script, without running it."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable
from pathlib import Path

RUNNER = re.compile(r"\b(?:pytest\.main|unittest\.main|run_tests)\(")
FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


def is_file_of_tests(path: Path) -> bool:
    """It defines tests, and needs a runner to call them."""
    try:
        body = ast.parse(path.read_bytes()).body
    except (OSError, SyntaxError, ValueError, RecursionError):
        return False  # Running it shows what is wrong.
    mains = [one for one in body if isinstance(one, ast.If) and "'__main__'" in ast.unparse(one.test)]
    rest = [one for one in body if one not in mains]
    tests = {one.name for one in definitions(rest) if is_test(one)}
    if not tests or tests & names_called(one for one in rest if not isinstance(one, (*FUNCTIONS, ast.ClassDef))):
        return False
    if all(RUNNER.search(ast.unparse(one)) for one in mains):
        return True
    # It can be run both ways, as a tutorial with a test and a benchmark can.
    is_named_so = path.name.startswith("test_") or path.stem.endswith("_test")
    imports = (ast.unparse(one) for one in rest if isinstance(one, (ast.Import, ast.ImportFrom)))
    return is_named_so and any(re.search(r"\b(?:pytest|unittest)\b", line) for line in imports)


def definitions(body: list[ast.stmt]) -> Iterable[ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef]:
    for one in body:
        if isinstance(one, (*FUNCTIONS, ast.ClassDef)):
            yield one
        elif isinstance(one, ast.If):
            yield from definitions(one.body + one.orelse)


def is_test(one: ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef) -> bool:
    if isinstance(one, ast.ClassDef):
        is_collected = one.name.startswith("Test") or any("Test" in ast.unparse(base) for base in one.bases)
        return is_collected and (bool(one.bases) or any(map(is_test, definitions(one.body))))
    return one.name.startswith("test") and not any("jit" in ast.unparse(mark) for mark in one.decorator_list)


def names_called(statements: Iterable[ast.stmt]) -> set[str]:
    calls = (node.func for one in statements for node in ast.walk(one) if isinstance(node, ast.Call))
    names = (function.value if isinstance(function, ast.Attribute) else function for function in calls)
    return {name.id for name in names if isinstance(name, ast.Name)}
