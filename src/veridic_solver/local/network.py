"""A network of invariants: each node is a function of earlier ones, and is kept up to date.

A node's value is clamped to its range. What that cuts off is its excess, so a constraint is just a
node with a narrow range, and a solution is a state with no excess.
"""

from typing import Final, final

from librt.vecs import append, pop, vec
from mypy_extensions import i64

from veridic_solver.core.vectors import grown, zeros

# A node is the position of its value, which these follow.
TOTAL: Final = 1  # a constant plus the weighted operands; for a VARIABLE, its value to be
EXCESS: Final = 2  # positive above the range
_NEXT: Final = 3  # in its level's queue; 0 if it is in none
KIND: Final = 4
LO: Final = 5
HI: Final = 6
LEVEL: Final = 7
USES: Final = 8  # where the nodes that read it start in `uses`, each with a weight
USES_END: Final = 9
INDICATORS: Final = 10  # where `tables` has, for each value, the node that tests for it, or 0
FROM: Final = 11  # for a TEST, the range; for a LOOKUP, where its constants are in `tables`
TO: Final = 12
OPERANDS: Final = 13  # where they start in `operands`, each with a weight
OPERANDS_END: Final = 14
_PLACE: Final = 15  # in `violated`, from 1
SHIFT: Final = 4
NODE: Final = 1 << SHIFT

# The kinds. The first three are their total.
VARIABLE: Final = 0
SUM: Final = 1
INDICATOR: Final = 2  # whether its operand is FROM
TEST: Final = 3  # whether the total is in FROM..TO
LOOKUP: Final = 4
ELEMENT: Final = 5  # its first operand, which is the total, picks one of the others
MAXIMUM: Final = 6
PRODUCT: Final = 7
QUOTIENT: Final = 8

CHANGE: Final = 4  # words of the log: a node, and its value, total and excess before
_LAST: Final = -1


@final
class Network:
    """`assign` some variables and `settle`, any number of times; then `commit` or `undo`."""

    def __init__(self, nodes: vec[i64], operands: vec[i64], tables: vec[i64]) -> None:
        self.nodes: Final = nodes
        self.operands: Final = operands
        self.tables: Final = tables
        self.uses: Final = _uses_of(nodes, operands)
        self.weights: Final = vec[float]([1.0] * (len(nodes) >> SHIFT))
        self.violated = vec[i64]()  # as of the last commit
        self.penalty = 0.0  # the change since then in the weighted excess
        self.log = zeros(1024)
        self.log_top: i64 = 0
        self.work: i64 = 0
        self._queues: Final = vec[i64]([_LAST] * (len(nodes) >> SHIFT))
        self._queued: i64 = 0

    def start(self) -> None:
        """Evaluates every node. All values must be 0, and each total its constant."""
        nodes = self.nodes
        for n in range(i64(NODE), len(nodes), NODE):
            self._add(n, 0)
            if nodes[n + INDICATORS]:  # so that no indicator is lowered that was never raised
                nodes[n] = nodes[n + LO]
                self._add(self.tables[nodes[n + INDICATORS]], 1)
                for at in range(nodes[n + USES], nodes[n + USES_END], 2):
                    self._add(self.uses[at], self.uses[at + 1] * nodes[n])
        self.settle()
        self.commit()

    def assign(self, n: i64, value: i64) -> None:
        self._add(n, value - self.nodes[n + TOTAL])

    def _add(self, n: i64, amount: i64) -> None:
        nodes = self.nodes
        if n == 0:
            return
        if nodes[n + _NEXT] == 0:
            top, level = self.log_top, nodes[n + LEVEL]
            if top == len(self.log):
                self.log = grown(self.log, 0)
            log, queues = self.log, self._queues
            log[top], log[top + 1] = n, nodes[n]
            log[top + 2], log[top + 3] = nodes[n + TOTAL], nodes[n + EXCESS]
            nodes[n + _NEXT], queues[level] = queues[level], n
            self.log_top, self._queued = top + CHANGE, self._queued + 1
        nodes[n + TOTAL] += amount

    def settle(self) -> None:
        nodes, uses, queues, level = self.nodes, self.uses, self._queues, i64(0)
        work: i64 = 0
        while self._queued > 0:
            n = queues[level]
            if n == _LAST:
                level += 1
                continue
            queues[level], nodes[n + _NEXT] = nodes[n + _NEXT], 0
            self._queued -= 1
            raw = nodes[n + TOTAL] if nodes[n + KIND] < TEST else self._evaluated(n)
            old, value = nodes[n], min(max(raw, nodes[n + LO]), nodes[n + HI])
            if raw - value != nodes[n + EXCESS]:
                change = size(raw - value) - size(nodes[n + EXCESS])
                self.penalty += self.weights[n >> SHIFT] * float(change)
                nodes[n + EXCESS] = raw - value
            work += 3
            if value != old:
                nodes[n] = value
                start, end = nodes[n + USES], nodes[n + USES_END]
                work += end - start >> 1
                for at in range(start, end, 2):
                    self._add(uses[at], uses[at + 1] * (value - old))
                if nodes[n + INDICATORS]:
                    base = nodes[n + INDICATORS] - nodes[n + LO]
                    self._add(self.tables[base + old], -1)
                    self._add(self.tables[base + value], 1)
        self.work += work + (level >> 2)

    def _evaluated(self, n: i64) -> i64:
        nodes, operands = self.nodes, self.operands
        kind, total, first = nodes[n + KIND], nodes[n + TOTAL], nodes[n + OPERANDS]
        if kind == TEST:
            return i64(nodes[n + FROM] <= total) & i64(total <= nodes[n + TO])
        if kind == LOOKUP:
            return self.tables[nodes[n + FROM] + total]
        if kind == ELEMENT:
            return nodes[operands[first + 2 + 2 * total]]
        x = nodes[operands[first]]
        if kind == MAXIMUM:
            self.work += nodes[n + OPERANDS_END] - first >> 3
            for at in range(first + 2, nodes[n + OPERANDS_END], 2):
                x = max(x, nodes[operands[at]])
            return x
        y = nodes[operands[first + 2]]
        if kind == PRODUCT:
            return x * y
        magnitude = size(x) // max(size(y), 1)
        return magnitude if (x < 0) == (y < 0) else -magnitude

    def undo(self) -> None:
        nodes, log = self.nodes, self.log
        for at in range(self.log_top - CHANGE, -1, -CHANGE):
            n = log[at]
            nodes[n], nodes[n + TOTAL], nodes[n + EXCESS] = log[at + 1], log[at + 2], log[at + 3]
        self.log_top, self.penalty = 0, 0.0

    def commit(self) -> None:
        nodes, log = self.nodes, self.log
        for at in range(0, self.log_top, CHANGE):
            n = log[at]
            place = nodes[n + _PLACE]
            if place == 0 and nodes[n + EXCESS] != 0:
                self.violated = append(self.violated, n)
                nodes[n + _PLACE] = len(self.violated)
            elif place != 0 and nodes[n + EXCESS] == 0:
                self.violated, last = pop(self.violated)
                if last != n:
                    self.violated[place - 1], nodes[last + _PLACE] = last, place
                nodes[n + _PLACE] = 0
        self.log_top, self.penalty = 0, 0.0


def size(number: i64) -> i64:
    return max(number, -number)


def _uses_of(nodes: vec[i64], operands: vec[i64]) -> vec[i64]:
    """An indicator is no use of its operand, which finds it by value."""
    readers = vec[i64]([n for n in range(i64(0), len(nodes), NODE) if nodes[n + KIND] != INDICATOR])
    for n in readers:
        for at in range(nodes[n + OPERANDS], nodes[n + OPERANDS_END], 2):
            nodes[operands[at] + USES_END] += 2
    top: i64 = 0
    for n in range(i64(0), len(nodes), NODE):
        count = nodes[n + USES_END]
        nodes[n + USES] = nodes[n + USES_END] = top
        top += count
    uses = zeros(top)
    for n in readers:
        for at in range(nodes[n + OPERANDS], nodes[n + OPERANDS_END], 2):
            end = nodes[operands[at] + USES_END]
            uses[end], uses[end + 1] = n, operands[at + 1]
            nodes[operands[at] + USES_END] = end + 2
    return uses
