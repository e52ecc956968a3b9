"""Cumulative: overload checking."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Cumulative
from veridic_solver.core.engine import SLOW, Engine
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import NEVER, literal
from veridic_solver.core.vectors import zeros
from veridic_solver.propagators.recorded import Optional, sort_by


@final
class Overload(Optional):
    """Fails when the tasks of constant size within a window need more than it offers."""

    def __init__(self, e: Engine, constraint: i64, c: Cumulative, tasks: list[int]) -> None:
        super().__init__(e, constraint, SLOW, 2)
        self.rule = b"window"
        self.signs: Final = vec[i64]([signed(c.starts[i]) for i in tasks])
        self.offsets: Final = vec[i64]([c.starts[i].offset for i in tasks])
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
            energy: i64 = 0
            e.pace(len(order))
            for i in order:
                if releases[i] >= begin:
                    energy += self.energies[i]
                    if energy > capacity * (deadlines[i] - begin):
                        return self._fail(e, begin, deadlines[i])
        return True

    def _fail(self, e: Engine, begin: i64, end: i64) -> bool:
        record = self.begin(e)
        e.record(e.bounds[self.capacity ^ 1])
        for i in self.order:
            if self.releases[i] >= begin and self.deadlines[i] <= end:
                e.record(literal(self.signs[i], begin - self.offsets[i]))
                e.record(literal(self.signs[i] ^ 1, self.offsets[i] + self.lengths[i] - end))
        self.end_premises(e, record)
        e.record(begin)
        e.record(end)
        return e.assign(NEVER, self.end(e, record))
