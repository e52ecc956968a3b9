"""The methods for schedules: local search, and the rows for machines' loads."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import Cumulative, NoOverlap
from veridic_solver import parameters
from veridic_solver.core.random import Random
from veridic_solver.local.list_scheduling import ListScheduler
from veridic_solver.local.memetic import Memetic
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.lp_schedule import BranchAndCut
from veridic_solver.optimise.scheduler import NEVER_AGAIN, Method, PrimalSearch
from veridic_solver.parameters import SCHEDULE_SHARES
from veridic_solver.presolve.loads import Loads
from veridic_solver.structure.projects import Project, Schedule


@final
class ScheduleSearch(PrimalSearch):
    """The first schedule takes the activities by their latest starts."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        super().__init__(incumbent, SCHEDULE_SHARES)
        problem = self.e.layout.problem
        found = any(len(c.starts) == 1 for _, c in problem.machines)
        found = found or any(isinstance(c, Cumulative) for c in problem.constraints)
        self.spent = self.spent if found else NEVER_AGAIN
        self._random: Final = Random(seed)
        self._project: Project | None = None
        self._memetic: Memetic | None = None
        self._proposed: Schedule | None = None

    def _begin(self) -> Schedule | None:
        p = self._project = Project(self.e, self.incumbent.cost)
        scheduler = ListScheduler(p)
        first = scheduler.generate(p.latest, vec[i64]([-1] * p.count), False) if p.count else None
        if first is not None and p.has_makespan:
            first = scheduler.justified(first)
            self._memetic = Memetic(p, scheduler, first, self._random)
        self.e.spend(scheduler.work // parameters.SCHEDULE_PACE)
        return first

    def run(self) -> None:
        e, memetic, cost = self.e, self._memetic, self.incumbent.cost
        if memetic is None:
            best = self._begin()
        else:
            began, work = (
                memetic.work(),
                parameters.SCHEDULE_SLICE + 100 * len(e.layout.kernel.domains),
            )
            for _ in range(parameters.SCHEDULE_PACE):
                memetic.run(work, e.lo(cost))
                e.pace(work)
            e.spend((memetic.work() - began) // parameters.SCHEDULE_PACE)
            best = memetic.best
        p, lits = self._project, list[vec[i64]]()
        if p is not None and best is not None and best is not self._proposed:
            if not p.has_makespan or best.length <= e.hi(cost):
                lits, self._proposed = [p.literals_of(best)], best
        self.propose(lits)
        if self._memetic is None or self._memetic.best.length <= e.lo(cost):
            self.spent = NEVER_AGAIN


def _is_flexible(c: NoOverlap) -> bool:
    return len(c.starts) == 1 and any(present != TRUE for present in c.present)


@final
class MachineLoads(Method):
    """Runs once. It then calls for the LP, if there is one."""

    def __init__(self, incumbent: Incumbent, tree: BranchAndCut | None) -> None:
        layout = incumbent.search.e.layout
        machines = [(step, c) for step, c in layout.problem.machines if _is_flexible(c)]
        machines = [(step, c) for step, c in machines if all(map(layout.has_literal, c.present))]
        wanted = machines and incumbent.cost > 1 and not incumbent.cost & 1
        super().__init__(incumbent, 1.0, -0.5 if wanted else NEVER_AGAIN)
        self._machines: Final = machines
        self._tree: Final = tree
        self._loads: Loads | None = None

    def run(self) -> None:
        loads = self._loads = self._loads or Loads(
            self.e, self.search.logger, self.incumbent.cost >> 1
        )
        step, c = self._machines.pop()
        if not (loads.add_rows(step, c) and self.search.aliases.reattach()):
            self.search.fail()
        self.e.regroup()
        if not self._machines:
            self.spent = NEVER_AGAIN
            if loads.count and self._tree is not None:
                self._tree.hasten(False)
