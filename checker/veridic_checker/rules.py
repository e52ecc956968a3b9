"""For each kind of kernel constraint, when it is plainly violated under the present domains."""

from typing import Final, final

from veridic_checker.domains import Domains, Term
from veridic_model.kernel.constraints import (
    AllDifferent,
    Circuit,
    Clause,
    Cumulative,
    Element,
    Equal,
    KernelConstraint,
    Linear,
    Maximum,
    Product,
    Table,
)


class Rule:
    def is_violated(self, witness: list[int]) -> bool:
        raise NotImplementedError


@final
class ClauseRule(Rule):
    def __init__(self, d: Domains, c: Clause) -> None:
        self.nogood: Final = [d.atom(packed) for packed in c.nogood]

    def is_violated(self, witness: list[int]) -> bool:
        return all(atom.holds() for atom in self.nogood)


@final
class LinearRule(Rule):
    def __init__(self, d: Domains, c: Linear) -> None:
        self._guard: Final = d.atom(c.guard)
        self._terms: Final = [Term(c.weights[i], d.variables[x], 0) for i, x in enumerate(c.scope)]
        self._bound: Final = c.bound
        self._differs: Final = c.differs

    def is_violated(self, witness: list[int]) -> bool:
        if not self._guard.holds():
            return False
        least = 0
        for term in self._terms:
            least += term.lo()
        if self._differs:
            return least == self._bound and all(term.is_fixed() for term in self._terms)
        return least > self._bound


def _are_apart(left: Term, right: Term) -> bool:
    if left.hi() < right.lo() or right.hi() < left.lo():
        return True
    if left.is_fixed() and not right.contains(left.lo()):
        return True
    return right.is_fixed() and not left.contains(right.lo())


@final
class EqualRule(Rule):
    def __init__(self, d: Domains, c: Equal) -> None:
        self._guard: Final = d.atom(c.guard)
        self._left: Final = d.term(c.left)
        self._right: Final = d.term(c.right)

    def is_violated(self, witness: list[int]) -> bool:
        return self._guard.holds() and _are_apart(self._left, self._right)


@final
class ElementRule(Rule):
    def __init__(self, d: Domains, c: Element) -> None:
        self._index: Final = d.term(c.index)
        self._items: Final = [d.term(item) for item in c.items]
        self._result: Final = d.term(c.result)

    def is_violated(self, witness: list[int]) -> bool:
        for i in range(max(self._index.lo(), 0), min(self._index.hi() + 1, len(self._items))):
            if self._index.contains(i) and not _are_apart(self._items[i], self._result):
                return False
        return True


@final
class MaximumRule(Rule):
    def __init__(self, d: Domains, c: Maximum) -> None:
        self._items: Final = [d.term(item) for item in c.items]
        self._result: Final = d.term(c.result)

    def is_violated(self, witness: list[int]) -> bool:
        lo, hi = self._result.lo(), self._result.hi()
        return all(x.hi() < lo for x in self._items) or any(x.lo() > hi for x in self._items)


@final
class ProductRule(Rule):
    def __init__(self, d: Domains, c: Product) -> None:
        self._x: Final = d.variables[c.left]
        self._y: Final = d.variables[c.right]
        self._z: Final = d.variables[c.result]

    def is_violated(self, witness: list[int]) -> bool:
        x, y, z = self._x, self._y, self._z
        return x.lo * y.lo > z.hi or x.hi * y.hi < z.lo


def row_masks(table: Table, column: int) -> dict[int, int]:
    """For each value in the column, its rows as the bits of an integer."""
    rows: dict[int, bytearray] = {}
    for r, row in enumerate(table.rows):
        value = row[column]
        if value is not None:
            if value not in rows:
                rows[value] = bytearray(len(table.rows) // 8 + 1)
            rows[value][r >> 3] |= 1 << (r & 7)
    return {value: int.from_bytes(bits, "little") for value, bits in rows.items()}


@final
class TableRule(Rule):
    def __init__(self, d: Domains, c: Table) -> None:
        self._scope: Final = [d.variables[x] for x in c.scope]
        self._masks: Final = [row_masks(c, column) for column in range(len(c.scope))]
        self._all: Final[int] = (1 << len(c.rows)) - 1
        self._stars: Final = [self._all - sum(masks.values()) for masks in self._masks]

    def is_violated(self, witness: list[int]) -> bool:
        live = self._all
        for column, x in enumerate(self._scope):
            if x.lo == x.hi:
                live &= self._stars[column] | self._masks[column].get(x.lo, 0)
            elif x.touched:
                for value, rows in self._masks[column].items():
                    if not x.contains(value):
                        live ^= live & rows
        return live == 0


def _are_positions(witness: list[int], count: int) -> bool:
    return len(set(witness)) == len(witness) and all(0 <= i < count for i in witness)


@final
class AllDifferentRule(Rule):
    """The witness lists items that have fewer values among them than they are many."""

    def __init__(self, d: Domains, c: AllDifferent) -> None:
        self._items: Final = [d.term(item) for item in c.items]
        self._excepted: Final = c.excepted

    def is_violated(self, witness: list[int]) -> bool:
        if not _are_positions(witness, len(self._items)):
            return False
        values: set[int] = set()
        for i in witness:
            item = self._items[i]
            value = item.variable.lo
            while value <= item.variable.hi:
                values.add(item.weight * value + item.offset)
                value = item.variable.ceiling(value + 1)
        return len(values) < len(witness) and not any(self._excepted.contains(v) for v in values)


@final
class CumulativeRule(Rule):
    """The witness is an overloaded window of time: its first point, and the one after its last."""

    def __init__(self, d: Domains, c: Cumulative) -> None:
        self._starts: Final = [d.term(view) for view in c.starts]
        self._lengths: Final = [d.term(view) for view in c.lengths]
        self._heights: Final = [d.term(view) for view in c.heights]
        self._capacity: Final = d.term(c.capacity)
        self._c: Final = c

    def is_violated(self, witness: list[int]) -> bool:
        if len(witness) != 2 or witness[0] >= witness[1]:
            return False
        begin, end, energy = witness[0], witness[1], 0
        for i, start in enumerate(self._starts):
            length = self._lengths[i]
            if end == begin + 1:
                if start.hi() <= begin < start.lo() + length.lo():
                    energy += self._heights[i].lo()
            elif self._c.is_rigid(i) and begin <= start.lo() and start.hi() + length.lo() <= end:
                energy += length.lo() * self._heights[i].lo()
        return energy > max(self._capacity.hi(), 0) * (end - begin)


@final
class CircuitRule(Rule):
    """The witness is a node that must be visited, and then a cycle that leaves it out."""

    def __init__(self, d: Domains, c: Circuit) -> None:
        self._successors: Final = [d.term(view) for view in c.successors]

    def is_violated(self, witness: list[int]) -> bool:
        if len(witness) < 3 or not _are_positions(witness, len(self._successors)):
            return False
        cycle = witness[1:]
        for k, node in enumerate(cycle):
            arc = self._successors[cycle[k - 1]]
            if not arc.is_fixed() or arc.lo() != node:
                return False
        return not self._successors[witness[0]].contains(witness[0])


def make_rule(d: Domains, c: KernelConstraint) -> Rule:
    if isinstance(c, Clause):
        return ClauseRule(d, c)
    if isinstance(c, Linear):
        return LinearRule(d, c)
    if isinstance(c, Equal):
        return EqualRule(d, c)
    if isinstance(c, Element):
        return ElementRule(d, c)
    if isinstance(c, Maximum):
        return MaximumRule(d, c)
    if isinstance(c, Product):
        return ProductRule(d, c)
    if isinstance(c, Table):
        return TableRule(d, c)
    if isinstance(c, AllDifferent):
        return AllDifferentRule(d, c)
    if isinstance(c, Cumulative):
        return CumulativeRule(d, c)
    assert isinstance(c, Circuit)
    return CircuitRule(d, c)
