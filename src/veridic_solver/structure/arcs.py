"""The arcs of a circuit or of routes, as a matrix, and the ways in which a model names them."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, FALSE, LT, TRUE, canonical, value_of, variable_of
from veridic_model.kernel.constraints import Circuit, Element, Routes
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import NEVER
from veridic_solver.structure.differences import Difference, equations


@final
class Arcs:
    """An arc is `tail * count + head`."""

    def __init__(self, e: Engine, c: Circuit | Routes, edges: list[Difference]) -> None:
        count = len(c.successors if isinstance(c, Circuit) else c.arcs)
        self.constraint: Final = c
        self.count: Final = count
        self.lits: Final = vec[i64]([NEVER] * (count * count))
        self.by_atom: Final[dict[int, list[int]]] = {}  # of routes
        self._domains: Final = e.layout.domains
        self._aliases: Final[dict[int, tuple[int, int]]] = {}  # a variable is another plus this
        self._nodes: Final[dict[int, int]] = {}  # by successor, as `aliased` has it
        for d in equations([d for d in edges if d.guard == TRUE]):
            (x, a), (y, b) = self.aliased(d.early), self.aliased(d.late)
            if x != y:
                self._aliases[max(x, y)] = (x, a + d.gap - b) if x < y else (y, b - d.gap - a)
        for i in range(count):
            if isinstance(c, Routes):
                for j, packed in c.arcs[i].items():
                    self.lits[i * count + j] = e.layout.literal(packed)
                    self.by_atom.setdefault(packed, []).append(i * count + j)
                continue
            self._nodes[self.aliased(c.successors[i].variable)[0]] = i
            for j in range(count):
                self.lits[i * count + j] = e.layout.equals(c.successors[i], j)
        self._nodes.pop(0, None)

    def aliased(self, x: int) -> tuple[int, int]:
        """The first variable that it differs from by a constant, and that constant."""
        offset = 0
        while x in self._aliases:
            x, more = self._aliases[x]
            offset += more
        return x, offset

    def atom(self, arc: int) -> int:
        c, (tail, head) = self.constraint, divmod(arc, self.count)
        if isinstance(c, Routes):
            return c.arcs[tail].get(head, FALSE)
        view = c.successors[tail]
        return canonical(view.equals(head), self._domains[view.variable])

    def node_of(self, x: int) -> int:
        """The node whose successor the variable fixes, or -1."""
        return self._nodes.get(self.aliased(x)[0], -1)

    def _heads(self, x: int) -> tuple[int, int, int]:
        """Its node, and the sign and offset by which its value gives that node's successor."""
        node, c = self.node_of(x), self.constraint
        if node < 0 or isinstance(c, Routes):
            return -1, 0, 0
        view = c.successors[node]
        shift = self.aliased(view.variable)[1] - self.aliased(x)[1]
        return node, view.sign, view.sign * shift + view.offset

    def at_value(self, x: int, value: int) -> int:
        """The arc that is taken if the variable has this value, or -1."""
        node, sign, offset = self._heads(x)
        head = sign * value + offset
        return node * self.count + head if node >= 0 and 0 <= head < self.count else -1

    def of_atom(self, packed: int) -> list[int]:
        """Those that are taken just if it holds."""
        x = variable_of(packed)
        if not self._nodes or self.node_of(x) < 0:
            return self.by_atom.get(packed, [])
        lowest = packed & 3 == LT
        arc = self.at_value(x, self._domains[x].lo if lowest else value_of(packed))
        return [arc] if arc >= 0 and (packed & 3 == EQ or self.atom(arc) == packed) else []

    def chosen_by(self, c: Element) -> list[tuple[int, int]]:
        """If its index is a successor: each arc, with the position of its item."""
        index, found = c.index, list[tuple[int, int]]()
        node, sign, offset = self._heads(index.variable)
        for k in range(len(c.items) if node >= 0 else 0):
            head = sign * index.sign * (k - index.offset) + offset
            if 0 <= head < self.count:
                found.append((node * self.count + head, k))
        return found
