"""Answers the command line's requests, once the script has run. `src/commands/check/protocol.ts` describes them."""

from __future__ import annotations

import hashlib
import json
import os
import re
import sys
import time
import traceback
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TextIO

from triton.compiler.errors import CompilationError

from .describe import flags_of
from .entries import Call
from .journal import Journal, RealLaunch
from .mirror import differs_without_symbols
from .mode import Captured
from .paths import PathWriter, describe_call
from .repeats import as_they_began, calls_not_repeated, states_of
from .rerun import Request, Rerun, without_alarm
from .symbols import CannotGeneralize
from .template import Template
from .users import is_users

# An optimiser has another learning rate, and another state, in every step.
MOST_SETTINGS = 8
IS_DEBUGGING = os.environ.get("STRIDEPROOF_DEBUG") == "1"


@dataclass
class Entry:
    template: Template
    # The calls that it stands for, and their sizes.
    calls: list[Call] = field(default_factory=list)
    points: list[dict[str, int]] = field(default_factory=list)
    is_surplus: bool = False


class Session:
    def __init__(self, journal: Journal, requests: Iterable[str], replies: TextIO) -> None:
        self.journal = journal
        self.requests = iter(requests)
        self.replies = replies
        self.written: dict[str, list[str]] = {}
        self.entries: list[Entry] = []
        self.kernels_sent = 0
        self.numbers = {launch: at for at, launch in enumerate(journal.launches.values())}

    def serve(self, generalizes: bool) -> None:
        entries = self.admit(self.journal.tracker.entries) if generalizes else []
        launches = [self.describe_launch(launch) for launch in self.numbers]
        self.reply({"launches": launches, "entries": entries})
        for line in self.requests:
            request = json.loads(line)
            entry, start = self.entries[request["entry"]], time.process_time()
            reply = self.begin(entry) if request["kind"] == "begin" else self.run(entry, read_request(request))
            if IS_DEBUGGING:
                outcome = reply.get("reason", reply["outcome"])
                print(f"{time.process_time() - start:.2f} s: {line.strip()[:300]}: {outcome}", file=sys.stderr)
            self.reply(reply)

    def reply(self, message: dict[str, Any]) -> None:
        kernels = list(self.journal.kernels.values())[self.kernels_sent :]
        self.kernels_sent += len(kernels)
        print("reply", json.dumps({**message, "kernels": kernels}), file=self.replies, flush=True)

    def written_by(self, kernel: Any) -> list[str]:
        """The rules know, so the command line is asked in the middle of its own request."""
        if kernel.stem not in self.written:
            # The wait may be long, and an alarm in it would put the two sides out of step.
            with without_alarm():
                self.reply({"asksWrittenBy": kernel.stem})
                self.written[kernel.stem] = json.loads(next(self.requests, "[]"))
        return self.written[kernel.stem]

    @staticmethod
    def describe_launch(launch: RealLaunch) -> dict[str, Any]:
        described = {
            "kernel": launch.kernel.stem,
            "contract": launch.contract,
            "place": launch.place,
            "unreal": launch.unreal,
            "isInBackward": launch.is_in_backward,
            "isInBenchmark": launch.is_in_benchmark,
            "flags": flags_of(launch.kernel),
        }
        call = launch.call and {"call": describe_call(launch.call.name, Template(launch.call).arguments(), [])}
        return {**described, **(call or {})}

    def admit(self, calls: list[Call]) -> list[dict[str, Any]]:
        """One entry for the calls that differ only in their sizes. The most general stands for the others."""
        first, by_signature = len(self.entries), {}  # type: ignore[var-annotated]
        settings: dict[str, set[str]] = defaultdict(set)
        for template in sorted(map(Template, calls), key=lambda one: -len(one.point)):
            alike = by_signature.setdefault(key_of(template), [])
            entry = next((one for one in alike if one.template.point_of(template) is not None), None)
            if entry is None:
                known = settings[template.signature(is_fine=False)]
                if len(known) < MOST_SETTINGS:
                    known.add(template.signature())
                entry = Entry(template, is_surplus=template.signature() not in known)
                alike.append(entry)
                self.entries.append(entry)
            entry.calls.append(template.call)
            entry.points.append(entry.template.point_of(template) or {})
        return [self.describe_entry(at) for at in range(first, len(self.entries))]

    def describe_entry(self, at: int) -> dict[str, Any]:
        entry = self.entries[at]
        template = entry.template
        dims = [(one.name, dim, size) for one in template.call.inputs for dim, size in enumerate(one.shape)]
        sizes = (tuple(size for one in call.inputs for size in one.shape) for call in entry.calls)
        return {
            "id": at,
            "key": key_of(template) + states_of(entry.calls) + str(template.followers()),
            "name": template.call.name,
            "place": template.call.place,
            "pattern": [template.places.get((name, dim), size) for name, dim, size in dims],
            "sizes": list(dict.fromkeys(sizes)),
            "launches": sorted({self.numbers[launch] for call in entry.calls for launch in call.launches}),
        }

    def begin(self, entry: Entry) -> dict[str, Any]:
        """Repeats the script's own call. If that cannot be followed, the calls inside it take its place."""
        call = entry.template.call
        if entry.is_surplus:
            too_many = f"it is called with more than {MOST_SETTINGS} different floats or states"
            return {"outcome": "failed", "reason": too_many, "entries": []}
        for varies_unit_batch in dict.fromkeys((entry.template.has_unit_batch, False)):
            entry.template = Template(call, entry.template.pinned, varies_unit_batch)
            path = self.run(entry, Request(dict(entry.template.point)), is_first=True)
            reason = path.get("reason") or self.difference(call, path)
            if not reason:
                template = entry.template
                points = [template.point_of(Template(other)) for other in entry.calls]
                seeds = [{name: str(size) for name, size in point.items()} for point in points if point]
                strays = calls_not_repeated(entry.calls, self.written_by)
                return {
                    **path,
                    "entries": self.admit(as_they_began(strays)),
                    "unrepeated": sorted({self.numbers[launch] for one in strays for launch in one.launches}),
                    "assumptions": template.assumptions(),
                    "relations": template.relations(),
                    "seeds": seeds,
                }
        inner = [one for outer in entry.calls if not as_they_began([outer]) for one in outer.inner]
        return {"outcome": "failed", "reason": reason, "entries": self.admit([*as_they_began(entry.calls), *inner])}

    def difference(self, call: Call, path: dict[str, Any]) -> str | None:
        names = {kernel["id"]: kernel["name"] for kernel in self.journal.kernels.values()}
        missing = {launch.kernel.name for launch in call.launches} - {names[one["kernel"]] for one in path["launches"]}
        return f"on a second call it does not launch {', '.join(sorted(missing))}" if missing else None

    def run(self, entry: Entry, request: Request, is_first: bool = False) -> dict[str, Any]:
        rerun = Rerun(entry.template, request, self.written_by)
        own = entry.template.call.launches
        writer = PathWriter(rerun, [*own, *(launch for launch in self.numbers if launch not in own)])
        try:
            rerun.run()
            failure = rerun.backward_failure
            return {
                "outcome": "accepted",
                **writer.write(),
                "isInDoubt": differs_without_symbols(rerun),
                **({"backwardFailure": explain(failure)} if failure else {}),
            }
        except Captured as captured:
            if is_first:
                template = entry.template
                entry.template = Template(template.call, template.pinned | captured.sizes, template.has_unit_batch)
                return self.run(entry, Request(dict(entry.template.point)), is_first)
            outcome, reason = "failed", "it uses a tensor that it was not passed"
        except (Exception, CannotGeneralize) as error:
            # PyTorch may take at a size of 1 what it refuses at others.
            if is_from_torch(error) and not (is_first or request.minds_ones or request.is_concrete):
                return self.run(entry, replace(request, minds_ones=True))
            if IS_DEBUGGING and isinstance(error, Exception) and not is_refusal(error):
                traceback.print_exc()
            is_rejected = isinstance(error, Exception) and not is_first and self.fails_anyway(entry, rerun, error)
            outcome, reason = "rejected" if is_rejected else "failed", explain(error)
        try:
            return {"outcome": outcome, "reason": reason, **writer.decisions()}
        except CannotGeneralize:
            return {"outcome": "failed", "reason": reason, "decisions": [], "axioms": [], "point": {}, "inputBytes": []}

    def fails_anyway(self, entry: Entry, rerun: Rerun, error: Exception) -> bool:
        """Whether the call fails without symbols too, so that it is not their fault."""
        request = rerun.request
        if is_limit_of_fakes(error):
            return False
        # A run without symbols would have other data. Its strides may be contiguous, which another run covers.
        if request.is_concrete or (is_refusal(error) and (rerun.symbols.ends_on_data() or rerun.mode.asked_layout)):
            return True
        concrete = Request(dict(rerun.symbols.hints), request.varied, request.how, True)
        try:
            Rerun(entry.template, concrete, self.written_by).run()
        except (Exception, CannotGeneralize, Captured) as again:
            return type(again) is type(error) or (is_refusal(error) and is_refusal(again))
        return False


def key_of(template: Template) -> str:
    kernels = sorted({launch.kernel.name for launch in template.call.launches})
    return hashlib.sha256(ascii([template.signature(), kernels, str(template.call.setting)]).encode()).hexdigest()


def read_request(request: dict[str, Any]) -> Request:
    point = {name: int(value) for name, value in request["point"].items()}
    data = (
        {name: [int(value) for value in values] for name, values in request.get("data", {}).items()}
        if "data" in request
        else None
    )
    layout = request.get("layout") or {}
    return Request(point, tuple(layout.get("tensors", ())), layout.get("how"), request["kind"] == "call", data)


def is_refusal(error: BaseException) -> bool:
    """The wrapper's own `assert` or `raise`, or a kernel that does not compile for these arguments."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    is_own = bool(frames) and is_users(frames[-1].f_globals)
    return isinstance(error, CompilationError) or (
        is_own and isinstance(error, (AssertionError, ValueError, NotImplementedError))
    )


def is_from_torch(error: BaseException) -> bool:
    return isinstance(error, Exception) and not is_refusal(error) and not is_limit_of_fakes(error)


def is_limit_of_fakes(error: BaseException) -> bool:
    """Whether real tensors might get past it. PyTorch has types of its own for most such errors."""
    if is_refusal(error):
        return False
    is_special = isinstance(error, NotImplementedError) or type(error).__module__.startswith("torch")
    return is_special or bool(
        re.search(r"fake|meta|symbolic|sym(int|float|bool)|subclass|pointer|concrete", str(error), re.I)
    )


def explain(error: BaseException) -> str:
    if isinstance(error, CannotGeneralize):
        return str(error)
    places = [(frame, line) for frame, line in traceback.walk_tb(error.__traceback__) if is_users(frame.f_globals)]
    where = f" at {os.path.basename(places[-1][0].f_code.co_filename)}:{places[-1][1]}" if places else ""
    detail = str(error).strip().partition("\n")[0][:160]
    return f"it raises {type(error).__name__}{where}" + (f": {detail}" if detail else "")
