"""Tables as reduced decision diagrams, filtered by a depth-first pass (Cheng and Yap, 2010)."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Table
from veridic_model.runtime.pacing import tick
from veridic_solver.core.engine import Engine
from veridic_solver.core.vectors import zeros
from veridic_solver.propagators.tables import TablePropagator


@final
class Diagram(TablePropagator):
    """Node 0 is the terminal. A node's arcs are pairs of slot and child."""

    def __init__(self, e: Engine, constraint: i64, c: Table) -> None:
        super().__init__(e, constraint, c, c.is_sparse())
        self.arcs = vec[i64]()
        self.firsts = vec[i64]([0, 0])
        self.top: Final = self._build(list(range(self.row_count)), 0, {})
        self.dead: Final[i64] = len(e.cells)
        for _ in range(len(self.firsts)):
            e.new_cell(0)
        self.alive: Final = zeros(len(self.firsts))
        self.stamps: Final = zeros(len(self.absent))
        self.stamp: i64 = 0

    def _build(self, rows: list[int], column: i64, nodes: dict[object, int]) -> i64:
        if column == self.arity:
            return 0
        tick(len(rows))
        groups: dict[int, list[int]] = {}
        for row in rows:
            groups.setdefault(self.cells[row * self.arity + column], []).append(row)
        arcs = [(k, int(self._build(groups[k], column + 1, nodes))) for k in sorted(groups)]
        key = tuple(arcs)
        if key not in nodes:
            nodes[key] = len(self.firsts) - 1
            for slot, child in arcs:
                self.arcs = append(append(self.arcs, slot), child)
            self.firsts = append(self.firsts, len(self.arcs))
        return nodes[key]

    def _reaches_terminal(self, e: Engine, node: i64) -> bool:
        if node == 0 or self.alive[node] == self.stamp:
            return True
        if e.cells[self.dead + node]:
            return False
        for at in range(self.firsts[node], self.firsts[node + 1], 2):
            slot = self.arcs[at]
            if not e.is_true(self.absent[slot]) and self._reaches_terminal(e, self.arcs[at + 1]):
                self.alive[node] = self.stamps[slot] = self.stamp
        if self.alive[node] != self.stamp:
            e.write(self.dead + node, 1)
        return self.alive[node] == self.stamp

    def propagate(self, e: Engine) -> bool:
        self.stamp += 1
        if not self._reaches_terminal(e, self.top):
            return self.fail(e)
        return self.prune_unsupported(e, self.stamps, self.stamp)
