"""The kernel as a coloured graph, whose automorphisms are its symmetries."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import TRUE, relation_of, value_of, variable_of
from veridic_model.kernel.constraints import (
    AllDifferent,
    Cumulative,
    Element,
    Equal,
    Kernel,
    KernelConstraint,
    Linear,
    Maximum,
    Nogood,
    NoOverlap,
    Product,
    Table,
    View,
)
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import union
from veridic_solver.core.engine import Groups
from veridic_solver.parameters import SYMMETRY_VALUES
from veridic_solver.relaxation.encodings import value_named

_MASK: Final = (1 << 31) - 1


def mix(a: i64, b: i64) -> i64:
    """A hash of 31 bits, so that compiled and interpreted arithmetic agree."""
    h = ((a & _MASK) * 1_540_483_477 + (b & _MASK) * 668_265_263 + (b >> 31) + 1) & _MASK
    h = (h ^ h >> 15) * 739_982_445 & _MASK
    return h ^ h >> 13


def _hashed(numbers: list[int]) -> i64:
    h: i64 = 0
    for number in numbers:
        h = mix(h, number % (1 << 61))
    return h


def _is_pair(c: Linear) -> bool:
    return c.differs and c.bound == 0 and sorted(c.weights) == [-1, 1]


def _compared(c: KernelConstraint) -> list[View]:
    """The views that it only tests for equality with each other."""
    if isinstance(c, Linear) and _is_pair(c):
        return [View(1, x, 0) for x in c.scope]
    if isinstance(c, Equal):
        return [c.left, c.right]
    if isinstance(c, Element):
        return [c.result, *c.items[: 1 if c.shared else len(c.items)]]
    return c.items if isinstance(c, (AllDifferent, Maximum)) else []


def _numbers(c: KernelConstraint) -> list[int]:
    """The variables that it takes as numbers."""
    if isinstance(c, Linear):
        return [] if _is_pair(c) else c.scope
    if isinstance(c, (Nogood, Equal, Table, Element)):
        return []
    if isinstance(c, NoOverlap):
        return [view.variable for side in c.starts + c.lengths for view in side]
    if isinstance(c, Maximum):
        return [c.result.variable]
    return [] if isinstance(c, AllDifferent) and not c.excepted.size else c.variables()


@final
class Partition:
    """Union-find. The least member of a class stands for it."""

    def __init__(self, count: int) -> None:
        self._parents: Final = vec[i64](range(count))

    def find(self, n: i64) -> i64:
        parents = self._parents
        while parents[n] != n:
            parents[n] = parents[parents[n]]
            n = parents[n]
        return n

    def join(self, one: i64, other: i64) -> None:
        one, other = self.find(one), self.find(other)
        self._parents[max(one, other)] = min(one, other)


def _sorts(kernel: Kernel) -> dict[int, list[int]]:
    """The classes of variables that are compared with each other, and never used as numbers."""
    classes, numeric = Partition(len(kernel.domains)), {0}
    for c in kernel.constraints:
        views = _compared(c)
        tick(4 + len(views))
        numeric.update(_numbers(c))
        for view in views:
            classes.join(view.variable, views[0].variable)
            if (view.sign, view.offset) != (views[0].sign, views[0].offset):
                numeric.add(view.variable)
    for x, domain in enumerate(kernel.domains):
        if not 2 < domain.size <= SYMMETRY_VALUES:
            numeric.add(x)
    spoilt, found = {int(classes.find(x)) for x in numeric}, dict[int, list[int]]()
    for x in range(len(kernel.domains)):
        if classes.find(x) not in spoilt:
            found.setdefault(classes.find(x), []).append(x)
    return found


@final
class Graph:
    """The first nodes are the variables. A *sort* of variables has a node for each of its values.

    `edges` has a neighbour and a label for each end of an edge.
    """

    def __init__(self, kernel: Kernel) -> None:
        self.colours = vec[i64]()
        self.sorts: Final = _sorts(kernel)
        self.values: Final[dict[int, tuple[int, int]]] = {}  # by node, its sort and its value
        self.value_nodes: Final[dict[tuple[int, int], int]] = {}
        self.edges = Groups(2, 0)
        self._kernel: Final = kernel
        self._ends = vec[i64]()
        self._sort_of: Final = {x: sort for sort, own in self.sorts.items() for x in own}
        self._atoms: Final[dict[tuple[int, int], int]] = {}

    def build(self) -> None:
        kernel = self._kernel
        for domain in kernel.domains:
            self._node(_hashed([1, *domain.starts, *domain.ends]))
        for x in [0, *[view.variable for _, view in kernel.weighted_costs()]]:
            self.colours[x] = mix(2, x)
        for sort, members in self.sorts.items():
            own = self._node(3)
            for x in members:
                self._edge(own, x, 1)
            for value in union([kernel.domains[x] for x in members]).values():
                n = self.value_nodes[sort, value] = self._node(4)
                self.values[n] = sort, value
                self._edge(own, n, 2)
        for c in kernel.constraints:
            self._add(c)
        edges, ends = Groups(2, len(self.colours)), self._ends
        for at in range(0, len(ends), 3):
            edges.add(ends[at], ends[at + 1], ends[at + 2])
            edges.add(ends[at + 1], ends[at], ends[at + 2])
        edges.group()
        self.edges, self._ends = edges, vec[i64]()

    def _node(self, colour: i64) -> i64:
        self.colours = append(self.colours, colour)
        return len(self.colours) - 1

    def _edge(self, one: i64, other: i64, label: i64) -> None:
        self._ends = append(append(append(self._ends, one), other), label)

    def _view(self, n: i64, view: View, role: int) -> None:
        label = mix(mix(role, view.sign), view.offset % (1 << 61))
        if view.variable:
            self._edge(n, view.variable, label)
        else:
            self.colours[n] = self.colours[n] + label & _MASK

    def _taking(self, n: i64, x: int, value: int, label: i64) -> None:
        if (self._sort_of.get(x, 0), value) not in self.value_nodes:
            self._edge(n, x, mix(label, value))
            return
        if (x, value) not in self._atoms:
            own = self._atoms[x, value] = self._node(5)
            self._edge(own, x, 3)
            self._edge(own, self.value_nodes[self._sort_of[x], value], 4)
        self._edge(n, self._atoms[x, value], label)

    def _atom(self, n: i64, packed: int) -> None:
        x = variable_of(packed)
        for negated in range(2 if x in self._sort_of else 0):
            value = value_named(packed ^ negated, self._kernel.domains[x])
            if value is not None:
                self._taking(n, x, value, 5 + negated)
                return
        if packed != TRUE:
            self._edge(n, x, mix(7 + relation_of(packed), value_of(packed)))

    def _tasks(self, n: i64, sides: list[list[View]], present: list[int]) -> None:
        for i, packed in enumerate(present):
            task = self._node(6)
            self._edge(n, task, 11)
            self._atom(task, packed)
            for k, side in enumerate(sides):
                self._view(task, side[i], k)

    def _element(self, n: i64, c: Element) -> None:
        self._view(n, c.result, 0)
        self._view(n, c.index, 1)
        for i, item in enumerate(c.items):
            if c.index.variable in self._sort_of and not c.shared:
                case = self._node(7)
                self._edge(n, case, 12)
                self._taking(case, c.index.variable, value_of(c.index.equals(i)), 13)
                self._view(case, item, 2)
            else:
                self._view(n, item, 3 + i)

    def _add(self, c: KernelConstraint) -> None:
        n = self._node(_hashed([ord(letter) for letter in type(c).__name__[:4]]))
        tick(16)
        if isinstance(c, Nogood):
            for packed in c.nogood:
                self._atom(n, packed)
        elif isinstance(c, Linear):
            self.colours[n], pair = mix(8 + int(c.differs), c.bound), _is_pair(c)
            self._atom(n, c.guard)
            for i, x in enumerate(c.scope):
                self._edge(n, x, 14 if pair else mix(14, c.weights[i]))
        elif isinstance(c, Equal):
            self._atom(n, c.guard)
            self._view(n, c.left, 0)
            self._view(n, c.right, 0)
        elif isinstance(c, Table):
            for x in c.scope:
                self._edge(n, x, 15)
            for row in c.rows:
                tick(4 * len(row))
                own = self._node(10)
                self._edge(n, own, 16)
                for k, value in enumerate(row):
                    if value is not None:
                        self._taking(own, c.scope[k], value, 17)
        elif isinstance(c, Element):
            self._element(n, c)
        elif isinstance(c, Maximum):
            self._view(n, c.result, 0)
            for item in c.items:
                self._view(n, item, 1)
        elif isinstance(c, AllDifferent):
            for i, item in enumerate(c.items):
                self._view(n, item, i + 1 if c.excepted.size else 0)
        elif isinstance(c, Cumulative):
            self._view(n, c.capacity, 0)
            self._tasks(n, [c.starts, c.lengths, c.heights], [TRUE] * len(c.starts))
        elif isinstance(c, NoOverlap):
            self._tasks(n, c.starts + c.lengths, c.present)
        elif isinstance(c, Product):
            for k, x in enumerate(c.variables()):
                self._edge(n, x, 18 + k)
        else:  # no Break step may move these
            for x in c.variables():
                self.colours[x] = mix(2, x)
