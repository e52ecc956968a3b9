"""Circuit: no path of chosen arcs may close while a node outside it must be visited."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Circuit
from veridic_solver.core.engine import MEDIUM, Engine
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import negation
from veridic_solver.core.vectors import zeros
from veridic_solver.propagators.recorded import Recording


@final
class NoSubtour(Recording):
    """Runs after the all-different on the same successors, so chosen arcs never merge."""

    def __init__(self, e: Engine, constraint: i64, c: Circuit) -> None:
        super().__init__(e, constraint, MEDIUM)
        self.rule = b"cycle"
        count: i64 = len(c.successors)
        self.count: Final = count
        self.signs: Final = vec[i64]([signed(view) for view in c.successors])
        self.offsets: Final = vec[i64]([view.offset for view in c.successors])
        self.arcs: Final = vec[i64](
            [e.layout.equals(view, j) for view in c.successors for j in range(count)]
        )
        self.after: Final = zeros(count)
        self.entered: Final = zeros(count)
        self.paths: Final = zeros(count)  # for each node, one more than its path's first node
        e.register(self)
        for i in range(count):
            for j in range(count):
                lit = self.arcs[i * count + j]
                e.wake_on(self, negation(lit) if i == j else lit)

    def propagate(self, e: Engine) -> bool:
        count, after, entered, paths = self.count, self.after, self.entered, self.paths
        for i in range(count):
            entered[i] = paths[i] = 0
        for i in range(count):
            j = e.lo(self.signs[i]) + self.offsets[i]
            after[i] = j if e.is_fixed(self.signs[i]) and j != i else -1
            if after[i] >= 0:
                entered[j] = 1
        # Open paths first: what is left over lies on cycles.
        for closed in range(i64(2)):
            for head in range(count):
                if after[head] >= 0 and entered[head] == closed and paths[head] == 0:
                    tail = head
                    paths[head] = head + 1
                    while after[tail] >= 0 and paths[after[tail]] == 0:
                        tail = after[tail]
                        paths[tail] = head + 1
                    if not self._keep_open(e, head, tail):
                        return False
        return True

    def _keep_open(self, e: Engine, head: i64, tail: i64) -> bool:
        count, closing = self.count, self.arcs[tail * self.count + head]
        if e.is_false(closing):
            return True
        chosen: i64 = -1
        for k in range(count):
            stays = self.arcs[k * count + k]
            if self.paths[k] != head + 1:
                if e.is_false(stays):
                    if chosen < 0 or e.position(negation(stays)) < self._since(e, chosen):
                        chosen = k
                elif e.is_true(closing) and not e.is_true(stays):
                    if not e.assign(stays, self._reason(e, head, tail, k, closing)):
                        return False
        if chosen < 0:
            return True
        visited = negation(self.arcs[chosen * count + chosen])
        return e.assign(negation(closing), self._reason(e, head, tail, chosen, visited))

    def _since(self, e: Engine, node: i64) -> i64:
        return e.position(negation(self.arcs[node * self.count + node]))

    def _reason(self, e: Engine, head: i64, tail: i64, outside: i64, premise: i64) -> i64:
        record, node = self.begin(e), head
        e.record(premise)
        while node != tail:
            e.record(self.arcs[node * self.count + self.after[node]])
            node = self.after[node]
        self.end_premises(e, record)
        e.record(outside)
        node = head
        while node != tail:
            e.record(node)
            node = self.after[node]
        e.record(tail)
        return self.end(e, record)
