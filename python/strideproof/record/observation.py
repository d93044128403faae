"""What holds of an integer tensor's elements, in the terms that a contract can state at any length."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy


def number(value: float) -> float | str:
    """A JSON number where JavaScript reads it back exactly, and otherwise a string."""
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return int(value) if abs(value) < 2**53 else str(value)


@dataclass(frozen=True)
class Observation:
    count: int
    # These three leave the marker aside.
    low: int
    high: int
    is_distinct: bool
    # The only negative value, if there are others beside it.
    marker: int | None
    is_sorted: bool
    max_gap: int
    first: int
    last: int

    @staticmethod
    def of(elements: Any) -> Observation:
        """`elements` is a NumPy vector that is not empty."""
        if elements.dtype == numpy.bool_:
            elements = elements.astype(numpy.uint8)
        values, counts = numpy.unique(elements, return_counts=True)
        marker = int(values[0]) if len(values) > 1 and values[0] < 0 <= values[1] else None
        if marker is not None:
            values, counts = values[1:], counts[1:]
        is_sorted = marker is None and bool((elements[1:] >= elements[:-1]).all())
        return Observation(
            count=len(elements),
            low=int(values[0]),
            high=int(values[-1]),
            is_distinct=int(counts.max()) == 1,
            marker=marker,
            is_sorted=is_sorted,
            max_gap=int(numpy.diff(values).max()) if is_sorted and len(values) > 1 else 0,
            first=int(elements[0]),
            last=int(elements[-1]),
        )

    def description(self) -> dict[str, Any]:
        described: dict[str, Any] = {"values": [number(self.low), number(self.high)]}
        if self.marker is not None:
            described["marker"] = number(self.marker)
        if self.is_distinct:
            described["distinct"] = True
        if self.is_sorted and self.low < self.high:
            ends = {"0": number(self.first), "-1": number(self.last)}
            described.update(sorted=True, maxGap=number(self.max_gap), elements=ends)
        return described
