"""Moves on a network. Most follow a violated constraint, or the cost, down to a variable."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.source.domain import Domain
from veridic_solver.core.random import Random
from veridic_solver.core.vectors import zeros
from veridic_solver.local.network import (
    CHANGE,
    ELEMENT,
    EXCESS,
    FROM,
    HI,
    INDICATOR,
    INDICATORS,
    KIND,
    LO,
    MAXIMUM,
    OPERANDS,
    OPERANDS_END,
    SHIFT,
    SUM,
    TEST,
    TO,
    TOTAL,
    USES,
    USES_END,
    VARIABLE,
    Network,
    size,
)
from veridic_solver.parameters import ANNEAL_CHAIN, ANNEAL_RUN, ANNEAL_SIBLINGS, ANNEAL_WIDE

MOVES: Final = 9
_SET: Final = 0
_CHAIN: Final = 1  # and repair what that breaks
_SWAP: Final = 2
_EXCHANGE: Final = 3  # two runs
_REVERSE: Final = 4
_ROTATE: Final = 5
_NEAR_SWAP: Final = 6  # with the variable that a repair finds
_NEAR_EXCHANGE: Final = 7
_ALIGNED: Final = 8  # the runs round two variables of one sum, such as a day's cover


@final
class Proposals:
    """A row is a run of variables with like domains, such as an array. Only rows are permuted."""

    def __init__(
        self,
        network: Network,
        domains: dict[int, Domain],
        cells: vec[i64],
        cost: i64,
        random: Random,
    ) -> None:
        """`cells` has, for each of the model's variables, its node if it moves, or else 0."""
        indexes = zeros(len(network.nodes) >> SHIFT)
        for i in range(len(cells)):
            indexes[cells[i] >> SHIFT] = i
        self._cells: Final = cells
        self._indexes: Final = indexes
        variables, count = vec[i64](list(domains)), len(network.nodes) >> SHIFT
        places, firsts, ends = zeros(count), zeros(len(variables)), zeros(len(variables))
        listed, first = list(domains.values()), i64(0)
        for k in range(len(variables)):
            places[variables[k] >> SHIFT] = k
            first = first if k and _are_alike(listed[k - 1], listed[k]) else k
            firsts[k] = first
        for k in range(len(variables) - 1, -1, -1):
            last = k + 1 == len(variables) or firsts[k + 1] != firsts[k]
            ends[k] = k + 1 if last else ends[k + 1]
        self.variables: Final = variables
        self._network: Final = network
        self._nodes: Final = network.nodes
        self._domains: Final = listed
        self._holed: Final = vec[i64]([int(domain.has_holes) for domain in listed])
        self._places: Final = places
        self._firsts: Final = firsts
        self._ends: Final = ends
        self._cost: Final = cost
        self._random: Final = random
        self._wanted: i64 = 0  # the change that `_trace` asks of its variable; 0 for any
        self._stamps: Final = zeros(count)  # of the variables that the present move has set
        self._stamp: i64 = 0

    def make(self, move: i64) -> None:
        """Leaves the network settled, for the caller to commit or undo."""
        network, random = self._network, self._random
        self._stamp += 1
        x, violated = i64(0), network.violated
        if len(violated) and random.index(4):
            n = violated[random.index(len(violated))]
            x = self._trace(n, -self._nodes[n + EXCESS])
        elif self._cost and random.index(4) == 0:
            x = self._trace(self._cost, -1)
        if x == 0:
            x, self._wanted = self.variables[random.index(len(self.variables))], 0
        if move <= _CHAIN:
            self._change(x)
            for _ in range(0 if move == _SET else 1 + random.index(ANNEAL_CHAIN)):
                x = self._repairer()
                if x == 0:
                    break
                self._change(x)
        elif move == _ALIGNED:
            self._exchange_round(x, self._sibling(x))
        elif move >= _NEAR_SWAP:
            self._trade(x, move == _NEAR_EXCHANGE)
        else:
            self._permute(self._places[x >> SHIFT], move)
        network.settle()

    def move_to(self, values: list[int]) -> None:
        for k, value in enumerate(values):
            self._set(self.variables[k], value)
        self._network.settle()
        self._network.commit()

    def _set(self, x: i64, value: i64) -> None:
        """To the nearest value that it can take."""
        nodes, k = self._nodes, self._places[x >> SHIFT]
        value = min(max(value, nodes[x + LO]), nodes[x + HI])
        if self._holed[k]:
            domain = self._domains[k]
            value = domain.ceiling(value) if value > nodes[x] else domain.floor(value)
        if value != nodes[x + TOTAL]:
            self._network.assign(x, value)

    def _target(self, x: i64) -> i64:
        nodes, random = self._nodes, self._random
        now, lo, hi = nodes[x], nodes[x + LO], nodes[x + HI]
        if self._wanted and random.index(4):
            return now + self._wanted
        if hi - lo > ANNEAL_WIDE and random.index(4):
            sign = 2 * random.index(2) - 1
            return now + sign * (1 + (random.below(hi - lo) >> random.index(30)))
        value = lo + random.below(hi - lo)
        return value + i64(value >= now)

    def _change(self, x: i64) -> None:
        self._stamps[x >> SHIFT] = self._stamp
        self._set(x, self._target(x))

    def _repairer(self) -> i64:
        """A variable under some node that this move has made worse, or 0."""
        network, nodes = self._network, self._nodes
        network.settle()
        log, broken, count = network.log, i64(0), i64(0)
        network.work += network.log_top >> 3
        for at in range(0, network.log_top, CHANGE):
            if size(nodes[log[at] + EXCESS]) > size(log[at + 3]):
                count += 1
                broken = log[at] if self._random.index(count) == 0 else broken
        return self._trace(broken, -nodes[broken + EXCESS]) if broken else 0

    def _trade(self, x: i64, with_neighbours: bool) -> None:
        nodes, left = self._nodes, self._nodes[x]
        self._change(x)
        y = self._repairer()
        if y:
            self._set(x, nodes[y])
            self._set(y, left)
        if y and with_neighbours:
            one, other = self._places[x >> SHIFT], self._places[y >> SHIFT]
            way = 2 * self._random.index(2) - 1
            length = 1 + (self._random.index(12) >> self._random.index(3))
            self._exchange(one + way, other + way, way, length)

    def _sibling(self, x: i64) -> i64:
        """A variable with another value in some sum that reads `x`, or 0."""
        network, nodes, random, n = self._network, self._nodes, self._random, x
        if nodes[x + INDICATORS] and (nodes[x + USES] == nodes[x + USES_END] or random.index(2)):
            n = network.tables[nodes[x + INDICATORS] + nodes[x] - nodes[x + LO]]
        for _ in range(i64(ANNEAL_SIBLINGS if nodes[n + USES] < nodes[n + USES_END] else 0)):
            user = network.uses[
                nodes[n + USES] + 2 * random.index(nodes[n + USES_END] - nodes[n + USES] >> 1)
            ]
            count = nodes[user + OPERANDS_END] - nodes[user + OPERANDS] >> 1
            y = network.operands[nodes[user + OPERANDS] + 2 * random.index(count)]
            y = network.operands[nodes[y + OPERANDS]] if nodes[y + KIND] == INDICATOR else y
            network.work += 2
            if nodes[y + KIND] == VARIABLE and nodes[y] != nodes[x]:
                return y
        return 0

    def _exchange_round(self, x: i64, y: i64) -> None:
        nodes, cells, random = self._nodes, self._cells, self._random
        one, other = self._indexes[x >> SHIFT], self._indexes[y >> SHIFT]
        gap = size(one - other) if y else 0
        length = min(1 + (random.index(ANNEAL_RUN) >> random.index(6)), gap)
        first = -min(random.index(length), min(one, other))
        self._network.work += length >> 1
        for k in range(first, min(first + length, len(cells) - max(one, other))):
            x, y = cells[one + k], cells[other + k]
            if x and y and nodes[x] != nodes[y]:
                self._set(x, nodes[y])
                self._set(y, nodes[x])

    def _exchange(self, one: i64, other: i64, way: i64, count: i64) -> None:
        nodes, variables = self._nodes, self.variables
        for _ in range(min(count, size(one - other))):
            if min(one, other) >= 0 and max(one, other) < len(variables):
                x, y = variables[one], variables[other]
                self._set(x, nodes[y])
                self._set(y, nodes[x])
            one, other = one + way, other + way

    def _permute(self, k: i64, move: i64) -> None:
        nodes, variables, random = self._nodes, self.variables, self._random
        first, end = self._firsts[k], self._ends[k]
        x = variables[k]
        other = first + random.index(end - first)
        if move == _REVERSE or move == _ROTATE:
            reach = 1 + (random.index(end - first) >> random.index(4))
            other = min(max(k + (reach if random.index(2) else -reach), first), end - 1)
        else:
            for _ in range(i64(8)):
                y = variables[other]
                if nodes[y] == nodes[x] + self._wanted if self._wanted else nodes[y] != nodes[x]:
                    break
                other = first + random.index(end - first)
        low, high = min(k, other), max(k, other)
        if move == _REVERSE:
            for i in range(low, high + 1):
                self._set(variables[i], nodes[variables[low + high - i]])
        elif move == _ROTATE:
            count = high - low + 1
            by = min(1 + random.index(3) // 2 + random.index(4) // 3, count - 1)
            by = by if k == low else count - by
            for i in range(count):
                self._set(variables[low + i], nodes[variables[low + (i + by) % count]])
        else:
            count = 2 + (random.index(min(high - low, end - high) + 1) >> random.index(5))
            self._exchange(low, high, 1, 1 if move == _SWAP else count)

    def _trace(self, n: i64, wanted: i64) -> i64:
        """A variable that may change the node by that much, or 0."""
        nodes, operands, random = self._nodes, self._network.operands, self._random
        while nodes[n + KIND] != VARIABLE:
            kind, first = nodes[n + KIND], nodes[n + OPERANDS]
            count = nodes[n + OPERANDS_END] - first >> 1
            self._network.work += 2
            if count == 0:
                return 0
            if kind == INDICATOR:
                wanted, n = nodes[n + FROM] - nodes[operands[first]], operands[first]
            elif kind == SUM or kind == TEST:
                wanted = self._to_flip(n) if kind == TEST else wanted
                at = self._term(first, count, wanted)
                if at < 0:
                    return 0
                n, weight = operands[at], operands[at + 1]
                steps = (size(wanted) + size(weight) - 1) // size(weight)
                wanted = steps if (wanted > 0) == (weight > 0) else -steps
            elif kind == ELEMENT:
                picked = random.index(2)
                n, wanted = operands[first + picked * (2 + 2 * nodes[n + TOTAL])], picked * wanted
            else:
                at = random.index(count)
                if kind == MAXIMUM and wanted < 0:
                    while nodes[operands[first + 2 * at]] < nodes[n]:
                        at = at + 1 if at + 1 < count else 0
                n, wanted = operands[first + 2 * at], wanted if kind == MAXIMUM else 0
        self._wanted = wanted
        return n if self._stamps[n >> SHIFT] != self._stamp else 0

    def _to_flip(self, n: i64) -> i64:
        """The change in a test's total that changes its truth."""
        nodes = self._nodes
        below, above = nodes[n + FROM] - nodes[n + TOTAL], nodes[n + TO] - nodes[n + TOTAL]
        if nodes[n] == 0:
            return below if below > 0 else above
        return below - 1 if self._random.index(2) else above + 1

    def _term(self, first: i64, count: i64, wanted: i64) -> i64:
        """One that can move the total that way, or -1."""
        nodes, operands, stamps = self._nodes, self._network.operands, self._stamps
        at, end = first + 2 * self._random.index(count), first + 2 * count
        for tried in range(count):
            n = operands[at]
            limit = nodes[n + (HI if (wanted > 0) == (operands[at + 1] > 0) else LO)]
            if wanted == 0 or nodes[n] != limit:
                source = operands[nodes[n + OPERANDS]] if nodes[n + KIND] == INDICATOR else n
                if stamps[source >> SHIFT] != self._stamp:
                    self._network.work += tried >> 1
                    return at
            at = at + 2 if at + 2 < end else first
        self._network.work += count >> 1
        return -1


def _are_alike(one: Domain, other: Domain) -> bool:
    shared = min(one.hi, other.hi) - max(one.lo, other.lo) + 1
    return 2 * shared > max(one.hi, other.hi) - min(one.lo, other.lo) + 1
