"""Variable orders that learn from the decision that failed, or from the propagation after it."""

import math
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.analysis import Analysis
from veridic_solver.core.literals import ALWAYS, signed_of
from veridic_solver.core.trail import ENTRY
from veridic_solver.core.vectors import zeros
from veridic_solver.search.branching.base import Brancher, ValueOrder
from veridic_solver.search.branching.scored import Scored


@final
class FailureRate(Scored):
    """FRBA (Li et al., 2021): the share of a variable's decisions that failed, plus recency."""

    def __init__(self, candidates: vec[i64], values: ValueOrder) -> None:
        super().__init__(candidates, values)
        self._tries: Final = zeros(len(self.weights))
        self._failures: Final = zeros(len(self.weights))
        self._last_failures: Final = zeros(len(self.weights))
        self._conflicts: i64 = 0
        self._pending: i64 = 0

    def score(self, x: i64) -> float:
        rate = (float(self._failures[x]) + 0.5) / float(self._tries[x] + 1)
        recency = 1.0 / float(self._conflicts - self._last_failures[x] + 1)
        return (rate + recency) / float(self.variables.size(x))

    def choose(self) -> i64:
        self._pending = super().choose()
        self._tries[self._pending] += 1
        return self._pending

    def on_conflict(self, analysis: Analysis) -> None:
        self._conflicts += 1
        self._failures[self._pending] += 1
        self._last_failures[self._pending] = self._conflicts
        self._pending = 0


@final
class Pick(Scored):
    """pick/dom (Audemard et al., 2023): credit for each time that a propagation which failed took
    the variable up. Changes that it never came to earn nothing.
    """

    def on_conflict(self, analysis: Analysis) -> None:
        e, seen = self.e, set[int]()
        for p in range(e.began, e.head, ENTRY):
            x = self.variables.owner(e.trail[p])
            if x == signed_of(e.trail[p]) >> 1 or x not in seen:  # its values' literals only echo
                self.weights[x] += 1.0
            seen.add(x)


@final
class Impact(Scored):
    """Refalo, 2004: the average share of the search space that a decision removed."""

    def __init__(self, candidates: vec[i64], values: ValueOrder) -> None:
        super().__init__(candidates, values)
        self._tries: Final = zeros(len(self.weights))
        self._pending: i64 = 0
        self._space = 0.0

    def _observe(self, impact: float) -> None:
        x, self._pending = self._pending, 0
        self._tries[x] += 1
        self.weights[x] += (impact - self.weights[x]) / float(self._tries[x])

    def choose(self) -> i64:
        space = 0.0
        for x in self.candidates:
            space += math.log(float(self.variables.size(x)))
        self._observe(1.0 - math.exp(min(space - self._space, 0.0)))
        self._pending, self._space = super().choose(), space
        return self._pending

    def on_conflict(self, analysis: Analysis) -> None:
        self._observe(1.0)

    def on_restart(self) -> None:
        self._pending = 0


@final
class LastConflict(Brancher):
    """Lecoutre et al., 2009: the variables of the last failed decisions go first."""

    def __init__(self, count: int, values: ValueOrder) -> None:
        self._count: Final = count
        self._values: Final = values
        self._culprits: list[int] = []

    def decide(self) -> i64:
        for x in self._culprits:
            if not self._values.e.is_fixed(2 * x):
                return self._values.branch(x)
        self._culprits = []
        return ALWAYS

    def on_conflict(self, analysis: Analysis) -> None:
        e = self._values.e
        if e.level > 0 and len(self._culprits) < self._count:
            x = int(self._values.variables.owner(e.decision(e.level)))
            if x not in self._culprits:
                self._culprits.append(x)

    def on_restart(self) -> None:
        self._culprits = []
