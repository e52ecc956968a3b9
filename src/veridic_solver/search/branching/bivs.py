"""Bound-impact value selection (Fages and Prud'homme, 2017)."""

from typing import Final, final

from mypy_extensions import i64

from veridic_solver.parameters import BIVS_VALUES
from veridic_solver.search.branching.base import ValueOrder, Variables


@final
class BoundImpact(ValueOrder):
    """Tries each value, and takes the one that leaves the best bound on the cost."""

    def __init__(self, variables: Variables, cost: i64) -> None:
        super().__init__(variables)
        self._cost: Final = cost

    def target(self, x: i64) -> i64:
        e = self.e
        best, best_bound = e.lo(2 * x), e.hi(self._cost) + 1
        for value in self.variables.values(x, BIVS_VALUES):
            e.decide(self.variables.towards(x, value))
            if e.propagate() and e.lo(self._cost) < best_bound:
                best, best_bound = value, e.lo(self._cost)
            e.backtrack(e.level - 1)
        return best
