"""Refutes overloaded machines and bins at the root. Learning would take exponential time."""

from typing import Final, final

from mypy_extensions import i64

from veridic_solver.core.literals import NEVER
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.turns import NEVER_AGAIN, Method
from veridic_solver.presolve.flows import Flow
from veridic_solver.presolve.machines import Machine, find_machines
from veridic_solver.presolve.packings import Packing, find_packings
from veridic_solver.presolve.sequencing import Sequencing
from veridic_solver.presolve.windows import Window, overloaded

_FEWEST: Final = 6  # tasks; learning copes with fewer
_DELAY: Final = 200_000  # work
_DELAY_PER_CONSTRAINT: Final = 30
# A derivation for n tasks has some n^4 terms. It waits until it no longer dwarfs the search.
_WORK_PER_TERM: Final = 16
_CREDIT: Final = 16_000_000


@final
class Overloading(Method):
    def __init__(self, incumbent: Incumbent, forced: bool) -> None:
        count = len(incumbent.search.e.layout.problem.constraints)
        delay = -1.5 if forced else float(_DELAY + _DELAY_PER_CONSTRAINT * count)
        super().__init__(incumbent, 1.0 if forced else 0.02, delay)
        self._fewest: Final = 2 if forced else _FEWEST
        self._machines: list[Machine] = []
        self._packings: list[Packing] = []
        self._seen: i64 = 0  # the top of the trail when it last looked
        self._postponed: i64 = 0  # until this work, since a window had too many tasks

    def is_ready(self) -> bool:
        return self.e.top > self._seen or 0 < self._postponed < self.e.work

    def play(self) -> None:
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
            due = min(_WORK_PER_TERM * _size(window) ** 4 - _CREDIT, 1 << 60)
            if due > e.work:
                self._postponed = due
            else:
                self.search.impose(NEVER, Sequencing(logger, window).refute() if logger else 0)


def _size(window: Window) -> int:
    return len(window.tasks)
