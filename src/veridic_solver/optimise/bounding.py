"""When the relaxation gets its turns. It starts late, and steps back where it earns nothing."""

from typing import TYPE_CHECKING, Final, final

from veridic_model.kernel.atoms import TRUE, variable_of
from veridic_model.kernel.constraints import Clause, Equal, KernelConstraint, Linear
from veridic_solver.core.chance import Chance
from veridic_solver.core.problem import Problem
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.turns import Method

if TYPE_CHECKING:
    from veridic_solver.optimise.relaxed import Guided

_DELAY: Final = 3_000_000.0  # work: about what importing HiGHS takes
_DELAY_PER_TERM: Final = 50.0
_UNPROMISING: Final = 10.0  # times that delay, for a model with no sum to bound or to count
_LARGE: Final = 2000  # terms, from which an integer program starts with its relaxation
_TRIAL_SHARE: Final = 0.15  # until the root is solved
_LEAST_SHARE: Final = 0.01
_LINEAR_SHARE: Final = 2.0
_MOST_SHARE: Final = 8.0
_TAILING: Final = 0.3  # of the open gap: after cuts that close less, the tree has a turn


def _is_sum(c: KernelConstraint) -> bool:
    return isinstance(c, Linear) and c.guard == TRUE and not c.differs and len(c.scope) > 2


def _is_linear(problem: Problem) -> bool:
    """Whether the model is an integer program, with more than clauses."""
    for c in problem.constraints:
        if isinstance(c, Clause):
            if any(problem.domains[variable_of(packed)].size > 2 for packed in c.nogood):
                return False
        elif not isinstance(c, (Linear, Equal)) or c.guard != TRUE:
            return False
    return any(_is_sum(c) for c in problem.constraints)


def _delay(incumbent: Incumbent, linear: bool) -> float:
    problem = incumbent.search.e.layout.problem
    size = problem.size()
    if linear and incumbent.cost:
        return _DELAY / 4.0 if size < _LARGE else -0.5
    counting = sum([len(c.variables()) for c in problem.constraints if _is_sum(c)])
    promising = incumbent.sum is not None or 4 * counting > size
    return (_DELAY + _DELAY_PER_TERM * float(size)) * (1.0 if promising else _UNPROMISING)


@final
class Bounding(Method):
    """Solves the root, cuts, and branches on the relaxation; if `forced`, from the start."""

    def __init__(self, incumbent: Incumbent, chance: Chance, forced: bool) -> None:
        linear = _is_linear(incumbent.search.e.layout.problem)
        super().__init__(incumbent, _TRIAL_SHARE, -1.0 if forced else _delay(incumbent, linear))
        self.guided: Guided | None = None
        self._linear: Final = linear
        self._chance: Final = chance
        self._forced: Final = forced
        self._fade = 1.0
        self._rooted = False
        self._tailing = False

    def is_ready(self) -> bool:
        return not self._rooted or self.search.takes_guests()

    def at_root(self) -> None:
        if self.guided is not None:
            self.reprice(self.earned())
            if not self.guided.relaxation.fix_by_reduced_costs():
                self.search.fail()

    def play(self) -> None:
        guided = self.guided
        if guided is None:
            from veridic_solver.optimise.relaxed import Guided

            guided = self.guided = Guided(self.incumbent, self._chance)
            guided.solve_root(self._forced, 1.0)
        elif not guided.is_solved():
            guided.solve_root(False, self.share)
        elif self._tailing and guided.solve_root(False, self.share):
            self._tailing = False
            guided.branch(self)
        else:
            self._cut(guided)
        if self._forced:
            self.e.adviser = guided.relaxation
        self._fade *= 0.95
        self.share = self.earned()

    def _cut(self, guided: "Guided") -> None:
        before, search = guided.closure(), self.search
        if guided.solve_root(True, self.share):
            self._rooted = True
            if search.takes_guests():
                guided.branch(self)
        elif search.takes_guests():
            self._tailing = guided.closure() - before < _TAILING * (1.0 - before)

    def trial(self) -> float:
        """A poor solution makes the gap look wide, so the relaxation may try for a better one."""
        guided = self.guided
        share = min(4.0 * guided.closure(), 0.6) if guided and guided.is_untried() else 0.0
        return share * self.search.remoteness()

    def earned(self) -> float:
        """Its share, by the gap that it closed and by its part in the conflicts under it."""
        guided, incumbent = self.guided, self.incumbent
        if guided is None or not guided.is_solved():
            trial = max(self.trial(), _TRIAL_SHARE * self.search.remoteness()) * self._fade
            return 1.0 if self._forced or self._linear else max(trial, _LEAST_SHARE)
        found = (float(guided.relaxation.conflicts) + 20.0) / (float(guided.nodes) + 20.0)
        share = _MOST_SHARE * guided.closure() ** 8
        if self._linear and incumbent.cost and incumbent.best is None:
            share = max(share, _LINEAR_SHARE)
        if guided.relaxation.is_uncut():  # it has yet to show what it can do
            share = max(share, guided.closure() * self.search.remoteness())
        if self._linear:
            share = max(share, _LINEAR_SHARE * guided.closure())
        return max(share * min(2.0 * found, 1.0) ** 2, 1.0 if self._forced else _LEAST_SHARE)


@final
class Exploring(Method):
    """Looks for solutions near the relaxation's, for as long as that pays."""

    def __init__(self, bounding: Bounding) -> None:
        super().__init__(bounding.incumbent, _TRIAL_SHARE, 0.0)
        self._bounding: Final = bounding
        self._zeal = 1.0
        self._reward = 0.0

    def _earned(self) -> float:
        return max(self._bounding.earned(), self._bounding.trial(), self._reward)

    def is_ready(self) -> bool:
        guided = self._bounding.guided
        solved = guided is not None and guided.is_solved()
        return solved and self._earned() > _LEAST_SHARE and self.search.takes_guests()

    def at_root(self) -> None:
        self.reprice(self._earned() * self._zeal)

    def play(self) -> None:
        guided = self._bounding.guided
        assert guided is not None
        found = guided.solve_root(False, self.share) and guided.explore(self)
        self._zeal = 1.0 if found else max(0.9 * self._zeal, 0.15)
        self._reward = 0.5 if found else self._reward / 2.0
        self.share = self._earned() * self._zeal
