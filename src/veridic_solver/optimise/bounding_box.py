"""Search over real and unbounded variables, by under- and over-approximation.

Unbounded integers alternate between a box and what the box's refutation used.
"""

from fractions import Fraction
from math import ceil
from typing import Final, final

from librt.vecs import extend, vec
from mypy_extensions import i64

from veridic_model.runtime.limits import NARROW
from veridic_solver.core.literals import literal
from veridic_solver.core.random import Random
from veridic_solver.optimise.exact import ExactIncumbent
from veridic_solver.optimise.scheduler import Method
from veridic_solver.parameters import BOX_CONFLICTS, BOX_CREEPING, BOX_FIRST_SIDE
from veridic_solver.search.search import OUT_OF_BUDGET, REFUTED, SOLVED


@final
class BoundingBoxSearch(Method):
    """With the LP at hand, it runs only while that has no answer or may not branch."""

    def __init__(self, incumbent: ExactIncumbent, seed: int) -> None:
        super().__init__(incumbent, 1.0, 0.0)
        axes, hints = incumbent.kernel.axes, incumbent.model.hints
        sources = [x for x in incumbent.kernel.source_variables if x in axes and axes[x].integral]
        self._incumbent: Final = incumbent
        self._random: Final = Random(seed + 2)
        self._boxed: Final = [] if incumbent.arithmetic.relaxed else sources
        self._side = max([BOX_FIRST_SIDE, *[abs(value) for value in hints.values()]])
        self._budget = BOX_CONFLICTS
        self._streak = 0  # solutions in a row

    def is_ready(self) -> bool:
        relaxation = self._incumbent.arithmetic.relaxation
        return not (relaxation and relaxation.is_rooted() and self.search.takes_guests())

    def _is_over(self) -> bool:
        incumbent = self._incumbent
        return self.search.exhausted or incumbent.remark is not None or incumbent.is_satisfied()

    def run(self) -> None:
        if self._boxed:
            self._approximate(self._budget)
        self._incumbent.arithmetic.integers.gomory_share = 0.5
        self._attempt(vec[i64](), self._budget)
        self._budget += self._budget >> 1 if self._boxed else 0

    def _approximate(self, budget: int) -> None:
        """From below by a box; if that is refuted, from above by the constraints that took."""
        incumbent, search, arithmetic = self._incumbent, self.search, self._incumbent.arithmetic
        arithmetic.integers.gomory_share = 0.1
        if self._attempt(self._box(), budget) != REFUTED or self._is_over():
            return
        self._side *= 4
        interpolant = incumbent.listener.constraints_behind(search.last_step)
        if interpolant is not None:
            arithmetic.integers.gomory_share = 0.5
            arithmetic.linear.confine(interpolant)
            if search.solve(vec[i64](), budget) == SOLVED:
                tableau, places = arithmetic.linear.tableau, arithmetic.linear.places
                sizes = [ceil(abs(tableau.value(places[x]))) for x in self._boxed]
                self._side = max([self._side, *sizes])
                search.restart()
            arithmetic.linear.confine(None)
            if incumbent.waiting is not None and search.solve(vec[i64](), 0) != REFUTED:
                incumbent.improve(incumbent.waiting)

    def _box(self) -> vec[i64]:
        e, lits = self.search.e, list[i64]()
        for x in self._boxed:
            centre = min(max(int(e.lo(2 * x)), 0), int(e.hi(2 * x)))
            if abs(centre) + self._side < NARROW:
                lits += [
                    literal(2 * x, centre - self._side),
                    literal(2 * x + 1, -centre - self._side),
                ]
        return vec[i64](lits)

    def _attempt(self, box: vec[i64], budget: int) -> i64:
        """Takes solutions, until the box is refuted or the budget is spent."""
        incumbent, search = self._incumbent, self.search
        limit = search.database.conflicts + budget
        while search.solve(vec[i64](), 0) != REFUTED and not self._is_over():
            incumbent.report_progress()
            trial = self._trial()
            outcome = search.solve(extend(trial[:], box), max(limit - search.database.conflicts, 1))
            leapt = self._streak >= BOX_CREEPING
            self._streak = self._streak + 1 if outcome == SOLVED else 0
            if outcome == SOLVED:
                incumbent.take_solution()
            elif leapt and outcome == REFUTED:
                continue
            elif outcome == OUT_OF_BUDGET or len(trial) == 0 or not search.e.is_false(trial[0]):
                return outcome
            else:
                incumbent.stuck = 0
        return OUT_OF_BUDGET

    def _trial(self) -> vec[i64]:
        """A bound on the cost to assume. With functions, a solution is not the best near it."""
        incumbent, e = self._incumbent, self.search.e
        if incumbent.reached is None:
            return vec[i64]()
        goal, least = Fraction(incumbent.sufficient()), incumbent.floor()
        if incumbent.arithmetic.curves.functions and self._random.below(4):
            share = Fraction(int(self._random.below(7)) + 1, 8)
            goal -= share * (4 * abs(goal) + 4 if least is None else max(goal - least, Fraction(0)))
        elif self._streak >= BOX_CREEPING:
            leap = 2 * incumbent.gain
            goal -= leap if least is None else min(leap, max(goal - least, Fraction(0)) / 2)
        lit = incumbent.cheaper_than(goal) if goal < incumbent.reached else 0
        return vec[i64]([lit] if e.is_open(lit) else [])
