"""One round of separation, and the choice of the cuts that enter the program."""

from typing import Final, final

from librt.vecs import vec

from veridic_solver import parameters
from veridic_solver.core.random import Random
from veridic_solver.relaxation.cuts.aggregation import Paths, gomory_cuts, objective_cuts
from veridic_solver.relaxation.cuts.cliques import Conflicts, clique_cuts
from veridic_solver.relaxation.cuts.exact_rounding import ExactRounding
from veridic_solver.relaxation.cuts.rounding import Candidate, Rounding
from veridic_solver.relaxation.cuts.zero_half import ZeroHalf
from veridic_solver.relaxation.program import Program
from veridic_solver.relaxation.rows import Row

_CLIQUES: Final = 0  # and 1 is zero-half cuts
_PATHS: Final = 2
_GOMORY: Final = 3
_OBJECTIVE: Final = 4
_KINDS: Final = 5


@final
class Separation:
    def __init__(self, program: Program, random: Random) -> None:
        self._program: Final = program
        self._random: Final = random
        self._exact: Final = ExactRounding(program)
        self._conflicts: Final = Conflicts(program.pool)
        self._dense: Final = vec[float]([0.0] * program.columns.count)
        self._round = 0
        self._due: Final = [0] * _KINDS  # by kind, the round
        self._rests: Final = [0] * _KINDS

    def _separate(self, kind: int, rounding: Rounding) -> list[Candidate]:
        program, found = self._program, list[Candidate]()
        if kind == _PATHS:
            return Paths(program, rounding, self._random).separate()
        if kind == _GOMORY:
            return gomory_cuts(program, rounding, self._random)
        if kind == _OBJECTIVE:
            return objective_cuts(program, rounding)
        if kind == _CLIQUES:
            rows = clique_cuts(program, self._conflicts)
        else:
            rows = ZeroHalf(program, rounding).separate()
        for row in rows:
            found.append(Candidate(row.columns, row.floats, -row.slack(program.values)))
            found[-1].row = row
        return found

    def cuts(self) -> list[Row]:
        """After an OPTIMAL solve at the root. They are in the pool.

        A kind that adds none rests for ever more rounds, unless the others add none either.
        """
        rounding, rows = Rounding(self._program), list[Row]()
        self._round += 1
        due = [kind for kind in range(_KINDS) if self._due[kind] <= self._round]
        for kinds in (due, [kind for kind in range(_KINDS) if kind not in due]):
            found = {kind: self._separate(kind, rounding) for kind in kinds}
            taken = self._chosen([cut for own in found.values() for cut in own], rounding, rows)
            for kind, own in found.items():
                self._rests[kind] = 2 * self._rests[kind] + 1 if taken.isdisjoint(own) else 0
                self._due[kind] = self._round + 1 + (self._rests[kind] >> 1)
            if rows:
                break
        return rows

    def _is_new(self, cut: Candidate, taken: list[Candidate]) -> bool:
        """Whether none of those is nearly parallel to it."""
        dense, new = self._dense, True
        for i in range(len(cut.columns)):
            dense[cut.columns[i]] = cut.floats[i]
        for other in taken:
            columns, floats, product = other.columns, other.floats, 0.0
            for i in range(len(columns)):
                product += dense[columns[i]] * floats[i]
            self._program.pool.e.spend(1 + (len(columns) >> 5))
            if product >= parameters.CUT_PARALLELISM * cut.norm * other.norm:
                new = False
                break
        for j in cut.columns:
            dense[j] = 0.0
        return new

    def _chosen(self, cuts: list[Candidate], rounding: Rounding, rows: list[Row]) -> set[Candidate]:
        """The deepest join `rows`, unless nearly parallel, or if the LP would get much denser."""
        program, taken = self._program, list[Candidate]()
        room = max(parameters.CUT_ENTRIES, 2 * len(program.members))
        longest = parameters.CUT_LENGTH + int(parameters.CUT_DENSITY * float(len(program.members)))
        power = parameters.CUT_SPARSITY
        order = [(-c.depth / float(len(c.columns) + 1) ** power, i) for i, c in enumerate(cuts)]
        for _, i in sorted(order):
            cut, full = cuts[i], len(rows) >= parameters.CUTS_PER_ROUND
            if cut.depth < 1e-4 or len(cut.columns) > min(room, longest) or full:
                continue
            if self._is_new(cut, taken):
                row = cut.row or self._exact.cut(cut, rounding.sides)
                if row is not None and program.pool.add(row):
                    taken.append(cut)
                    rows.append(row)
                    room -= len(row.columns)
        return set(taken)
