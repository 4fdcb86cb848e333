"""Results of slow stages, each kept until its inputs change."""

from collections.abc import Callable, Container, Hashable
from typing import Any, TypeVar

T = TypeVar("T")


class StageCache:
    """Holds the latest result of each named stage.

    A variant's cache stands on the analysis's own. It takes from there whatever has the same inputs, and displaces
    nothing, so a variant that leaves the match alone does not match again.
    """

    def __init__(self, beneath: "StageCache | None" = None) -> None:
        self._stages: dict[str, tuple[Hashable, Any]] = {}
        self._beneath = beneath

    def get(self, name: str, inputs: Hashable, compute: Callable[[], T]) -> T:
        if not self.holds(name, inputs):
            self._stages.pop(name, None)  # its memory is freed before the new one takes as much
            if self._beneath is not None and self._beneath.holds(name, inputs):
                self._stages[name] = self._beneath._stages[name]
            else:
                self._stages[name] = inputs, compute()
        result: T = self._stages[name][1]
        return result

    def inputs_of(self, name: str) -> Hashable:
        """What the stage was last worked out from, for the key of a stage that follows it."""
        return self._stages[name][0]

    def keep_only(self, names: Container[str]) -> None:
        self._stages = {name: stage for name, stage in self._stages.items() if name in names}

    def holds(self, name: str, inputs: Hashable) -> bool:
        return name in self._stages and self._stages[name][0] == inputs
