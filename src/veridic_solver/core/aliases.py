"""Stops propagating the Booleans that presolve has replaced, which can be half of a model's."""

from typing import Final, final

from mypy_extensions import i64

from veridic_solver.core.clauses import LIST, LONG
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import literal, negation, signed_of
from veridic_solver.core.reasons import by_clause
from veridic_solver.core.vectors import zeros


@final
class Aliases:
    """A detached alias still implies its representative, but no longer follows from it."""

    def __init__(self, e: Engine) -> None:
        self._e: Final = e
        self._implied: Final = zeros(len(e.bounds))  # by signed variable
        self._detached: Final[list[tuple[int, int]]] = []  # a literal, and its nogood

    def detach(self, kept: set[int]) -> None:
        """At the root's fixpoint."""
        e = self._e
        for x in sorted(e.layout.problem.aliases - kept):
            for s in range(2 * x, 2 * x + 2 if e.hi(2 * x) - e.lo(2 * x) == 1 else 0):
                e.pace(16)
                lit = literal(s, e.hi(s))
                at = LIST * e.list_of(lit)
                if e.lists[at + LONG] - e.lists[at] == 2:
                    self._implied[s], ref = e.watches[e.lists[at]], e.watches[e.lists[at] + 1]
                    e.unwatch(negation(self._implied[s]), ref)
                    self._detached.append((lit, ref))

    def reattach(self) -> bool:
        """At the root: those that are aliases no more. False leaves a conflict."""
        e, consistent, listed = self._e, True, self._detached.copy()
        self._detached.clear()
        for lit, ref in listed:
            implied = self._implied[signed_of(lit)]
            if int(signed_of(lit) >> 1) in e.layout.problem.aliases:
                self._detached.append((lit, ref))
            else:
                e.rewatch(negation(implied), negation(lit), ref)
                if consistent and e.is_false(implied):
                    consistent = e.assign(negation(lit), by_clause(ref))
        return consistent

    def agreeing(self, lit: i64) -> i64:
        """The decision, or else its negation if its representative is false."""
        return negation(lit) if self._e.is_false(self._implied[signed_of(lit)]) else lit
