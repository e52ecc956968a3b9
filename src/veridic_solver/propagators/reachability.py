"""Circuit: every node that is visited must be able to get back to the first such node."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.core.engine import SLOW, Engine
from veridic_solver.core.literals import NEVER, literal, negation
from veridic_solver.core.vectors import zeros
from veridic_solver.propagators.circuit import NoSubtour
from veridic_solver.propagators.recorded import Optional


@final
class Reachability(Optional):
    def __init__(self, e: Engine, tour: NoSubtour) -> None:
        super().__init__(e, tour.constraint, SLOW, 1)
        self.rule = b"closed"
        self._tour: Final = tour
        self._marks: Final = zeros(tour.count)
        e.register(self)
        for s in tour.signs:
            e.wake_on_bounds(self, s)

    def _is_visited(self, e: Engine, node: i64) -> bool:
        return e.is_false(self._tour.arcs[node * (self._tour.count + 1)])

    def _closure(self, e: Engine, start: i64, forward: bool) -> vec[i64]:
        """What the node reaches, or is reached from. These are left marked."""
        arcs, count, marks = self._tour.arcs, self._tour.count, self._marks
        for node in range(count):
            marks[node] = i64(node == start)
        found, at = vec[i64]([start]), i64(0)
        while at < len(found) < count:
            for node in range(count):
                arc = found[at] * count + node if forward else node * count + found[at]
                if marks[node] == 0 and not e.is_false(arcs[arc]):
                    marks[node], found = 1, append(found, node)
            at += 1
        e.spend(at * count >> 5)
        return found

    def filter(self, e: Engine) -> bool:
        count, root = self._tour.count, i64(0)
        while root < count and not self._is_visited(e, root):
            root += 1
        if root == count or len(self._closure(e, root, False)) == count:
            return True
        tour = self._tour
        for node in range(count):  # the rule needs successors that are nodes
            if (
                e.lo(tour.signs[node]) + tour.offsets[node] < 0
                or e.hi(tour.signs[node]) + tour.offsets[node] >= count
            ):
                return True
        for node in range(root + 1, count):
            if self._marks[node] == 0 and self._is_visited(e, node):
                inside = self._closure(e, node, True)
                return any(other < root for other in inside) or self._fail(e, root, inside)
        return True

    def _fail(self, e: Engine, root: i64, inside: vec[i64]) -> bool:
        tour, record = self._tour, self.begin(e)
        e.record(negation(tour.arcs[root * (tour.count + 1)]))
        e.record(negation(tour.arcs[inside[0] * (tour.count + 1)]))
        for node in inside:
            e.record(literal(tour.signs[node], -tour.offsets[node]))
            e.record(literal(tour.signs[node] ^ 1, tour.offsets[node] - tour.count + 1))
            for other in range(tour.count):
                if self._marks[other] == 0:
                    e.record(negation(tour.arcs[node * tour.count + other]))
        self.end_premises(e, record)
        e.record(root)
        for node in inside:
            e.record(node)
        return e.assign(NEVER, self.end(e, record))
