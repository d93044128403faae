"""Whether an entry still does what it did in the script. It does not if it reads something that has changed since."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Iterable
from typing import Any

from .describe import concrete_contract, is_count
from .entries import Call
from .launches import WrittenBy
from .likeness import likeness
from .mode import Captured
from .rerun import Request, Rerun
from .symbols import CannotGeneralize
from .template import Template

# Beyond so many, one call stands for those with its kernels and its state.
MOST_TRIED = 16


def calls_not_repeated(calls: list[Call], written_by: WrittenBy) -> list[Call]:
    answers: dict[Any, bool] = {}
    strays = []
    for call in calls:
        kind = (frozenset(launch.kernel.stem for launch in call.launches), states_of([call]))
        is_sweep = len(answers) >= MOST_TRIED or all(launch.is_in_benchmark for launch in call.launches)
        key = kind if is_sweep else (kind, frozenset(call.launches))
        if key not in answers:
            answers[key] = is_repeated(call, written_by)
            answers.setdefault(kind, answers[key])
        if not answers[key]:
            strays.append(call)
    return strays


def is_repeated(call: Call, written_by: WrittenBy) -> bool:
    sizes = frozenset(size for one in call.inputs for size in one.shape)
    rerun = Rerun(Template(call, pinned=sizes), Request(is_concrete=True), written_by)
    try:
        rerun.run()
        launches = rerun.launcher.launches
        made = {outline(one.kernel, concrete_contract(one.kernel, one.grid, one.values, {})) for one in launches}
    except (Exception, CannotGeneralize, Captured):
        return False
    return all(outline(launch.kernel, launch.contract) in made for launch in call.launches)


def outline(kernel: Any, contract: dict[str, Any]) -> str:
    """What a launch must have in common with its repetition."""
    kinds = dict(kernel.parameters)
    numbers = {name: value for name, value in contract["args"].items() if is_count(name, kinds[name])}
    return repr([kernel.name, likeness(kernel.src.constants), contract["grid"], numbers])


def as_they_began(calls: Iterable[Call]) -> list[Call]:
    """Those whose objects have changed since, as calls that put them back."""
    changed = (call for call in calls if not call.restores_state and call.state.has_changed())
    return [dataclasses.replace(call, restores_state=True) for call in changed]


def states_of(calls: Iterable[Call]) -> str:
    """The same in every process for calls that began in like states. Empty where nothing has changed since."""
    states = set()
    for call in calls:
        if call.state.has_changed():
            with call.state.restored():
                states.add(repr(likeness(call.state.roots)))
    return hashlib.sha256(ascii(sorted(states)).encode()).hexdigest() if states else ""
