"""Lowering rules for all-different."""

from typing import Final

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import AllDifferent, Linear, View
from veridic_model.lowering.builder import Builder
from veridic_model.lowering.sums import of_view
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import EMPTY, Domain

_SMALLEST_CLIQUE: Final = 5


def _is_narrow(b: Builder, items: list[View]) -> bool:
    """Whether an atom for every value is cheap, next to a constraint for every pair."""
    values = sum([b.kernel.domains[item.variable].size for item in items])
    return values <= max(20 * len(items) ** 2, 256 * len(items))


def post_distinct(b: Builder, items: list[View], excepted: Domain) -> None:
    if len(items) > 2 and _is_narrow(b, items):
        size = sum([b.kernel.domains[item.variable].size for item in items])
        b.add(AllDifferent(items, excepted), size)
        return
    b.spend(len(items) ** 2 // 2)
    for i, item in enumerate(items):
        counted = b.is_in(item, excepted) ^ 1
        for other in items[:i]:
            b.post_ne(of_view(item).minus(of_view(other)), counted)


def recover_cliques(b: Builder) -> None:
    """Add an all-different over each large clique of constraints `x != y`, found greedily."""
    edges: dict[int, dict[int, int]] = {}  # both ends, and the edge's origin
    for c in b.kernel.constraints:
        plain = isinstance(c, Linear) and c.differs and c.guard == TRUE and c.bound == 0
        if plain and isinstance(c, Linear) and sorted(c.weights) == [-1, 1]:
            edges.setdefault(c.scope[0], {})[c.scope[1]] = c.origin
            edges.setdefault(c.scope[1], {})[c.scope[0]] = c.origin
    covered: set[tuple[int, int]] = set()
    for seed in sorted(edges):
        clique = [seed]
        for candidate in sorted(edges[seed]):
            tick(len(clique))
            if (seed, candidate) not in covered and all(x in edges[candidate] for x in clique):
                clique.append(candidate)
        items = [View(1, variable, 0) for variable in clique]
        if len(clique) >= _SMALLEST_CLIQUE and _is_narrow(b, items):
            pairs = [(x, y) for x in clique for y in clique if x != y]
            covered.update(pairs)
            origins = sorted({edges[x][y] for x, y in pairs})
            b.origin = origins[0]
            b.kernel.further_origins[len(b.kernel.constraints)] = origins[1:]
            post_distinct(b, items, EMPTY)
