"""Restates a long sum without the terms that the root has fixed.

Otherwise each explanation goes through them, and each nogood in the proof cites all their facts.
"""

from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.inequalities import Inequality
from veridic_prooflog.derivations import combined
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import ALWAYS
from veridic_solver.core.logger import Logger
from veridic_solver.propagators.linear import AtMost, linear_of

_FEWEST: Final = 64  # fixed terms that an explanation would mention
_REST: Final = 20  # times the work of a pass, between two


@final
class Restating:
    """If `forced`, one such term is enough."""

    def __init__(self, e: Engine, logger: Logger | None, forced: bool) -> None:
        self._e: Final = e
        self._logger: Final = logger
        self._fewest: Final[i64] = 1 if forced else _FEWEST
        self._sums = [
            p
            for p in e.propagators
            if isinstance(p, AtMost) and p.guard == ALWAYS and len(p.changed) > self._fewest
        ]
        self._top: i64 = 0
        self._due: i64 = 0

    def run(self) -> None:
        """At the root's fixpoint, which stays one."""
        e, before = self._e, self._e.work
        if e.top == self._top or before < self._due:
            return
        stale = [p for p in self._sums if not p.retired and self._is_stale(p)]
        if stale:
            for p in stale:
                p.retired = True
            self._sums = [p for p in self._sums if not p.retired]
            self._sums += [self._restated(p) for p in stale if _has_open_term(e, p)]
            e.regroup()
        self._top, self._due = e.top, e.work + _REST * (e.work - before)

    def _is_stale(self, p: AtMost) -> bool:
        e, terms, raised, free = self._e, p.terms, i64(0), i64(0)
        e.spend(len(terms) >> 4)
        for at in range(2, len(terms), 3):
            if not e.is_fixed(terms[at]):
                free += 1
            elif e.root[terms[at]] > e.initial[terms[at]]:
                raised += 1
        return raised >= self._fewest and (4 * raised > free or self._fewest == 1)

    def _restated(self, p: AtMost) -> AtMost:
        e, terms, claim, facts = self._e, p.terms, Inequality(p.bound), list[int]()
        e.spend(2 * len(terms))
        for at in range(0, len(terms), 3):
            weight, s = int(terms[at + 1]), terms[at + 2]
            if not e.is_fixed(s):
                claim.add_variable(s >> 1, -weight if s & 1 else weight)
                continue
            claim.bound -= weight * int(e.lo(s))
            if self._logger is not None and e.root_last[s]:
                facts.append(self._logger.fact(e.root_last[s]))
        step = combined(claim, 1, [(1, p.constraint, 0)])
        step.antecedents = facts
        return AtMost(e, e.layout.problem.journal.derive(step), linear_of(claim))


def _has_open_term(e: Engine, p: AtMost) -> bool:
    return any(not e.is_fixed(p.terms[at]) for at in range(2, len(p.terms), 3))
