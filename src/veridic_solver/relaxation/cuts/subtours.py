"""Sub-tour cuts (Dantzig, Fulkerson and Johnson, 1954): a set of nodes must be left."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import FALSE, TRUE, canonical, value_of, variable_of
from veridic_model.kernel.constraints import Circuit, Routes, View, arcs_of
from veridic_model.kernel.inequalities import Inequality, of_nogood
from veridic_solver.parameters import SUBTOUR_VIOLATION
from veridic_solver.relaxation.columns import signed_column
from veridic_solver.relaxation.encodings import at_most_one_value
from veridic_solver.relaxation.program import TOLERANCE, Program
from veridic_solver.relaxation.rows import Pool, Row
from veridic_solver.relaxation.tightening import without_fixed

_SURE: Final = -1
_IMPOSSIBLE: Final = -2


def successors_of(c: Circuit | Routes) -> list[View]:
    return c.successors if isinstance(c, Circuit) else []


@final
class Subtours:
    """Finds minimum cuts between each node and the `depot`, the first that must be visited."""

    def __init__(self, pool: Pool, step: int, c: Circuit | Routes, permutation: int) -> None:
        """`permutation` is the id of an all-different over the successors, or 0."""
        e, atoms = pool.e, arcs_of(c)
        self._atoms: Final = atoms
        self._pool: Final = pool
        self._step: Final = step
        self._views: Final = successors_of(c)
        self._permutation: Final = permutation
        self._count: Final = len(atoms)
        self._arcs: Final = [{j: self._column(a) for j, a in own.items()} for own in atoms]
        visited = [e.is_false(e.layout.literal(own.get(i, FALSE))) for i, own in enumerate(atoms)]
        self._depot: Final = visited.index(True) if any(visited) else len(atoms)
        self._degrees: Final[dict[int, Row]] = {}

    def _column(self, packed: int) -> int:
        """The signed column that rises if the atom holds."""
        columns, term = self._pool.columns, Inequality(0)
        term.add_atom(packed, 1, self._pool.e.layout.domains)
        for x, weight in term.variables.items():
            return signed_column(columns.of_variable(x), weight)
        for own, weight in term.atoms.items():
            return signed_column(columns.of_atom(own), weight)
        return _SURE if term.bound else _IMPOSSIBLE

    def _flow(self, program: Program, i: int, j: int) -> float:
        k, columns = self._arcs[i].get(j, _IMPOSSIBLE), self._pool.columns
        if k < 0:
            return 1.0 if k == _SURE else 0.0
        value = program.values[k >> 1]
        return (-value if k & 1 else value) - float(columns.least(k, columns.e.initial))

    def separate(self, program: Program) -> list[Row]:
        count = self._count
        graph: list[dict[int, float]] = [{} for _ in range(count)]
        for i in range(count):
            self._pool.e.spend(len(self._arcs[i]) >> 2)
            for j in self._arcs[i]:
                if i != j and (flow := self._flow(program, i, j)) > TOLERANCE:
                    graph[i][j] = flow
                    graph[j].setdefault(i, 0.0)
        cuts, covered = list[Row](), set[int]()
        safe = [node <= self._depot for node in range(count)]  # no violated set holds them
        for node in range(self._depot + 1, count):
            wanted = 1.0 - self._flow(program, node, node) - SUBTOUR_VIOLATION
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

    def _degree(self, i: int) -> Row:
        if i not in self._degrees:
            view = self._views[i]
            values = [value_of(view.equals(j)) for j in range(self._count)]
            self._degrees[i] = at_most_one_value(self._pool, view.variable, values)
        return self._degrees[i]

    def _cut(self, inside: list[int]) -> Row | None:
        """Stated over the arcs within the smaller side, which are fewer than those that cross."""
        pool, views, depot = self._pool, self._views, self._depot
        domains, outside = pool.e.layout.domains, sorted(set(range(self._count)) - set(inside))
        pairs = [(i, j) for i in inside for j in outside] + [(depot, depot), (inside[0], inside[0])]
        nogood = [self._atoms[i][j] ^ 1 for i, j in pairs if j in self._atoms[i]]
        own = [views[i] for i in inside if views]
        ranges = [a for x in own for a in (x.at_least(0), x.at_most(self._count - 1))]
        ranges = [a for a in ranges if canonical(a, domains[variable_of(a)]) != TRUE]
        claim = of_nogood(nogood, domains)
        needs = vec[i64]([pool.e.layout.literal(packed) for packed in ranges])
        entering = self._permutation > 0 and len(views) > 0 and len(outside) < len(inside)
        degrees = [] if entering else [self._degree(i) for i in inside if own and views[i].variable]
        for row in degrees:
            claim.include(pool.inequality(row), 1)
        for j in outside if entering else []:
            claim.bound += 1
            for view in views:
                claim.add_atom(view.equals(j), 1, domains)
        pool.e.spend(12 * len(nogood))

        def prove(stated: Inequality) -> int:
            closed = pool.journal.infer(self._step, nogood + ranges, "closed", [depot, *inside])
            facts = [(1, closed, 0), *[pool.cite(row, 1) for row in degrees]]
            facts += [(1, self._permutation, j) for j in outside if entering]
            return pool.by_combination(stated, 1, facts, needs)

        cut = pool.restated(claim, prove)
        if cut is None:
            return None
        cut.is_cut = True
        return without_fixed(pool, cut, -1)
