"""Pricing: a resource-constrained shortest path in a block's diagram.

A resource is a row that spans much of the block. All lie in one word, each in a field whose top bit
is set when it is overspent. The coarsest are part of a state. The others are carried along the
cheapest path to each state, so a path is always feasible, though it may not be the best.
"""

from math import gcd, inf
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Linear
from veridic_model.runtime.pacing import tick
from veridic_solver.core.engine import Engine
from veridic_solver.core.vectors import zeros
from veridic_solver.decomposition.diagrams import Diagram, TooLarge
from veridic_solver.parameters import PRICING_STATES

_BITS: Final = 21  # of each of a transition's tail, head and arc
_MASK: Final = (1 << _BITS) - 1


@final
class _Resource:
    """By variable, what each step away from its least contribution uses of `room`."""

    def __init__(self, e: Engine, c: Linear) -> None:
        self.terms: Final[dict[int, tuple[int, int]]] = {}  # a weight, and the value that uses none
        self.room, self.most, self.unit = c.bound, 0, 0
        for i, x in enumerate(c.scope):
            weight, lo, hi = c.weights[i], int(e.lo(2 * x)), int(e.hi(2 * x))
            self.room -= weight * (lo if weight > 0 else hi)
            self.most += abs(weight) * (hi - lo)
            if lo < hi:
                self.terms[x] = weight, lo if weight > 0 else hi
                self.unit = gcd(self.unit, weight)

    def use(self, variables: list[int], level: int, values: list[int]) -> int:
        total = 0
        for k, value in enumerate(values):
            weight, free = self.terms.get(variables[level + k], (0, 0))
            total += weight * (value - free)
        return total // self.unit

    def opposes(self, other: "_Resource") -> bool:
        ours = {x: -weight for x, (weight, _) in self.terms.items()}
        return ours == {x: weight for x, (weight, _) in other.terms.items()}


@final
class Pricing:
    """Made at the root, whose bounds it keeps. `variables` are in the diagram's order."""

    def __init__(
        self, e: Engine, variables: list[int], diagram: Diagram, rows: list[Linear], room: int
    ) -> None:
        self.variables: Final = variables
        self._arcs: Final[list[tuple[int, int, int, list[int]]]] = []  # tail, head, level, values
        for tail, arcs in enumerate(diagram.arcs):
            level = diagram.levels[tail]
            for head, values in arcs:
                e.spend(1 + len(values))
                own = variables[level : level + len(values)]
                if all(e.lo(2 * x) <= values[k] <= e.hi(2 * x) for k, x in enumerate(own)):
                    self._arcs.append((tail, head, level, values))
        self._uses: Final = zeros(len(self._arcs))
        self._needs: Final = zeros(len(self._arcs))  # with the least that the rest of a path uses
        self._start: i64 = 0
        self._tops: i64 = 0
        self._exact: i64 = 0  # the fields that tell states apart
        self._alive: Final = [True] + [False] * (len(diagram.arcs) - 1)  # a path goes on from it
        for tail, head, _, _ in self._arcs:
            self._alive[tail] = self._alive[tail] or self._alive[head]
        self._lay_out([r for r in [_Resource(e, c) for c in rows] if r.most > r.room])
        self.transitions = vec[i64]()
        self._states: i64 = 2  # the sink is 0, and the source 1
        self._unfold(min(room, _MASK))
        e.spend(2 * len(self.transitions))
        terms = vec[i64]()
        for a, (_, _, level, values) in enumerate(self._arcs):
            for k, value in enumerate(values):
                terms = append(append(append(terms, a), level + k), value) if value else terms
        self._terms: Final = terms

    def _lay_out(self, resources: list[_Resource]) -> None:
        """A sum that is bounded on both sides comes first, since no cheapest path heeds both."""
        twins = [[k for k, s in enumerate(resources) if r.opposes(s)] for r in resources]
        order = sorted([(not twins[k], r.room // r.unit, k) for k, r in enumerate(resources)])
        shift, states, exact = 0, 1, set[int]()
        for _, room, k in order:
            width = room.bit_length()
            if shift + width + 2 > 63:
                raise TooLarge
            free = not exact.isdisjoint(twins[k])
            if free or states * (room + 1) <= PRICING_STATES:
                states *= 1 if free else room + 1
                exact.add(k)
                self._exact |= (1 << width) - 1 << shift
            self._start += (1 << width) - 1 - room << shift
            self._tops |= 1 << shift + width
            self._add_uses(resources[k], room, shift)
            shift += width + 1

    def _add_uses(self, resource: _Resource, room: int, shift: int) -> None:
        least = [0] + [room + 1] * (len(self._alive) - 1)
        for a, (tail, head, level, values) in enumerate(self._arcs):
            tick(len(values))
            use = min(resource.use(self.variables, level, values), room + 1)
            need = min(use + least[head], room + 1)
            least[tail] = min(least[tail], need)
            self._uses[a] += use << shift
            self._needs[a] += need << shift

    def _unfold(self, room: int) -> None:
        """Lists the transitions between states, in a topological order."""
        states = [dict[int, int]() for _ in self._alive]
        transitions, exact, tops = self.transitions, self._exact, self._tops
        states[-1][self._start & exact] = 1
        for a in range(len(self._arcs) - 1, -1, -1):
            tail, head, _, _ = self._arcs[a]
            need, use = self._needs[a] & (exact | exact << 1 & tops), self._uses[a] & exact
            tick(len(states[tail]) + 1)
            for word, state in states[tail].items() if self._alive[head] else {}.items():
                if (i64(word) + need) & tops == 0:
                    after = states[head].setdefault(i64(word) + use, self._states) if head else 0
                    self._states += i64(after == self._states)
                    transitions = append(transitions, (state << _BITS | after) << _BITS | a)
            if max(len(transitions), len(self._arcs)) >= room:
                raise TooLarge
        self.transitions = transitions

    def cheapest(self, prices: vec[float], labels: "Labels") -> list[int] | None:
        """The variables' values. `prices` are for one unit of each."""
        costs, terms = vec[float]([0.0] * len(self._arcs)), self._terms
        for at in range(0, len(terms), 3):
            costs[terms[at]] += prices[terms[at + 1]] * float(terms[at + 2])
        labels.reset(self._states)
        totals, words, last = labels.totals, labels.words, labels.last
        uses, needs, tops, transitions = self._uses, self._needs, self._tops, self.transitions
        totals[1], words[1] = 0.0, self._start
        for t in transitions:
            tail, head, a = t >> 2 * _BITS, t >> _BITS & _MASK, t & _MASK
            total = totals[tail] + costs[a]
            if total < totals[head] and (words[tail] + needs[a]) & tops == 0:
                totals[head], words[head], last[head] = total, words[tail] + uses[a], t
        if totals[0] == inf:
            return None
        found, state = [0] * len(self.variables), i64(0)
        while state != 1:
            _, _, level, values = self._arcs[last[state] & _MASK]
            found[level : level + len(values)], state = values, last[state] >> 2 * _BITS
        return found


@final
class Labels:
    """By state: its cheapest path's cost, resources and last transition. All blocks share them."""

    def __init__(self) -> None:
        self.totals = vec[float]()
        self.words = vec[i64]()
        self.last = vec[i64]()

    def reset(self, count: i64) -> None:
        if count > len(self.totals):
            self.totals = vec[float]([inf] * count)
            self.words, self.last = zeros(count), zeros(count)
        totals = self.totals
        for state in range(count):
            totals[state] = inf
