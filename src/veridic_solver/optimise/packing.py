"""The methods for bin packing: overload checking and bounds at the root, and local search."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.inequalities import Inequality
from veridic_model.lowering.builder import WORD
from veridic_prooflog.composing import combined
from veridic_solver import parameters
from veridic_solver.core.literals import NEVER, literal, negation
from veridic_solver.core.objective import Objective
from veridic_solver.core.random import Random
from veridic_solver.local.packing import Packer
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.scheduler import NEVER_AGAIN, Method, PrimalSearch
from veridic_solver.parameters import CORES_DEPTH
from veridic_solver.presolve.dual_feasible import BinCount
from veridic_solver.presolve.flows import Flow
from veridic_solver.presolve.packings import Packing, find_packings
from veridic_solver.propagators.linear import AtMost, linear_of


@final
class OverloadChecking(Method):
    def __init__(self, incumbent: Incumbent, forced: bool) -> None:
        count = len(incumbent.search.e.layout.problem.constraints)
        delay = float(parameters.OVERLOAD_DELAY + parameters.OVERLOAD_DELAY_EACH * count)
        super().__init__(incumbent, 1.0 if forced else 0.02, -1.5 if forced else delay)
        self.packings: list[Packing] = []
        self._counted: Final[dict[Packing, int]] = {}  # the bins that are known to be needed
        self._seen: i64 = 0  # the top of the trail when it last looked

    def is_ready(self) -> bool:
        return self.e.top > self._seen

    def run(self) -> None:
        e, logger = self.e, self.search.logger
        self.packings, self._seen = self.packings or find_packings(e.layout.problem), e.top
        self.spent = self.spent if self.packings else NEVER_AGAIN
        for packing in self.packings:
            flow = Flow(e, packing)
            if flow.is_overfull():
                self.search.impose(NEVER, flow.refute(logger) if logger else 0)
            if self.search.exhausted or self._count_bins(packing):
                return

    def _count_bins(self, packing: Packing) -> bool:
        """Whether that shows something new."""
        e, logger, problem = self.e, self.search.logger, self.e.layout.problem
        count = BinCount(e, packing)
        count.maximise()
        row = count.row()
        known = count.least <= self._counted.get(packing, 0) and any(row.variables.values())
        if known or row.most(problem.domains) <= row.bound:
            return False
        self._counted[packing], step = (
            count.least,
            count.derive(logger) if logger else problem.journal.skip(),
        )
        if not any(row.variables.values()):
            self.search.impose(NEVER, problem.journal.infer(step, [], "sum", []))
            return True
        problem.add(linear_of(row), step)
        AtMost(e, step, linear_of(row))
        e.regroup()
        if not e.propagate():
            self.search.fail()
        elif self.incumbent.cost > 1:
            self._bound_cost(row, step)
        return True

    def _bound_cost(self, row: Inequality, step: int) -> None:
        """Where the cost counts the bins, since propagation cannot add two rows."""
        e, cost, problem = self.e, self.incumbent.cost, self.e.layout.problem
        objective = Objective(problem, cost, CORES_DEPTH)
        factor = min(
            [-w * objective.row.variables.get(x, 0) for x, w in row.variables.items() if w]
        )
        if objective.is_sum() and factor > 0:
            total = Inequality(0)
            total.include(objective.row, 1)
            total.include(row, factor)
            del total.variables[cost >> 1]
            lit = literal(cost, -total.negated().most(problem.domains) - total.bound)
            if not e.is_true(lit):
                atoms, facts = (
                    [e.layout.atom_of(negation(lit))],
                    [*objective.facts, (factor, step, 0)],
                )
                claim = Inequality(-1)
                claim.guards = atoms
                stated = problem.journal.derive(combined(claim, 0, facts))
                self.search.impose(lit, problem.journal.infer(stated, atoms, "sum", []))


@final
class PackingSearch(PrimalSearch):
    """Proposes to put the items of the largest packing into ever fewer bins."""

    def __init__(self, checking: OverloadChecking, seed: int) -> None:
        super().__init__(checking.incumbent, parameters.PACKING_SHARES)
        self._checking: Final = checking
        self._random: Final = Random(seed)
        self._packer: Packer | None = None
        self._atoms: list[dict[int, int]] = []  # by item and bin

    def is_ready(self) -> bool:
        return len(self._checking.packings) > 0 and self.search.takes_guests()

    def _begin(self) -> Packer | None:
        e, packing = self.e, max(self._checking.packings, key=lambda one: len(one.sizes))
        places, sizes = {v: k for k, v in enumerate(sorted(packing.bins))}, list[int]()
        for x, size in packing.sizes.items():
            if choices := packing.choices(e, x):
                self._atoms.append({places[v]: packing.taking(x, v) for v in choices})
                sizes.append(size)
        rooms = [packing.bins[v].room(e) for v in places]
        if len(set(sizes)) < 2 or max(rooms) + sum(sizes) >= WORD:
            return None
        allowed = vec[i64]([int(k in own) for own in self._atoms for k in range(len(places))])
        packer = Packer(vec[i64](sizes), vec[i64](rooms), allowed, self._random)
        packer.begin()
        return packer

    def run(self) -> None:
        packer = self._packer = self._packer or self._begin()
        if packer is None:
            self.spent = NEVER_AGAIN
            return
        lits, began, going = list[vec[i64]](), packer.work, True
        while going and packer.run(parameters.PACKING_PACE * parameters.PACKING_SLICE):
            atoms = [own[packer.homes[i]] for i, own in enumerate(self._atoms)]
            lits = [vec[i64]([self.e.layout.literal(packed) for packed in atoms])]
            going = self.incumbent.cost > 1 and packer.close_bin()
        self.e.spend((packer.work - began) // parameters.PACKING_PACE)
        solutions = self.incumbent.solutions
        self.propose(lits)
        if not going or (lits and self.incumbent.solutions == solutions):
            self.spent = NEVER_AGAIN
