"""Overload checking of machines and bins at the root."""

from typing import Final, final

from mypy_extensions import i64

from veridic_solver.core.literals import NEVER
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.scheduler import NEVER_AGAIN, Method
from veridic_solver.parameters import (
    OVERLOAD_CREDIT,
    OVERLOAD_DELAY,
    OVERLOAD_DELAY_EACH,
    OVERLOAD_TASKS,
    OVERLOAD_WORK,
)
from veridic_solver.presolve.flows import Flow
from veridic_solver.presolve.machines import Machine, find_machines
from veridic_solver.presolve.packings import Packing, find_packings
from veridic_solver.presolve.sequencing import Sequencing
from veridic_solver.presolve.windows import Window, overloaded


@final
class OverloadChecking(Method):
    def __init__(self, incumbent: Incumbent, forced: bool) -> None:
        count = len(incumbent.search.e.layout.problem.constraints)
        delay = -1.5 if forced else float(OVERLOAD_DELAY + OVERLOAD_DELAY_EACH * count)
        super().__init__(incumbent, 1.0 if forced else 0.02, delay)
        self._fewest: Final = 2 if forced else OVERLOAD_TASKS
        self._machines: list[Machine] = []
        self._packings: list[Packing] = []
        self._seen: i64 = 0  # the top of the trail when it last looked
        self._postponed: i64 = 0  # until this work, since a window had too many tasks

    def is_ready(self) -> bool:
        return self.e.top > self._seen or 0 < self._postponed < self.e.work

    def run(self) -> None:
        e, logger = self.e, self.search.logger
        if self._seen == 0:
            self._machines = find_machines(e.layout.problem, self._fewest)
            self._packings = find_packings(e.layout.problem)
            self.spent = self.spent if self._machines or self._packings else NEVER_AGAIN
        self._seen, self._postponed = e.top, 0
        for packing in self._packings:
            flow = Flow(e, packing)
            if flow.is_overfull():
                self.search.impose(NEVER, flow.refute(logger) if logger else 0)
                return
        windows = [window for machine in self._machines for window in overloaded(e, machine)]
        if windows:
            window = min(windows, key=_size)
            due = min(OVERLOAD_WORK * _size(window) ** 4 - OVERLOAD_CREDIT, 1 << 60)
            if due > e.work:
                self._postponed = due
            else:
                self.search.impose(NEVER, Sequencing(logger, window).refute() if logger else 0)


def _size(window: Window) -> int:
    return len(window.tasks)
