"""The rules for a Linear, and for the rows of Define and Derive steps."""

from typing import Final, final

from veridic_checker.domains import Atom, Domains, Term
from veridic_checker.rules.base import Rule
from veridic_model.kernel.atoms import variable_of
from veridic_model.kernel.constraints import Linear
from veridic_model.kernel.inequalities import Inequality


@final
class Row:
    """An inequality. Looking at it costs as much as was assumed, however long it is."""

    def __init__(self, d: Domains, row: Inequality) -> None:
        self._d: Final = d
        self._guards: Final = [d.atom(guard) for guard in row.guards]
        self._weights: Final = row.variables
        self._atoms: Final[dict[int, list[tuple[Atom, int]]]] = {}
        self._slack = row.bound  # under the initial domains, in which no atom of a row holds
        for x, weight in row.variables.items():
            self._slack -= weight * (d.initial[x].lo if weight > 0 else d.initial[x].hi)
        for packed, weight in row.atoms.items():
            self._slack -= min(weight, 0)
            raising = d.atom(packed if weight > 0 else packed ^ 1)
            self._atoms.setdefault(variable_of(packed), []).append((raising, abs(weight)))

    def is_violated(self) -> bool:
        slack = self._slack
        for x in self._d.touched:
            weight = self._weights.get(x.index, 0)
            slack -= weight * (x.lo - x.initial.lo if weight > 0 else x.hi - x.initial.hi)
            if x.index in self._atoms:
                slack -= sum([gain for atom, gain in self._atoms[x.index] if atom.holds()])
        return slack < 0 and all(guard.holds() for guard in self._guards)


@final
class SumRule(Rule):
    """The witness is the number of the row, if there are several."""

    def __init__(self, d: Domains, rows: list[Inequality]) -> None:
        super().__init__(b"sum")
        self._rows: Final = [Row(d, row) for row in rows]

    def is_violated(self, witness: list[int]) -> bool:
        part = witness[0] if witness and len(self._rows) > 1 else 0
        return 0 <= part < len(self._rows) and self._rows[part].is_violated()


@final
class DiffersRule(Rule):
    def __init__(self, d: Domains, c: Linear) -> None:
        super().__init__(b"differs")
        self._guard: Final = d.atom(c.guard)
        self._terms: Final = [Term(c.weights[i], d.variables[x], 0) for i, x in enumerate(c.scope)]
        self._bound: Final = c.bound

    def is_violated(self, witness: list[int]) -> bool:
        if not self._guard.holds() or not all(term.is_fixed() for term in self._terms):
            return False
        return sum([term.lo() for term in self._terms]) == self._bound
