"""When the relaxation gets its turns. It starts late, and steps back where it earns nothing."""

from typing import TYPE_CHECKING, Final, final

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import Clause, Linear
from veridic_solver.core.chance import Chance
from veridic_solver.core.problem import Problem
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.turns import Method

if TYPE_CHECKING:
    from veridic_solver.optimise.relaxed import Guided

_DELAY: Final = 3_000_000.0  # work: about what importing HiGHS takes
_DELAY_PER_TERM: Final = 100.0
_LARGE: Final = 2000  # terms, from which an integer program starts with its relaxation
_TRIAL_SHARE: Final = 0.15  # until the root is solved
_LEAST_SHARE: Final = 0.02
_LINEAR_SHARE: Final = 2.0
_MOST_SHARE: Final = 8.0


def _is_linear(problem: Problem) -> bool:
    """Whether the model is an integer program, with more than clauses."""
    sums = 0
    for c in problem.constraints:
        if isinstance(c, Linear) and c.guard == TRUE and not c.differs:
            sums += 1
        elif not isinstance(c, Clause) or any(problem.domains[x].size > 2 for x in c.variables()):
            return False
    return sums > 0


@final
class Bounding(Method):
    """Solves the root, cuts, and branches on the relaxation; if `forced`, from the start."""

    def __init__(self, incumbent: Incumbent, chance: Chance, forced: bool) -> None:
        problem = incumbent.search.e.layout.problem
        self._linear: Final = _is_linear(problem)
        delay = _DELAY + _DELAY_PER_TERM * float(problem.size())
        if self._linear and incumbent.cost:
            delay = _DELAY / 4.0 if problem.size() < _LARGE else -0.5
        super().__init__(incumbent, _TRIAL_SHARE, -1.0 if forced else delay)
        self.guided: Guided | None = None
        self._chance: Final = chance
        self._forced: Final = forced
        self._fade = 1.0
        self._rooted = False

    def is_ready(self) -> bool:
        return not self._rooted or self.search.takes_guests()

    def at_root(self) -> None:
        if self.guided is not None and not self.guided.relaxation.fix_by_reduced_costs():
            self.search.fail()

    def play(self) -> None:
        guided = self.guided
        if guided is None:
            from veridic_solver.optimise.relaxed import Guided

            guided = self.guided = Guided(self.incumbent, self._chance)
            guided.solve_root(self._forced)
        elif guided.solve_root(True):
            self._rooted = True
            if self.search.takes_guests():
                guided.branch(self)
        if self._forced:
            self.e.adviser = guided.relaxation
        self.share = self.earned()
        self._fade *= 0.97

    def trace(self) -> str:  # TRACE
        g = self.guided  # TRACE
        assert g is not None  # TRACE
        r = g.relaxation  # TRACE
        return f"lp {r.root_value:.2f} rows {len(r.program.rows)}/{len(r.pool.rows)} cols {len(r.program.members)} nz {r.program._entries} rounds {r._rounds} solves {r.solves} lpcf {r.conflicts}/{g.nodes} cl {g.closure():.2f}"  # TRACE # fmt: skip # noqa

    def earned(self) -> float:
        """Its share, by the gap that it closed and by its part in the conflicts under it."""
        guided = self.guided
        if guided is None:
            return _TRIAL_SHARE
        found = (float(guided.relaxation.conflicts) + 20.0) / (float(guided.nodes) + 20.0)
        share = _MOST_SHARE * guided.closure() ** 4 * min(2.0 * found, 1.0) ** 2
        if self._linear and self.incumbent.cost:
            share = max(share, _LINEAR_SHARE * min(2.0 * found, 1.0) ** 2)
        least = _LEAST_SHARE if guided.is_solved() else max(_TRIAL_SHARE * self._fade, _LEAST_SHARE)
        return max(
            share, 1.0 if self._forced or (self._linear and not guided.is_solved()) else least
        )


@final
class Exploring(Method):
    """Looks for solutions near the relaxation's, for as long as that pays."""

    def __init__(self, bounding: Bounding) -> None:
        super().__init__(bounding.incumbent, _TRIAL_SHARE, 0.0)
        self._bounding: Final = bounding
        self._zeal = 1.0

    def is_ready(self) -> bool:
        guided = self._bounding.guided
        return guided is not None and guided.is_solved() and self.search.takes_guests()

    def play(self) -> None:
        guided = self._bounding.guided
        assert guided is not None
        found = guided.solve_root(False) and guided.explore(self)
        self._zeal = 1.0 if found else max(0.9 * self._zeal, 0.15)
        self.share = max(self._bounding.earned(), 0.3 if found else 0.0) * self._zeal
