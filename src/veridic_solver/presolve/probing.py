"""Failed-literal probing at the root."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import literal, negation, signed_of
from veridic_solver.core.logger import Logger
from veridic_solver.core.probing import Prober
from veridic_solver.core.reasons import by_fact
from veridic_solver.core.trail import ENTRY


@final
class Probing:
    """Goes through the engine's Booleans once, in as many calls as it takes."""

    def __init__(self, e: Engine, logger: Logger | None) -> None:
        self._e: Final = e
        self._prober: Final = Prober(e, logger)
        self._next: i64 = 2
        self.found: i64 = 0  # facts

    def is_done(self) -> bool:
        return self._next >= len(self._e.bounds)

    def run(self, until: i64) -> bool:
        """At the root's fixpoint, until that work is done. False leaves a conflict."""
        e, consistent = self._e, True
        self._prober.begin()
        while consistent and e.work < until and not self.is_done():
            s, self._next = self._next, self._next + 2
            if e.hi(s) - e.lo(s) == 1:
                top = e.top
                consistent = self._probe(literal(s, e.hi(s)))
                self.found += (e.top - top) // ENTRY
        self._prober.end()
        return consistent

    def _probe(self, lit: i64) -> bool:
        e, prober = self._e, self._prober
        if not prober.assume(lit):
            return prober.learn()
        first = vec[i64]([e.trail[p] for p in range(e.start_of(1) + ENTRY, e.top, ENTRY)])
        e.backtrack(0)
        if len(first) == 0:
            return True
        if not prober.assume(negation(lit)):
            return prober.learn()
        common: dict[int, int] = {}
        for implied in first:
            s = signed_of(implied)
            if e.bounds[s] > e.root[s]:
                common[s] = min(implied, e.bounds[s])
        facts = list(common.values())
        steps = [int(prober.implication(fact)) for fact in facts]
        e.backtrack(0)
        if not facts:
            return True
        if not prober.assume(lit):
            return prober.learn()
        others = [int(prober.implication(fact)) if e.is_true(fact) else -1 for fact in facts]
        e.backtrack(0)
        for i, fact in enumerate(facts):
            if others[i] >= 0:  # a propagator that rests at times may not find it again
                nogood = [e.layout.atom_of(negation(fact))]
                step = e.layout.problem.journal.nogood(nogood, [steps[i], others[i]])
                if not e.assign(fact, by_fact(step)):
                    return False
        return e.propagate()
