"""A circuit's arcs as columns: the support graph of the LP's solution, and the rows of degrees."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import FALSE, value_of
from veridic_model.kernel.constraints import Circuit, Linear, Routes, arcs_of
from veridic_model.kernel.inequalities import Inequality
from veridic_prooflog.composing import combined
from veridic_solver.relaxation.columns import signed_column
from veridic_solver.relaxation.program import TOLERANCE, Program
from veridic_solver.relaxation.rows import Pool, Prove, Row

_SURE: Final = -1
_GONE: Final = -3
_ARC: Final = 3  # its tail, its head and its signed column


@final
class Support:
    """After `read`, `flows[i]` has what leaves `i` by each head, and `weights[i]` both ways."""

    def __init__(self, pool: Pool, step: int, c: Circuit | Routes, permutation: int) -> None:
        """`permutation` is the id of an all-different over the successors, or 0."""
        self.pool: Final = pool
        self.step: Final = step
        self.atoms: Final = arcs_of(c)
        self.count: Final = len(self.atoms)
        self.views: Final = c.successors if isinstance(c, Circuit) else []
        self.has_depot: Final = isinstance(c, Routes) and c.depot
        self.flows: list[dict[int, float]] = []
        self.weights: list[dict[int, float]] = []
        self.loops: list[float] = []
        self.live: Final[list[dict[int, int]]] = []  # the atoms of the arcs that the root allows
        self._permutation: Final = permutation
        self._arcs = vec[i64]()
        self._columns = vec[i64]()  # the same by `tail * count + head`, once that is needed
        self._degrees: Final[dict[int, int]] = {}  # steps, by twice the node, plus 1 for entering
        for i, own in enumerate(self.atoms):
            self.live.append({j: a for j, a in own.items() if not self.is_false(a)})
            pool.e.spend(2 * len(own))
            for j, packed in self.live[i].items():
                self._arcs = append(append(append(self._arcs, i), j), self.column(packed))
        if isinstance(c, Routes):
            self._find_degrees(c)

    def is_false(self, packed: int) -> bool:
        return self.pool.e.is_false(self.pool.e.layout.literal(packed))

    def column(self, packed: int) -> i64:
        """The signed column that rises if the atom holds. It is negative if there is none."""
        columns, term = self.pool.columns, Inequality(0)
        term.add_atom(packed, 1, self.pool.e.layout.domains)
        for x, weight in term.variables.items():
            return signed_column(columns.of_variable(x), weight)
        for own, weight in term.atoms.items():
            return signed_column(columns.of_atom(own), weight)
        return _SURE

    def forget_fixed(self) -> None:
        """At the root."""
        arcs, columns, self._arcs = self._arcs, self.pool.columns, vec[i64]()
        self._columns = vec[i64]()
        for at in range(0, len(arcs), _ARC):
            k = arcs[at + 2]
            if k >= 0 and columns.least(k ^ 1, columns.e.root) == -columns.least(
                k, columns.e.initial
            ):
                del self.live[arcs[at]][arcs[at + 1]]
            else:
                self._arcs = append(append(append(self._arcs, arcs[at]), arcs[at + 1]), k)

    def read(self, program: Program) -> None:
        arcs, values, columns = self._arcs, program.values, self.pool.columns
        self.flows = [{} for _ in range(self.count)]
        self.weights = [{} for _ in range(self.count)]
        self.loops = [0.0] * self.count
        self.pool.e.spend(8 * self.count + (len(arcs) >> 5))
        for at in range(0, len(arcs), _ARC):
            k = arcs[at + 2]
            flow = 1.0 if k < 0 else -values[k >> 1] if k & 1 else values[k >> 1]
            flow -= 0.0 if k < 0 else float(columns.least(k, columns.e.initial))
            if flow > TOLERANCE and arcs[at] == arcs[at + 1]:
                self.loops[arcs[at]] = flow
            elif flow > TOLERANCE:
                i, j = int(arcs[at]), int(arcs[at + 1])
                self.flows[i][j] = flow
                self.flows[j].setdefault(i, 0.0)
                self.weights[i][j] = self.weights[j][i] = self.weights[i].get(j, 0.0) + flow

    def within(self, nodes: vec[i64], wanted: vec[i64]) -> vec[i64]:
        """The arcs between these nodes that the root allows, and that are marked in `wanted`."""
        found, count, columns = vec[i64](), i64(self.count), self._columns
        if len(columns) == 0:
            columns = self._columns = vec[i64]([_GONE] * (self.count * self.count))
            for at in range(0, len(self._arcs), _ARC):
                columns[self._arcs[at] * count + self._arcs[at + 1]] = self._arcs[at + 2]
        for i in nodes:
            for j in nodes:
                if wanted[i * count + j] and columns[i * count + j] != _GONE:
                    found = append(found, i * count + j)
        self.pool.e.spend(len(nodes) * len(nodes) >> 4)
        return found

    def at_most(self, arcs: vec[i64], most: int, prove: Prove) -> Row | None:
        """The cut by which no more of these are taken. They come from `within`."""
        pool, columns, plain = self.pool, vec[i64](), True
        for arc in arcs:
            k = self._columns[arc]
            plain = plain and k & 1 == 0 and (len(columns) == 0 or columns[-1] < k >> 1)
            plain = plain and pool.columns.least(k, pool.e.initial) == 0
            columns = append(columns, k >> 1)
        if plain:
            cut = pool.row(columns, [1] * len(columns), most, prove)
            cut.is_cut = True
            return cut
        claim = Inequality(most)
        for arc in arcs:
            claim.add_atom(
                self.atoms[arc // self.count][arc % self.count], 1, pool.e.layout.domains
            )
        return pool.cut(claim, prove)

    def add_within(self, claim: Inequality, nodes: list[int]) -> None:
        """Adds the arcs between these nodes, and their loops."""
        members, domains = set(nodes), self.pool.e.layout.domains
        for i in nodes:
            own = self.live[i]
            self.pool.e.spend(min(len(own), len(nodes)))
            for j in nodes if len(nodes) < len(own) else list(own):
                if j in members and j in own:
                    claim.add_atom(own[j], 1, domains)

    def _degree_row(self, node: int, entering: bool) -> Inequality:
        row, atoms = Inequality(1), self.atoms
        for packed in [own.get(node, FALSE) for own in atoms] if entering else atoms[node].values():
            row.add_atom(packed, 1, self.pool.e.layout.domains)
        return row

    def _find_degrees(self, c: Routes) -> None:
        """Among the rows that the lowering made with it."""
        stated: dict[tuple[int, int], list[int]] = {}
        constraints = self.pool.e.layout.kernel.constraints
        for step, row in enumerate(constraints, 1):
            if (
                isinstance(row, Linear)
                and row.origin == c.origin
                and not (row.guard or row.differs)
            ):
                stated.setdefault((sum(row.scope), row.bound), []).append(step)
        for side in range(2 * self.count):
            wanted = self._degree_row(side >> 1, side & 1 == 1)
            self.pool.e.spend(self.count)
            for step in (
                [] if wanted.atoms else stated.get((sum(wanted.variables), wanted.bound), [])
            ):
                row = constraints[step - 1]
                assert isinstance(row, Linear)
                if dict(zip(row.scope, row.weights, strict=True)) == wanted.variables:
                    self._degrees[side] = step

    def has_degrees(self, nodes: list[int], entering: bool) -> bool:
        if self.views:
            return self._permutation > 0 or not entering
        return all(2 * node + entering in self._degrees for node in nodes)

    def degree(self, node: int, entering: bool) -> int:
        """The step by which at most one arc leaves the node, or enters it."""
        side, pool = 2 * node + entering, self.pool
        if side not in self._degrees:
            view = self.views[node]
            if entering or not view.variable:
                facts = [(1, self._permutation, node)] if entering else []
                step = pool.journal.derive(combined(self._degree_row(node, entering), 1, facts))
            else:
                points = sorted(
                    {value_of(view.equals(j)) + k for j in range(self.count) for k in (0, 1)}
                )
                step = pool.by_cases(self._degree_row(node, False), view.variable, points, [])
            self._degrees[side] = step
        return self._degrees[side]
