"""Fractional diving: rounds the relaxation's solution, a batch of columns at a time."""

from math import floor
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver import parameters
from veridic_solver.core.analysis import Analysis
from veridic_solver.core.literals import ALWAYS
from veridic_solver.core.random import Random
from veridic_solver.search.branching.base import Brancher
from veridic_solver.search.branching.fractional import Fractional


@final
class Dive(Brancher):
    """After a backjump, its roundings are decided again before the LP is solved."""

    def __init__(self, fractional: Fractional, random: Random, until: i64) -> None:
        self._fractional: Final = fractional
        self._relaxation: Final = fractional.relaxation
        self._columns: Final = fractional.relaxation.pool.columns
        self._random: Final = random
        self._until: Final = until
        self._last_failure: Final = fractional.relaxation.conflicts + parameters.DIVE_FAILURES
        self._conflicts_left = parameters.DIVE_CONFLICTS

    def on_conflict(self, analysis: Analysis) -> None:
        self._conflicts_left -= 1

    def is_spent(self) -> bool:
        failed = self._conflicts_left <= 0 or self._relaxation.conflicts >= self._last_failure
        return failed or self._columns.e.work > self._until

    def decide(self) -> i64:
        relaxation = self._relaxation
        lit = relaxation.next_fixing()
        if lit != ALWAYS or not relaxation.is_current():
            return lit
        candidates = self._fractional.candidates()
        if len(candidates) == 0:
            return self._fractional.follow()
        relaxation.fix_next(self._settled())
        relaxation.fix_next(self._rounded(candidates))
        return relaxation.next_fixing()

    def _settled(self) -> vec[i64]:
        """The binary columns that have come to their upper bounds."""
        program, columns, lits = self._relaxation.program, self._columns, vec[i64]()
        for j in program.integers:
            if columns.is_binary(j) and program.rise(2 * j) > 1.0 - parameters.INTEGRALITY:
                lit = columns.at_least(2 * j, floor(program.values[j] + 0.5))
                lits = append(lits, lit) if columns.e.is_open(lit) else lits
        return lits

    def _rounded(self, candidates: vec[i64]) -> vec[i64]:
        """Those with the shortest way up, or towards the guide."""
        fractional, order = self._fractional, list[tuple[float, int]]()
        for j in candidates:
            k = fractional.side_of(j)
            order.append((fractional.gap(k) + 0.1 * self._random.fraction(), k))
        self._columns.e.spend(2 * len(order))
        order = sorted(order)[: 1 + int(parameters.DIVE_BATCH * float(len(order)))]
        near = [k for gap, k in order if gap < 0.6] or [order[0][1]]
        return vec[i64]([fractional.raising(k) for k in near])
