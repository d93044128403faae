"""Packs a launch into the bytes that runtime.c reads."""

from __future__ import annotations

import dataclasses
import struct
from collections.abc import Callable, Iterator, Sequence
from typing import Any

EVERYWHERE = (0, 2**63)


@dataclasses.dataclass(frozen=True)
class Slot:
    """One argument of the TTIR's function."""

    expression: str  # Its value, in terms of the launch's arguments `a`.
    kind: str  # Triton's name of its type.
    name: str

    @property
    def is_pointer(self) -> bool:
        return self.kind.startswith("*")

    @property
    def code(self) -> str:
        return "Q" if self.is_pointer or self.kind.startswith("u") else "d" if "f" in self.kind else "q"


def slots_of(source: Any) -> list[Slot]:
    constants = getattr(source, "constants", {})

    def flatten(expression: str, kind: Any, path: tuple[int, ...], name: str) -> Iterator[Slot]:
        if kind == "constexpr" or path in constants:
            return
        if isinstance(kind, tuple):
            for at, inner in enumerate(kind):
                yield from flatten(f"{expression}[{at}]", inner, (*path, at), f"{name}[{at}]")
        elif kind.startswith("tensordesc"):
            yield from descriptor_slots(expression, kind, name)
        else:
            yield Slot(expression, kind, name)

    names = source.fn.arg_names if hasattr(source, "fn") else list(source.signature)
    return [
        slot
        for at, name in enumerate(names)
        for slot in flatten(f"a[{at}]", source.signature.get(name, "constexpr"), (at,), str(name))
    ]


def descriptor_slots(descriptor: str, kind: str, name: str) -> Iterator[Slot]:
    """In the order in which Triton's pass takes a descriptor apart."""
    dims = range(kind[kind.index("[") : kind.index("]")].count(",") + 1)
    layout = [f"{descriptor}.{part}[{dim}]" for part in ("shape", "strides") for dim in dims]
    flags = [f"({descriptor}.padding == 'nan')", f"{descriptor}.round_f32_to_tf32"]
    yield Slot(f"{descriptor}.base", "*", name)
    yield from (Slot(expression, "i64", name) for expression in [*layout, *flags, *layout])


def address_of(pointer: Any, name: str) -> int:
    if pointer is None or isinstance(pointer, int):
        return pointer or 0
    tensor = underlying(pointer)
    if not hasattr(pointer, "data_ptr"):
        raise TypeError(f"{name} must be a tensor or an address, and is a {type(pointer).__name__}")
    if not getattr(tensor, "is_cpu", True):
        raise ValueError(f"{name} is on {tensor.device}, and the strideproof back end takes CPU tensors")
    return int(pointer.data_ptr())


def extent_of(pointer: Any) -> tuple[int, int]:
    """The start and the size of all the memory that a pointer may reach."""
    tensor = underlying(pointer)
    if not hasattr(tensor, "untyped_storage"):
        return EVERYWHERE
    storage = tensor.untyped_storage()
    return storage.data_ptr(), storage.nbytes()


def underlying(pointer: Any) -> Any:
    """`triton.reinterpret` wraps a tensor."""
    return pointer if hasattr(pointer, "untyped_storage") else getattr(pointer, "base", pointer)


def packer(slots: Sequence[Slot], bounded: Sequence[int]) -> Callable[..., bytes]:
    """Gives `pack(kernel, x, y, z, threads, a)`. The pointers at the positions `bounded` also pass their extents.

    A tiny launch is mostly this function, so it is written out for the kernel, with a short way for plain tensors.
    """
    pointers = [(at, slot) for at, slot in enumerate(slots) if slot.is_pointer]

    def call(address: Callable[[int, Slot], str], extent: Callable[[int], str]) -> str:
        values = [address(at, slot) if slot.is_pointer else slot.expression for at, slot in enumerate(slots)]
        return f"return pack(kernel, x, y, z, threads, {', '.join([*values, *map(extent, bounded)])})"

    lines = [
        "def packed(kernel, x, y, z, threads, a):",
        *(f"    p{at} = {slot.expression}" for at, slot in pointers),
        "    try:",
        f"        if {' and '.join(f'p{at}.is_cpu' for at, _ in pointers) or True}:",
        *(f"            s{at} = p{at}.untyped_storage()" for at in bounded),
        "            " + call(lambda at, _: f"p{at}.data_ptr()", lambda at: f"s{at}.data_ptr(), s{at}.nbytes()"),
        "    except AttributeError:",
        "        pass",
        "    " + call(lambda at, slot: f"address_of(p{at}, {slot.name!r})", lambda at: f"*extent_of(p{at})"),
    ]
    layout = struct.Struct("=Q4q" + "".join(slot.code for slot in slots) + "QQ" * len(bounded))
    scope: dict[str, Any] = {"pack": layout.pack, "address_of": address_of, "extent_of": extent_of}
    exec("\n".join(lines), scope)
    packed: Callable[..., bytes] = scope["packed"]
    return packed
