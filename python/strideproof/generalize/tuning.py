"""An autotuner on symbolic sizes. Any config may be the fastest, so each is a launch."""

from __future__ import annotations

import inspect
from typing import Any

from triton.compiler.errors import CompileTimeAssertionFailure

from ..gpu.marks import BLANK, marks, tensors_in
from .blanks import is_fresh
from .likeness import captured_by
from .mode import SymbolicMode
from .state import State, are_same

PRUNED_ALIKE = "an autotuner's key covers all that its pruning looks at"


class Tuning:
    def __init__(self, mode: SymbolicMode) -> None:
        self.mode = mode
        # For each autotuner, the configs that compiled in its latest launch.
        self.candidates: dict[Any, list[Any]] = {}

    def launch_each(self, tuner: Any, args: Any, kwargs: dict[str, Any]) -> Any:
        tuner.nargs = dict(zip(tuner.arg_names, args))
        if tuner.early_config_prune:
            self.mode.provisos.add(PRUNED_ALIKE)
        grid = kwargs.get("grid")
        captured = captured_by(grid) if inspect.isfunction(grid) else []
        around = State(captured)
        # What one config's hook fills is still unwritten for another.
        blank = [marks(one) for one in tensors_in((args, kwargs)) if is_fresh(one)]
        left_blank: list[set[str]] = []

        def launch(config: Any) -> Any:
            mark_blank(blank)
            if config.pre_hook:
                config.pre_hook({**tuner.nargs, **kwargs, **config.all_kwargs()})
            kernel = tuner.fn.run(*args, **kwargs, **config.all_kwargs())
            left_blank.extend(found for found in blank if BLANK in found)
            return kernel

        result, failure = None, None
        candidates = self.candidates[tuner] = []
        for config in tuner.prune_configs(kwargs) if len(tuner.configs) > 1 else tuner.configs:
            try:
                kernel = launch(config)
            except CompileTimeAssertionFailure as error:
                failure = error
                continue
            result = result or kernel
            candidates.append(config)
        if result is None and failure:
            raise failure
        # A grid function may leave behind what it worked out, and the winner's call of it is the last.
        if len(candidates) > 1 and captured and (around.has_changed() or not are_same(captured, captured_by(grid))):
            result = launch(self.winner(tuner))
        mark_blank(left_blank)
        return result

    def winner(self, tuner: Any) -> Any:
        """Which config has won is a decision, once the wrapper depends on it."""
        symbols, candidates = self.mode.symbols, self.candidates.get(tuner) or tuner.configs
        chosen = symbols.new(f"{tuner.base_fn.__name__}.config", 0, 0, len(tuner.configs))
        earlier = (config for at, config in enumerate(candidates[:-1]) if symbols.decide(chosen == at, "branch"))
        return next(earlier, candidates[-1])


def mark_blank(all_marks: list[set[str]]) -> None:
    for found in all_marks:
        found.add(BLANK)
