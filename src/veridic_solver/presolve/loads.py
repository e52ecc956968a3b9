"""Load rows: the optional tasks that a machine takes fit between their heads and their tails."""

from heapq import heappop, heappush
from typing import Final, NamedTuple, final

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import NoOverlap, View
from veridic_model.kernel.inequalities import Inequality, precedence
from veridic_prooflog.composing import combined
from veridic_prooflog.derivations import Fact
from veridic_prooflog.implications import Implication, load
from veridic_solver.core.engine import Engine
from veridic_solver.core.logger import Logger
from veridic_solver.core.probing import Prober
from veridic_solver.parameters import LOAD_QUANTILES
from veridic_solver.propagators.linear import AtMost, linear_of
from veridic_solver.structure.differences import Difference, differences


class _Task(NamedTuple):
    position: int
    head: int
    tail: int
    steps: list[int]  # that state these, if it is present


@final
class Loads:
    """At the root's fixpoint. The LP adds the rows up, and so bounds any set of machines."""

    def __init__(self, e: Engine, logger: Logger | None, makespan: int) -> None:
        self._e: Final = e
        self._logger: Final = logger
        self._prober: Final = Prober(e, logger)
        self._makespan: Final = makespan
        self._later: Final[dict[int, list[Difference]]] = {}
        self._tails: Final = {makespan: 0}
        self._facts: Final[dict[int, list[Fact]]] = {makespan: []}  # that state them
        self.count = 0
        earlier: dict[int, list[Difference]] = {}
        for d in differences(e.layout.kernel):
            if d.early and d.late:
                self._later.setdefault(d.early, []).append(d)
                if d.guard == TRUE and d.least(e.layout.kernel) >= 0:
                    earlier.setdefault(d.late, []).append(d)
        self._find_tails(earlier)

    def _derive(self, claim: Inequality, guard: int, facts: list[Fact], lits: list[int]) -> int:
        """The literals hold at the root, or by the guard, which has been assumed."""
        e, step = self._e, combined(claim, 1, facts)
        claim.guards = [] if guard == TRUE else [guard]
        for lit in lits if self._logger is not None else []:
            if e.position(lit) and e.level and e.position(lit) > e.start_of(1):
                step.antecedents.append(self._prober.implication(lit))
            elif self._logger is not None and not (e.level and e.position(lit) == e.start_of(1)):
                step.antecedents += self._logger.facts([lit])
        e.spend(30)
        return e.layout.problem.journal.derive(step)

    def _until_makespan(self, x: int, gap: int) -> Inequality:
        return precedence(View(1, x, 0), View(1, 0, gap), View(1, self._makespan, 0))

    def _find_tails(self, earlier: dict[int, list[Difference]]) -> None:
        """Upper bounds order the variables, since the differences have been propagated."""
        tails, queue, via = self._tails, [(0, self._makespan)], dict[int, Difference]()
        while queue:
            y = heappop(queue)[1]
            if y not in via and y != self._makespan:
                continue
            if y in via:
                last = via.pop(y)
                facts = [(1, last.step, last.part), *self._facts[last.late]]
                step = self._derive(self._until_makespan(y, tails[y]), TRUE, facts, [])
                self._facts[y] = [(1, step, 0)]
            for d in earlier.get(y, []):
                tail = tails[y] + d.least(self._e.layout.kernel)
                if tail > tails.get(d.early, -1):
                    tails[d.early], via[d.early] = tail, d
                    heappush(queue, (-int(self._e.hi(2 * d.early)), d.early))

    def _longest(self, x: int, guard: int, depth: int) -> tuple[int, list[Fact], list[int]]:
        """To the makespan, with the first steps as long as they are now. Negative if none."""
        e, best = self._e, (self._tails.get(x, -1), self._facts.get(x, []), list[int]())
        for d in self._later.get(x, []) if depth else []:
            if d.guard == TRUE or d.guard == guard:
                e.spend(2)
                tail, facts, lits = self._longest(d.late, guard, depth - 1)
                total = tail + d.gap + int(e.lo(2 * d.length))
                if tail >= 0 and total > best[0]:
                    best = total, [(1, d.step, d.part), *facts], [e.bounds[2 * d.length], *lits]
        return best

    def _measured(self, c: NoOverlap, i: int) -> _Task | None:
        e, start, present = self._e, c.starts[0][i], c.present[i]
        length = e.layout.kernel.domain(c.lengths[0][i]).lo
        distance, facts, lits = self._longest(start.variable, present, 2)
        if distance < 0 or length <= 0 or start.sign < 0:
            return None
        head = int(e.lo(2 * start.variable)) + start.offset
        claim = precedence(View(1, 0, head), View(1, 0, 0), start)
        steps = [self._derive(claim, present, [], [e.bounds[2 * start.variable]])]
        steps.append(
            self._derive(self._until_makespan(start.variable, distance), present, facts, lits)
        )
        return _Task(i, head, distance - start.offset - length, steps)

    def add_rows(self, source: int, c: NoOverlap) -> bool:
        """False leaves the engine with a conflict."""
        e, tasks = self._e, list[_Task]()
        for i, present in enumerate(c.present):
            lit = e.layout.literal(present)
            if e.is_open(lit) and not self._prober.assume(lit) and not self._prober.learn():
                return False
            task = self._measured(c, i) if e.is_true(lit) else None
            tasks += [] if task is None else [task]
            e.backtrack(0)
        heads, tails = sorted([task.head for task in tasks]), sorted([task.tail for task in tasks])
        places = [part * len(tasks) // 100 for part in LOAD_QUANTILES] if len(tasks) > 2 else []
        for head in sorted({heads[k] for k in places}):
            for tail in sorted({tails[k] for k in places}):
                inside = [task for task in tasks if task.head >= head and task.tail >= tail]
                if len(inside) > 2 and head + tail <= e.lo(2 * self._makespan):
                    self._add_row(source, c, inside, head, tail, len(inside) == len(tasks))
        return True

    def _add_row(
        self, source: int, c: NoOverlap, tasks: list[_Task], head: int, tail: int, whole: bool
    ) -> None:
        """Only the row of the `whole` machine gets a propagator."""
        e, problem = self._e, self._e.layout.problem
        room = self._derive(
            self._until_makespan(0, head + tail), TRUE, [], [e.root[2 * self._makespan]]
        )
        numbers = [head, self._makespan, -tail, *[task.position for task in tasks]]
        step = Implication(
            b"load", numbers, [], [source, room, *[k for t in tasks for k in t.steps]]
        )
        row = load(step, c, problem.domains)[1]
        if not any(row.atoms.values()):
            problem.add(linear_of(row), problem.journal.imply(step))
            problem.aliases.difference_update(row.variables)  # the LP needs their ties
            self.count += 1
            if whole:
                AtMost(e, problem.steps[-1], linear_of(row))
