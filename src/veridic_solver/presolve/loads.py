"""Load rows: the energy of the tasks that a resource takes fits between their heads and tails."""

from heapq import heappop, heappush
from typing import Final, NamedTuple, final

from veridic_model.kernel.atoms import FALSE, GE, LT, TRUE, atom
from veridic_model.kernel.constraints import Cumulative, Kernel, Linear, NoOverlap, View
from veridic_model.kernel.inequalities import Inequality, precedence
from veridic_prooflog.composing import combined
from veridic_prooflog.derivations import Fact
from veridic_prooflog.implications import OF_CONSTRAINT, Implication
from veridic_solver.core.engine import Engine
from veridic_solver.core.layout import signed
from veridic_solver.core.logger import Logger
from veridic_solver.core.probing import Prober
from veridic_solver.parameters import LOAD_QUANTILES
from veridic_solver.propagators.linear import AtMost, fits_linear, linear_of
from veridic_solver.structure.differences import Difference, differences


class _Task(NamedTuple):
    """The `steps` state its head, its tail and, on a cumulative, its height, if it is present."""

    position: int
    present: int
    height: int
    head: int
    tail: int
    steps: list[int]


def _switches(kernel: Kernel) -> dict[int, int]:
    """For a variable that a row of two ties to a Boolean, that Boolean's atom."""
    found = dict[int, int]()
    for c in kernel.constraints:
        if isinstance(c, Linear) and len(c.scope) == 2 and c.guard == TRUE and not c.differs:
            for k, x in enumerate(c.scope):
                flag = kernel.domains[c.scope[1 - k]]
                if c.weights[k] < 0 and flag.hi == flag.lo + 1:
                    found[x] = atom(c.scope[1 - k], GE if c.weights[1 - k] > 0 else LT, flag.hi)
    return found


@final
class Loads:
    """At the root's fixpoint. The LP adds the rows up, and so bounds any set of machines.

    Tails are counted back from the `makespan`. That may be the variable 0, for fixed deadlines.
    """

    def __init__(self, e: Engine, logger: Logger | None, makespan: int) -> None:
        self._e: Final = e
        self._logger: Final = logger
        self._prober: Final = Prober(e, logger)
        self._makespan: Final = makespan
        self._later: Final[dict[int, list[Difference]]] = {}
        self._tails: Final = {makespan: 0}
        self._facts: Final[dict[int, list[Fact]]] = {makespan: []}  # that state them
        self._switches: Final = _switches(e.layout.kernel)
        self.count = 0
        earlier: dict[int, list[Difference]] = {}
        for d in differences(e.layout.kernel) if makespan else []:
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

    def _measured(
        self, c: NoOverlap | Cumulative, along: int, i: int, present: int
    ) -> _Task | None:
        e, start = self._e, c.starts[i] if isinstance(c, Cumulative) else c.starts[along][i]
        sizes = [c.lengths[i]] if isinstance(c, Cumulative) else [own[i] for own in c.lengths]
        least = [e.layout.kernel.domain(size).lo for size in sizes]
        distance, facts, lits = self._longest(start.variable, present, 2)
        if (distance < 0 and self._makespan) or min(least) <= 0 or start.sign < 0:
            return None
        if not self._makespan:
            distance, facts, lits = (
                -int(e.hi(2 * start.variable)),
                [],
                [e.bounds[signed(start) ^ 1]],
            )
        head, height = int(e.lo(2 * start.variable)) + start.offset, 1
        claim = precedence(View(1, 0, head), View(1, 0, 0), start)
        steps = [self._derive(claim, present, [], [e.bounds[2 * start.variable]])]
        steps.append(
            self._derive(self._until_makespan(start.variable, distance), present, facts, lits)
        )
        if isinstance(c, Cumulative):
            height = int(e.lo(signed(c.heights[i]))) + c.heights[i].offset
            claim = precedence(View(1, 0, height), View(1, 0, 0), c.heights[i])
            steps.append(self._derive(claim, present, [], [e.bounds[signed(c.heights[i])]]))
        tail = distance - start.offset - least[along]
        return _Task(i, present, height, head, tail, steps) if height > 0 else None

    def _presence(self, height: View) -> int:
        """An atom under which a task of a cumulative has some height."""
        if self._e.lo(signed(height)) + height.offset > 0:
            return TRUE
        is_flag = self._e.layout.domains[height.variable].hi == 1
        return height.at_least(1) if is_flag else self._switches.get(height.variable, FALSE)

    def add_rows(self, source: int, c: NoOverlap | Cumulative, along: int) -> bool:
        """False leaves the engine with a conflict."""
        e, tasks = self._e, list[_Task]()
        atoms = c.present if isinstance(c, NoOverlap) else [self._presence(x) for x in c.heights]
        for i, present in enumerate(atoms):
            lit = e.layout.literal(present)
            if e.is_open(lit) and not self._prober.assume(lit) and not self._prober.learn():
                return False
            task = self._measured(c, along, i, present) if e.is_true(lit) else None
            tasks += [] if task is None else [task]
            e.backtrack(0)
        heads, tails = sorted([task.head for task in tasks]), sorted([task.tail for task in tasks])
        # VeriPB needs a step for each time and pair of a long cumulative, in each row.
        is_cheap = c.time_indexed if isinstance(c, Cumulative) else len(c.starts) == 1
        parts = LOAD_QUANTILES if is_cheap else LOAD_QUANTILES[:1]
        places = [part * len(tasks) // 100 for part in parts if len(tasks) > 2]
        for head in sorted({heads[k] for k in places}):
            for tail in sorted({tails[k] for k in places}):
                inside = [task for task in tasks if task.head >= head and task.tail >= tail]
                if len(inside) > 2 and head + tail <= e.lo(2 * self._makespan):
                    step = self._implication(source, c, along, inside, head, tail)
                    self._add_row(step, c, len(inside) == len(tasks))
        return True

    def _implication(
        self,
        source: int,
        c: NoOverlap | Cumulative,
        along: int,
        tasks: list[_Task],
        head: int,
        tail: int,
    ) -> Implication:
        e, makespan = self._e, self._makespan
        room = self._derive(self._until_makespan(0, head + tail), TRUE, [], [e.root[2 * makespan]])
        numbers, steps = [head, makespan, -tail], [k for task in tasks for k in task.steps[:2]]
        if isinstance(c, NoOverlap):
            numbers += [along] * (len(c.starts) - 1) + [task.position for task in tasks]
            rule = b"load" if len(c.starts) == 1 else b"area"
            return Implication(rule, numbers, [], [source, room, *steps])
        most = int(e.hi(2 * makespan))
        claim = precedence(View(1, makespan, 0), View(1, 0, 0), View(1, 0, most))
        steps += [task.steps[2] for task in tasks]
        steps.append(self._derive(claim, TRUE, [], [e.root[2 * makespan + 1]]))
        numbers += [most - tail, *[n for task in tasks for n in (task.position, task.height)]]
        return Implication(b"energy", numbers, [t.present for t in tasks], [source, room, *steps])

    def _add_row(self, step: Implication, c: NoOverlap | Cumulative, whole: bool) -> None:
        """Only the row of the `whole` resource gets a propagator."""
        e, problem, d = self._e, self._e.layout.problem, self._e.layout.problem.domains
        row = OF_CONSTRAINT[step.rule](step, c, problem.domains)[1]
        fits = fits_linear(row, d)
        if fits and any(row.variables.values()) and (self._makespan or row.most(d) > row.bound):
            problem.add(linear_of(row), problem.journal.imply(step))
            problem.aliases.difference_update(row.variables)  # the LP needs their ties
            self.count += 1
            if whole:
                AtMost(e, problem.steps[-1], linear_of(row))
