"""Compiles a block's local constraints into a reduced decision diagram."""

from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.constraints import Kernel, KernelConstraint
from veridic_model.runtime.pacing import tick
from veridic_solver.core.literals import literal
from veridic_solver.parameters import DIAGRAM_SHARED
from veridic_solver.presolve.extraction import engine_for

_Arcs = list[tuple[int, list[int]]]  # each a head, and the values of successive variables


class TooLarge(Exception):
    """A diagram has outgrown its room."""


def in_order(members: list[KernelConstraint], first: list[int]) -> list[int]:
    """Each other variable follows those of `first` that first leave it alone in a constraint."""
    places, scopes = {x: k for k, x in enumerate([0, *first])}, [c.variables() for c in members]
    while True:
        new: dict[int, int] = {}
        for scope in scopes:
            tick(len(scope))
            left = {x for x in scope if x not in places}
            if len(left) == 1:
                x, place = min(left), max([places.get(y, 0) for y in scope])
                new[x] = min(new.get(x, place), place)
        if not new:
            break
        places.update(new)
    rest = [x for scope in scopes for x in scope if x not in places]
    return sorted(places, key=places.__getitem__)[1:] + list(dict.fromkeys(rest))


def total_span(members: list[KernelConstraint], order: list[int]) -> int:
    """Of all constraints together. The less it is, the narrower a diagram tends to be."""
    places = {x: k for k, x in enumerate(order)}
    scopes = [[places[x] for x in c.variables() if x] for c in members]
    return sum([max(scope) - min(scope) for scope in scopes])


@final
class Diagram:
    """Its paths are the kernel's solutions. Node 0 is the sink, and heads come before tails.

    A node is known by the values so far that later constraints share. `levels` has, for each, the
    variable of its arcs' first value, less 1. With no solution there are no nodes.
    """

    def __init__(self, own: Kernel, room: int, spend: Callable[[int], None]) -> None:
        count, e = len(own.domains), engine_for(own)
        lasts = list(range(count))
        for c in own.constraints:
            for x in c.variables():
                lasts[x] = max(lasts[x], *c.variables())
        self._spend: Final = spend
        self._e: Final = e
        self._room = room
        self._shared: Final = [[x for x in range(1, k) if lasts[x] >= k] for k in range(count)]
        self._values: Final = [domain.values() for domain in own.domains]
        self._visited: Final[dict[tuple[int, ...], int]] = {}
        self._nodes: Final[dict[tuple[int, ...], int]] = {}  # by their values and heads
        self._arcs: Final[list[_Arcs]] = [[]]
        self._levels: Final = [count - 1]
        self.arcs: Final[list[_Arcs]] = []
        self.levels: Final[list[int]] = []
        if max(map(len, self._shared)) > DIAGRAM_SHARED:
            raise TooLarge
        if e is not None and (root := self._node(1)) >= 0:
            self._contract(root)

    def _node(self, x: int) -> int:
        """For the variables from `x` on; -1 if they have no solution."""
        e = self._e
        assert e is not None
        if x == len(self._shared):
            return 0
        key = (x, *[int(e.lo(2 * y)) for y in self._shared[x]])
        self._spend(4 + (len(key) >> 1))
        if key not in self._visited:
            level, pairs, s = e.level, [x], i64(2 * x)
            values = [value for value in self._values[x] if e.lo(s) <= value <= e.hi(s)]
            self._room -= len(values) * len(key)
            if self._room < 0:
                raise TooLarge
            for value in values:
                for lit in (literal(s, value), literal(s + 1, -value)):
                    if e.is_open(lit):
                        e.decide(lit)
                if e.propagate() and (head := self._node(x + 1)) >= 0:
                    pairs += [value, head]
                e.backtrack(level)
            self._visited[key] = self._reduced(pairs) if len(pairs) > 1 else -1
        return self._visited[key]

    def _reduced(self, pairs: list[int]) -> int:
        node = self._nodes.setdefault(tuple(pairs), len(self._arcs))
        if node == len(self._arcs):
            arcs: _Arcs = []
            for k in range(1, len(pairs), 2):
                onward = self._arcs[pairs[k + 1]]
                head, values = onward[0] if len(onward) == 1 else (pairs[k + 1], list[int]())
                arcs.append((head, [pairs[k], *values]))
            self._arcs.append(arcs)
            self._levels.append(pairs[0] - 1)
        return node

    def _contract(self, root: int) -> None:
        """No arc enters a node with one way out. This also removes those with one way in."""
        entering = [0] * root + [2]
        for node in range(root, 0, -1):
            for head, _ in self._arcs[node] if entering[node] else []:
                entering[head] += 1
        entering[0], numbers = 2, dict[int, int]()
        for node in range(root + 1):
            arcs: _Arcs = []
            for head, values in self._arcs[node] if entering[node] else []:
                tick(len(values))
                if entering[head] > 1:
                    arcs.append((numbers[head], values))
                else:
                    arcs += [(end, values + rest) for end, rest in self._arcs[head]]
            self._arcs[node] = arcs
            if entering[node] > 1:
                numbers[node] = len(self.arcs)
                self.arcs.append(arcs)
                self.levels.append(self._levels[node])
