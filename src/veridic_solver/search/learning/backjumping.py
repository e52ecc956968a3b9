"""Conflict-directed backjumping: a nogood lives only as the reason of one refutation.

With complete explanations it names decisions alone. With incomplete ones (`cbj-i`), event
selection stops at the first decision that it meets, and goes on later if it must.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.analysis import TO_DECISIONS, TO_FIRST_DECISION
from veridic_solver.core.engine import FAST, Engine
from veridic_solver.core.literals import negation
from veridic_solver.propagators.recorded import Recording
from veridic_solver.search.learning.uip import Learner
from veridic_solver.search.nogoods.database import Database


@final
class Refutations(Recording):
    """Holds nogoods, already in the proof, for as long as they are reasons."""

    def __init__(self, e: Engine) -> None:
        super().__init__(e, 0, FAST)
        e.register(self)

    def propagate(self, e: Engine) -> bool:
        return True

    def step(self, e: Engine, data: i64) -> i64:
        return e.records[e.records[data]]

    def refute(self, e: Engine, nogood: vec[i64], step: i64) -> bool:
        """Negate the first literal of `nogood`, whose others hold."""
        record = self.begin(e)
        for i in range(1, len(nogood)):
            e.record(nogood[i])
        self.end_premises(e, record)
        e.record(step)
        return e.assign(negation(nogood[0]), self.end(e, record))


class Backjumping(Learner):
    def __init__(self, database: Database, complete: bool) -> None:
        super().__init__(database)
        self.goal = TO_DECISIONS if complete else TO_FIRST_DECISION
        self.refutations: Final = Refutations(database.e)

    def resume(self) -> i64:
        analysis = self.analysis
        step, lbd = analysis.log(), analysis.lbd(analysis.nogood, 0, analysis.size)
        self.e.backtrack(analysis.level - 1)
        self.refutations.refute(self.e, analysis.nogood[: analysis.size], step)
        return lbd
