"""Search over real and unbounded variables, by under- and over-approximation.

Unbounded integers alternate between a box and what the box's refutation used.
"""

from fractions import Fraction
from math import ceil
from typing import Final, final

from librt.vecs import extend, vec
from mypy_extensions import i64

from veridic_model.runtime.limits import NARROW
from veridic_solver.arithmetic.linear import TooFine
from veridic_solver.core.literals import bound_of, literal
from veridic_solver.core.random import Random
from veridic_solver.optimise.exact import ExactIncumbent
from veridic_solver.parameters import BOX_CONFLICTS, BOX_CREEPING, BOX_FIRST_SIDE, BOX_PATIENCE
from veridic_solver.search.search import OUT_OF_BUDGET, REFUTED, SOLVED

_UNBOUNDED: Final = "the objective improves without end, so there is no optimum"
_NARROW: Final = "a narrow box could be neither refuted nor shown to hold a solution"


@final
class BoundingBoxSearch:
    def __init__(self, incumbent: ExactIncumbent, seed: int) -> None:
        arithmetic, kernel = incumbent.arithmetic, incumbent.kernel
        sources = [
            x for x in kernel.source_variables if x in kernel.axes and kernel.axes[x].integral
        ]
        self._incumbent: Final = incumbent
        self._search: Final = incumbent.search
        self._random: Final = Random(seed + 2)
        self._boxed: Final = sources if arithmetic.relaxation is None else []
        self._side = max(
            [BOX_FIRST_SIDE, *[abs(value) for value in incumbent.model.hints.values()]]
        )
        self._stuck = 0
        self._streak = 0  # solutions in a row
        self._gain = Fraction(0)  # of the last one

    def _is_over(self) -> bool:
        incumbent = self._incumbent
        return self._search.exhausted or incumbent.remark is not None or incumbent.is_satisfied()

    def run(self) -> None:
        """Returns when the answer is known, or cannot be; raises Stopped if the budget ends."""
        incumbent, model = self._incumbent, self._incumbent.model
        if len(model.hints) == len(model.names) and not model.reals:
            given = [model.hints[i] for i in range(len(model.names))]
            if incumbent.is_better(given) and self._search.solve(vec[i64](), 0) != REFUTED:
                incumbent.improve(given)
        budget = BOX_CONFLICTS
        try:
            if incumbent.arithmetic.relaxation is not None:
                from veridic_solver.optimise.mixed_integer import MixedIntegerSearch

                MixedIntegerSearch(incumbent, self._random, self._attempt).run(self._is_over)
            while not self._is_over():
                if self._boxed:
                    self._approximate(budget)
                incumbent.arithmetic.integers.gomory_share = 0.5
                self._attempt(vec[i64](), budget)
                budget += budget >> 1 if self._boxed else 0
        except TooFine:
            incumbent.remark = "stopped: what is left is too thin for the arithmetic's unit"

    def _approximate(self, budget: int) -> None:
        """From below by a box; if that is refuted, from above by the constraints that took."""
        incumbent, search, arithmetic = self._incumbent, self._search, self._incumbent.arithmetic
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
                self._side = max(
                    [self._side, *[ceil(abs(tableau.value(places[x]))) for x in self._boxed]]
                )
                search.restart()
            arithmetic.linear.confine(None)
            if incumbent.waiting is not None and search.solve(vec[i64](), 0) != REFUTED:
                incumbent.improve(incumbent.waiting)

    def _box(self) -> vec[i64]:
        e, lits = self._search.e, list[i64]()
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
        incumbent, search = self._incumbent, self._search
        limit = search.database.conflicts + budget
        while search.solve(vec[i64](), 0) != REFUTED and not self._is_over():
            incumbent.report_progress()
            trial = self._trial()
            outcome = search.solve(extend(trial[:], box), max(limit - search.database.conflicts, 1))
            leapt, self._streak = (
                self._streak >= BOX_CREEPING,
                self._streak + 1 if outcome == SOLVED else 0,
            )
            if outcome == SOLVED:
                self._take()
            elif leapt and outcome == REFUTED:
                continue
            elif outcome == OUT_OF_BUDGET or len(trial) == 0 or not search.e.is_false(trial[0]):
                return outcome
            else:
                self._stuck = 0
        return OUT_OF_BUDGET

    def _take(self) -> None:
        incumbent, found = self._incumbent, self._incumbent.waiting
        if found is None:
            incumbent.note_candidate()
            self._search.restart()
        else:
            before = self._search.e.root[incumbent.cost ^ 1]
            self._search.stay_near_solution()
            reached = incumbent.reached
            incumbent.improve(found)
            self._gain = Fraction(0 if reached is None else reached - (incumbent.reached or 0))
            now = self._search.e.root[incumbent.cost ^ 1]
            curved = len(incumbent.arithmetic.curves.functions) > 0
            if incumbent.arithmetic.unbounded or (
                curved and incumbent.cost and bound_of(now) >= NARROW
            ):
                incumbent.remark = (
                    _UNBOUNDED
                    if incumbent.arithmetic.unbounded
                    else "stopped: the objective has left every bound behind"
                )
            if not curved or bound_of(now) > bound_of(before) + 16:
                self._stuck = -1
        self._stuck += 1
        if self._stuck > BOX_PATIENCE:
            incumbent.remark = _NARROW

    def _trial(self) -> vec[i64]:
        """A bound on the cost to assume. With functions, a solution is not the best near it."""
        incumbent, e = self._incumbent, self._search.e
        if incumbent.reached is None:
            return vec[i64]()
        goal, least = Fraction(incumbent.sufficient()), incumbent.floor()
        if incumbent.arithmetic.curves.functions and self._random.below(4):
            share = Fraction(int(self._random.below(7)) + 1, 8)
            goal -= share * (4 * abs(goal) + 4 if least is None else max(goal - least, Fraction(0)))
        elif self._streak >= BOX_CREEPING:
            leap = 2 * self._gain
            goal -= leap if least is None else min(leap, max(goal - least, Fraction(0)) / 2)
        lit = incumbent.cheaper_than(goal) if goal < incumbent.reached else 0
        return vec[i64]([lit] if e.is_open(lit) else [])
