"""Circuit and routes: every node that is visited must be able to get back to the first such."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import View
from veridic_solver.core.engine import SLOW, Engine, Groups
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import NEVER, negation
from veridic_solver.core.vectors import zeros
from veridic_solver.propagators.circuit import Graph
from veridic_solver.propagators.recorded import Optional


@final
class Reachability(Optional):
    """`successors` are those of a circuit, whose rule needs them to be nodes."""

    def __init__(self, e: Engine, constraint: i64, graph: Graph, successors: list[View]) -> None:
        super().__init__(e, constraint, SLOW, 1)
        self.rule = b"closed"
        self._g: Final = graph
        self._marks: Final = zeros(graph.count)
        ends = [a for x in successors for a in (x.at_least(0), x.at_most(len(successors) - 1))]
        self._ranges: Final = vec[i64]([e.layout.literal(packed) for packed in ends])
        self._entering: Final = Groups(2, graph.count)  # each tail and literal
        for tail in range(graph.count):
            for at in range(graph.starts[tail], graph.starts[tail + 1]):
                self._entering.add(graph.heads[at], tail, graph.lits[at])
        self._entering.group()
        e.register(self)
        for view in successors:
            e.wake_on_bounds(self, signed(view))
        for at in range(0 if successors else len(graph.lits)):
            e.wake_on(self, graph.lits[at])

    def _closure(self, e: Engine, start: i64, forward: bool) -> vec[i64]:
        """What the node reaches, or is reached from. These are left marked."""
        g, marks, entering = self._g, self._marks, self._entering.words
        starts = g.starts if forward else self._entering.starts
        for node in range(g.count):
            marks[node] = i64(node == start)
        found, k = vec[i64]([start]), i64(0)
        while k < len(found) < g.count:
            for at in range(starts[found[k]], starts[found[k] + 1], 1 if forward else 2):
                node = g.heads[at] if forward else entering[at]
                if marks[node] == 0 and not e.is_false(g.lits[at] if forward else entering[at + 1]):
                    marks[node], found = 1, append(found, node)
            e.spend(starts[found[k] + 1] - starts[found[k]] >> 6)
            k += 1
        return found

    def filter(self, e: Engine) -> bool:
        g, root = self._g, i64(0)
        while root < g.count and not e.is_false(g.stays[root]):
            root += 1
        if root == g.count or len(self._closure(e, root, False)) == g.count:
            return True
        for node in range(root + 1, g.count if all(e.is_true(x) for x in self._ranges) else 0):
            if self._marks[node] == 0 and e.is_false(g.stays[node]):
                inside = self._closure(e, node, True)
                return any(other < root for other in inside) or self._fail(e, root, inside)
        return True

    def _fail(self, e: Engine, root: i64, inside: vec[i64]) -> bool:
        g, record = self._g, self.begin(e)
        e.record(negation(g.stays[root]))
        e.record(negation(g.stays[inside[0]]))
        for node in inside:
            for k in range(2 * node, min(2 * node + 2, len(self._ranges))):
                e.record(self._ranges[k])
            for at in range(g.starts[node], g.starts[node + 1]):
                if self._marks[g.heads[at]] == 0:
                    e.record(negation(g.lits[at]))
        self.end_premises(e, record)
        e.record(root)
        for node in inside:
            e.record(node)
        return e.assign(NEVER, self.end(e, record))
