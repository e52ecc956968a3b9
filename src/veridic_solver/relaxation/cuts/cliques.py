"""Clique cuts: at most one of some literals holds, since a row of the pool forbids each pair."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.inequalities import Inequality
from veridic_prooflog.derivations import Combination, Fact
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import CLIQUE_SEEDS, CLIQUE_SIZE
from veridic_solver.relaxation.columns import signed_column
from veridic_solver.relaxation.program import TOLERANCE, Program
from veridic_solver.relaxation.rows import Pool, Row


@final
class Conflicts:
    """A literal is a signed binary column, and holds when that is above its least value."""

    def __init__(self, pool: Pool) -> None:
        self._pool: Final = pool
        self.rows: Final[dict[int, list[Row]]] = {}  # by literal, the at-most-ones over it
        self.pairs: Final[list[Row]] = []
        self._stamps: Final = zeros(2 * pool.columns.count)
        self._stamp: i64 = 0
        self._marked = -1  # the literal whose rivals bear the stamp
        for row in pool.rows:
            for side in (row, row.twin):
                if side is not None and not side.is_cut:
                    self._note(side)

    def _note(self, row: Row) -> None:
        columns, room = self._pool.columns, row.bound
        for i in range(len(row.columns)):
            unit = row.is_plain and abs(row.weights[i]) == 1
            if not (unit and columns.is_binary(row.columns[i])):
                return
            room -= columns.least(signed_column(row.columns[i], row.weights[i]), columns.e.initial)
        columns.e.spend(len(row.columns))
        if room == 1:
            for k in literals_of(row):
                self.rows.setdefault(k, []).append(row)
            if len(row.columns) == 2:
                self.pairs.append(row)

    def _mark_rivals(self, k: int) -> None:
        if k == self._marked:
            return
        self._stamp, self._marked = self._stamp + 1, k
        stamps, stamp = self._stamps, self._stamp
        for row in self.rows[k]:
            columns, weights = row.columns, row.weights
            self._pool.e.spend(1 + (len(columns) >> 5))
            for i in range(len(columns)):
                stamps[signed_column(columns[i], weights[i])] = stamp
        stamps[k] = stamps[k ^ 1] = 0

    def rivals(self, k: int, among: list[int]) -> list[int]:
        self._mark_rivals(k)
        self._pool.e.spend(len(among) >> 3)
        return [other for other in among if self._stamps[other] == self._stamp]

    def common_rivals(self, j: int, k: int) -> list[int]:
        """It goes through the rows of `k` only once, while `k` stays the same."""
        self._mark_rivals(k)
        stamps, stamp, found = self._stamps, self._stamp, dict[int, None]()
        for row in self.rows[j]:
            columns, weights = row.columns, row.weights
            self._pool.e.spend(1 + (len(columns) >> 5))
            for i in range(len(columns)):
                other = signed_column(columns[i], weights[i])
                if stamps[other] == stamp and other >> 1 != j >> 1:
                    found[other] = None
        return list(found)

    def grow(self, clique: list[int], candidates: list[int]) -> list[int]:
        """Adds, in their order, the candidates that it can. Each conflicts with every member."""
        while candidates and len(clique) < CLIQUE_SIZE:
            clique.append(candidates[0])
            candidates = self.rivals(candidates[0], candidates)
        return clique

    def _at_most_one(self, literals: list[int], bound: int) -> Inequality:
        columns, claim = self._pool.columns, Inequality(bound)
        for k in literals:
            columns.add_rise(claim, k, 1, columns.least(k, columns.e.initial))
        return claim

    def row(self, clique: list[int]) -> Row | None:
        return self._pool.restated(self._at_most_one(clique, 1), lambda _: self._prove(clique))

    def _prove(self, clique: list[int]) -> int:
        """Each member in turn is false, or else makes the earlier ones so."""
        pool, step = self._pool, 0
        for n in range(1, len(clique)):
            left, facts = clique[:n], list[Fact]()
            for row in self.rows[clique[n]]:
                rest = [k for k in left if row.weight_of(k >> 1) != 1 - 2 * (k & 1)]
                if len(rest) < len(left):
                    left, facts = rest, [*facts, pool.cite(row, 1)]
            earlier = [(1, step, 0)] if step else []
            sides = [Combination(1, 1, earlier), Combination(1, len(facts) - 1, facts)]
            split = self._at_most_one([clique[n]], 0)
            step = pool.by_split(self._at_most_one(clique[: n + 1], 1), split, sides, vec[i64]())
        return step


def literals_of(row: Row) -> list[int]:
    return [signed_column(row.columns[i], row.weights[i]) for i in range(len(row.columns))]


def clique_cuts(program: Program, conflicts: Conflicts) -> list[Row]:
    """Grows a clique greedily from each fractional literal, and then by those at zero."""
    rises = {k: program.rise(k) for k in conflicts.rows if program.rise(k) > TOLERANCE}
    fractional = [k for _, k in sorted([(-v, k) for k, v in rises.items() if v < 1.0 - TOLERANCE])]
    program.pool.e.spend(len(conflicts.rows))
    cuts, used = list[Row](), set[int]()
    for seed in fractional[:CLIQUE_SEEDS]:
        if seed in used:
            continue
        clique = conflicts.grow([seed], conflicts.rivals(seed, fractional))
        if len(clique) > 2 and sum([rises[k] for k in clique]) > 1.02:
            used.update(clique)
            others = conflicts.common_rivals(seed, clique[1])
            for k in clique[2:]:
                others = conflicts.rivals(k, others)
            cut = conflicts.row(conflicts.grow(clique, others))
            if cut is not None:
                cut.is_cut = True
                cuts.append(cut)
    return cuts
