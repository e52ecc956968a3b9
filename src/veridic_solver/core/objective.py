"""The cost as a weighted sum, found by following the equations that define it."""

from typing import Final, final

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import Equal, KernelConstraint, Linear
from veridic_model.kernel.inequalities import Inequality, row_of
from veridic_model.runtime.pacing import tick
from veridic_prooflog.derivations import Fact
from veridic_solver.core.layout import signed
from veridic_solver.core.problem import Problem


@final
class Objective:
    """`row` says that a sum is at most the cost's signed variable, whose weight in it is -1.

    It is the total of `facts`. With none, the cost is no sum. `defining` are the ids of the
    constraints that mention the cost only to define it.
    """

    def __init__(self, problem: Problem, cost: int, depth: int) -> None:
        """A variable of the sum that is itself a sum is expanded too, to that depth."""
        self.cost: Final = cost
        self.row: Final = Inequality(0)
        self.facts: Final[list[Fact]] = []
        self.defining: Final[set[int]] = set()
        self._problem: Final = problem
        self._raising: Final[dict[int, list[tuple[int, int, KernelConstraint]]]] = {}
        self._index()
        weights, seen = {cost: 1}, {cost >> 1}
        for _ in range(depth):
            for s, weight in weights.items():
                self._expand(s, weight, seen)
            weights = {s: w for s, w in self.terms().items() if s >> 1 not in seen}
            seen.update([s >> 1 for s in weights])

    def _index(self) -> None:
        """Finds the unguarded rows that raise a wide signed variable one for one."""
        problem = self._problem
        for index, c in enumerate(problem.constraints):
            tick(1)
            step = problem.steps[index]
            if isinstance(c, Linear) and c.guard == TRUE and not c.differs:
                tick(len(c.scope))
                for i, x in enumerate(c.scope):
                    wide = problem.domains[x].size > 2 or x == self.cost >> 1
                    if wide and abs(c.weights[i]) == 1:
                        s = 2 * x + (c.weights[i] > 0)
                        self._raising.setdefault(s, []).append((step, 0, c))
            elif isinstance(c, Equal) and c.guard == TRUE:
                for part, (one, other) in enumerate(((c.left, c.right), (c.right, c.left))):
                    self._raising.setdefault(int(signed(other)), []).append((step, part, c))
                    self._raising.setdefault(int(signed(one)) ^ 1, []).append((step, part, c))

    def _expand(self, s: int, weight: int, seen: set[int]) -> None:
        raising, lowering = self._raising.get(s, []), self._raising.get(s ^ 1, [])
        domains = self._problem.domains
        opposite = {frozenset(c.variables()): step for step, _, c in lowering}
        equations = [one for one in raising if frozenset(one[2].variables()) in opposite]
        if s == self.cost and len(raising) == 1:
            equations = raising
        if not equations or (s != self.cost and len(equations) > 2):
            return
        for step, part, c in sorted(equations, key=_longest_first):
            row = row_of(c, part, domains)
            assert row is not None
            if s == self.cost or (len(row.variables) > 2 and len(seen & set(row.variables)) == 1):
                self.row.include(row, weight)
                self.facts.append((weight, step, part))
                if s == self.cost:
                    self.defining.update([step, opposite.get(frozenset(c.variables()), step)])
                return

    def is_bounded_otherwise(self) -> bool:
        """Whether other sums bound the cost too."""
        raising = self._raising.get(self.cost, [])
        return any(step not in self.defining and len(c.variables()) > 2 for step, _, c in raising)

    def terms(self) -> dict[int, int]:
        """The sum, as a positive weight for each signed variable."""
        found = self.row.variables.items()
        return {2 * x + (w < 0): abs(w) for x, w in found if w and x != self.cost >> 1}

    def is_sum(self) -> bool:
        own = self.row.variables.get(self.cost >> 1, 0)
        return own == (1 if self.cost & 1 else -1) and len(self.terms()) > 0


def _longest_first(found: tuple[int, int, KernelConstraint]) -> int:
    return -len(found[2].variables())
