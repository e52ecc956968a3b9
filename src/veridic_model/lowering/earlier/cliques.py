"""The rule by which a clique of disequalities also became an all-different."""

from typing import Final

from veridic_model.kernel.constraints import AllDifferent, Linear, View
from veridic_model.lowering.builder import Builder
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import EMPTY

_SMALLEST_CLIQUE: Final = 5


def recover_cliques(b: Builder) -> None:
    """Add an all-different over each large clique of constraints `x != y`, found greedily."""
    edges: dict[int, dict[int, int]] = {}  # both ends, and the edge's origin
    for c in b.kernel.constraints:
        if isinstance(c, Linear) and c.is_disequality():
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
        if len(clique) >= _SMALLEST_CLIQUE and AllDifferent(items, EMPTY).is_narrow(
            b.kernel.domains
        ):
            pairs = [(x, y) for x in clique for y in clique if x != y]
            covered.update(pairs)
            origins = sorted({edges[x][y] for x, y in pairs})
            b.origin = origins[0]
            b.kernel.further_origins[len(b.kernel.constraints)] = origins[1:]
            b.post_distinct(items, EMPTY)
