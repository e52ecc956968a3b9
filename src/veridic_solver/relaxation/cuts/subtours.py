"""Sub-tour cuts (Dantzig, Fulkerson and Johnson, 1954): a set of nodes must be left."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import FALSE, TRUE, canonical, variable_of
from veridic_model.kernel.inequalities import Inequality, of_nogood
from veridic_solver.parameters import SUBTOUR_VIOLATION
from veridic_solver.relaxation.cuts.support import Support
from veridic_solver.relaxation.program import TOLERANCE
from veridic_solver.relaxation.rows import Row


@final
class Subtours:
    """Finds minimum cuts between each node and the `depot`, the first that must be visited."""

    def __init__(self, support: Support) -> None:
        visited = [i not in own for i, own in enumerate(support.live)]
        self._support: Final = support
        self._pool: Final = support.pool
        self._count: Final = support.count
        self._depot: Final = visited.index(True) if any(visited) else support.count
        self._pairs: Final[dict[tuple[int, int], Row | None]] = {}

    def separate(self) -> list[Row]:
        count, graph = self._count, self._support.flows
        cuts, covered = list[Row](), set[int]()
        safe = [node <= self._depot for node in range(count)]  # no violated set holds them
        for node in range(self._depot + 1, count):
            wanted = 1.0 - self._support.loops[node] - SUBTOUR_VIOLATION
            inside = [] if node in covered else self._cut_off(graph, safe, node, wanted)
            safe[node] = not inside and node not in covered and wanted > 1.0 - 2 * SUBTOUR_VIOLATION
            if len(inside) > 1:
                covered.update(inside)
                cut = self._cut(inside)
                cuts += [] if cut is None else [cut]
        return cuts

    def _cut_off(
        self, graph: list[dict[int, float]], safe: list[bool], node: int, wanted: float
    ) -> list[int]:
        """The nodes, from this one on, of a set that less than `wanted` flows out of; if any."""
        sent: dict[int, float] = {}
        while wanted > 0.0:
            came, queue, end = {node: node}, [node], -1
            for i in queue:
                if safe[i]:
                    end = i
                    break
                for j, room in graph[i].items():
                    if j not in came and room - sent.get(i * self._count + j, 0.0) > TOLERANCE:
                        came[j] = i
                        queue.append(j)
            self._pool.e.spend(8 * len(queue))
            if end < 0:
                return queue
            path: list[tuple[int, int]] = []
            while end != node:
                path.append((came[end], end))
                end = came[end]
            amount = min([graph[i][j] - sent.get(i * self._count + j, 0.0) for i, j in path])
            for i, j in path:
                sent[i * self._count + j] = sent.get(i * self._count + j, 0.0) + amount
                sent[j * self._count + i] = sent.get(j * self._count + i, 0.0) - amount
            wanted -= amount
        return []

    def of_pair(self, i: int, j: int) -> Row | None:
        """The row by which at most one arc between the two is taken, with nothing else in it."""
        i, j, support = min(i, j), max(i, j), self._support
        if (i, j) not in self._pairs:
            rest = [node for node in range(self._count) if node != i and node != j]
            whole = i > self._depot or (i == self._depot == 0 and not support.has_depot)
            plain = whole and all(k not in support.live[k] for k in (i, j, rest[0]))
            known = plain and support.has_degrees([i, j], i == self._depot)
            self._pairs[i, j] = (
                self._cut(rest if i == self._depot else [i, j], True) if known else None
            )
        return self._pairs[i, j]

    def _nogood(self, inside: list[int], outside: list[int]) -> list[int]:
        atoms, depot = self._support.atoms, self._depot
        pairs = [(i, j) for i in inside for j in outside] + [(depot, depot), (inside[0], inside[0])]
        return [atoms[i][j] ^ 1 for i, j in pairs if j in atoms[i]]

    def _cut(self, inside: list[int], pair: bool = False) -> Row | None:
        """Stated over the arcs within the smaller side, which are fewer than those that cross."""
        pool, support, depot = self._pool, self._support, self._depot
        domains, outside = pool.e.layout.domains, sorted(set(range(self._count)) - set(inside))
        entering = len(outside) < len(inside) and support.has_degrees(outside, True)
        entering = entering or (pair and len(inside) > 2)
        side = outside if entering else inside
        if support.has_degrees(side, entering):
            claim = Inequality(len(side) - 1)
            support.add_within(claim, side)
            for node in (depot, inside[0]):
                claim.add_atom(support.live[node].get(node, FALSE), -1, domains)
        else:
            claim, side = of_nogood(self._nogood(inside, outside), domains), []
            pool.e.spend(4 * len(inside) * len(outside))

        def prove(stated: Inequality) -> int:
            own = [support.views[i] for i in inside if support.views]
            needs = [a for x in own for a in (x.at_least(0), x.at_most(self._count - 1))]
            needs = [a for a in needs if canonical(a, domains[variable_of(a)]) != TRUE]
            nogood = self._nogood(inside, outside) + needs
            closed = pool.journal.infer(support.step, nogood, "closed", [depot, *inside])
            facts = [(1, closed, 0), *[(1, support.degree(node, entering), 0) for node in side]]
            needs += [packed ^ 1 for packed in loops]
            lits = vec[i64]([pool.e.layout.literal(packed) for packed in needs])
            return pool.by_combination(stated, 1, facts, lits)

        loops = [
            support.atoms[i].get(i, FALSE) for i in (depot, inside[0]) if i not in support.live[i]
        ]
        return pool.restated(claim, prove) if pair else pool.cut(claim, prove)
