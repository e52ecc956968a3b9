"""Objective probing: which bound on the cost to assume next."""

from typing import Final, assert_never, final

from mypy_extensions import i64

from veridic_model.kernel.constraints import Linear
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import ALWAYS, bound_of, literal
from veridic_solver.options import Optimisation
from veridic_solver.parameters import TRIAL_EASY


def lean_towards_objective(e: Engine, cost: i64) -> None:
    """Give each term of a sum that bounds the cost its best value as its first phase."""
    for c in e.layout.kernel.constraints:
        if isinstance(c, Linear) and not c.differs and int(cost >> 1) in c.scope:
            if (c.weights[c.scope.index(cost >> 1)] > 0) == (cost & 1 == 1):
                for i, x in enumerate(c.scope):
                    if c.weights[i] < 0 and x != cost >> 1:
                        s: i64 = 2 * x
                        e.saved[s] = literal(s, -bound_of(e.initial[s + 1]))
                        e.saved[s + 1] = e.initial[s + 1]


@final
class TrialBounds:
    def __init__(self, e: Engine, cost: i64, strategy: Optimisation) -> None:
        self._e: Final = e
        self._cost: Final = cost
        self._strategy: Final = strategy
        self._stride: i64 = 0
        self._solved_at: i64 = -1

    def on_solution(self, conflicts: i64) -> None:
        """While solutions come easily, `decreasing` asks for ever larger gains."""
        easy = self._solved_at >= 0 and conflicts - self._solved_at <= TRIAL_EASY
        self._stride = min(2 * self._stride + 1, 1 << 40) if easy else 0
        self._solved_at = conflicts

    def assumption(self, conflicts: i64) -> i64:
        """Asked at the root."""
        lo, hi = self._e.lo(self._cost), self._e.hi(self._cost)
        if self._strategy == "increasing":
            wanted = lo
        elif self._strategy == "dichotomic":
            wanted = (lo + hi) >> 1 if self._solved_at >= 0 else hi
        elif self._strategy in ("decreasing", "auto", "cores"):
            if conflicts - self._solved_at > TRIAL_EASY:
                self._stride = 0
            wanted = max(hi - self._stride, (lo + hi) >> 1)
        else:
            assert_never(self._strategy)
        return literal(self._cost ^ 1, -wanted) if wanted < hi else ALWAYS
