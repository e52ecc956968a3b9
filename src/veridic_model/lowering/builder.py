"""Builds the kernel: variables, clauses, gates and linear constraints.

Every auxiliary variable is a function of the source variables, so solution counts are kept.
"""

from functools import reduce
from math import gcd
from typing import Final

from mypy_extensions import mypyc_attr

from veridic_model.kernel import atoms as packing
from veridic_model.kernel import constraints as kinds
from veridic_model.kernel.atoms import EQ, FALSE, GE, LT, TRUE, atom, variable_of
from veridic_model.kernel.constraints import View
from veridic_model.kernel.sums import Sum, constant, of_variable
from veridic_model.runtime.errors import UnsupportedError
from veridic_model.runtime.limits import NARROW, exceeded, limit
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import BOOLEAN, Domain, span
from veridic_model.source.expressions import Constants

WORD: Final = 1 << 61  # sums below this leave the solver room to add two of them
_CONSTRAINT_COST: Final = 4  # in units of the limit 'expansion', besides one for each term


class TooWide(UnsupportedError):
    """A kernel kind cannot take these operands."""


@mypyc_attr(allow_interpreted_subclasses=True)
class Builder:
    def __init__(self) -> None:
        self.kernel: Final = kinds.Kernel()
        self.origin = -1
        self.sums: Final[dict[object, Sum]] = {}  # common subexpressions
        self.atoms: Final[dict[object, int]] = {}
        self.lists: Final[dict[object, Constants]] = {}
        self.views: Final[dict[Constants, list[View]]] = {}
        self.largest: Final = limit("integer")
        self._most_variables: Final = limit("variables")
        self._room = limit("expansion")

    def spend(self, amount: int) -> None:
        """Account for `amount` units of work or size, before they are incurred."""
        self._room -= amount
        if self._room < 0:
            raise exceeded("expansion", "the size of the lowered model")
        tick(amount)

    def add(self, constraint: kinds.KernelConstraint, size: int) -> None:
        self.spend(size + _CONSTRAINT_COST)
        constraint.origin = self.origin
        self.kernel.constraints.append(constraint)

    def check_limit(self, lo: int, hi: int) -> None:
        if max(-lo, hi) > self.largest:
            shown = str(max(-lo, hi)) if max(-lo, hi) < 10**30 else "over 10^30"
            raise exceeded("integer", f"a value of magnitude {shown}")

    def check_range(self, lo: int, hi: int) -> None:
        if max(-lo, hi) > NARROW:
            raise TooWide("a value is too wide for this constraint (limit 'integer')")
        self.check_limit(lo, hi)

    def check_word(self, magnitude: int) -> None:
        if magnitude >= WORD:
            raise TooWide("its arithmetic could leave 64 bits (limit 'integer')")

    def magnitude(self, value: Sum) -> int:
        found, domains = abs(value.constant), self.kernel.domains
        for x, weight in value.terms.items():
            found += abs(weight) * max(-domains[x].lo, domains[x].hi, 1)
        return found

    def variable(self, domain: Domain, name: str = "") -> int:
        index = len(self.kernel.domains)
        tick(2)
        if index > self._most_variables:
            raise exceeded("variables", "the number of variables after lowering")
        if domain.size == 0:
            self.clause([])
            domain = span(0, 0)
        self.check_range(domain.lo, domain.hi)
        self.kernel.domains.append(domain)
        self.kernel.names.append(name or f"#{index}")
        return index

    def sum_of(self, variable: int) -> Sum:
        domain = self.kernel.domains[variable]
        return constant(domain.lo) if domain.size == 1 else of_variable(variable)

    def boolean(self) -> int:
        return atom(self.variable(BOOLEAN), GE, 1)

    def canonical(self, packed: int) -> int:
        tick(1)
        return packing.canonical(packed, self.kernel.domains[variable_of(packed)])

    def _end(self, value: Sum, upper: bool) -> int:
        found, domains = value.constant, self.kernel.domains
        tick(len(value.terms) + 2)
        for x, weight in value.terms.items():
            found += weight * (domains[x].hi if (weight > 0) == upper else domains[x].lo)
        return found

    def lo(self, value: Sum) -> int:
        return self._end(value, False)

    def hi(self, value: Sum) -> int:
        return self._end(value, True)

    def clause(self, atoms: list[int]) -> None:
        """At least one of `atoms` holds."""
        self.nogood([packed ^ 1 for packed in atoms])

    def nogood(self, atoms: list[int]) -> None:
        """Not all of `atoms` hold."""
        nogood = packing.normalised(atoms, self.kernel.domains)
        if nogood is not None:
            self.add(kinds.Nogood(nogood), len(nogood))

    def any_of(self, atoms: list[int]) -> int:
        distinct = sorted({self.canonical(packed) for packed in atoms} - {FALSE})
        if TRUE in distinct:
            return TRUE
        if len(distinct) < 2:
            return distinct[0] if distinct else FALSE
        key = tuple(distinct)
        if key not in self.atoms:
            gate = self.atoms[key] = self.boolean()
            self.clause([gate ^ 1, *distinct])
            for packed in distinct:
                self.clause([gate, packed ^ 1])
        return self.atoms[key]

    def all_of(self, atoms: list[int]) -> int:
        return self.any_of([packed ^ 1 for packed in atoms]) ^ 1

    def differ(self, left: int, right: int) -> int:
        if variable_of(left) == 0 or variable_of(right) == 0:
            return left ^ right ^ 1
        key = ("xor", min(left, right), max(left, right))
        if key not in self.atoms:
            gate = self.atoms[key] = self.boolean()
            for a, b in ((0, 0), (0, 1), (1, 0), (1, 1)):
                self.clause([left ^ a, right ^ b, gate ^ a ^ b ^ 1])
        return self.atoms[key]

    def connected(self, op: str, atoms: list[int]) -> int:
        """The truth of a logical operator."""
        if op == "not":
            return atoms[0] ^ 1
        if op in ("and", "or"):
            return self.all_of(atoms) if op == "and" else self.any_of(atoms)
        if op == "imp":
            return self.any_of([atoms[0] ^ 1, atoms[1]])
        if op == "xor":
            return reduce(self.differ, atoms, FALSE)
        assert op in ("iff", "eq"), op
        return self.all_of([self.differ(atoms[0], other) ^ 1 for other in atoms[1:]])

    def indicator(self, packed: int) -> Sum:
        """1 if the atom holds, otherwise 0."""
        packed = self.canonical(packed)
        if packed & 1:
            return constant(1).minus(self.indicator(packed ^ 1))
        variable = variable_of(packed)
        domain = self.kernel.domains[variable]
        if domain.hi - domain.lo <= 1:
            return Sum({variable: 1}, -domain.lo) if variable else constant(1)
        if packed not in self.sums:
            flag = self.boolean()
            self.clause([flag ^ 1, packed])
            self.clause([flag, packed ^ 1])
            self.sums[packed] = of_variable(variable_of(flag))
        return self.sums[packed]

    def bound_atom(self, value: Sum) -> int | None:
        """The atom that says `value <= 0`, if one does."""
        if self.hi(value) <= 0:
            return TRUE
        if self.lo(value) > 0:
            return FALSE
        if len(value.terms) > 1:
            return None
        [(variable, weight)] = value.terms.items()
        if weight > 0:
            return self.canonical(atom(variable, LT, -value.constant // weight + 1))
        return self.canonical(atom(variable, GE, -(value.constant // weight)))

    def zero_atom(self, value: Sum) -> int | None:
        """The atom that says `value = 0`, if one does."""
        if not value.terms:
            return FALSE if value.constant else TRUE
        if self.lo(value) > 0 or self.hi(value) < 0 or value.constant % gcd(*value.terms.values()):
            return FALSE
        if len(value.terms) > 1:
            return None
        [(variable, weight)] = value.terms.items()
        return self.canonical(atom(variable, EQ, -value.constant // weight))

    def linear(self, guard: int, value: Sum, differs: bool) -> None:
        """The kernel constraint `guard -> value <= 0` (or `!= 0`), exactly as given."""
        if (guard := self.canonical(guard)) != FALSE:
            self.check_word(self.magnitude(value))
            weights, scope = list(value.terms.values()), list(value.terms)
            self.add(kinds.Linear(guard, weights, scope, -value.constant, differs), len(scope))

    def post_le(self, value: Sum, guard: int = TRUE) -> None:
        """If `guard` holds, `value <= 0`."""
        single = self.bound_atom(value)
        if single is not None:
            self.clause([guard ^ 1, single])
        else:
            self.linear(guard, _reduced(value), False)

    def post_eq(self, value: Sum, guard: int = TRUE) -> None:
        single = self.zero_atom(value)
        if single is not None:
            self.clause([guard ^ 1, single])
            return
        value = _reduced(value)
        terms, domains = list(value.terms.items()), self.kernel.domains
        if len(terms) == 2 and all(abs(w) == 1 and domains[x].size > 2 for x, w in terms):
            (x, a), (y, b) = terms
            left, right = View(a, x, value.constant), View(-b, y, 0)
            if self.canonical(guard) != FALSE:
                self.add(kinds.Equal(self.canonical(guard), left, right), 2)
        else:
            self.post_le(value, guard)
            self.post_le(value.times(-1), guard)

    def post_ne(self, value: Sum, guard: int = TRUE) -> None:
        single = self.zero_atom(value)
        if single is not None:
            self.clause([guard ^ 1, single ^ 1])
        elif self.lo(value) == 0:
            self.post_le(value.opposite(), guard)
        elif self.hi(value) == 0:
            self.post_le(value.shifted(1), guard)
        else:
            self.linear(guard, _reduced(value), True)

    def is_le(self, value: Sum) -> int:
        """An atom that holds exactly when `value <= 0`."""
        single = self.bound_atom(value)
        if single is not None:
            return single
        if value.terms[min(value.terms)] < 0:
            return self.is_le(value.opposite()) ^ 1
        if (key := ("le", value.key())) not in self.atoms:
            flag = self.atoms[key] = self.boolean()
            self.post_le(value, flag)
            self.post_le(value.opposite(), flag ^ 1)
        return self.atoms[key]

    def is_zero(self, value: Sum) -> int:
        single = self.zero_atom(value)
        if single is not None:
            return single
        if value.terms[min(value.terms)] < 0:
            value = value.times(-1)
        if (key := ("eq", value.key())) not in self.atoms:
            flag = self.atoms[key] = self.boolean()
            self.post_eq(value, flag)
            self.post_ne(value, flag ^ 1)
        return self.atoms[key]

    def as_variable(self, value: Sum) -> int:
        if value.constant == 0 and list(value.terms.values()) == [1]:
            return min(value.terms)
        if (key := ("variable", value.key())) not in self.sums:
            result = self.variable(span(self.lo(value), self.hi(value)))
            self.post_eq(value.minus(self.sum_of(result)))
            self.sums[key] = of_variable(result)
        return min(self.sums[key].terms)

    def as_view(self, value: Sum) -> View:
        self.check_range(self.lo(value), self.hi(value))
        if not value.terms:
            return View(1, 0, value.constant)
        if is_view(value):
            variable = min(value.terms)
            return View(value.terms[variable], variable, value.constant)
        return View(1, self.as_variable(value), 0)

    def post_distinct(self, items: list[View], excepted: Domain) -> None:
        if len(items) > 1:
            self.add(kinds.AllDifferent(items, excepted), len(items))

    def restrict(self, view: View, allowed: Domain, guard: int = TRUE) -> None:
        """If `guard` holds, `view` takes a value of `allowed`."""
        self.clause([guard ^ 1, view.at_least(allowed.lo)])
        self.clause([guard ^ 1, view.at_most(allowed.hi)])
        for below, above in allowed.gaps():
            self.clause([guard ^ 1, view.at_most(below), view.at_least(above)])

    def is_in(self, view: View, allowed: Domain) -> int:
        ends = [(view.at_least(lo), view.at_most(hi)) for lo, hi in allowed.intervals() if lo < hi]
        singles = [view.equals(lo) for lo, hi in allowed.intervals() if lo == hi]
        return self.any_of(singles + [self.all_of([above, below]) for above, below in ends])


def is_view(value: Sum) -> bool:
    return len(value.terms) <= 1 and all(abs(weight) == 1 for weight in value.terms.values())


def _reduced(value: Sum) -> Sum:
    """Divided by the weights' common divisor, rounding the constant up."""
    divisor = gcd(*value.terms.values())
    if divisor == 1:
        return value
    terms = {variable: weight // divisor for variable, weight in value.terms.items()}
    return Sum(terms, -(-value.constant // divisor))
