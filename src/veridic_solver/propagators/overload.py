"""Overload checking, for a cumulative or a no-overlap of tasks."""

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
    """Fails when the tasks within a window need more than it offers.

    `present` has an atom for each task of a no-overlap, and none for a cumulative.
    """

    def __init__(self, e: Engine, constraint: i64, c: Cumulative, present: list[int]) -> None:
        super().__init__(e, constraint, SLOW, 2)
        tasks = [i for i in range(len(c.starts)) if present or c.is_rigid(i)]
        self.rule = b"energy" if present else b"window"
        self.signs: Final = vec[i64]([signed(c.starts[i]) for i in tasks])
        self.offsets: Final = vec[i64]([c.starts[i].offset for i in tasks])
        self.lengths: Final = vec[i64]([e.layout.kernel.domain(c.lengths[i]).lo for i in tasks])
        self.heights: Final = vec[i64]([c.heights[i].offset for i in tasks])
        self.present: Final = vec[i64]([e.layout.literal(a) for a in present or [0] * len(tasks)])
        self.capacity: Final = signed(c.capacity)
        self.capacity_offset: Final[i64] = c.capacity.offset
        self.releases: Final = zeros(len(tasks))
        self.deadlines: Final = zeros(len(tasks))
        self.order: Final = vec[i64]([i for i in range(len(tasks)) if self.lengths[i] > 0])
        e.register(self)
        e.wake_on_bound(self, self.capacity ^ 1)
        for i in self.order:
            e.wake_on_bounds(self, self.signs[i])

    def filter(self, e: Engine) -> bool:
        releases, deadlines, order = self.releases, self.deadlines, self.order
        for i in order:
            releases[i] = e.lo(self.signs[i]) + self.offsets[i]
            deadlines[i] = e.hi(self.signs[i]) + self.offsets[i] + self.lengths[i]
        sort_by(order, deadlines)
        capacity = e.hi(self.capacity) + self.capacity_offset
        for first in order:
            begin, energy = releases[first], i64(0)
            e.pace(len(order))
            for i in order:
                if releases[i] >= begin and e.is_true(self.present[i]):
                    energy += self.lengths[i] * self.heights[i]
                    if energy > capacity * (deadlines[i] - begin):
                        return self._fail(e, begin, deadlines[i])
        return True

    def _fail(self, e: Engine, begin: i64, end: i64) -> bool:
        record, releases, deadlines = self.begin(e), self.releases, self.deadlines
        inside = [i for i in self.order if releases[i] >= begin and deadlines[i] <= end]
        inside = [i for i in inside if e.is_true(self.present[i])]
        e.record(e.bounds[self.capacity ^ 1])
        for i in inside:
            e.record(self.present[i])
            e.record(literal(self.signs[i], begin - self.offsets[i]))
            e.record(literal(self.signs[i] ^ 1, self.offsets[i] + self.lengths[i] - end))
        self.end_premises(e, record)
        for number in [0, *inside] if self.rule == b"energy" else [begin, end]:
            e.record(number)
        return e.assign(NEVER, self.end(e, record))
