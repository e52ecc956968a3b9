"""Dynamic backtracking: what was decided and refuted after the culprit survives the jump."""

from typing import final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.core.literals import ALWAYS, negation
from veridic_solver.core.reasons import BY_PROPAGATOR, DECISION, data_of, kind_of
from veridic_solver.core.trail import ENTRY, REASON
from veridic_solver.search.learning.backjumping import Backjumping
from veridic_solver.search.nogoods.database import Database


@final
class DynamicBacktracking(Backjumping):
    def __init__(self, database: Database) -> None:
        super().__init__(database, True)
        # The next is last. A refutation is its step and its nogood; a decision is -1 and itself.
        self._kept: list[vec[i64]] = []

    def resume(self) -> i64:
        e = self.e
        self._kept = []
        for p in range(e.top - ENTRY, e.start_of(self.analysis.level), -ENTRY):
            lit, reason = e.trail[p], e.trail[p + REASON]
            if reason == DECISION:
                self._kept.append(vec[i64]([-1, lit]))
            elif kind_of(reason) == BY_PROPAGATOR and e.propagator_of(reason) is self.refutations:
                record = data_of(reason)
                item = vec[i64]([self.refutations.step(e, record), negation(lit)])
                for i in range(record + 2, e.records[record]):
                    item = append(item, e.records[i])
                self._kept.append(item)
        return super().resume()

    def propagate(self) -> bool:
        e = self.e
        while e.propagate():
            if not self._kept or self._kept[-1][0] < 0:
                return True
            item = self._kept.pop()
            if all(e.is_true(lit) for lit in item[2:]):
                if not self.refutations.refute(e, item[1:], item[0]):
                    break
        return False

    def next_decision(self) -> i64:
        while self._kept and self._kept[-1][0] < 0:
            lit = self._kept.pop()[1]
            if self.e.is_open(lit):
                return lit
        return ALWAYS

    def restart(self) -> None:
        self._kept = []
        super().restart()
