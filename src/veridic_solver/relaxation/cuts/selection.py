"""One round of separation, and the choice of the cuts that enter the program."""

from typing import Final, final

from veridic_solver.core.random import Random
from veridic_solver.parameters import CUT_ENTRIES, CUT_PARALLELISM, CUTS_PER_ROUND
from veridic_solver.relaxation.cuts.aggregation import Paths, gomory_cuts
from veridic_solver.relaxation.cuts.cliques import Conflicts, clique_cuts
from veridic_solver.relaxation.cuts.rounding import Rounding
from veridic_solver.relaxation.program import Program
from veridic_solver.relaxation.rows import Row
from veridic_solver.relaxation.totals import Total


@final
class Separation:
    def __init__(self, program: Program, random: Random) -> None:
        self._program: Final = program
        self._random: Final = random
        self._rounding: Final = Rounding(program)
        self._paths: Final = Paths(program, self._rounding, random)
        self._conflicts: Final = Conflicts(program.pool)
        self._total: Final = Total(program.columns.count)

    def candidates(self) -> list[Row]:
        """After an OPTIMAL solve at the root."""
        program = self._program
        cuts = clique_cuts(program, self._conflicts) + self._paths.separate()
        return cuts + gomory_cuts(program, self._rounding, self._random)

    def _cosine(self, other: Row, norm: float) -> float:
        product = 0.0
        for i in range(len(other.columns)):
            product += float(self._total.weight(other.columns[i])) * other.floats[i]
        self._program.pool.e.spend(1 + (len(other.columns) >> 5))
        return product / (norm * other.norm)

    def chosen(self, cuts: list[Row]) -> list[Row]:
        """The deepest, unless they are nearly parallel, or would make the program much denser."""
        program, taken = self._program, list[Row]()
        depths = [-c.slack(program.values) / c.norm for c in cuts]
        room = max(CUT_ENTRIES, 2 * len(program.members))
        order = [(-depths[i] / float(len(c.columns) + 1) ** 0.2, i) for i, c in enumerate(cuts)]
        for _, i in sorted(order):
            cut = cuts[i]
            if depths[i] < 1e-4 or len(cut.columns) > room or len(taken) >= CUTS_PER_ROUND:
                continue
            self._total.clear()
            self._total.add(cut, 1)
            if all(self._cosine(other, cut.norm) < CUT_PARALLELISM for other in taken):
                if program.pool.add(cut):
                    taken.append(cut)
                    room -= len(cut.columns)
        return taken
