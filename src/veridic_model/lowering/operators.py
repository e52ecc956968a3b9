"""The non-linear operators on numbers of any kind.

Narrow integers get a kernel kind. Others get linear comparisons, products and logic. A new
variable's constraints can be met whatever its operands are, and over bounded integers they fix it.
"""

from collections.abc import Callable
from functools import reduce
from typing import Final, final

from veridic_model.kernel.atoms import FALSE, TRUE
from veridic_model.kernel.sums import Sum, constant, total
from veridic_model.lowering import arithmetic
from veridic_model.lowering.builder import WORD
from veridic_model.lowering.quantities import Quantities, Quantity, added, minus, negated, number
from veridic_model.runtime.errors import UnsupportedError
from veridic_model.runtime.limits import NARROW
from veridic_model.source.domain import Domain, span, union
from veridic_model.source.expressions import Constants
from veridic_model.source.intervals import EVERYTHING, NOT_NEGATIVE, Interval, point


@final
class Operators:
    """An operator may use a given `result`, which the caller equates to it, for its variable."""

    def __init__(self, q: Quantities) -> None:
        self.q: Final = q
        self.b: Final = q.b
        self.most_exponent = 4096
        self.needs: list[int] | None = None  # within a guard, what makes its operand defined

    def need(self, defined: int) -> None:
        """What is undefined outside a guard has no solution."""
        if self.needs is not None:
            self.needs.append(defined)
        elif ("needed", defined) not in self.b.atoms:
            self.b.atoms["needed", defined] = defined
            self.b.clause([defined])

    def _known(self, key: object, make: Callable[[], Quantity]) -> Quantity:
        if key not in self.b.sums:
            self.b.sums[key] = make().top
        return Quantity(self.b.sums[key])

    def chosen(
        self, cases: list[int], xs: list[Quantity], within: Interval = EVERYTHING
    ) -> Quantity:
        """Exactly one of the atoms `cases` holds, and its value is `within`."""
        q = self.q
        if TRUE in cases:
            return xs[cases.index(TRUE)]
        if len(xs) == 2 and q.are_narrow(xs):
            return Quantity(arithmetic.choice(self.b, cases[0], xs[0].top, xs[1].top))

        def make() -> Quantity:
            result = q.fresh(reduce(Interval.hull, [q.range_of(x) for x in xs]).meet(within), xs)
            for i, x in enumerate(xs):
                q.post_zero(minus(result, x), cases[i])
            return result

        return self._known(("chosen", *cases, *[x.key() for x in xs]), make)

    def _index(self, index: Sum, count: int) -> Sum:
        """Within a guard, one that misses its list gives way to 0."""
        if self.needs is None:
            return index
        inside = self.b.is_in(self.b.as_view(index), span(0, count - 1))
        self.need(inside)
        return arithmetic.choice(self.b, inside, index, constant(0))

    def lookup(self, index: Quantity, listed: Constants, result: Sum | None) -> Quantity:
        if self.q.are_narrow([index, number(listed.domain.lo), number(listed.domain.hi)]):
            at = self._index(index.top, len(listed.values))
            return Quantity(arithmetic.lookup(self.b, at, listed, result))
        self.b.spend(len(listed.values))
        return self.element(index, [number(value) for value in listed.values], None)

    def element(self, index: Quantity, xs: list[Quantity], result: Sum | None) -> Quantity:
        if xs and index.top.terms and self.q.are_narrow([index, *xs]):
            at = self._index(index.top, len(xs))
            return Quantity(arithmetic.element(self.b, at, [x.top for x in xs], result))
        cases = [self.q.is_zero(minus(index, number(i))) for i in range(len(xs))]
        inside = self.b.any_of(cases)
        self.need(inside)
        return self.chosen([*cases, inside ^ 1], [*xs, xs[0] if xs else number(0)])

    def greatest(self, xs: list[Quantity], result: Sum | None) -> Quantity:
        q = self.q
        if q.are_narrow(xs):
            return Quantity(arithmetic.maximum(self.b, [x.top for x in xs], result))

        def make() -> Quantity:
            most = q.fresh(reduce(Interval.greatest, [q.range_of(x) for x in xs]), xs)
            for x in xs:
                q.post(minus(x, most), False)
            self.b.clause([q.is_below(minus(most, x), False) for x in xs])
            return most

        return self._known(("greatest", *[x.key() for x in xs]), make) if len(xs) > 1 else xs[0]

    def absolute(self, x: Quantity) -> Quantity:
        if self.q.are_narrow([x]):
            return Quantity(arithmetic.absolute(self.b, x.top))
        within = self.q.range_of(x)
        if within.lo >= NOT_NEGATIVE.lo or within.negated().lo >= NOT_NEGATIVE.lo:
            return x if within.lo >= NOT_NEGATIVE.lo else negated(x)
        negative = self.q.is_below(x, True)
        return self.chosen([negative, negative ^ 1], [negated(x), x], NOT_NEGATIVE)

    def _signed(self, size: Quantity, factors: list[Quantity]) -> Quantity:
        """With the sign of their product."""
        negative = self.b.connected("xor", [self.q.is_below(x, True) for x in factors])
        return self.chosen([negative, negative ^ 1], [negated(size), size])

    def _are_limbs(self, xs: list[Quantity]) -> bool:
        """These multiply best by their magnitudes, since a small one has limbs of zero."""
        return all(self.q.is_plain(x) and self.q.is_integral(x) and x.top.terms for x in xs)

    def _size(self, x: Sum) -> int:
        return max(-self.b.lo(x), self.b.hi(x))

    def times(self, x: Quantity, y: Quantity, result: Sum | None = None) -> Quantity:
        if not self._are_limbs([x, y]):
            return self.q.times(x, y)
        most = None if result is None else self._size(result)
        if self.q.are_narrow([x, y]):
            if most is not None or self._size(x.top) * self._size(y.top) <= NARROW:
                return Quantity(arithmetic.product(self.b, x.top, y.top, most))
        size = self.q.times(self.absolute(x), self.absolute(y))
        return size if x.key() == y.key() else self._signed(size, [x, y])

    def raised(self, x: Quantity, exponent: int) -> Quantity:
        if exponent < 2:
            return x if exponent else number(1)
        half = self.raised(x, exponent >> 1)
        return self.times(self.times(half, half), x if exponent & 1 else number(1))

    def power(self, x: Quantity, exponent: Quantity) -> Quantity:
        within = self.q.range_of(exponent)
        if within.hi.far or within.hi.value > self.most_exponent:
            raise UnsupportedError(
                f"an exponent above {self.most_exponent} is past the limit 'integer'"
            )
        if within.is_point() and within.lo.value >= 0:
            return self.raised(x, int(within.lo.value))
        powers = [self.raised(x, k) for k in range(int(within.hi.value) + 1)]
        return self.element(exponent, powers, None)

    def divided(self, x: Quantity, y: Quantity, remainder: bool) -> Quantity:
        """The remainder or the quotient, which is truncated."""
        b = self.b
        if self.q.are_narrow([x, y]) and self._size(x.top) * self._size(y.top) < WORD >> 3:
            void = FALSE if self.needs is None else b.is_zero(y.top)
            self.need(void ^ 1)
            divisor = arithmetic.choice(b, void, constant(1), y.top)
            return Quantity(arithmetic.divide(b, x.top, divisor, remainder))
        if self._are_limbs([x, y]):
            found = self._division(self.absolute(x), self.absolute(y))[remainder]
            return self._signed(found, [x] if remainder else [x, y])
        return self._division(x, y)[remainder]

    def _division(self, x: Quantity, y: Quantity) -> tuple[Quantity, Quantity]:
        """By zero, the quotient is 0 and the remainder `x`."""
        q, key = self.q, ("divided", x.key(), y.key())
        void, within = q.is_zero(y), q.range_of(x)
        self.need(void ^ 1)
        within = within.hull(point(0) if q.range_of(y).lo >= NOT_NEGATIVE.lo else within.negated())
        known = key in self.b.sums
        quotient = self._known(key, lambda: q.fresh(within, [x, y]))
        rest = minus(x, q.times(quotient, y))
        if not known:
            q.post_zero(quotient, void)
            for side in (rest, negated(rest)):
                q.post(minus(side, self.absolute(y)), True, void ^ 1)
            q.post(rest, False, q.is_below(x, False))
            q.post(negated(rest), False, q.is_below(negated(x), False))
        return quotient, rest

    def is_in(self, x: Quantity, allowed: Domain) -> int:
        b = self.b
        if self.q.are_narrow([x]):
            return b.is_in(b.as_view(x.top), allowed)
        ends = [(minus(number(lo), x), minus(x, number(hi))) for lo, hi in allowed.intervals()]
        return b.any_of([b.all_of([self.q.is_below(gap, False) for gap in two]) for two in ends])

    def count(self, xs: list[Quantity], excepted: Domain) -> Quantity:
        """Their distinct values: those that occur, or over a wide range, the first occurrences."""
        b = self.b
        if self.q.are_narrow(xs):
            views = [b.as_view(x.top) for x in xs]
            values = union([b.kernel.domain(view) for view in views])
            if values.size <= 8 * len(xs) + 64:
                b.spend(len(xs) * values.size)
                counted = [value for value in values.values() if not excepted.contains(value)]
                taken = [b.any_of([view.equals(value) for view in views]) for value in counted]
                return Quantity(total([b.indicator(packed) for packed in taken]))
        b.spend(len(xs) ** 2)
        repeats = [
            [self.is_in(x, excepted), *[self.q.is_zero(minus(x, y)) for y in xs[:i]]]
            for i, x in enumerate(xs)
        ]
        return added([Quantity(b.indicator(b.any_of(one) ^ 1)) for one in repeats])

    def inverted(self, op: str, xs: list[Quantity]) -> Quantity:
        """`quot`, `sqrt` or `log`: what a product or `exp` turns back into the operand."""
        q, x, y = self.q, xs[0], xs[-1]
        defined = q.is_zero(y) ^ 1 if op == "quot" else q.is_below(negated(x), op == "log")
        self.need(defined)
        if defined == FALSE:
            return number(0)
        if op == "quot" and not y.top.terms:
            sign = 1 if y.top.constant > 0 else -1
            return q.times(x, Quantity(constant(sign * y.bottom), sign * y.top.constant))

        def make() -> Quantity:
            result = q.real(NOT_NEGATIVE if op == "sqrt" else EVERYTHING)
            other = y if op == "quot" else result
            back = q.function("exp", [result]) if op == "log" else q.times(result, other)
            q.post_zero(minus(back, x), defined)
            return result

        return self._known((op, *[one.key() for one in xs]), make)
