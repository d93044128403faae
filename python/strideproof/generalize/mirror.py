"""Runs a path again on its own sizes, with no symbols. A wrapper may notice them, or catch an error that they cause."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import torch

from .describe import is_count
from .launches import Launch
from .likeness import likeness
from .mode import Captured
from .rerun import Rerun
from .symbols import CannotGeneralize, hint_of


def differs_without_symbols(rerun: Rerun) -> bool:
    # A run without symbols would have other data, or find strides contiguous that another run covers.
    if rerun.request.is_concrete or rerun.symbols.has_data() or rerun.mode.asked_layout:
        return False
    mirrored = launches_without_symbols(rerun)
    # What differs between two such runs, such as a random number, is no fault of the symbols.
    return mirrored not in (None, forward_launches(rerun)) and mirrored == launches_without_symbols(rerun)


def launches_without_symbols(rerun: Rerun) -> list[Any] | None:
    """None where PyTorch refuses these very sizes. The path then only stands for more calls than there are."""
    request = replace(rerun.request, point=dict(rerun.symbols.hints), is_concrete=True)
    mirror = Rerun(rerun.template, request, rerun.launcher.written_by)
    mirror.launcher.ready_made = iter(rerun.launcher.variants)
    try:
        mirror.run()
        return forward_launches(mirror)
    except (Exception, CannotGeneralize, Captured):
        return None


def forward_launches(rerun: Rerun) -> list[Any]:
    return [
        (one.step, one.kernel.name, likeness(one.constexprs), [int(hint_of(size)) for size in one.grid], counts_in(one))
        for one in rerun.launcher.launches
        if one.step <= rerun.forward_steps
    ]


def counts_in(launch: Launch) -> list[Any]:
    """The integer arguments. PyTorch's strides differ between the two runs where a size is 0 or 1."""
    shapes = [one.shape for one in launch.values if isinstance(one, torch.Tensor)]
    has_odd_strides = any(hint_of(size) <= 1 for shape in shapes for size in shape)
    given = zip(launch.kernel.parameters, launch.values)
    return [hint_of(value) for (name, kind), value in given if is_count(name, kind) and not has_odd_strides]
