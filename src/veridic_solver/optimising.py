"""Which bound on the cost to assume next. A trial bound is a decision, never a fact."""

from typing import Final, final

from mypy_extensions import i64

from veridic_solver.engine import Engine
from veridic_solver.literals import ALWAYS, literal

_EASY: Final = 30  # conflicts


@final
class TrialBounds:
    def __init__(self, e: Engine, cost: i64, strategy: str) -> None:
        self._e: Final = e
        self._cost: Final = cost
        self._strategy: Final = strategy
        self._stride: i64 = 0
        self._solved_at: i64 = -1

    def on_solution(self, conflicts: i64) -> None:
        """While solutions come easily, `decreasing` asks for ever larger gains."""
        easy = self._solved_at >= 0 and conflicts - self._solved_at <= _EASY
        self._stride = min(2 * self._stride + 1, 1 << 40) if easy else 0
        self._solved_at = conflicts

    def assumption(self, conflicts: i64) -> i64:
        """Asked at the root."""
        lo, hi = self._e.lo(self._cost), self._e.hi(self._cost)
        if self._strategy == "increasing":
            wanted = lo
        elif self._strategy == "dichotomic":
            wanted = (lo + hi) >> 1 if self._solved_at >= 0 else hi
        else:
            if conflicts - self._solved_at > _EASY:
                self._stride = 0
            wanted = max(hi - self._stride, (lo + hi) >> 1)
        return literal(self._cost ^ 1, -wanted) if wanted < hi else ALWAYS
