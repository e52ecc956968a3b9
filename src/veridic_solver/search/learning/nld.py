"""Nogoods from restarts (Lecoutre et al., 2007): one for each refutation on the last branch."""

from typing import final

from mypy_extensions import i64

from veridic_solver.core.literals import negation
from veridic_solver.core.reasons import by_clause
from veridic_solver.search.learning.chronological import Chronological, Refuted


@final
class NogoodsFromRestarts(Chronological):
    def keep(self, refutations: list[Refuted]) -> None:
        e = self.e
        for refuted in refutations:
            nogood = refuted.nogood
            if not any(e.is_false(lit) for lit in nogood):
                free: i64 = 0
                for i in range(len(nogood)):
                    if not e.is_true(nogood[i]):
                        nogood[free], nogood[i] = nogood[i], nogood[free]
                        free += 1
                if free > 0:
                    size = len(nogood)
                    ref = self.database.add(nogood, size, refuted.step, size, refuted.measures)
                    if free == 1:
                        e.push(negation(nogood[0]), by_clause(ref))
