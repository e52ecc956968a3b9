"""Schedules LP solves: branch-and-cut, and the primal heuristics."""

from math import inf
from typing import TYPE_CHECKING, Final, final

from veridic_model.kernel.atoms import TRUE, variable_of
from veridic_model.kernel.constraints import (
    Comparison,
    Equal,
    KernelConstraint,
    Linear,
    Maximum,
    Nogood,
)
from veridic_solver.core.problem import Problem
from veridic_solver.core.random import Random
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.scheduler import Method
from veridic_solver.parameters import (
    DIVE_DECAY,
    DIVE_EFFORT,
    DIVE_LEAST,
    DIVE_LINEAR_DECAY,
    DIVE_LINEAR_LEAST,
    LP_BEGUN_SHARE,
    LP_DELAY,
    LP_DELAY_FACTOR,
    LP_DELAY_PER_TERM,
    LP_FIRST_SHARE,
    LP_FIRST_TERMS,
    LP_LATER_TERMS,
    LP_LEAST_SHARE,
    LP_LINEAR_SHARE,
    LP_MOST_SHARE,
    LP_ROUTES_SHARE,
    LP_SMALL_DELAY,
    LP_TAILING_OFF,
    SURROGATE_RISE,
)

if TYPE_CHECKING:
    from veridic_solver.optimise.lp_search import LpSearch


def _is_sum(c: KernelConstraint) -> bool:
    return isinstance(c, Linear) and c.guard == TRUE and not c.differs and len(c.scope) > 2


def _is_linear(problem: Problem, lenient: bool = False) -> bool:
    """Whether the model is an integer program, with more than clauses.

    If `lenient`, it may have maxima and guards too.
    """
    for c in problem.constraints:
        if isinstance(c, Nogood):
            if any(problem.domains[variable_of(packed)].size > 2 for packed in c.nogood):
                return False
        elif lenient and isinstance(c, (Linear, Maximum)):
            continue
        elif not isinstance(c, (Linear, Equal, Comparison)) or c.guard != TRUE:
            return False
    return any(_is_sum(c) or isinstance(c, Comparison) for c in problem.constraints)


def _delay(incumbent: Incumbent, linear: bool) -> float:
    problem = incumbent.search.e.layout.problem
    size = problem.size()
    if linear and incumbent.cost:
        if size < LP_FIRST_TERMS:
            return LP_SMALL_DELAY
        return (
            -0.5 if sum([len(c.variables()) for c in problem.constraints]) < LP_LATER_TERMS else 1.0
        )
    counting = sum([len(c.variables()) for c in problem.constraints if _is_sum(c)])
    promising = incumbent.sum is not None or 4 * counting > size
    return (LP_DELAY + LP_DELAY_PER_TERM * float(size)) * (1.0 if promising else LP_DELAY_FACTOR)


@final
class BranchAndCut(Method):
    """Solves the root, cuts, and branches on the relaxation; if `forced`, from the start."""

    def __init__(self, incumbent: Incumbent, random: Random, forced: bool) -> None:
        linear = _is_linear(incumbent.search.e.layout.problem)
        super().__init__(incumbent, LP_FIRST_SHARE, -1.0 if forced else _delay(incumbent, linear))
        self.lp: LpSearch | None = None
        self.linear: Final = linear
        self._random: Final = random
        self._forced: Final = forced
        self._routing = False
        self._fade = 1.0
        self._rooted = False
        self._tailing = False
        self._surrogate_value = -inf  # of the root, when that constraint was made

    def is_ready(self) -> bool:
        return not self._rooted or self.search.takes_guests()

    def hasten(self, routing: bool) -> None:
        """Another method has found rows, or routes, that promise a good bound."""
        self.spent, self._routing = min(self.spent, max(self.clock, 0.0)), routing
        self.share = self.earned()

    def at_root(self) -> None:
        if self.lp is not None:
            self.reprice(self.earned())
            if not self.lp.relaxation.fix_by_reduced_costs():
                self.search.fail()
            elif not self._forced and self.e.head == self.e.top:
                self._renew_surrogate(self.lp)

    def _renew_surrogate(self, lp: "LpSearch") -> None:
        value, ceiling = lp.relaxation.root_value, lp.relaxation.program.ceiling(1.0)
        if value - self._surrogate_value > SURROGATE_RISE * max(ceiling - value, 1.0):
            self._surrogate_value = value
            self.e.relaxation = lp.relaxation.surrogate() or self.e.relaxation

    def run(self) -> None:
        lp = self.lp
        if lp is None:
            from veridic_solver.optimise.lp_search import LpSearch

            lp = self.lp = LpSearch(
                self.incumbent,
                self._random,
                self.linear and self.incumbent.kernel.exact,
            )
            if self.incumbent.sum is not None and _is_linear(self.e.layout.problem, True):
                lp.relaxation.interior = True
            lp.solve_root(self._forced, 1.0)
        elif not lp.is_solved():
            lp.solve_root(False, self.share)
        elif self._tailing and lp.solve_root(False, self.share):
            self._tailing = False
            lp.branch(self)
        else:
            self._cut(lp)
        if self._forced:
            self.e.relaxation = lp.relaxation
        self._fade *= 0.95
        self.share = self.earned()

    def _cut(self, lp: "LpSearch") -> None:
        before, search = lp.closure(), self.search
        if lp.solve_root(True, self.share):
            self._rooted = True
            if search.takes_guests():
                lp.branch(self)
        elif search.takes_guests() and (self.linear or self._routing):  # elsewhere, others branch
            self._tailing = lp.closure() - before < LP_TAILING_OFF * (1.0 - before)

    def trial(self) -> float:
        """A poor solution makes the gap look wide, so the relaxation may try for a better one."""
        lp = self.lp
        share = min(4.0 * lp.closure(), 0.6) if lp and lp.is_untried() else 0.0
        return share * self.search.remoteness()

    def earned(self) -> float:
        """Its share, by the gap that it closed and by its part in the conflicts under it."""
        lp, incumbent = self.lp, self.incumbent
        if self._routing:
            return LP_ROUTES_SHARE
        if lp is None or not lp.is_solved():
            trial = max(self.trial(), LP_FIRST_SHARE * self.search.remoteness()) * self._fade
            if lp is not None and incumbent.sum is not None:  # building it is paid for
                trial = max(trial, LP_BEGUN_SHARE * self.search.remoteness() * self._fade)
            if self.linear and lp is not None and incumbent.cost and incumbent.best is not None:
                return max(LP_LINEAR_SHARE * self._fade, 1.0)
            return 1.0 if self._forced or self.linear else max(trial, LP_LEAST_SHARE)
        found = (float(lp.relaxation.conflicts) + 20.0) / (float(lp.nodes) + 20.0)
        share = LP_MOST_SHARE * lp.closure() ** 8
        if self.linear and incumbent.cost and incumbent.best is None:
            share = max(share, LP_LINEAR_SHARE)
        if lp.relaxation.is_uncut():  # it has yet to show what it can do
            share = max(share, lp.closure() * self.search.remoteness())
        if self.linear:
            share = max(share, LP_LINEAR_SHARE * lp.closure())
        return max(share * min(2.0 * found, 1.0) ** 2, 1.0 if self._forced else LP_LEAST_SHARE)


@final
class PrimalHeuristics(Method):
    """Looks for solutions near the relaxation's, for as long as that pays."""

    def __init__(self, tree: BranchAndCut) -> None:
        super().__init__(tree.incumbent, LP_FIRST_SHARE, 0.0)
        self._tree: Final = tree
        self._weight = 1.0
        self._reward = 0.0

    def _earned(self) -> float:
        if self.incumbent.is_led and (self.incumbent.is_routing() or not self._tree.linear):
            return max(LP_FIRST_SHARE, self._reward)
        return max(self._tree.earned(), self._tree.trial(), self._reward)

    def is_ready(self) -> bool:
        lp = self._tree.lp
        solved = lp is not None and lp.is_solved()
        return solved and self._earned() > LP_LEAST_SHARE and self.search.takes_guests()

    def at_root(self) -> None:
        self.reprice(self._earned() * self._weight)

    def run(self) -> None:
        lp = self._tree.lp
        assert lp is not None
        before = self.e.work
        found = lp.solve_root(False, self.share) and lp.explore(self)
        decay, least = (
            (DIVE_LINEAR_DECAY, DIVE_LINEAR_LEAST)
            if self._tree.linear
            else (DIVE_DECAY, DIVE_LEAST)
        )
        effort = min(float(self.e.work - before) / DIVE_EFFORT + 0.05, 1.0)
        self._weight = 1.0 if found else max(decay**effort * self._weight, least)
        self._reward = 0.5 if found else self._reward / 2.0
        self.share = self._earned() * self._weight
