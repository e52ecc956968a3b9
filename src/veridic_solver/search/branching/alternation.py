"""The default brancher: variable orders and LNS, among which the scheduler alternates."""

from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from veridic_solver import parameters
from veridic_solver.core.analysis import Analysis
from veridic_solver.core.literals import ALWAYS
from veridic_solver.search.branching.base import Brancher, ValueOrder

MAIN: Final = 0
SECOND: Final = 1
LNS: Final = 2


@final
class Alternation(Brancher):
    """The main order decides whatever the chosen one leaves. Each is made when first chosen."""

    def __init__(self, values: ValueOrder, make: Callable[[int], Brancher], lns: bool) -> None:
        self._values: Final = values
        self._make: Final = make
        self._main: Final = make(MAIN)
        self._made: Final = {k: make(k) for k in ([LNS] if lns else [])} | {MAIN: self._main}
        self._chosen = MAIN
        self._brancher = self._main
        self._lbds: Final = [parameters.HIGH_LBD] * 3  # of recent nogoods
        self._conflicts: i64 = 0
        self._fruitless: i64 = -1  # conflicts since the last solution
        self.has_lns: Final = lns
        self.loyal = False  # to the second order, until that has found a solution and stalled
        self.hosting = False  # a guest, which the main order serves

    def choose(self, strategy: int) -> None:
        """At the root. LNS lasts for one neighbourhood, and the others until the next choice."""
        if strategy not in self._made:
            self._made[strategy] = self._make(strategy)
        self._chosen, self._brancher = strategy, self._made[strategy]
        stalled = self._fruitless > 0 and self._fruitless // parameters.REPHASE_CONFLICTS % 2 == 1
        self._values.stray(stalled and strategy != LNS and not self.loyal)
        self._brancher.on_restart()

    def decide(self) -> i64:
        lit = ALWAYS if self.hosting else self._brancher.decide()
        return self._main.decide() if lit == ALWAYS else lit

    def on_conflict(self, analysis: Analysis) -> None:
        self._fruitless += i64(self._fruitless >= 0)
        self._conflicts += 1
        self._main.on_conflict(analysis)
        if not self.hosting:
            if self._conflicts & 7 == 0:
                lbd = float(analysis.lbd(analysis.nogood, 0, analysis.size))
                self._lbds[self._chosen] += (lbd - self._lbds[self._chosen]) / 64.0
            if self._chosen != MAIN:
                self._brancher.on_conflict(analysis)

    def on_solution(self) -> None:
        self._fruitless = 0
        if self.has_lns:
            self._made[LNS].on_solution()

    def on_restart(self) -> None:
        self.loyal = self.loyal and self._fruitless < parameters.ANNOTATION_PATIENCE
        if self._chosen == LNS:
            self._chosen, self._brancher = MAIN, self._main

    def has_solution(self) -> bool:
        """Symmetry breaking may rule out one from elsewhere, so that the search never meets it."""
        return self._fruitless >= 0

    def is_spent(self) -> bool:
        return self._brancher.is_spent()

    def remoteness(self) -> float:
        """A nogood over k levels rules out about 2^-k of the search, so a low LBD bodes well."""
        lbd = min(self._lbds[MAIN], self._lbds[SECOND] if SECOND in self._made else 1e9)
        return min(max((lbd / parameters.HIGH_LBD) ** 3, parameters.LOW_LBD_FACTOR), 1.0)
