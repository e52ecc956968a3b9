"""The model as a project: activities with modes, the resources that they use, and precedences.

It may leave constraints out, so the engine has the last word on each schedule.
"""

from typing import Final, NamedTuple, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import FALSE, GE, TRUE, atom
from veridic_model.kernel.constraints import Cumulative, View
from veridic_solver.core.engine import Engine, Groups
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import ALWAYS, literal
from veridic_solver.core.vectors import zeros
from veridic_solver.structure.differences import Difference, differences, equations


class _Task(NamedTuple):
    resource: int
    offset: int
    length: int
    height: int


@final
class Schedule:
    def __init__(self, starts: vec[i64], modes: vec[i64], length: i64) -> None:
        self.starts: Final = starts
        self.modes: Final = modes
        self.length: Final = length


@final
class Project:
    """Made at the root. A precedence has a lag, from one activity's end to the other's start."""

    def __init__(self, e: Engine, cost: i64) -> None:
        self._e: Final = e
        self.capacities = vec[i64]()
        self.fixed: Final[list[_Task]] = []  # each starts at its offset
        self.variables: Final[list[int]] = []
        self.shifts = vec[i64]()  # an activity starts so long after its variable
        self.releases = vec[i64]()
        self.latest = vec[i64]()
        self.first_modes = vec[i64]([0])
        self.durations = vec[i64]()  # by mode, like the next two
        self.literals = vec[i64]()
        self.first_uses = vec[i64]([0])
        self.resources = vec[i64]()  # by use
        self.heights = vec[i64]()
        self.setups: Final[dict[int, int]] = {}  # by `first * count + second`
        self.has_makespan = False
        edges = differences(e.layout.kernel)
        for x, modes in self._tasks(edges).items():
            self._add_activity(x, modes)
        self.count: Final[i64] = len(self.variables)
        self.tails: Final = zeros(self.count)  # from its end to the makespan
        self.successors: Final = Groups(2, self.count)
        self.predecessors: Final = Groups(2, self.count)
        self._link(edges, -1 if cost & 1 else int(cost >> 1))

    def _least(self, view: View) -> int:
        return int(self._e.lo(signed(view))) + view.offset

    def _listed(self) -> list[tuple[View, int, _Task]]:
        """Each with its start and its presence."""
        e, found = self._e, list[tuple[View, int, _Task]]()
        for _, c in e.layout.problem.machines:
            for i, start in enumerate(c.starts[0] if len(c.starts) == 1 else []):
                task = _Task(len(self.capacities), start.offset, self._least(c.lengths[0][i]), 1)
                found.append((start, c.present[i], task))
            self.capacities = append(self.capacities, 1)
        for r in e.layout.kernel.constraints:
            if isinstance(r, Cumulative):
                for i, start in enumerate(r.starts):
                    own = e.layout.kernel.domain(r.heights[i])
                    optional = own.size == 2 and own.lo == 0
                    height = own.hi if optional else self._least(r.heights[i])
                    present = atom(r.heights[i].variable, GE, 1) if optional else TRUE
                    task = _Task(
                        len(self.capacities), start.offset, self._least(r.lengths[i]), height
                    )
                    found.append((start, present, task))
                self.capacities = append(self.capacities, -self._least(r.capacity.negated()))
        return found

    def _tasks(self, edges: list[Difference]) -> dict[int, dict[int, list[_Task]]]:
        """By start variable and presence. An alternative may have a start of its own."""
        layout, found = self._e.layout, dict[int, dict[int, list[_Task]]]()
        masters = {(d.guard, d.early): d for d in equations([d for d in edges if d.guard != TRUE])}
        for start, present, task in self._listed():
            lit = layout.literal(present if layout.has_literal(present) else FALSE)
            x, self._e.work = start.variable, self._e.work + 8
            if start.sign < 0 or self._e.is_false(lit) or min(task.length, task.height) <= 0:
                continue
            if (present, x) in masters:
                x, task = masters[present, x].late, _shifted(task, -masters[present, x].gap)
            if x == 0 and self._e.is_true(lit):
                self.fixed.append(task)
            elif x:
                key = ALWAYS if self._e.is_true(lit) else lit
                found.setdefault(x, {}).setdefault(key, []).append(task)
        return found

    def _add_activity(self, x: int, tasks: dict[int, list[_Task]]) -> None:
        """A task that is optional, but has no alternative, is left to the engine."""
        always = tasks.pop(ALWAYS, [])
        modes = {lit: always + own for lit, own in tasks.items()} if len(tasks) > 1 else {}
        if not (always or modes):
            return
        modes = modes or {ALWAYS: always}
        shift = min([task.offset for own in modes.values() for task in own])
        self.variables.append(x)
        self.shifts = append(self.shifts, shift)
        self.releases = append(self.releases, self._e.lo(2 * x) + shift)
        self.latest = append(self.latest, self._e.hi(2 * x) + shift)
        for lit, own in modes.items():
            heights: dict[int, int] = {}
            for task in own:
                total = heights.get(task.resource, 0) + task.height
                heights[task.resource] = min(total, self.capacities[task.resource])
            for resource, height in heights.items():
                self.resources = append(self.resources, resource)
                self.heights = append(self.heights, height)
            end = max([task.offset + task.length for task in own])
            self.durations, self.literals = (
                append(self.durations, end - shift),
                append(self.literals, lit),
            )
            self.first_uses = append(self.first_uses, len(self.resources))
        self.first_modes = append(self.first_modes, len(self.durations))

    def _link(self, edges: list[Difference], makespan: int) -> None:
        """Follows the differences from each activity, through variables that start none."""
        kernel, later = self._e.layout.kernel, dict[int, list[Difference]]()
        places = {x: i for i, x in enumerate(self.variables)}
        for d in edges:
            if d.early and d.late and (d.guard != TRUE or d.least(kernel) >= 0):
                later.setdefault(d.early, []).append(d)
        for i, x in enumerate(self.variables):
            modes = self.durations[self.first_modes[i] : self.first_modes[i + 1]]
            reached, queue = {x: -int(self.shifts[i]) - min([int(n) for n in modes])}, [x]
            for y in queue:
                self._e.spend(2 + len(later.get(y, [])))
                for d in later.get(y, []) if y == x or y not in places else []:
                    lag = reached[y] + d.least(kernel)
                    if d.guard != TRUE:
                        j = places.get(d.late, i)
                        if j != i and lag + self.shifts[j] > self.setup(i, j):
                            self.setups[i * self.count + j] = lag + self.shifts[j]
                    elif d.late != x and lag > reached.get(d.late, lag - 1):
                        reached[d.late] = lag
                        queue.append(d.late)
            for y, lag in reached.items():
                if y == makespan:
                    self.tails[i], self.has_makespan = lag, True
                elif y != x and y in places:
                    self.successors.add(i, places[y], lag + self.shifts[places[y]])
                    self.predecessors.add(places[y], i, lag + self.shifts[places[y]])
        self.successors.group()
        self.predecessors.group()

    def setup(self, first: i64, second: i64) -> i64:
        return self.setups.get(first * self.count + second, 0) if self.setups else 0

    def is_shop(self) -> bool:
        """Whether it has only machines."""
        alone = [self.heights[k] == self.capacities[r] for k, r in enumerate(self.resources)]
        return all(alone) and not self.fixed

    def literals_of(self, schedule: Schedule) -> vec[i64]:
        lits = vec[i64]([self.literals[mode] for mode in schedule.modes])
        for i, x in enumerate(self.variables):
            value = schedule.starts[i] - self.shifts[i]
            lits = append(append(lits, literal(2 * x, value)), literal(2 * x + 1, -value))
        return lits


def _shifted(task: _Task, by: int) -> _Task:
    return _Task(task.resource, task.offset + by, task.length, task.height)
