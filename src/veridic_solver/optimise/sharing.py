"""Clause sharing: imports and exports a portfolio's bounds, facts and short nogoods."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import variable_of
from veridic_solver.core.clauses import LBD, ORIGIN, PROOF_ID
from veridic_solver.core.literals import negation, signed_of
from veridic_solver.core.reasons import BY_CLAUSE, BY_DOMAIN, kind_of
from veridic_solver.core.trail import ENTRY, REASON
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.listener import Shared
from veridic_solver.optimise.scheduler import Method
from veridic_solver.parameters import SHARE_LBD, SHARE_SIZE


@final
class Sharing(Method):
    """It never has a turn, but trades before everyone else's."""

    def __init__(self, incumbent: Incumbent, removable: bool) -> None:
        super().__init__(incumbent, 1.0, 0.0)
        self._lbd: Final = SHARE_LBD if removable else 0  # that a borrowed nogood starts with
        self._seen: i64 = ENTRY
        self._serial: i64 = self.search.database.serial

    def is_ready(self) -> bool:
        return False

    def at_root(self) -> None:
        layout, search = self.e.layout, self.search
        count = layout.problem.common
        own = [one for one in self._news() if all(variable_of(packed) < count for packed in one[1])]
        others = self.incumbent.listener.traded(own)
        offer = self.incumbent.listener.offered()  # they may rest on it
        if offer is not None and self.incumbent.is_better(offer):
            search.move_to(offer)
            if not search.exhausted:
                self.incumbent.improve(offer)
        for step, atoms in others:
            self.e.spend(4 * len(atoms))
            if not search.exhausted and all(layout.has_literal(packed) for packed in atoms):
                lits = vec[i64]([layout.literal(packed) for packed in atoms])
                search.forbid(lits, step, min(self._lbd, len(atoms)))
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
                found.append((step, [e.layout.atom_of(negation(lit))]))
        arena, k = e.arena, len(e.learned) - 1
        while k >= 0 and -arena[e.learned[k] - ORIGIN] > self._serial:
            ref = e.learned[k]
            if 1 < arena[ref] <= SHARE_SIZE and arena[ref - LBD] <= SHARE_LBD:
                lits = arena[ref + 1 : ref + 1 + arena[ref]]
                found.append((int(arena[ref - PROOF_ID]), [e.layout.atom_of(lit) for lit in lits]))
            k -= 1
        return found
