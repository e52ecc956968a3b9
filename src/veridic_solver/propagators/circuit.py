"""Circuit and routes: no path of chosen arcs may close while a node outside it must be visited."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Circuit, Routes, arcs_of
from veridic_solver.core.engine import MEDIUM, Engine
from veridic_solver.core.literals import NEVER, negation
from veridic_solver.core.vectors import zeros
from veridic_solver.propagators.recorded import Recording


@final
class Graph:
    """The arcs from node `i`, by rising head, lie from `starts[i]` on. Its loop is `stays[i]`."""

    def __init__(self, e: Engine, c: Circuit | Routes) -> None:
        starts, heads, lits, stays = vec[i64]([0]), vec[i64](), vec[i64](), vec[i64]()
        for i, arcs in enumerate(arcs_of(c)):
            stays = append(stays, e.layout.literal(arcs[i]) if i in arcs else NEVER)
            for j in sorted(arcs):
                lit = e.layout.literal(arcs[j])
                if j != i and lit != NEVER:
                    heads, lits = append(heads, j), append(lits, lit)
            starts = append(starts, len(heads))
        self.starts: Final = starts
        self.heads: Final = heads
        self.lits: Final = lits
        self.stays: Final = stays
        self.count: Final[i64] = len(stays)
        self.depot: Final = isinstance(c, Routes) and c.depot
        # For each node two cells: the arc that leaves it, and the node before it.
        self.cells: Final = vec[i64]([e.new_cell(-1) for _ in range(2 * len(stays))])
        self.marks: Final = zeros(len(stays))
        self.stamp: i64 = 0

    def arc(self, tail: i64, head: i64) -> i64:
        low, high = self.starts[tail], self.starts[tail + 1]
        while low < high:
            middle = (low + high) >> 1
            if self.heads[middle] == head:
                return self.lits[middle]
            low, high = (middle + 1, high) if self.heads[middle] < head else (low, middle)
        return NEVER


@final
class NoSubtour(Recording):
    """Joins the two paths at a node's chosen arc. Other constraints keep paths from merging."""

    def __init__(self, e: Engine, constraint: i64, graph: Graph, node: i64) -> None:
        super().__init__(e, constraint, MEDIUM)
        self.rule = b"cycle"
        self._g: Final = graph
        self._node: Final = node
        e.register(self)
        e.wake_on(self, negation(graph.stays[node]))
        for at in range(graph.starts[node], graph.starts[node + 1]):
            e.wake_on(self, graph.lits[at])

    def propagate(self, e: Engine) -> bool:
        g, node, cells = self._g, self._node, self._g.cells
        if e.cells[cells[2 * node]] >= 0 or not e.is_false(g.stays[node]):
            return True
        at = g.starts[node]
        while at < g.starts[node + 1] and not e.is_true(g.lits[at]):
            at += 1
        if at == g.starts[node + 1] or (g.depot and g.heads[at] == 0):
            return True
        if e.cells[cells[2 * g.heads[at] + 1]] >= 0:
            return True
        head, tail = node, g.heads[at]
        while e.cells[cells[2 * head + 1]] >= 0:
            head = e.cells[cells[2 * head + 1]]
        closed = head == tail
        while not closed and e.cells[cells[2 * tail]] >= 0:
            tail = g.heads[e.cells[cells[2 * tail]]]
        e.write(cells[2 * node], at)
        e.write(cells[2 * g.heads[at] + 1], node)
        return self._keep_open(e, head, node if closed else tail)

    def _keep_open(self, e: Engine, head: i64, tail: i64) -> bool:
        g, path = self._g, vec[i64]([head])
        closing = g.arc(tail, head)
        if e.is_false(closing) or not e.is_false(g.stays[tail]):
            return True
        g.stamp += 1
        g.marks[head] = g.stamp
        while path[-1] != tail:
            path = append(path, g.heads[e.cells[g.cells[2 * path[-1]]]])
            g.marks[path[-1]] = g.stamp
        e.spend(len(path) >> 3)
        chosen, since = i64(-1), e.top
        for k in range(g.count):
            visited = negation(g.stays[k])
            if g.marks[k] == g.stamp or e.is_false(visited):
                continue
            if not e.is_true(visited):
                if e.is_true(closing) and not e.assign(g.stays[k], self._why(e, path, k, closing)):
                    return False
            elif e.position(visited) < since:
                chosen, since = k, e.position(visited)
                if since == 0:
                    break
        if chosen < 0:
            return True
        return e.assign(negation(closing), self._why(e, path, chosen, negation(g.stays[chosen])))

    def _why(self, e: Engine, path: vec[i64], outside: i64, premise: i64) -> i64:
        g, record = self._g, self.begin(e)
        e.record(premise)
        for node in path:
            if g.stays[node] != NEVER:
                e.record(negation(g.stays[node]))
            if node != path[-1]:
                e.record(g.lits[e.cells[g.cells[2 * node]]])
        self.end_premises(e, record)
        e.record(outside)
        for node in path:
            e.record(node)
        return self.end(e, record)
