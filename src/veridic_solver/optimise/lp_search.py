"""LP-guided search: branching, diving, RENS and RINS."""

from math import floor, inf
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, is_met, variable_of
from veridic_solver.core.literals import ALWAYS, literal
from veridic_solver.core.random import Random
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.scheduler import Method
from veridic_solver.parameters import (
    DEEPENING_DELAY,
    DEEPENING_TURNS,
    DIVE_RISE,
    DIVE_TURNS,
    LP_SLICE,
    RENS_FREED,
    RINS_BY_REDUCED_COST,
    RINS_CONFLICTS,
    RINS_FREED,
    RINS_GROWTH,
    SUB_MIP_EASY,
)
from veridic_solver.search.branching.base import Brancher
from veridic_solver.search.branching.diving import Dive
from veridic_solver.search.branching.fractional import Fractional
from veridic_solver.search.search import SOLVED, UNLIMITED


def _floor(incumbent: Incumbent) -> int:
    """The bound without the relaxation. One that is merely the cost's domain guides no search."""
    e, cost, objective = incumbent.search.e, incumbent.cost, incumbent.sum
    if objective is None or e.root[cost] > e.initial[cost]:
        return e.lo(cost)
    summed = sum([w * int(e.lo(s)) for s, w in objective.terms().items()]) - objective.row.bound
    least = int(e.lo(cost))
    # A sum far below the cost's domain would make any relaxation seem to close the gap.
    return min(max(summed, least - abs(least)), least)


@final
class LpSearch:
    """What the methods share. Importing this module imports HiGHS."""

    def __init__(self, incumbent: Incumbent, random: Random, mixed: bool) -> None:
        search = incumbent.search
        self._incumbent: Final = incumbent
        self._random: Final = random
        self._mixed: Final = mixed  # then HiGHS searches the neighbourhoods
        self._e: Final = search.e
        self.floor = float(_floor(incumbent))
        self.relaxation: Final = incumbent.relax(random)
        self._brancher: Final = Fractional(self.relaxation, random)
        self._dives = 0
        self._dived_at = 0.0  # the root's value at the first of them
        self._freed: Final = [RINS_FREED, RENS_FREED]  # of the agreeing columns, in each kind
        self.nodes = 0  # conflicts under it
        self._hinted = False
        self._turns = 0
        self._trial: i64 = ALWAYS  # a threshold on the cost, which the tree assumes
        self._reached = -inf  # the last one that was refuted
        self._stride = 0.2  # of the gap
        self._fruitful = vec[i64]()  # the fixings of a neighbourhood that has just paid

    def closure(self) -> float:
        """The share of the gap that the root's bound has closed."""
        relaxation = self.relaxation
        gap, rise = relaxation.program.ceiling(1.0) - self.floor, relaxation.root_value - self.floor
        return min(rise / gap, 1.0) if self._incumbent.cost and rise > 0.0 and gap > 0.0 else 0.0

    def is_solved(self) -> bool:
        return len(self.relaxation.root_values) > 0

    def _until(self, share: float) -> i64:
        """When a turn ends. Turns grow with the run, and are short where the share is small."""
        work = self._e.work
        return work + i64(int(float(max(LP_SLICE, work // 8)) * min(max(share, 0.1), 1.0)))

    def solve_root(self, cutting: bool, share: float) -> bool:
        """Whether the root is solved, and the search can go on from it."""
        relaxation = self.relaxation
        if not relaxation.solve_root(self._until(share), cutting):
            self._incumbent.search.fail()
            return False
        if self.is_solved() and not self._hinted:
            self._hinted = True
            self._set_phases()
            self.floor = relaxation.root_value if self._incumbent.kernel.exact else self.floor
        return relaxation.is_current() and not (cutting and relaxation.wants_cuts())

    def _set_phases(self) -> None:
        columns, saved = self.relaxation.pool.columns, self._e.saved
        for j in self.relaxation.program.integers:
            value, s = floor(self.relaxation.root_values[j] + 0.5), columns.signs[2 * j]
            if columns.width(j, self._e.root) and (not columns.is_atom(j) or columns.terms[j] & EQ):
                saved[s], saved[s ^ 1] = literal(s, value), literal(s ^ 1, -value)

    def _best_values(self) -> vec[float]:
        columns, found = self.relaxation.pool.columns, vec[float]()
        values = self._incumbent.kernel_values()
        if values is None:
            return found
        best = values if self._incumbent.kernel.exact else self._e.layout.problem.with_flags(values)
        for j, term in enumerate(columns.terms):
            x = variable_of(term) if columns.is_atom(j) else term
            value = best[x] if x < len(best) else 1  # an edge, which is then tried first
            value = int(is_met(term, value)) if columns.is_atom(j) else value
            found = append(found, float(value))
        self._e.spend(len(found))
        return found

    def _descend(self, method: Method, fixings: vec[i64], dive: Brancher | None = None) -> bool:
        e, relaxation, database = self._e, self.relaxation, method.search.database
        previous, before = e.relaxation, database.conflicts
        relaxation.fix_first(fixings)
        e.relaxation = relaxation
        wanted = self._incumbent.worthwhile()
        wanted = wanted if self._trial == ALWAYS else append(wanted, self._trial)
        solved = method.descend(wanted, dive or self._brancher) == SOLVED
        e.relaxation = previous
        relaxation.fix_first(vec[i64]())
        self.nodes += database.conflicts - before
        return solved

    def branch(self, method: Method) -> None:
        self._brancher.guide = self._best_values() if self._turns % 2 else vec[float]()
        self._brancher.begin(True, UNLIMITED, self._until(method.share))
        self._turns += 1
        if self._e.work > DEEPENING_DELAY and self._turns % DEEPENING_TURNS == 0:
            self._deepen(method)
        else:
            self._descend(method, vec[i64]())

    def _deepen(self, method: Method) -> None:
        """Searches only the nodes whose bound is below a threshold. Then that is the root's."""
        search, program = method.search, self.relaxation.program
        least = max(self.relaxation.root_value, self._reached)
        if least == -inf:
            self._descend(method, vec[i64]())
            return
        gap = min(program.ceiling() - least, abs(least) + 1.0)
        lit = self._incumbent.below(least + self._stride * gap)
        self._trial = lit if self._e.is_open(lit) and self._incumbent.cost else ALWAYS
        self._descend(method, vec[i64]())
        if self._trial != ALWAYS and self._e.is_false(lit) and not search.exhausted:
            self._reached, self._stride = least + self._stride * gap, min(1.5 * self._stride, 0.5)
        else:
            self._stride *= 0.6
        self._trial = ALWAYS

    def explore(self, method: Method) -> bool:
        """A dive, or a search with many columns fixed. Whether it found a solution."""
        if self._has_risen():
            self._dives, self._dived_at = 0, self.relaxation.root_value
        best, brancher, until = self._best_values(), self._brancher, self._until(method.share)
        fixings, self._fruitful = self._fruitful, vec[i64]()
        self._dives += len(fixings) == 0
        brancher.guide = best if self._dives % 8 > 3 and not len(fixings) else vec[float]()
        if not len(fixings) and (self._dives % 8 == 2 or (len(best) == 0 and self._dives % 2 == 0)):
            until += (DIVE_TURNS - 1) * (until - self._e.work)
            return self._descend(method, fixings, Dive(brancher, self._random, until))
        brancher.begin(False, RINS_CONFLICTS, until)
        if not len(fixings):
            fixings = self._neighbourhood(vec[float]() if self._is_rens() else best)
            if self._mixed:
                return self._by_highs(method, fixings)
        if self._descend(method, fixings):
            self._fruitful = fixings
            return True
        if self._dives > 3:
            self._resize(RINS_GROWTH, brancher.escapes > 0, 0.7)
        return False

    def _is_rens(self) -> bool:
        return self._dives == 1 or (self._dives % 2 == 1 and self._dives % 8 != 7)

    def _resize(self, growth: float, easy: bool, most: float) -> None:
        kind = int(self._is_rens())
        self._freed[kind] = min(
            max(self._freed[kind] * (growth if easy else 1 / growth), 0.002), most
        )

    def _by_highs(self, method: Method, fixings: vec[i64]) -> bool:
        """The engine completes what HiGHS proposes."""
        columns, began, lits = self.relaxation.pool.columns, self._e.work, vec[i64]()
        values = self.relaxation.sub_mip(fixings)
        easy = self._e.work - began < SUB_MIP_EASY
        for j in self.relaxation.program.integers if len(values) else vec[i64]():
            value = floor(values[j] + 0.5)
            lits = append(
                append(lits, columns.at_least(2 * j, value)), columns.at_least(2 * j + 1, -value)
            )
        if len(lits) and self._descend(method, lits):
            return True
        self._resize(RINS_GROWTH**2, easy, 1.0)
        return False

    def is_untried(self) -> bool:
        """Whether it raised the bound, but has not yet had its chance to find a solution."""
        raised = self.relaxation.root_value > self.floor + 0.5
        return raised and (self._dives < 3 or self._has_risen())

    def _has_risen(self) -> bool:
        """Whether the root's value is well above that at the first dive, or there was no dive."""
        gap = self.relaxation.program.ceiling(1.0) - self._dived_at
        return self._dives == 0 or self.relaxation.root_value - self._dived_at > DIVE_RISE * gap

    def _by_penalty(self, members: vec[i64]) -> vec[i64]:
        """Those that would cost most to move come first, roughly."""
        penalties, random = self.relaxation.root_penalties, self._random
        order = [(-(penalties[j] + 1e-9) * (0.2 + random.fraction()), int(j)) for j in members]
        self._e.spend(2 * len(order))
        return vec[i64]([j for _, j in sorted(order)])

    def _neighbourhood(self, best: vec[float]) -> vec[i64]:
        """Fixes columns on which the root's solution is integral (RENS) or the best's (RINS)."""
        program, random = self.relaxation.program, self._random
        columns = program.columns
        values, agreeing, whole = self.relaxation.root_values, vec[i64](), self._dives % 4 == 0
        any_binary = any(columns.is_binary(j) for j in program.members)
        for j in program.integers:
            target = best[j] if len(best) else float(floor(values[j] + 0.5))
            if columns.is_binary(j) or not any_binary:
                if whole or abs(values[j] - target) < 0.01:
                    agreeing = append(agreeing, j)
        # Neighbours in the model often belong together, so half the time a run of them is freed.
        count, lits = len(agreeing), vec[i64]()
        start, scattered = random.below(count + 1), random.below(2) == 0
        if self._dives > 3 and (len(best) == 0 or random.fraction() < RINS_BY_REDUCED_COST):
            agreeing, start, scattered = self._by_penalty(agreeing), 0, False
        kept = 1.0 - self._freed[int(self._is_rens())]
        kept = 1.0 if self._dives <= 3 else kept * (0.9 if whole else 1.0)
        for n in range(count):
            j = agreeing[(start + n) % count]
            if (random.fraction() if scattered else float(n) / float(count)) < kept:
                value = floor((best[j] if len(best) else values[j]) + 0.5)
                lits = append(lits, columns.at_least(2 * j, value))
                lits = append(lits, columns.at_least(2 * j + 1, -value))
        return lits
