"""Restates a long sum without the terms that the root has fixed.

Otherwise each explanation goes through them, and each nogood in the proof cites all their facts.
"""

from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.inequalities import Inequality
from veridic_prooflog.composing import combined
from veridic_prooflog.derivations import Fact
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import ALWAYS
from veridic_solver.core.logger import Logger
from veridic_solver.parameters import SIMPLIFY_PAUSE, SIMPLIFY_TERMS
from veridic_solver.propagators.linear import AtMost, linear_of


@final
class SumSimplification:
    """If `forced`, one such term is enough."""

    def __init__(self, e: Engine, logger: Logger | None, forced: bool) -> None:
        self._e: Final = e
        self._logger: Final = logger
        self._fewest: Final[i64] = 1 if forced else SIMPLIFY_TERMS
        self._sums = [
            p
            for p in e.propagators
            if e.gate is None  # which may hold back a sum that is violated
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
        self._top, self._due = e.top, e.work + SIMPLIFY_PAUSE * (e.work - before)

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
        row = Inequality(p.bound)
        for at in range(0, len(p.terms), 3):
            weight, s = p.terms[at + 1], p.terms[at + 2]
            row.add_variable(s >> 1, -weight if s & 1 else weight)
        step = derive_open_part(self._e, self._logger, row, [(1, p.constraint, 0)], -1)
        return AtMost(self._e, step, linear_of(row))


def derive_open_part(
    e: Engine, logger: Logger | None, row: Inequality, facts: list[Fact], kept: int
) -> int:
    """At the root: takes the fixed variables but `kept` out of `row`, which is the facts' total.

    Returns the step that states what is left.
    """
    needs: list[int] = []
    e.spend(len(row.variables))
    for x in [x for x in row.variables if e.is_fixed(2 * x) and x != kept]:
        weight = row.variables.pop(x)
        row.bound -= weight * int(e.lo(2 * x))
        position = e.root_last[2 * x + (weight < 0)]
        if logger is not None and weight and position:
            needs.append(logger.fact(position))
    step = combined(row, 1, facts)
    step.antecedents = needs
    return e.layout.problem.journal.derive(step)


def _has_open_term(e: Engine, p: AtMost) -> bool:
    return any(not e.is_fixed(p.terms[at]) for at in range(2, len(p.terms), 3))
