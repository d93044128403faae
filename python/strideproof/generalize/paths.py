"""A rerun as data: the conditions of the path that it took, and a contract for each of its launches."""

from __future__ import annotations

import math
from typing import Any

import torch

from ..record.observation import Observation, number
from .blanks import history_of
from .contents import describe_contents
from .describe import concrete_contract, describe_aliases, describe_layout, flags_of, holds_integers
from .inputs import map_nested, type_name
from .journal import RealLaunch, layout_of, sizes_of
from .launches import Launch
from .layouts import dense_strides, row_major
from .rerun import Rerun
from .symbols import hint_of


class PathWriter:
    def __init__(self, rerun: Rerun, real: list[RealLaunch]) -> None:
        self.rerun = rerun
        self.symbols = rerun.symbols
        # The launches of the script's run: those of this entry first.
        self.real = real
        self.storages: dict[int, int] = {}
        self.usual: list[str] = []
        # What each integer input may hold.
        self.contents: dict[str, dict[str, Any]] = {}

    def decisions(self) -> dict[str, Any]:
        decisions = self.symbols.spelled_decisions()
        point = {name: str(value) for name, value in self.symbols.hints.items()}
        return {
            "decisions": decisions,
            "axioms": self.symbols.axioms,
            "point": point,
            "inputBytes": self.rerun.input_bytes,
            "askedLayout": self.rerun.mode.asked_layout,
            "passedLayoutOn": self.rerun.mode.passed_layout_on,
        }

    def write(self) -> dict[str, Any]:
        rerun = self.rerun
        launches = [self.launch(one) for one in rerun.launcher.launches]
        inputs = {name: self.input(name, tensor) for name, tensor in rerun.layouts.made.items()}
        outputs = [
            {
                "storage": self.storage(one.tensor),
                "step": one.step,
                "how": one.how,
                "isWhole": one.is_whole,
                "madeAt": one.made_at,
                "size": self.symbols.text(math.prod(one.tensor.shape)),
            }
            for one in rerun.blanks.outputs
        ]
        held = [*rerun.layouts.made.values(), *(v for one in rerun.launcher.launches for v in one.values)]
        storages = {one.untyped_storage()._cdata: one for one in held if isinstance(one, torch.Tensor)}
        allocations = [self.symbols.bytes_of(one) for one in storages.values()]
        return {
            "launches": launches,
            "inputs": inputs,
            "outputs": outputs,
            "allocations": allocations,
            "usual": list(dict.fromkeys(self.usual)),
            "presumed": list(dict.fromkeys(rerun.mode.presumed)),
            "presumedFloats": list(dict.fromkeys(rerun.mode.presumed_floats)),
            "provisos": sorted(rerun.mode.provisos),
            "forwardSteps": rerun.forward_steps,
            "call": self.call(),
            **self.decisions(),
        }

    def storage(self, tensor: Any) -> int:
        return self.storages.setdefault(tensor.untyped_storage()._cdata, len(self.storages))

    def input(self, name: str, tensor: Any) -> dict[str, Any]:
        dense = dense_strides(tensor.shape, row_major(tensor.dim()))
        described = {
            **layout_of(tensor, self.symbols.text),
            "storage": self.storage(tensor),
            "isContiguous": all(
                self.symbols.are_equal(size, 1) or self.symbols.are_equal(stride, wanted)
                for size, stride, wanted in zip(tensor.shape, tensor.stride(), dense)
            ),
        }
        data = self.rerun.readings.data.get(name)
        if data is None or self.symbols.is_concrete:
            return described
        if name not in self.contents and data.numel():
            # No kernel gets it as it is, so the wrapper's other inputs give the sizes.
            sizes = {
                f"{one.name} {dim}": (was, now)
                for one in self.rerun.template.call.inputs
                if one.name in self.rerun.layouts.made
                for dim, (was, now) in enumerate(zip(one.shape, self.rerun.layouts.made[one.name].shape))
            }
            self.contents[name] = self.describe(Observation.of(data.flatten().numpy()), sizes, set(data.shape), name)
        return {**described, "contents": self.contents.get(name, {})}

    def describe(self, seen: Observation, sizes: dict[str, Any], own: set[int], source: str | None) -> dict[str, Any]:
        contents = describe_contents(self.symbols, seen, sizes, own, self.rerun.readings.found.get(source or ""))
        self.usual += contents.usual
        return contents.described

    def launch(self, launch: Launch) -> dict[str, Any]:
        kernel = launch.kernel
        tensors = {name: v for (name, _), v in zip(kernel.parameters, launch.values) if isinstance(v, torch.Tensor)}
        unreal: dict[str, str | None] = {}
        if self.symbols.is_concrete:
            contract = concrete_contract(kernel, launch.grid, launch.values, launch.shadows)
        else:
            contract = self.contract(launch, tensors, unreal)
        placed = {
            name: {
                **layout_of(tensor, self.symbols.text),
                "storage": self.storage(tensor),
                "offset": self.symbols.text(tensor.storage_offset()),
                "isWhole": self.rerun.blanks.is_whole(tensor),
                "isFresh": name in launch.fresh,
                "isPatched": history_of(tensor).is_patched,
                "input": self.source_of(launch, name),
            }
            for name, tensor in tensors.items()
        }
        return {
            "kernel": kernel.stem,
            "flags": flags_of(kernel),
            "step": launch.step,
            "place": launch.place,
            "contract": contract,
            "tensors": placed,
            "unreal": unreal,
        }

    @staticmethod
    def source_of(launch: Launch, name: str) -> str | None:
        origin = launch.origins[name]
        return origin.inputs[0] if origin and origin.kind == "elements" else None

    def contract(self, launch: Launch, tensors: dict[str, Any], unreal: dict[str, str | None]) -> dict[str, Any]:
        kernel, text = launch.kernel, self.symbols.text
        contract: dict[str, Any] = {
            "args": {},
            "assume": [],
            "grid": [text(size) for size in launch.grid],
            "buffers": {},
        }
        for (name, kind), value in zip(kernel.parameters, launch.values):
            if isinstance(value, torch.Tensor):
                buffer = contract["buffers"][name] = describe_layout(value, kind, text, self.symbols.are_equal)
                if holds_integers(value, kind):
                    buffer.update(self.integers(launch, name, unreal))
            elif isinstance(value, torch.SymInt) and kind.startswith("i") and not text(value).isdigit():
                contract["assume"].append(f"{name} == {text(value)}")
            elif kind.startswith("i"):
                contract["args"][name] = number(int(hint_of(value)))
        for name, alias in describe_aliases(tensors, text, hint_of).items():
            contract["buffers"][name]["alias"] = alias
        return {**contract, "warps": kernel.metadata.num_warps}

    def integers(self, launch: Launch, name: str, unreal: dict[str, str | None]) -> dict[str, Any]:
        """What a parameter held when the script made this launch, said in terms of the sizes."""
        source = self.source_of(launch, name)
        if source in self.contents:
            return self.contents[source]
        twins = [one for one in self.real if one.kernel.src.fn is launch.kernel.src.fn and name in one.tensors]
        twin = next((one for one in twins if one.place == launch.place), twins[0] if twins else None)
        if twin is None or name not in twin.observations:
            if twin is None or not twin.contract["buffers"][name].get("empty"):
                unreal[name] = twin.unreal.get(name, "") if twin else ""
            elif name not in launch.fresh:
                unreal[name] = None
            return {}
        now = sizes_of(launch.kernel, launch.values)
        sizes = {key: (was, now[key]) for key, was in twin.sizes.items() if key in now}
        described = self.describe(twin.observations[name], sizes, set(twin.tensors[name]["shape"]), source)
        if source:
            self.contents[source] = described
        return described

    def call(self) -> dict[str, Any]:
        gradients = [(name, one) for name, one in self.rerun.layouts.made.items() if name.startswith("grad_output")]
        return describe_call(self.rerun.template.call.name, self.rerun.arguments, gradients)


def describe_call(name: str, arguments: list[tuple[str, Any]], gradients: list[tuple[str, Any]]) -> dict[str, Any]:
    """`arguments` may hold tensors, or the descriptions of them."""
    listed: list[dict[str, Any]] = []

    def leaf(value: Any, path: str) -> None:
        if hasattr(value, "dtype") and hasattr(value, "shape") and not isinstance(value, type):
            strides = value.strides if hasattr(value, "strides") else value.stride()
            listed.append({"name": path, **tensor_of(value, strides)})
        elif value is None:
            listed.append({"name": path, "value": None})
        elif isinstance(hint_of(value), (bool, int, float, str)):
            plain = hint_of(value)
            listed.append({"name": path, "value": plain if isinstance(plain, (bool, str)) else number(plain)})

    for path, value in arguments:
        map_nested(value, path, leaf)
    described: dict[str, Any] = {"function": name, "arguments": listed}
    if gradients:
        described["gradients"] = [{"name": path, **tensor_of(one, one.stride())} for path, one in gradients]
    return described


def tensor_of(value: Any, strides: Any) -> dict[str, Any]:
    shape, strides = ([number(hint_of(one)) for one in numbers] for numbers in (value.shape, strides))
    return {"type": type_name(value.dtype), "shape": shape, "strides": strides}
