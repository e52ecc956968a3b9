"""Numbers of any kind in the kernel: wide integers as limbs, real and unbounded ones on axes."""

from fractions import Fraction
from math import ceil, floor, gcd, lcm
from typing import Final, NamedTuple, final

from veridic_model.kernel.atoms import FALSE, TRUE
from veridic_model.kernel.axes import Axis
from veridic_model.kernel.constraints import Comparison, Function
from veridic_model.kernel.functions import range_over
from veridic_model.lowering import limbs
from veridic_model.lowering.builder import Builder
from veridic_model.lowering.sums import Sum, constant, of_variable
from veridic_model.runtime.limits import exceeded
from veridic_model.runtime.pacing import tick
from veridic_model.source.expressions import times
from veridic_model.source.intervals import EVERYTHING, Interval, Rational, at, between, point

_WIDEST: Final = 1 << 512  # of a value on the way to a result


class Quantity(NamedTuple):
    """`top` over the positive `bottom`. A variable with an axis stands for its number."""

    top: Sum
    bottom: int = 1

    def key(self) -> object:
        return self.top.key(), self.bottom


def number(value: Rational) -> Quantity:
    return Quantity(constant(value.numerator), value.denominator)


def combined(parts: list[tuple[Rational, Quantity]]) -> Quantity:
    bottom, top = lcm(*[w.denominator * x.bottom for w, x in parts]), constant(0)
    for w, x in parts:
        top.include(x.top, times(w.numerator, bottom // (w.denominator * x.bottom)))
    common = gcd(bottom, top.constant, *top.terms.values()) if bottom > 1 else 1
    terms = {x: weight // common for x, weight in top.terms.items()}
    return Quantity(Sum(terms, top.constant // common), bottom // common)


def minus(left: Quantity, right: Quantity) -> Quantity:
    return combined([(1, left), (-1, right)])


def negated(value: Quantity) -> Quantity:
    return Quantity(value.top.times(-1), value.bottom)


@final
class Quantities:
    """What has no variable with an axis becomes ordinary integer constraints."""

    def __init__(self, b: Builder) -> None:
        self.b: Final = b
        self._axes: Final = b.kernel.axes

    def is_plain(self, value: Quantity) -> bool:
        return not self._axes or not any(x in self._axes for x in value.top.terms)

    def is_integral(self, value: Quantity) -> bool:
        axes = self._axes
        return value.bottom == 1 and all(x not in axes or axes[x].integral for x in value.top.terms)

    def range_of(self, value: Quantity) -> Interval:
        if self.is_plain(value):
            found = between(self.b.lo(value.top), self.b.hi(value.top))
        else:
            found = point(value.top.constant)
            for x, weight in value.top.terms.items():
                tick(64)
                domain = self.b.kernel.domains[x]
                own = self._axes[x].range if x in self._axes else between(domain.lo, domain.hi)
                found = found.plus(own.times(point(weight)))
        return found if value.bottom == 1 else found.times(point(Fraction(1, value.bottom)))

    def on_axis(self, within: Interval, integral: bool, name: str = "") -> int:
        axis = Axis(within, integral)
        if axis.range.is_empty():
            self.b.clause([])
            axis = Axis(EVERYTHING, integral)
        x = self.b.variable(self.b.kernel.domains[0], name)
        self.b.kernel.domains[x], self._axes[x] = axis.domain(), axis
        return x

    def fresh(self, within: Interval, like: list[Quantity]) -> Quantity:
        """A new variable, for a value that is an integer if all of `like` are."""
        integral = all(self.is_integral(x) for x in like)
        if integral and all(self.is_plain(x) for x in like):
            lo, hi = ceil(within.lo.value), floor(within.hi.value)
            if max(-lo, hi) > _WIDEST:
                raise exceeded("integer", "a value of over 512 bits")
            return Quantity(limbs.integer(self.b, lo, hi))
        return self.real(within, integral)

    def real(self, within: Interval, integral: bool = False) -> Quantity:
        return Quantity(of_variable(self.on_axis(within, integral)))

    def _row(self, value: Quantity, strict: bool) -> Comparison | int:
        """That `value` is at most 0, or less; or an atom, if one says so."""
        top = value.top
        if self.is_plain(value):
            return self.b.is_le(limbs.fitted(self.b, top.shifted(1 if strict else 0)))
        scope, common = sorted(top.terms), gcd(*top.terms.values())
        bound = Fraction(-top.constant, common)
        if self.is_integral(Quantity(top)):
            bound, strict = Fraction(ceil(bound) - 1 if strict else floor(bound)), False
        return Comparison(TRUE, [top.terms[x] // common for x in scope], scope, bound, strict)

    def _state(self, guard: int, row: Comparison) -> None:
        if (guard := self.b.canonical(guard)) != FALSE:
            self.b.add(
                Comparison(guard, row.weights, row.scope, row.bound, row.strict), len(row.scope)
            )

    def post(self, value: Quantity, strict: bool, guard: int = TRUE) -> None:
        """If `guard` holds, `value` is at most 0, or if `strict` is less."""
        if self.is_plain(value):
            limbs.post_le(self.b, value.top.shifted(1 if strict else 0), guard)
        else:
            row = self._row(value, strict)
            assert isinstance(row, Comparison)
            self._state(guard, row)

    def post_zero(self, value: Quantity, guard: int = TRUE) -> None:
        if guard == TRUE and self.is_plain(value):
            limbs.post_eq(self.b, value.top)
        else:
            self.post(value, False, guard)
            self.post(negated(value), False, guard)

    def is_below(self, value: Quantity, strict: bool) -> int:
        """An atom that holds exactly when `value` is at most 0, or if `strict` is less."""
        terms = value.top.terms
        if not self.is_plain(value) and terms[min(terms)] < 0:
            return self.is_below(negated(value), not strict) ^ 1
        row = self._row(value, strict)
        if not isinstance(row, Comparison):
            return row
        key = ("below", *row.scope, *row.weights, row.bound, row.strict)
        if key not in self.b.atoms:
            flag = self.b.atoms[key] = self.b.boolean()
            self._state(flag, row)
            self.post(negated(value), not strict, flag ^ 1)
        return self.b.atoms[key]

    def is_zero(self, value: Quantity) -> int:
        return self.b.all_of([self.is_below(value, False), self.is_below(negated(value), False)])

    def _as_variable(self, value: Quantity) -> int:
        if value.bottom == 1 and value.top.constant == 0 and list(value.top.terms.values()) == [1]:
            return min(value.top.terms)
        key = ("named", value.key())
        if key not in self.b.sums:
            own = self.real(self.range_of(value), self.is_integral(value))
            self.post_zero(minus(value, own))
            self.b.sums[key] = own.top
        return min(self.b.sums[key].terms)

    def function(self, name: str, operands: list[Quantity]) -> Quantity:
        scope = sorted([self._as_variable(x) for x in operands])
        key = ("function", name, *scope)
        if key not in self.b.sums:
            ranges = [self.range_of(Quantity(of_variable(x))) for x in scope]
            within = range_over(Function(name, scope, 0), ranges) if name == "mul" else EVERYTHING
            # Ends of any length would grow with each product.
            axis = Axis(EVERYTHING, False)
            within = axis.values(axis.index_at(within.lo), axis.index_at(within.hi))
            whole = name == "mul" and all(self.is_integral(x) for x in operands)
            result = self.on_axis(within, whole)
            self.b.add(Function(name, scope, result), 3)
            self.b.sums[key] = of_variable(result)
        return Quantity(self.b.sums[key])

    def times(self, left: Quantity, right: Quantity) -> Quantity:
        for one, other in ((left, right), (right, left)):
            if not one.top.terms:
                return combined([(Fraction(one.top.constant, one.bottom), other)])
        if self.is_plain(left) and self.is_plain(right):
            if not self.range_of(left).times(self.range_of(right)).absolute().hi < at(_WIDEST):
                raise exceeded("integer", "a value of over 512 bits")
            top = limbs.multiplied(self.b, left.top, right.top)
            return Quantity(top, left.bottom * right.bottom)
        (a, x), (c, y) = _factored(left), _factored(right)
        return combined([(a * c, self.function("mul", [x, y]))])


def _factored(value: Quantity) -> tuple[Fraction, Quantity]:
    """A coefficient, and what it multiplies, so that multiples share their products."""
    top = value.top
    common = gcd(top.constant, *top.terms.values()) * (1 if top.terms[min(top.terms)] > 0 else -1)
    rest = Sum({x: weight // common for x, weight in top.terms.items()}, top.constant // common)
    return Fraction(common, value.bottom), Quantity(rest)
