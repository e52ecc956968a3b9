"""Linear inequalities over variables and atoms, and those that each kind of constraint states."""

from typing import Final, assert_never, final

from veridic_model.kernel.atoms import TRUE, canonical, is_met, variable_of
from veridic_model.kernel.constraints import (
    AllDifferent,
    Circuit,
    Comparison,
    Cumulative,
    Element,
    Equal,
    Function,
    Kernel,
    KernelConstraint,
    Linear,
    Maximum,
    Nogood,
    NoOverlap,
    Product,
    Routes,
    Table,
    View,
)
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain


@final
class Inequality:
    """If all of `guards` hold, the weighted sum is at most `bound`. An atom counts as 0 or 1.

    Terms have one spelling each, so that equal ones cancel.
    """

    def __init__(self, bound: int) -> None:
        self.guards: list[int] = []
        self.variables: Final[dict[int, int]] = {}
        self.atoms: Final[dict[int, int]] = {}  # canonical, and never a negation
        self.bound = bound

    def add_variable(self, variable: int, weight: int) -> None:
        if variable:
            self.variables[variable] = self.variables.get(variable, 0) + weight

    def add_view(self, view: View, weight: int) -> None:
        self.add_variable(view.variable, view.sign * weight)
        self.bound -= view.offset * weight

    def add_atom(self, packed: int, weight: int, domains: list[Domain]) -> None:
        domain = domains[variable_of(packed)]
        packed = canonical(packed, domain)
        if packed & 1:
            self.bound -= weight
            packed, weight = packed ^ 1, -weight
        if packed == TRUE:
            self.bound -= weight
        elif domain.hi - domain.lo == 1 and not domain.indexes:
            self.add_variable(variable_of(packed), weight)
            self.bound += domain.lo * weight
        else:
            self.atoms[packed] = self.atoms.get(packed, 0) + weight

    def include(self, other: "Inequality", factor: int) -> None:
        """Adds `factor` times its two sides. Its guards are the caller's business."""
        tick(len(other.variables) + len(other.atoms))
        for variable, weight in other.variables.items():
            self.variables[variable] = self.variables.get(variable, 0) + weight * factor
        for packed, weight in other.atoms.items():
            self.atoms[packed] = self.atoms.get(packed, 0) + weight * factor
        self.bound += other.bound * factor

    def negated(self) -> "Inequality":
        """That the sum exceeds the bound, with no guards."""
        opposite = Inequality(-1)
        opposite.include(self, -1)
        return opposite

    def total(self, values: list[int]) -> int:
        met = sum([w for a, w in self.atoms.items() if is_met(a, values[variable_of(a)])])
        return met + sum([weight * values[x] for x, weight in self.variables.items()])

    def most(self, domains: list[Domain]) -> int:
        total = sum([weight for weight in self.atoms.values() if weight > 0])
        for variable, weight in self.variables.items():
            total += weight * (domains[variable].hi if weight > 0 else domains[variable].lo)
        return total

    def unguarded(self, domains: list[Domain]) -> "Inequality":
        """The same, with each guard as a term that is just large enough to make it void."""
        if not self.guards:
            return self
        excess = max(self.most(domains) - self.bound, 0)
        plain = Inequality(excess * len(self.guards))
        plain.include(self, 1)
        for guard in self.guards:
            plain.add_atom(guard, excess, domains)
        return plain


def of_nogood(nogood: list[int], domains: list[Domain]) -> Inequality:
    row = Inequality(len(nogood) - 1)
    for packed in nogood:
        row.add_atom(packed, 1, domains)
    return row


def cheaper_than(kernel: Kernel, values: list[int]) -> Inequality:
    row = Inequality(kernel.cost_of(values) - 1)
    for weight, view in kernel.weighted_costs():
        row.add_view(view, weight)
    return row


def _ordered(guard: int, smaller: View, larger: View, sign: int) -> Inequality:
    row = Inequality(0)
    row.guards = [] if guard == TRUE else [guard]
    row.add_view(smaller, sign)
    row.add_view(larger, -sign)
    return row


def orders(c: NoOverlap | Cumulative, i: int, j: int) -> list[tuple[View, View, View]]:
    """The ways for two tasks to lie apart. Each is a start, its length, and the later start."""
    starts, lengths = (
        (c.starts, c.lengths) if isinstance(c, NoOverlap) else ([c.starts], [c.lengths])
    )
    pairs = ((i, j), (j, i))
    return [(at[a], lengths[k][a], at[b]) for k, at in enumerate(starts) for a, b in pairs]


def precedence(start: View, length: View, later: View) -> Inequality:
    row = _ordered(TRUE, start, later, 1)
    row.add_view(length, 1)
    return row


def row_of(c: KernelConstraint, part: int, domains: list[Domain]) -> Inequality | None:
    """The constraint's row with that number, if it has one."""
    if isinstance(c, Nogood):
        return of_nogood(c.nogood, domains) if part == 0 else None
    if isinstance(c, Linear):
        row = Inequality(c.bound)
        row.guards = [] if c.guard == TRUE else [c.guard]
        for i, variable in enumerate(c.scope):
            row.add_variable(variable, c.weights[i])
        return row if part == 0 and not c.differs else None
    if isinstance(c, Equal):
        return _ordered(c.guard, c.left, c.right, 1 - 2 * part) if part in (0, 1) else None
    if isinstance(c, Element):
        if not 0 <= part < 2 * len(c.items):
            return None
        return _ordered(c.index.equals(part >> 1), c.items[part >> 1], c.result, 1 - 2 * (part & 1))
    if isinstance(c, Maximum):
        rounds, i = divmod(part, len(c.items))
        row = _ordered(TRUE, c.items[i], c.result, -1 if rounds else 1)
        if rounds:  # where the result is at least `level` and the other items are less
            level = (
                domains[c.result.variable].mapped(c.result.sign, c.result.offset).lo + rounds - 1
            )
            others = [x.at_most(level - 1) for k, x in enumerate(c.items) if k != i]
            row.guards = [c.result.at_least(level), *others]
        return row
    if isinstance(c, Product):
        if part not in (0, 1):
            return None
        # McCormick: (x - a)(y - b) is not negative with both least, nor positive with y's greatest.
        sign, a = 1 - 2 * part, domains[c.left].lo
        b = domains[c.right].hi if part else domains[c.right].lo
        row = Inequality(sign * a * b)
        row.add_variable(c.left, sign * b)
        row.add_variable(c.right, sign * a)
        row.add_variable(c.result, -sign)
        return row
    if isinstance(c, AllDifferent):
        row = Inequality(1)
        for item in c.items:
            row.add_atom(item.equals(part), 1, domains)
        return None if c.excepted.contains(part) else row
    if isinstance(c, (Table, Cumulative, NoOverlap, Circuit, Routes, Comparison, Function)):
        return None
    assert_never(c)
