"""Vivification: shortens learned nogoods, and drops subsumed ones."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.core.analysis import TO_DECISIONS, Analysis
from veridic_solver.core.clauses import LBD, ORIGIN
from veridic_solver.core.literals import negation
from veridic_solver.core.reasons import BY_CLAUSE, DECISION, by_clause, clause_of, kind_of
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.scheduler import Method
from veridic_solver.parameters import (
    VIVIFY_DELAY,
    VIVIFY_INTERVAL,
    VIVIFY_LBD,
    VIVIFY_SHARE,
    VIVIFY_SLICE,
)


@final
class Vivification(Method):
    """Each nogood of low LBD is tried once. If `forced`, that is at each restart."""

    def __init__(self, incumbent: Incumbent, forced: bool) -> None:
        share, delay = (100.0, 0.0) if forced else (VIVIFY_SHARE, VIVIFY_DELAY)
        super().__init__(incumbent, share, delay)
        self.shortened = 0
        self._forced: Final = forced
        self._tried: i64 = 0  # up to this serial number
        self._analysis: Analysis | None = None

    def is_ready(self) -> bool:
        return self.search.database.serial >= self._tried + (1 if self._forced else VIVIFY_INTERVAL)

    def run(self) -> None:
        e, database = self.e, self.search.database
        analysis = self._analysis = self._analysis or Analysis(e, self.search.logger)
        phases, until, locked = e.saved[:], e.work + max(VIVIFY_SLICE, e.work >> 6), e.locked()
        untried = [ref for ref in e.learned if -e.arena[ref - ORIGIN] > self._tried]
        fresh = [(e.arena[ref - LBD], -int(ref)) for ref in untried]
        replaced: list[int] = []
        e.spend(len(phases) + e.list_count >> 4)
        for lbd, ref in [(lbd, -ref) for lbd, ref in sorted(fresh) if 0 < lbd <= VIVIFY_LBD]:
            if e.work > until or self.search.exhausted or e.head < e.top:
                break
            if ref not in locked and e.arena[ref] > 2 and self._shorten(analysis, ref, lbd):
                replaced.append(ref)
        for s in range(len(phases)):
            e.saved[s] = phases[s]
        self.shortened += len(replaced)
        if replaced:
            database.retire(replaced)
        self._tried = database.serial

    def _is_subsumed(self, analysis: Analysis, ref: i64) -> bool:
        """Whether one other nogood did it all. That one then inherits the LBD."""
        arena, reasons = self.e.arena, analysis.resolved[: analysis.resolved_count]
        used = [reason for reason in reasons if reason != DECISION]
        if len(used) != 1 or kind_of(used[0]) != BY_CLAUSE or clause_of(used[0]) == ref:
            return False
        other = clause_of(used[0])
        arena[other - LBD] = min(arena[other - LBD], arena[ref - LBD])
        return True

    def _shorten(self, analysis: Analysis, ref: i64, lbd: i64) -> bool:
        """Whether another nogood has taken its place. A fact is left to be propagated."""
        e, logger = self.e, self.search.logger
        lits = e.arena[ref + 1 : ref + 1 + e.arena[ref]]
        if any(e.is_false(lit) for lit in lits):
            return True
        refuted = vec[i64]()
        for lit in lits:
            if e.is_false(lit):
                e.assign(lit, DECISION)
                refuted = append(refuted, lit)
                break
            if not e.is_true(lit):
                e.decide(lit)
                if not e.propagate():
                    break
        else:
            e.backtrack(0)
            return False
        analysis.run(TO_DECISIONS)
        if self._is_subsumed(analysis, ref):
            if logger is not None:
                logger.release(logger.nogood(lits, len(lits)))  # it has been told the antecedents
            e.backtrack(0)
            return True
        found = analysis.nogood[: analysis.size]
        found = append(found, refuted[0]) if len(refuted) else found
        step = 0 if logger is None else logger.nogood(found, len(found))
        e.backtrack(0)
        if not 0 < len(found) < len(lits):
            if logger is not None:
                logger.release(step)
            return False
        new = self.search.database.adopt(found, step, min(lbd, max(len(found) - 1, 1)))
        if len(found) == 1:
            e.push(negation(found[0]), by_clause(new))
        return True
