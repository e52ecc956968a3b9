"""Tournament cuts for paths that miss a time window (Ascheuer, Fischetti and Grötschel, 2000)."""

from itertools import combinations, pairwise
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.inequalities import Inequality
from veridic_solver.core.literals import bound_of
from veridic_solver.parameters import CAPACITY_CUTS, PATH_NODES, SUBTOUR_VIOLATION
from veridic_solver.relaxation.cuts.support import Support
from veridic_solver.relaxation.encodings import root_bounds
from veridic_solver.relaxation.rows import Row
from veridic_solver.structure.dimensions import Dimension


@final
class InfeasiblePaths:
    """The arcs that go forward within such a path are fewer than its own."""

    def __init__(self, support: Support, d: Dimension) -> None:
        self._support: Final = support
        self._dimension: Final = d
        self._found: Final[list[tuple[int, float, list[int]]]] = []

    def separate(self) -> list[Row]:
        self._found.clear()
        for node, x in enumerate(self._dimension.variables):
            if x:
                self._extend([node], self._root(2 * x), 0.0)
        cuts = [self._cut(path) for _, _, path in sorted(self._found)[:CAPACITY_CUTS]]
        return [cut for cut in cuts if cut is not None]

    def _root(self, signed: i64) -> int:
        return int(bound_of(self._support.pool.e.root[signed]))

    def _extend(self, path: list[int], time: int, deficit: float) -> None:
        """A path that has to wait is left to its end, which is late alone."""
        support, d, last = self._support, self._dimension, path[-1]
        for node, flow in support.flows[last].items():
            support.pool.e.spend(2 + len(path))
            if flow <= 0.0 or node in path or not d.is_proved(last, node):
                continue
            short = deficit + 1.0 - sum([support.flows[i].get(node, 0.0) for i in path])
            arrival, x = time + int(d.transits[last * support.count + node]), d.variables[node]
            if short < 1.0 - SUBTOUR_VIOLATION and arrival > -self._root(2 * x + 1):
                self._found.append((len(path), short, [*path, node]))
            elif (
                short < 1.0 - SUBTOUR_VIOLATION
                and arrival > self._root(2 * x)
                and len(path) < PATH_NODES
            ):
                self._extend([*path, node], arrival, short)

    def _cut(self, path: list[int]) -> Row | None:
        support, d, pool, size = self._support, self._dimension, self._support.pool, len(path)
        if size < 3 or not (support.has_degrees(path, False) and support.has_degrees(path, True)):
            return None
        claim = Inequality(size - 2)
        for i, j in combinations(path, 2):
            if j in support.live[i]:
                claim.add_atom(support.live[i][j], 1, pool.e.layout.domains)

        def prove(stated: Inequality) -> int:
            ends = [root_bounds(pool.e, d.variables[node]) for node in (path[0], path[-1])]
            links = [fact[1] for i, j in pairwise(path) for fact in d.facts(i, j)]
            atoms = [support.atoms[i][j] for i, j in pairwise(path)]
            late = pool.journal.nogood(
                atoms, pool.root_steps(ends[0]) + pool.root_steps(ends[1]) + links
            )
            facts = [
                (size - 2 - k, support.degree(node, False), 0) for k, node in enumerate(path[:-2])
            ]
            facts += [(k + 1, support.degree(node, True), 0) for k, node in enumerate(path[2:])]
            return pool.by_combination(stated, size - 1, [(1, late, 0), *facts], vec[i64]())

        return pool.cut(claim, prove)
