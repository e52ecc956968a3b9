"""Core-guided search: OLL over integer sums, with stratification and weight-aware extraction.

After Morgado, Dodaro and Marques-Silva (2014), Berg and Järvisalo (2017), and Gange et al. (2020).
"""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.inequalities import Inequality
from veridic_model.source.domain import span
from veridic_prooflog.derivations import Definition
from veridic_solver.core.literals import bound_of, literal, signed_of
from veridic_solver.core.objective import Objective
from veridic_solver.core.problem import Problem
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.scheduler import NEVER_AGAIN, Method
from veridic_solver.parameters import (
    CORES_CHEAP,
    CORES_DELAY,
    CORES_DEPTH,
    CORES_FIRST_SHARE,
    CORES_LEAST_SHARE,
    CORES_QUICK,
    CORES_RESTART,
    CORES_VARIABLES,
)
from veridic_solver.presolve.restating import derive_open_part
from veridic_solver.propagators.linear import AtMost, linear_of
from veridic_solver.search.branching.base import Restarting
from veridic_solver.search.restarts import luby
from veridic_solver.search.search import OUT_OF_BUDGET, REFUTED

_WIDEST: Final = 2**36 - 1


def objective_for_cores(problem: Problem, cost: i64) -> Objective | None:
    """If the cost is a sum, this also sets variables aside for the sums of its cores."""
    objective = Objective(problem, cost, CORES_DEPTH)
    terms = objective.terms()
    domains = problem.domains
    reach = [w * max(-domains[s >> 1].lo, domains[s >> 1].hi) for s, w in terms.items()]
    if not objective.is_sum() or len(terms) < 2 or sum(reach) + abs(objective.row.bound) > 1 << 59:
        return None
    problem.set_aside(min(4 * len(terms) + 64, CORES_VARIABLES))
    return objective


@final
class Cores(Method):
    """Assumes each term at its least. A core's sum becomes a term, with its least weight."""

    def __init__(self, incumbent: Incumbent, objective: Objective, forced: bool) -> None:
        share, delay = (1000.0, -1.0) if forced else (CORES_FIRST_SHARE, CORES_DELAY)
        super().__init__(incumbent, share, delay)
        self._forced: Final = forced
        self._problem: Final = self.e.layout.problem
        self._weights: Final = objective.terms()  # less those of the pending cores
        self._row = objective.row
        self._terms = self._flattened(objective.row)
        self._facts = objective.facts
        self._pending: Final[list[tuple[int, list[int]]]] = []  # a weight, and signed variables
        self._propagator: AtMost | None = None
        self._stratum = max(self._weights.values())
        self._stalls = 0
        self._worked = 0.0
        self._price = 0.0  # of a recent turn, in conflicts
        self._history: list[tuple[float, int]] = []  # its work, and its bound then

    def is_ready(self) -> bool:
        routed = self.incumbent.is_routing() and self.incumbent.is_led
        return self._forced or (self.search.takes_guests() and not routed)

    def _descend(self, assumptions: vec[i64]) -> i64:
        conflicts = CORES_QUICK if self._pending else CORES_RESTART * luby(self._stalls + 1)
        return self.descend(assumptions, Restarting(conflicts))

    def _at_least(self, s: int, room: i64) -> i64:
        return literal(s ^ 1, -self.e.lo(s) - room)

    def run(self) -> None:
        e, before, conflicts = self.e, self.e.work, self.search.database.conflicts
        # The sums of earlier cores go first: one that came last would be violated by then.
        defined = 2 * len(self._problem.kernel.domains)
        strata: dict[int, list[int]] = {}
        for s, w in self._weights.items():
            if w >= self._stratum and not e.is_fixed(s):
                key = -2 * w + int(s < defined)
                if key not in strata:
                    strata[key] = []
                strata[key].append(s)
        e.spend(len(self._weights))
        terms = [self._at_least(s, 0) for key in sorted(strata) for s in sorted(strata[key])]
        outcome = self._descend(vec[i64](terms))
        if self.search.exhausted:
            return
        self._stalls = self._stalls + 1 if outcome == OUT_OF_BUDGET else 0
        if outcome == REFUTED and not self._is_outsized():
            self._take_core()
        elif self._pending:
            self._reformulate()
        else:  # a solution, or a stall: the lighter terms may have easier cores
            lower = [w for w in self._weights.values() if 0 < w < self._stratum]
            self._stratum = max(min(max(lower, default=1), 2 * self._stratum // 3), 1)
        self._worked += float(e.work - before)
        self._price += (float(self.search.database.conflicts - conflicts) - self._price) / 16.0
        self._reconsider()

    def _is_outsized(self) -> bool:
        """Such a core tends to rest on the best solution's cost, which pending ones do not feel."""
        sizes = [len(members) for _, members in self._pending]
        return len(self.search.core) > 4 * max(sizes, default=len(self.search.core)) + 4

    def _is_at_root(self) -> bool:
        return self.search.solve(vec[i64](), 0) != REFUTED

    def _take_core(self) -> None:
        search, e = self.search, self.e
        core, step = search.core, search.last_step
        if len(core) > 2:  # in the opposite order, a part of it may fail
            backwards = vec[i64](sorted([int(lit) for lit in core], key=self._weight_of))
            if self._descend(backwards) == REFUTED and not search.exhausted:
                core, step = search.core, search.last_step
        if not self._is_at_root() or any(e.is_false(lit) for lit in core):
            return
        open_lits = [int(lit) for lit in core if not e.is_true(lit)]
        members = list(dict.fromkeys([int(signed_of(lit)) ^ 1 for lit in open_lits]))
        search.forbid(core, step)
        if len(members) == 1:
            self._exhaust(members[0])
        elif members:
            weight = min([self._weights[s] for s in members])
            for s in members:
                self._weights[s] -= weight
            self._pending.append((weight, members))
            if len(self._pending) > 32 + len(self._weights) // 16:
                self._reformulate()

    def _weight_of(self, lit: int) -> tuple[int, int]:
        s = int(signed_of(lit)) ^ 1
        return -self._weights[s], -s

    def _exhaust(self, s: int) -> None:
        """Raises the term's bound in strides that double, for as long as that is easy."""
        search, stride = self.search, i64(0)
        while self._is_at_root() and not self.e.is_fixed(s):
            stride = min(stride, self.e.hi(s) - self.e.lo(s) - 1)
            trial = vec[i64]([self._at_least(s, stride)])
            if self.descend(trial, Restarting(CORES_QUICK)) != REFUTED or search.exhausted:
                return
            search.forbid(search.core, search.last_step)
            stride = 2 * stride + 1

    def _defined(self, members: list[int]) -> Definition | None:
        """A fresh variable for the sum of their rises, unless none is left that fits."""
        e, total = self.e, Inequality(0)
        widest = sum([-int(bound_of(e.initial[s ^ 1]) + bound_of(e.initial[s])) for s in members])
        if widest > _WIDEST or not self._problem.has_spare():
            return None
        for s in members:
            total.add_variable(s >> 1, -1 if s & 1 else 1)
            total.bound += int(bound_of(e.initial[s]))
        x = self._problem.take_spare(span(0, widest))
        e.widen(x, widest)
        return Definition(x, span(0, widest), total, False)

    def _reformulate(self) -> None:
        """Makes the pending cores terms of the objective, and has the new sum bound the cost."""
        if not self._is_at_root():
            return
        e, row, facts, sums = self.e, Inequality(0), self._facts, list[int]()
        row.include(self._row, 1)
        for weight, members in self._pending:
            definition = self._defined(members)
            if definition is None:
                self.spent = NEVER_AGAIN
                continue
            step = self._problem.journal.define(definition)
            AtMost(e, step, linear_of(definition.rows()[0]))
            row.include(definition.rows()[1], weight)
            facts.append((weight, step, 1))
            sums.append(2 * definition.variable)
            self._weights[sums[-1]] = weight
        self._pending.clear()
        step = derive_open_part(e, self.search.logger, row, facts, self.incumbent.cost >> 1)
        self._row, self._terms, self._facts = row, self._flattened(row), [(1, step, 0)]
        if self._propagator is not None:
            self._propagator.retired = True
        self._propagator = AtMost(e, step, linear_of(row))
        e.regroup()
        for s in sums:
            self._exhaust(s)

    def _flattened(self, row: Inequality) -> vec[i64]:
        """The weight and signed variable of each term but the cost."""
        terms, cost = vec[i64](), int(self.incumbent.cost >> 1)
        for x, w in row.variables.items():
            if x != cost:
                terms = append(append(terms, abs(w)), 2 * x + int(w < 0))
        return terms

    def _bound(self) -> int:
        terms, total = self._terms, i64(0)
        for at in range(0, len(terms), 2):
            total += terms[at] * self.e.lo(terms[at + 1])
        return int(total) - self._row.bound + sum([weight for weight, _ in self._pending])

    def _reconsider(self) -> None:
        """Its share follows how soon, at its recent pace, it would close the gap."""
        if self._forced:
            self.share = 1000.0 if self._stalls < 64 else 1.0
            return
        bound, history = self._bound(), self._history
        history.append((self._worked, bound))
        while len(history) > 2 and history[1][0] < 0.7 * self._worked:
            history.pop(0)
        pace = float(bound - history[0][1]) / (self._worked - history[0][0] + 1.0)
        gap = float(int(self.e.hi(self.incumbent.cost)) + 1 - bound)
        promise = pace * float(self.e.work) / max(gap, 1.0)
        trial = CORES_FIRST_SHARE * CORES_DELAY / (CORES_DELAY + self._worked)
        # Once cores are dear, the pace keeps falling.
        most = 1.5 * CORES_CHEAP / max(self._price, CORES_CHEAP)
        self.share = max(min(promise * promise, most), trial, CORES_LEAST_SHARE)
