"""Overload checking of bins at the root."""

from typing import final

from mypy_extensions import i64

from veridic_solver import parameters
from veridic_solver.core.literals import NEVER
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.scheduler import NEVER_AGAIN, Method
from veridic_solver.presolve.flows import Flow
from veridic_solver.presolve.packings import Packing, find_packings


@final
class OverloadChecking(Method):
    def __init__(self, incumbent: Incumbent, forced: bool) -> None:
        count = len(incumbent.search.e.layout.problem.constraints)
        delay = float(parameters.OVERLOAD_DELAY + parameters.OVERLOAD_DELAY_EACH * count)
        super().__init__(incumbent, 1.0 if forced else 0.02, -1.5 if forced else delay)
        self._packings: list[Packing] = []
        self._seen: i64 = 0  # the top of the trail when it last looked

    def is_ready(self) -> bool:
        return self.e.top > self._seen

    def run(self) -> None:
        e, logger = self.e, self.search.logger
        self._packings, self._seen = self._packings or find_packings(e.layout.problem), e.top
        self.spent = self.spent if self._packings else NEVER_AGAIN
        for packing in self._packings:
            flow = Flow(e, packing)
            if flow.is_overfull():
                self.search.impose(NEVER, flow.refute(logger) if logger else 0)
                return
