"""The variables' domains while some atoms are assumed."""

from typing import Final, final

from veridic_model.kernel.atoms import EQ, GE, LT, NE, relation_of, value_of, variable_of
from veridic_model.kernel.constraints import Kernel, View
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain, of_values
from veridic_prooflog.scanner import Scanner

_TABLED: Final = 512  # values


@final
class Variable:
    """Its values are those of `initial` within `lo..hi` that were not removed.

    Both bounds are among them.
    """

    def __init__(self, index: int, initial: Domain) -> None:
        self.index: Final = index
        self.initial: Final = initial
        self.lo = initial.lo
        self.hi = initial.hi
        self.touched = False
        self.holed = initial.has_holes
        self.generation = 1
        self._table: list[Atom | None] | None = None
        self._others: dict[int, Atom] | None = None

    def atom(self, relation: int, value: int) -> "Atom":
        """There is one object for each `x != v`, since that is where a removal is noted."""
        initial = self.initial
        key = 4 * (value - initial.lo) + relation
        if 0 <= key < 4 * _TABLED and value <= initial.hi:
            if self._table is None:
                self._table = [None] * (4 * min(initial.hi - initial.lo + 1, _TABLED))
            found = self._table[key]
            if found is None:
                found = self._table[key] = Atom(self, relation, value)
            return found
        if relation != NE:
            return Atom(self, relation, value)
        if self._others is None:
            self._others = {}
        if value not in self._others:
            self._others[value] = Atom(self, relation, value)
        return self._others[value]

    def contains(self, value: int) -> bool:
        if value < self.lo or value > self.hi:
            return False
        return not self.holed or (self.initial.contains(value) and not self._is_removed(value))

    def _is_removed(self, value: int) -> bool:
        return self.atom(NE, value).removed_in == self.generation

    def ceiling(self, value: int) -> int:
        """The least of its values from `value` on; more than `hi` if there is none."""
        while self.holed and value <= self.hi and not self.contains(value):
            value = self.initial.ceiling(value + 1)
        return value

    def floor(self, value: int) -> int:
        while self.holed and value >= self.lo and not self.contains(value):
            value = self.initial.floor(value - 1)
        return value


@final
class Atom:
    def __init__(self, variable: Variable, relation: int, value: int) -> None:
        self.variable: Final = variable
        self.relation: Final = relation
        self.value: Final = value
        self.removed_in = 0

    def holds(self) -> bool:
        """Whether it is true of every value that is left."""
        if self.relation == GE:
            return self.variable.lo >= self.value
        if self.relation == LT:
            return self.variable.hi < self.value
        if self.relation == EQ:
            return self.variable.lo == self.value and self.variable.hi == self.value
        return not self.variable.contains(self.value)


@final
class Term:
    """`weight * variable + offset`."""

    def __init__(self, weight: int, variable: Variable, offset: int) -> None:
        self.weight: Final = weight
        self.variable: Final = variable
        self.offset: Final = offset

    def lo(self) -> int:
        bound = self.variable.lo if self.weight > 0 else self.variable.hi
        return self.weight * bound + self.offset

    def hi(self) -> int:
        bound = self.variable.hi if self.weight > 0 else self.variable.lo
        return self.weight * bound + self.offset

    def is_fixed(self) -> bool:
        return self.variable.lo == self.variable.hi

    def contains(self, value: int) -> bool:
        """Only for the weights 1 and -1."""
        return self.variable.contains(self.weight * (value - self.offset))

    def values(self) -> Domain:
        """Only for the weights 1 and -1."""
        x = self.variable
        left = x.initial.clipped(x.lo, x.hi)
        tick(left.size if x.holed else 1)
        if x.holed:
            left = of_values([value for value in left.values() if x.contains(value)])
        return left.mapped(self.weight, self.offset)


@final
class Domains:
    def __init__(self, kernel: Kernel) -> None:
        self.initial: Final = kernel.domains.copy()  # with those of defined variables
        self.variables: Final = [Variable(x, domain) for x, domain in enumerate(kernel.domains)]
        self.touched: Final[list[Variable]] = []

    def atom(self, packed: int) -> Atom:
        return self.variables[variable_of(packed)].atom(relation_of(packed), value_of(packed))

    def term(self, view: View) -> Term:
        return Term(view.sign, self.variables[view.variable], view.offset)

    def read_atoms(self, scanner: Scanner) -> list[Atom]:
        atoms: list[Atom] = []
        while scanner.more():
            scanner.read_atom()
            atoms.append(self.variables[scanner.variable].atom(scanner.relation, scanner.value))
        scanner.colon()
        return atoms

    def restrict(self, x: Variable, relation: int, value: int) -> bool:
        """False if no value is left."""
        if not x.touched:
            x.touched = True
            self.touched.append(x)
        if relation == NE:
            x.holed = True
            x.atom(NE, value).removed_in = x.generation
            x.lo = x.ceiling(x.lo)
            x.hi = x.floor(x.hi)
            return x.lo <= x.hi
        if relation != LT and value > x.lo:
            x.lo = x.ceiling(value)
        most = value - 1 if relation == LT else value
        if relation != GE and most < x.hi:
            x.hi = x.floor(most)
        return x.lo <= x.hi

    def assume_only(self, atoms: list[Atom]) -> bool:
        """Start again from the initial domains. False if the atoms contradict each other."""
        for x in self.touched:
            x.lo, x.hi, x.holed, x.touched = x.initial.lo, x.initial.hi, x.initial.has_holes, False
            x.generation += 1
        self.touched.clear()
        for atom in atoms:
            if not self.restrict(atom.variable, atom.relation, atom.value):
                return False
        return True
