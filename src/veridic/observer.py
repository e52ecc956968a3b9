"""The interface for progress reports."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from veridic_model.source.model import Model
    from veridic_solver.core.scaffold import Scaffold
    from veridic_solver.optimise.incumbent import Incumbent


class Observer:
    def on_model(self, model: "Model") -> None:
        pass

    def on_search(self, incumbent: "Incumbent", scaffold: "Scaffold | None") -> None:
        pass

    def on_solution(self, model: "Model", values: list[int]) -> None:
        """May raise Stopped."""

    def on_progress(self, objective: float | None, bound: float | None) -> None:
        """One of them has changed. May raise Stopped."""

    def on_cubes(self, done: int, left: int, share: float) -> None:
        """So many are refuted, and are about that share of the whole."""

    def stage(self, name: str) -> Callable[[float], None]:
        """A stage begins; the function returned takes the share of it that is done."""
        return lambda share: None
