"""Destructive lower bounds: refutes ever greater trial bounds on the cost."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver import parameters
from veridic_solver.core.literals import literal
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.scheduler import Method
from veridic_solver.search.branching.base import Restarting
from veridic_solver.search.search import REFUTED


@final
class LowerBounding(Method):
    """It bisects the gap first. Once that stalls, it allows more conflicts for smaller strides."""

    def __init__(self, incumbent: Incumbent) -> None:
        super().__init__(incumbent, parameters.BOUND_MOST_SHARE, parameters.BOUND_DELAY)
        self._stride: i64 = 1 << 40
        self._conflicts: i64 = 1
        self._weight = parameters.BOUND_MOST_SHARE

    def is_ready(self) -> bool:
        begun = self.incumbent.best is not None or self.search.restarts > 0
        return begun and self.search.takes_guests() and not self.e.is_fixed(self.incumbent.cost)

    def run(self) -> None:
        search, cost, before = self.search, self.incumbent.cost, self.search.database.conflicts
        least, gap = self.e.lo(cost), self.e.hi(cost) - self.e.lo(cost)
        stride = min(self._stride, gap >> 1)
        trial = vec[i64]([literal(cost ^ 1, -least - stride)])
        if self.descend(trial, Restarting(self._conflicts)) == REFUTED and not search.exhausted:
            search.forbid(search.core, search.last_step)
            easy = 2 * (search.database.conflicts - before) <= self._conflicts + 1
            self._stride = 2 * stride + 1 if easy else stride
        else:
            self._stride = stride >> 1
            if parameters.BOUND_GAIN * stride <= gap:
                self._conflicts = min(2 * self._conflicts, parameters.BOUND_CONFLICTS)
        if parameters.BOUND_GAIN * (self.e.lo(cost) - least) > gap:
            self._weight = parameters.BOUND_MOST_SHARE
        elif self._conflicts > 1:
            self._weight = max(self._weight * parameters.BOUND_DECAY, parameters.BOUND_LEAST_SHARE)
        self.share = self._weight * (1.0 if self.incumbent.sum is None else parameters.BOUND_OF_SUM)
