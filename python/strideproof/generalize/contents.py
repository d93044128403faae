"""What an integer tensor may hold: what its wrapper asserts, and beyond that what held in the script's run."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import reduce
from typing import Any

from ..record.observation import Observation
from .symbols import Symbols

MOST_BOUNDS = 4


@dataclass
class Contents:
    """`described` has the keys of a contract's buffer. `usual` are conditions that the run's kind of data meets."""

    described: dict[str, Any] = field(default_factory=dict)
    usual: list[str] = field(default_factory=list)


def describe_contents(
    symbols: Symbols, seen: Observation, sizes: dict[str, tuple[int, Any]], own: set[int], read: dict[str, Any] | None
) -> Contents:
    """`sizes` has each size of the launch as it was in the run, and as it is now. `own` are those of the tensor itself,
    as they were. `read` is what the wrapper has read from the tensor, or None if it made the tensor itself.
    """
    text, contents = symbols.text, Contents()
    asserted = {what: value for what, value in (read or {}).items() if symbols.is_decided_on(value)}
    ends_at_a_size = seen.last != seen.count and any(was == seen.last for was, _ in sizes.values())
    is_offsets = seen.is_sorted and seen.count > 1 and seen.first == 0 and ends_at_a_size
    low = str(min(seen.low, 0))
    high = upper_bound(symbols, seen, sizes, own, read is None)
    read = read or {}
    lows = [text(read["min"])] if "min" in read else []
    highs = [text(read["max"])] if "max" in read else []
    if "min" in asserted:
        contents.usual.append(f"{lows[0]} >= {min(seen.marker or 0, int(low))}")
    described = contents.described
    described["values"] = [
        extreme("max", lows if "min" in asserted else [*lows, low]),
        extreme("min", highs if "max" in asserted else [*highs, high]),
    ]

    is_sorted = symbols.decide(read["gap.min"] >= 0, "data") if "gap.min" in asserted else is_offsets
    if is_sorted or (seen.is_sorted and seen.count > 8 and seen.low < seen.high and "gap.min" not in asserted):
        described["sorted"] = True
        ends = {"0": "0", "-1": next((text(now) for was, now in sizes.values() if was == seen.last), "")}
        elements = ends if is_offsets else {}
        elements.update({at: text(read[end]) for at, end in (("0", "first"), ("-1", "last")) if end in read})
        if elements:
            described["elements"] = elements
        if "-1" in elements and "max" not in asserted:
            described["values"][1] = elements["-1"]
        if "gap.max" in read:
            described["maxGap"] = text(read["gap.max"])
        elif is_offsets:
            # A wrapper is often told the longest sequence.
            longest = [text(now) for was, now in sizes.values() if seen.max_gap <= was < seen.last]
            if longest:
                described["maxGap"] = extreme("min", longest)
    elif seen.marker is not None:
        described["marker"] = seen.marker
    if seen.is_distinct and seen.count > 1 and not is_sorted:
        described["distinct"] = True
        # Where the wrapper lets indices be negative, -1 is padding, of which there may be any amount.
        if (
            "min" in asserted
            and not {"marker", "sorted"} & described.keys()
            and not symbols.decide(read["min"] >= 0, "data")
        ):
            described["marker"] = -1
    return contents


def upper_bound(
    symbols: Symbols, seen: Observation, sizes: dict[str, tuple[int, Any]], own: set[int], is_wrappers_own: bool
) -> str:
    """Nothing says which size an index counts up to, so it stays below each that it was below."""
    if seen.high <= 0 and (seen.count > 1 or is_wrappers_own):
        return str(seen.high)
    above = sorted(((was, symbols.text(now)) for was, now in sizes.values() if was >= max(seen.high, 2)))
    is_permutation = seen.is_distinct and seen.high < seen.count
    chosen = [(was, now) for was, now in above if was not in own or (is_permutation and was > seen.high)] or above
    bounds = [now if was == seen.high else f"{now} - 1" for was, now in dict.fromkeys(chosen)][:MOST_BOUNDS]
    return extreme("min", bounds) if bounds else str(seen.high)


def extreme(side: str, bounds: list[str]) -> str:
    return reduce(lambda a, b: f"{side}({a}, {b})", dict.fromkeys(bounds))
