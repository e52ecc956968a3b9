"""Constraint weighting: dom/wdeg, and its refinements ca.cd and conflict-history search."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.core.analysis import Analysis
from veridic_solver.core.problem import NO_ORIGIN
from veridic_solver.parameters import CHS_DELTA, CHS_FIRST_STEP, CHS_LEAST_STEP
from veridic_solver.search.branching.base import ValueOrder
from veridic_solver.search.branching.scored import Degree


class WeightedDegree(Degree):
    def culprit(self, analysis: Analysis) -> int:
        """The source constraint nearest the conflict; NO_ORIGIN if only nogoods took part."""
        for i in range(analysis.resolved_count):
            constraint = self.e.constraint_of(analysis.resolved[i])
            if constraint > 0:
                return self.e.layout.problem.origin_of(constraint)
        return NO_ORIGIN

    def on_conflict(self, analysis: Analysis) -> None:
        culprit = self.culprit(analysis)
        if culprit != NO_ORIGIN:
            self.blame(culprit)

    def blame(self, culprit: int) -> None:
        for x in self.scopes[culprit]:
            self.weights[x] += 1.0


@final
class CurrentArityAndDomain(WeightedDegree):
    """Wattez et al., 2019: less weight from a wide constraint, and for a large domain."""

    def blame(self, culprit: int) -> None:
        e, future = self.e, vec[i64]()
        since = e.start_of(e.level) if e.level else e.top
        for x in self.scopes[culprit]:
            if not e.is_fixed(2 * x) or max(e.last[2 * x], e.last[2 * x + 1]) > since:
                future = append(future, x)
        for x in future:
            self.weights[x] += 1.0 / float(len(future) * self.variables.size(x))


@final
class ConflictHistory(WeightedDegree):
    """Habet and Terrioux, 2019: an average of rewards that favour repeated failure."""

    def __init__(self, candidates: vec[i64], values: ValueOrder, scopes: list[list[int]]) -> None:
        super().__init__(candidates, values, scopes)
        for x in range(len(self.weights)):
            self.weights[x] *= CHS_DELTA
        self._averages: Final[dict[int, float]] = {}
        self._last_failures: Final[dict[int, int]] = {}
        self._conflicts = 0
        self._step = CHS_FIRST_STEP

    def _set(self, constraint: int, average: float) -> None:
        change = average - self._averages.get(constraint, 0.0)
        self._averages[constraint] = average
        for x in self.scopes[constraint]:
            self.weights[x] += change

    def blame(self, culprit: int) -> None:
        reward = 1.0 / (self._conflicts - self._last_failures.get(culprit, 0) + 1)
        average = self._averages.get(culprit, 0.0)
        self._set(culprit, (1 - self._step) * average + self._step * reward)
        self._conflicts += 1
        self._last_failures[culprit] = self._conflicts
        self._step = max(self._step - 1e-6, CHS_LEAST_STEP)

    def on_restart(self) -> None:
        self._step = CHS_FIRST_STEP
        for constraint, last in self._last_failures.items():
            self._set(constraint, self._averages[constraint] * 0.995 ** (self._conflicts - last))
