"""The builder of lowerings 1 and 2, which recognised clauses and could take a rule back."""

from typing import Final, final

from veridic_model.kernel.atoms import EQ, TRUE, atom
from veridic_model.kernel.constraints import AllDifferent, View
from veridic_model.kernel.sums import Sum, of_view
from veridic_model.lowering.builder import Builder
from veridic_model.source.domain import Domain

_SHORT_GAP: Final = 4


@final
class EarlierBuilder(Builder):
    def mark(self) -> tuple[int, int, int, int]:
        kernel = self.kernel
        return len(kernel.domains), len(kernel.constraints), len(self.sums), len(self.atoms)

    def undo(self, mark: tuple[int, int, int, int]) -> None:
        """Forgets all that was made since."""
        kernel = self.kernel
        del kernel.domains[mark[0] :], kernel.names[mark[0] :], kernel.constraints[mark[1] :]
        while len(self.sums) > mark[2]:
            self.sums.popitem()
        while len(self.atoms) > mark[3]:
            self.atoms.popitem()

    def post_le(self, value: Sum, guard: int = TRUE) -> None:
        """A clause, if any one term that falls short of its greatest value is enough."""
        excess, terms = self.hi(value), value.terms
        if self.bound_atom(value) is not None or any(abs(w) < excess for w in terms.values()):
            super().post_le(value, guard)
            return
        escapes = [guard ^ 1]
        for variable, weight in terms.items():
            domain = self.kernel.domains[variable]
            escapes.append(atom(variable, EQ, domain.hi if weight > 0 else domain.lo) ^ 1)
        self.clause(escapes)

    def post_either(self, first: Sum, second: Sum) -> None:
        """`first <= 0` or `second <= 0`. If they exclude each other, one Boolean chooses."""
        compound = self.bound_atom(first) is None and self.bound_atom(second) is None
        if compound and self.lo(first.plus(second)) > 0:
            choice = self.boolean()
            self.post_le(first, choice)
            self.post_le(second, choice ^ 1)
        else:
            self.clause([self.is_le(first), self.is_le(second)])

    def restrict(self, view: View, allowed: Domain, guard: int = TRUE) -> None:
        """A short gap is excluded value by value."""
        super().restrict(view, Domain([(allowed.lo, allowed.hi)]), guard)
        for below, above in allowed.gaps():
            if above - below > _SHORT_GAP:
                self.clause([guard ^ 1, view.at_most(below), view.at_least(above)])
            for value in range(below + 1, above) if above - below <= _SHORT_GAP else []:
                self.clause([guard ^ 1, view.equals(value) ^ 1])

    def post_distinct(self, items: list[View], excepted: Domain) -> None:
        """A disequality for each pair, if the domains are wide."""
        if AllDifferent(items, excepted).is_narrow(self.kernel.domains):
            super().post_distinct(items, excepted)
            return
        self.spend(len(items) ** 2 // 2)
        for i, item in enumerate(items):
            counted = self.is_in(item, excepted) ^ 1
            for other in items[:i]:
                self.post_ne(of_view(item).minus(of_view(other)), counted)
