"""Integers as bits, with a literal for each atom that is asked for."""

from typing import Final, final

from veridic_checker.veripb.formula import Form, Formula, Literal, fresh
from veridic_model.kernel.atoms import EQ, GE, LT, NE
from veridic_model.source.domain import Domain, span


@final
class Integer:
    """`form` is its value. `lo`, `hi` and their literals serve the translation of proofs."""

    def __init__(
        self, f: Formula, index: int, name: str, domain: Domain, form: Form | None = None
    ) -> None:
        self.f: Final = f
        self.index: Final = index
        self.name: Final = name
        self.domain: Final = domain
        self.form: Final[Form] = Form(domain.lo) if form is None else form
        self.upper_row = 0  # these state its bounds, where its literals alone do not
        self.lower_row = 0
        self.lo = domain.lo
        self.hi = domain.hi
        self.lo_literal = f.true
        self.hi_literal = f.true
        self.holed_in = 0
        self._bounds: Final[dict[int, Literal]] = {}
        self._values: Final[dict[int, Literal]] = {}
        if form is None:
            self._make_bits()

    def _make_bits(self) -> None:
        domain, width = self.domain, self.domain.hi - self.domain.lo
        if domain.size == 2:
            self._bounds[domain.hi] = self._as_atom(fresh(self.name), GE, domain.hi)
            self.form.add(self._bounds[domain.hi], width)
            return
        for i in range(width.bit_length()):
            self.form.add(fresh(f"{self.name}b{i}"), 1 << i)
        if self.form.most() > domain.hi:
            self.upper_row = self.f.require(Form(domain.hi).include(self.form, -1))
        for _, above in domain.gaps():
            self.at_least(above)  # its two rows leave out the hole

    def _as_atom(self, literal: Literal, relation: int, value: int) -> Literal:
        for side in (literal, literal.opposite):
            side.variable, side.relation, side.value = self.index, relation ^ side.negated, value
        return literal

    def at_least(self, value: int) -> Literal:
        domain = self.domain
        if value <= domain.lo or value > domain.hi:
            return self.f.true if value <= domain.lo else self.f.false
        value = domain.ceiling(value)
        found = self._bounds.get(value)
        if found is None:
            above = Form(-value).include(self.form)
            below = Form(domain.floor(value - 1)).include(self.form, -1)
            found = self.f.define(fresh(f"{self.name}g{value}"), above, below)
            self._bounds[value] = self._as_atom(found, GE, value)
        return found

    def equals(self, value: int) -> Literal:
        found = self._values.get(value)
        if found is None:
            if not self.domain.contains(value):
                return self.f.false
            sides = [self.at_least(value), self.at_least(value + 1).opposite]
            found = self._values[value] = self.f.all_of(sides, f"{self.name}e{value}")
            if found.conjunction:
                found.conjunction = False
                self._as_atom(found, EQ, value)
        return found

    def known_value(self, value: int) -> Literal:
        """Like `equals`, but true if there is no such literal yet."""
        return self._values.get(value, self.f.true)

    def literal(self, relation: int, value: int) -> Literal:
        positive = self.equals(value) if relation & EQ else self.at_least(value)
        return positive.opposite if relation == LT or relation == NE else positive

    def bits(self, value: int) -> list[Literal]:
        """The literals that give it this value."""
        rest = value - self.domain.lo
        return [
            bit if (rest // weight) & 1 else bit.opposite for bit, weight in self.form.terms.items()
        ]


@final
class Term:
    """`sign * integer + offset`."""

    def __init__(self, sign: int, integer: Integer, offset: int) -> None:
        self.sign: Final = sign
        self.integer: Final = integer
        self.offset: Final = offset

    def form(self) -> Form:
        return Form(self.offset).include(self.integer.form, self.sign)

    def minus(self, other: "Term") -> Form:
        return self.form().include(other.form(), -1)

    def domain(self) -> Domain:
        return self.integer.domain.mapped(self.sign, self.offset)

    def is_constant(self) -> bool:
        return self.integer.index == 0

    def at_least(self, value: int) -> Literal:
        if self.sign > 0:
            return self.integer.at_least(value - self.offset)
        return self.integer.at_least(self.offset - value + 1).opposite

    def at_most(self, value: int) -> Literal:
        return self.at_least(value + 1).opposite

    def equals(self, value: int) -> Literal:
        return self.integer.equals(self.sign * (value - self.offset))

    def lo(self) -> int:
        return self.offset + (self.integer.lo if self.sign > 0 else -self.integer.hi)

    def hi(self) -> int:
        return self.offset + (self.integer.hi if self.sign > 0 else -self.integer.lo)

    def key(self) -> tuple[int, int, int]:
        return self.sign, self.integer.index, self.offset


def auxiliary(f: Formula, most: int) -> Integer:
    """A new integer from 0 to `most`."""
    return Integer(f, -1, f.new_name("w"), span(0, most))


@final
class Gate:
    """An integer that is `value`, which cannot be negative, if `switch` holds, and otherwise 0."""

    def __init__(self, f: Formula, switch: Literal, value: Form) -> None:
        self.switch: Final = switch
        self.form: Final = auxiliary(f, value.most()).form
        if f.ledger is not None:
            f.ledger.gates.setdefault(f.ledger.owner, []).append((switch, value, self.form))
        self.reaches: Final = f.imply([switch], Form().include(self.form).include(value, -1))
        self.within: Final = f.require(Form().include(value).include(self.form, -1))
        self.vanishes: Final = f.imply([switch.opposite], Form().include(self.form, -1))
