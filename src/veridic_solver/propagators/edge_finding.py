"""Cumulative: overload checking, and the detection rule of edge finding."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Cumulative, View
from veridic_solver.core.engine import SLOW, Engine
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import NEVER, literal
from veridic_solver.core.vectors import zeros
from veridic_solver.propagators.recorded import Optional, sort_by


@final
class EdgeFinding(Optional):
    """A task that would overload a window if it lay within must end after it.

    It takes the tasks of constant size. A `mirrored` one sees time run backwards.
    """

    def __init__(
        self, e: Engine, constraint: i64, c: Cumulative, tasks: list[int], mirrored: bool
    ) -> None:
        super().__init__(e, constraint, SLOW, 2)
        self.rule = b"window"
        starts = [c.starts[i] for i in tasks]
        if mirrored:
            starts = [
                View(-view.sign, view.variable, -view.offset - c.lengths[tasks[k]].offset)
                for k, view in enumerate(starts)
            ]
        self.mirrored: Final = mirrored
        self.signs: Final = vec[i64]([signed(view) for view in starts])
        self.offsets: Final = vec[i64]([view.offset for view in starts])
        self.lengths: Final = vec[i64]([c.lengths[i].offset for i in tasks])
        self.energies: Final = vec[i64]([c.lengths[i].offset * c.heights[i].offset for i in tasks])
        self.capacity: Final = signed(c.capacity)
        self.capacity_offset: Final[i64] = c.capacity.offset
        self.releases: Final = zeros(len(tasks))
        self.deadlines: Final = zeros(len(tasks))
        self.order: Final = vec[i64](range(len(tasks)))
        e.register(self)
        e.wake_on_bound(self, self.capacity ^ 1)
        for s in self.signs:
            e.wake_on_bounds(self, s)

    def filter(self, e: Engine) -> bool:
        releases, deadlines, order = self.releases, self.deadlines, self.order
        for i in range(len(order)):
            releases[i] = e.lo(self.signs[i]) + self.offsets[i]
            deadlines[i] = e.hi(self.signs[i]) + self.offsets[i] + self.lengths[i]
        sort_by(order, deadlines)
        capacity = e.hi(self.capacity) + self.capacity_offset
        for begin in releases:
            energy, least, end = i64(0), i64(1) << 62, begin  # the least room, and its window
            e.pace(len(order))
            for i in order:
                if releases[i] >= begin:
                    if self.energies[i] > least and end < deadlines[i]:
                        later = literal(self.signs[i], end + 1 - self.lengths[i] - self.offsets[i])
                        if not e.is_true(later) and not self._infer(e, begin, end, i, later):
                            return False
                    energy += self.energies[i]
                    room = capacity * (deadlines[i] - begin) - energy
                    if room < 0:
                        return self._infer(e, begin, deadlines[i], -1, NEVER)
                    if room <= least:
                        least, end = room, deadlines[i]
        return True

    def _infer(self, e: Engine, begin: i64, end: i64, task: i64, conclusion: i64) -> bool:
        record = self.begin(e)
        e.record(e.bounds[self.capacity ^ 1])
        for i in self.order:
            if self.releases[i] >= begin and (self.deadlines[i] <= end or i == task):
                e.record(literal(self.signs[i], begin - self.offsets[i]))
                if i != task:
                    e.record(literal(self.signs[i] ^ 1, self.offsets[i] + self.lengths[i] - end))
        self.end_premises(e, record)
        e.record(-end if self.mirrored else begin)
        e.record(-begin if self.mirrored else end)
        return e.assign(conclusion, self.end(e, record))
