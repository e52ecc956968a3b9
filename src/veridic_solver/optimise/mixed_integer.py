"""Branch-and-cut for mixed-integer programs, with RINS."""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.arithmetic.separation import Separator
from veridic_solver.core.literals import literal
from veridic_solver.core.random import Random
from veridic_solver.optimise.exact import ExactIncumbent
from veridic_solver.parameters import MIP_CUT_PATIENCE, MIP_CUT_ROUNDS, MIP_NEIGHBOURHOODS
from veridic_solver.search.search import REFUTED


@final
class MixedIntegerSearch:
    """`attempt` searches under assumptions, for so many conflicts, and takes the solutions."""

    def __init__(
        self, incumbent: ExactIncumbent, random: Random, attempt: Callable[[vec[i64], int], i64]
    ) -> None:
        assert incumbent.arithmetic.relaxation is not None
        self._incumbent: Final = incumbent
        self._relaxation: Final = incumbent.arithmetic.relaxation
        self._separator: Final = Separator(incumbent.arithmetic.relaxation)
        self._random: Final = random
        self._attempt: Final = attempt

    def run(self, is_over: Callable[[], bool]) -> None:
        incumbent, turn, cut_at = self._incumbent, 0, -1
        while not is_over():
            if (
                incumbent.solutions > cut_at and turn & (turn - 1) == 0
            ):  # a better cutoff fixes more
                self._cut(MIP_CUT_ROUNDS if turn == 0 else MIP_CUT_PATIENCE)
                cut_at = incumbent.solutions
            self._attempt(vec[i64](), 1)
            turn, left = turn + 1, MIP_NEIGHBOURHOODS
            while left and self._relaxation.guide and self._settle() and not is_over():
                found = incumbent.solutions
                self._attempt(self._neighbourhood(), 1)
                left = (
                    MIP_NEIGHBOURHOODS
                    if incumbent.solutions > found
                    else left - 1
                    if turn < 4
                    else 0
                )

    def _settle(self) -> bool:
        return self._incumbent.search.solve(vec[i64](), 0) != REFUTED

    def _cut(self, rounds: int) -> None:
        relaxation, reached = self._relaxation, list[float]()
        while self._settle() and len(reached) < rounds:
            self._incumbent.report_progress()
            reached.append(relaxation.objective)
            recent = reached[-1] - reached[max(len(reached) - 1 - MIP_CUT_PATIENCE, 0)]
            idle = len(reached) > MIP_CUT_PATIENCE and recent <= (reached[-1] - reached[0]) / 200.0
            if idle or not self._separator.add_cuts():
                return

    def _neighbourhood(self) -> vec[i64]:
        """Fixes most of the integers on which the root's LP and the best solution agree (RINS)."""
        relaxation, linear = self._relaxation, self._incumbent.arithmetic.linear
        values, lits, share = (
            relaxation.values or relaxation.guide,
            list[i64](),
            0.6 + 0.4 * self._random.fraction(),
        )
        for j in relaxation.integers:
            s, value = 2 * linear.columns[j], round(relaxation.guide[j])
            if (
                abs(values[j] - value) < 0.1
                and linear.e.lo(s) <= value <= linear.e.hi(s)
                and self._random.fraction() < share
            ):
                lits += [literal(s, value), literal(s + 1, -value)]
        return vec[i64](lits)
