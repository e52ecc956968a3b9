"""Clause sharing: imports and exports a portfolio's bounds, facts and short nogoods."""

from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.atoms import variable_of
from veridic_solver.core.clauses import LBD, ORIGIN, PROOF_ID
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import negation, signed_of
from veridic_solver.core.reasons import BY_CLAUSE, BY_DOMAIN, kind_of
from veridic_solver.core.trail import ENTRY, REASON
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.listener import Shared
from veridic_solver.optimise.scheduler import Method
from veridic_solver.parameters import SHARE_LBD, SHARE_SIZE


def as_shared(e: Engine, ref: i64) -> Shared:
    arena = e.arena
    atoms = [e.layout.atom_of(lit) for lit in arena[ref + 1 : ref + 1 + arena[ref]]]
    lbd = min(max(arena[ref - LBD] + 1, 2), SHARE_LBD, len(atoms))  # until it proves its worth
    return int(arena[ref - PROOF_ID]), atoms, int(lbd)


@final
class Sharing(Method):
    """It never has a turn, but trades before everyone else's."""

    def __init__(self, incumbent: Incumbent, removable: bool) -> None:
        super().__init__(incumbent, 1.0, 0.0)
        self._removable: Final = removable
        self._lending: Final = incumbent.listener.is_lending()
        self.search.database.lent_lbd = SHARE_LBD if self._lending else 0
        self._seen: i64 = ENTRY
        self._serial: i64 = self.search.database.serial

    def is_ready(self) -> bool:
        return False

    def at_root(self) -> None:
        layout, search = self.e.layout, self.search
        count = layout.problem.common
        news = self._news() if self._lending else []
        own = [one for one in news if all(variable_of(packed) < count for packed in one[1])]
        others = self.incumbent.listener.traded(own)
        offer = self.incumbent.listener.offered()  # they may rest on it
        if offer is not None and self.incumbent.is_better(offer):
            search.move_to(offer)
            if not search.exhausted:
                self.incumbent.improve(offer)
        for step, atoms, lbd in others:
            search.borrow(step, atoms, lbd if self._removable else 0)
        self._seen, self._serial = self.e.top, search.database.serial

    def _news(self) -> list[Shared]:
        """Of the root's facts, those that propagating the model would not give the others."""
        e, logger, found = self.e, self.search.logger, list[Shared]()
        for p in range(self._seen, e.top, ENTRY):
            lit = e.trail[p]
            reason = e.trail[p + REASON]
            least = 0 if kind_of(reason) in (BY_CLAUSE, BY_DOMAIN) else 1
            learned = e.constraint_of(reason) < least
            if e.root[signed_of(lit)] == lit and (learned or signed_of(lit) == self.incumbent.cost):
                step = 0 if logger is None else int(logger.fact(p))
                found.append((step, [e.layout.atom_of(negation(lit))], 0))
        arena, k = e.arena, len(e.learned) - 1
        while k >= 0 and -arena[e.learned[k] - ORIGIN] > self._serial:
            ref = e.learned[k]
            if 1 < arena[ref] <= SHARE_SIZE and arena[ref - LBD] <= SHARE_LBD:
                found.append(as_shared(e, ref))
            k -= 1
        return found
