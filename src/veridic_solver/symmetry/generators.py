"""Generators of the kernel's symmetry group: swaps of adjacent values, and of like parts."""

from collections.abc import Iterator
from typing import Final, final

from mypy_extensions import i64

from veridic_prooflog.symmetries import Substitution
from veridic_solver.core.engine import Engine
from veridic_solver.parameters import SYMMETRY_EFFORT, SYMMETRY_FAILURES
from veridic_solver.symmetry.automorphisms import Automorphisms
from veridic_solver.symmetry.graph import Graph, Partition

_OPERATIONS: Final = 24  # on the graph, for one unit of the engine's work


@final
class Generators:
    """In each class of interchangeable things, it swaps each with the next."""

    def __init__(self, e: Engine) -> None:
        graph = Graph(e.layout.kernel)
        graph.build()
        self.found: Final[list[Substitution]] = []
        self.orbits: Final = Partition(len(graph.colours))
        self._e: Final = e
        self._graph: Final = graph
        self._search: Final = Automorphisms(graph)
        self._search.refine()
        self._size: Final = len(graph.edges.words) // 4 + len(graph.colours)
        self._room = SYMMETRY_EFFORT * self._size
        self._steps: Final = self._walk()
        e.spend(3 * self._size)

    def run(self, work: i64) -> bool:
        """For about that much. True once it is done."""
        e, until = self._e, self._e.work + work
        while e.work < until:
            going, spent = next(self._steps, False), self._search.work // _OPERATIONS + 2
            e.spend(spent)
            self._search.work, self._room = 0, self._room - int(spent)
            if not going or self._room < 0:
                return True
        return False

    def _walk(self) -> Iterator[bool]:
        graph, colours, cells = self._graph, self._search.colours, dict[int, list[int]]()
        tops = {sort: max([int(self._e.hi(2 * x)) for x in xs]) for sort, xs in graph.sorts.items()}
        for (sort, value), n in graph.value_nodes.items():
            other = graph.value_nodes.get((sort, value + 1), n)
            if value < tops[sort] and colours[n] == colours[other] and self._are_apart(n, other):
                self._take(self._search.swapping(n, other))
                yield True
        for n in range(len(colours)):
            if n not in graph.values:
                cells.setdefault(colours[n], []).append(n)
        for cell in sorted([cell for cell in cells.values() if len(cell) > 1], key=len):
            going = True
            while going:
                members = [n for n in cell if self.orbits.find(n) == n]
                swaps, failures = list[dict[int, int]](), 0
                for k in range(1, len(members)):
                    swaps.append(self._search.swapping(members[k - 1], members[k]))
                    failures = 0 if swaps[-1] else failures + 1
                    yield True
                    if failures >= SYMMETRY_FAILURES:
                        break
                # A larger one may swap two blocks crosswise. The next round has their first nodes.
                least = min([len(swap) for swap in swaps if swap], default=0)
                going = any([self._take(swap) for swap in swaps if len(swap) == least])

    def _are_apart(self, one: int, other: int) -> bool:
        return self.orbits.find(one) != self.orbits.find(other)

    def _take(self, swap: dict[int, int]) -> bool:
        """False unless it joins orbits, and a Break step can state it."""
        graph, domains = self._graph, self._e.layout.kernel.domains
        pairs = [
            (graph.values[n], graph.values[m][1]) for n, m in swap.items() if n in graph.values
        ]
        changes = {(min(own[1], new), abs(own[1] - new)) for own, new in pairs if own[1] != new}
        if len(changes) > 1 or any(step > 1 for _, step in changes):
            return False
        if not any(self._are_apart(n, m) for n, m in swap.items()):
            return False
        swapped = {x for own, new in pairs if own[1] < new for x in graph.sorts[own[0]]}
        images = {x: y for x, y in sorted(swap.items()) if x < len(domains)}
        found = Substitution(images, min(changes)[0] if changes else 0, swapped, domains)
        if not found.keeps_domains():
            return False
        for n, m in swap.items():
            self.orbits.join(n, m)
        self._search.work += 24 * len(swap)
        self.found.extend([found] if found.moved else [])
        return True
