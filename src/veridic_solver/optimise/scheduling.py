"""The methods for schedules: local search, and the rows for resources' loads."""

from typing import Final, NamedTuple, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import Cumulative, Kernel, NoOverlap
from veridic_prooflog.implications import breadth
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


class _Resource(NamedTuple):
    step: int
    c: NoOverlap | Cumulative
    along: int  # the dimension of time
    makespan: int  # a variable, or 0 for the tasks' own deadlines


def _is_too_broad(r: _Resource, kernel: Kernel) -> bool:
    """For rectangles, VeriPB needs the steps of a machine on each line across them."""
    if isinstance(r.c, Cumulative) or len(r.c.starts) == 1:
        return False
    low, high = breadth(r.c, 1 - r.along, list(range(len(r.c.present))), kernel.domains)
    return (high - low) * len(r.c.present) ** 3 >= 3 * parameters.LOAD_CELLS


def _resources(incumbent: Incumbent) -> list[_Resource]:
    """Those whose load rows would say more than their propagators."""
    layout, found = incumbent.search.e.layout, list[_Resource]()
    ends = [0] if incumbent.cost & 1 else [0, int(incumbent.cost >> 1)]
    for step, boxes in layout.problem.machines:
        optional = any(present != TRUE for present in boxes.present)
        if all(map(layout.has_literal, boxes.present)) and len(boxes.starts) < 3:
            for end in ends if optional or len(boxes.starts) == 2 else []:
                sides = range(len(boxes.starts) if end else int(optional))
                found += [_Resource(step, boxes, along, end) for along in sides]
    found = [r for r in found if not _is_too_broad(r, layout.kernel)]
    for step, c in enumerate(layout.kernel.constraints, 1):
        if isinstance(c, Cumulative) and any(height.variable for height in c.heights):
            found += [_Resource(step, c, 0, end) for end in ends]
    return found


@final
class ResourceLoads(Method):
    """Runs once for each resource. It then calls for the LP, if there is one."""

    def __init__(self, incumbent: Incumbent, tree: BranchAndCut | None) -> None:
        resources = _resources(incumbent)
        super().__init__(incumbent, 1.0, -0.5 if resources else NEVER_AGAIN)
        self._resources = resources
        self._tree: Final = tree
        self._loads: Final[dict[int, Loads]] = {}
        self._has_news = False

    def _is_due(self, r: _Resource) -> bool:
        """VeriPB's steps grow with the horizon, which better solutions shorten."""
        c = r.c
        if isinstance(c, NoOverlap) or c.time_indexed:
            return True
        last = min(c.last, int(self.e.hi(2 * r.makespan))) if r.makespan else c.last
        is_short = (last - c.first) * len(c.starts) ** 2 < parameters.LOAD_CELLS
        return is_short and (not r.makespan or self.incumbent.best is not None)

    def is_ready(self) -> bool:
        return any(self._is_due(r) for r in self._resources)

    def run(self) -> None:
        r = next(r for r in reversed(self._resources) if self._is_due(r))
        self._resources.remove(r)
        if r.makespan not in self._loads:
            self._loads[r.makespan] = Loads(self.e, self.search.logger, r.makespan)
        loads = self._loads[r.makespan]
        before = loads.count
        if not (loads.add_rows(r.step, r.c, r.along) and self.search.aliases.reattach()):
            self.search.fail()
        self.e.regroup()
        if loads.count > before:  # its deadlines would say less
            self._resources = [x for x in self._resources if x.step != r.step or x.makespan]
            self._has_news = True
        if self._has_news and not self.is_ready() and self._tree is not None:
            self._has_news = False
            self._tree.hasten(False)
