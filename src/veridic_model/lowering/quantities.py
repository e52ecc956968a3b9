"""Numbers of any kind in the kernel: wide integers as limbs, real and unbounded ones on axes."""

from fractions import Fraction
from math import ceil, floor, gcd, lcm
from typing import Final, final

from mypy_extensions import mypyc_attr

from veridic_model.kernel.atoms import FALSE, TRUE
from veridic_model.kernel.axes import Axis
from veridic_model.kernel.constraints import Comparison, Function
from veridic_model.kernel.functions import range_over
from veridic_model.kernel.sums import Sum, constant, of_variable
from veridic_model.lowering import limbs
from veridic_model.lowering.builder import WORD, Builder
from veridic_model.runtime.errors import InputError, located
from veridic_model.runtime.limits import NARROW, exceeded
from veridic_model.runtime.pacing import tick
from veridic_model.source.expressions import times
from veridic_model.source.intervals import EVERYTHING, Interval, at, between, point
from veridic_model.source.model import Model

_WIDEST: Final = 1 << 512  # of a value on the way to a result


@final
class Quantity:
    """`top` over the positive `bottom`. A variable with an axis stands for its number."""

    def __init__(self, top: Sum, bottom: int = 1) -> None:
        self.top: Final = top
        self.bottom: Final = bottom

    def key(self) -> object:
        return self.top.key(), self.bottom


def number(value: int) -> Quantity:
    return Quantity(constant(value))


def _in_lowest_terms(top: Sum, bottom: int) -> Quantity:
    if bottom == 1:
        return Quantity(top)
    common = gcd(bottom, top.constant, *top.terms.values())
    terms = {x: weight // common for x, weight in top.terms.items()}
    return Quantity(Sum(terms, top.constant // common), bottom // common)


def added(xs: list[Quantity]) -> Quantity:
    bottom, top = lcm(*[x.bottom for x in xs if x.bottom > 1]), constant(0)
    for x in xs:
        top.include(x.top, bottom // x.bottom)
    return _in_lowest_terms(top, bottom)


def _scaled(x: Quantity, above: int, below: int) -> Quantity:
    """Times `above` over the positive `below`."""
    times(above, max([abs(x.top.constant), *[abs(w) for w in x.top.terms.values()]]))  # or refuses
    return _in_lowest_terms(x.top.times(above), times(x.bottom, below))


def negated(value: Quantity) -> Quantity:
    return Quantity(value.top.times(-1), value.bottom)


def minus(left: Quantity, right: Quantity) -> Quantity:
    return added([left, negated(right)])


@mypyc_attr(allow_interpreted_subclasses=True)
class Quantities:
    """What has no variable with an axis becomes ordinary integer constraints."""

    def __init__(self, b: Builder) -> None:
        self.b: Final = b
        self._axes: Final = b.kernel.axes

    def is_plain(self, value: Quantity) -> bool:
        return not self._axes or not any(x in self._axes for x in value.top.terms)

    def fits(self, value: Quantity) -> bool:
        """Whether a Linear can hold its numerator, with room to spare."""
        return self.is_plain(value) and self.b.magnitude(value.top) < WORD >> 2

    def are_narrow(self, xs: list[Quantity]) -> bool:
        """Whether they are integers that one kernel variable each can hold."""
        b = self.b
        return all(
            x.bottom == 1 and self.fits(x) and max(-b.lo(x.top), b.hi(x.top)) <= NARROW for x in xs
        )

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
                found = found.plus(own.scaled(weight))
        return found if value.bottom == 1 else found.times(point(Fraction(1, value.bottom)))

    def on_axis(self, within: Interval, integral: bool, name: str = "") -> int:
        axis = Axis(within, integral)
        if axis.range.is_empty():
            self.b.clause([])
            axis = Axis(EVERYTHING, integral)
        x = self.b.variable(self.b.kernel.domains[0], name)
        self.b.kernel.domains[x], self._axes[x] = axis.domain(), axis
        return x

    def declare(self, model: Model, index: int) -> int:
        """A source variable's own. The holes of one that needs limbs are left to the caller."""
        b, name, domain = self.b, model.names[index], model.domains[index]
        try:
            if b.kernel.exact and index in model.ranges:
                return self.on_axis(model.ranges[index], index not in model.reals, name)
            if domain.size == 0 or max(-domain.lo, domain.hi) <= NARROW:
                return b.variable(domain, name)
            b.check_limit(domain.lo, domain.hi)
            wide = limbs.integer(b, domain.lo, domain.hi, name)
        except InputError as error:
            raise located(error, f"{model.path}: variable {name}") from None
        b.kernel.source_limbs[index] = wide.constant, [(w, x) for x, w in wide.terms.items()]
        return min(wide.terms)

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

    def _row(self, value: Quantity, strict: bool, guard: int) -> Comparison:
        top = value.top
        scope, common = sorted(top.terms), gcd(*top.terms.values())
        bound = Fraction(-top.constant, common)
        if self.is_integral(Quantity(top)):
            bound, strict = Fraction(ceil(bound) - 1 if strict else floor(bound)), False
        return Comparison(guard, [top.terms[x] // common for x in scope], scope, bound, strict)

    def post(self, value: Quantity, strict: bool, guard: int = TRUE) -> None:
        """If `guard` holds, `value` is at most 0, or if `strict` is less."""
        if self.is_plain(value):
            limbs.post_le(self.b, value.top.shifted(1 if strict else 0), guard)
        elif (guard := self.b.canonical(guard)) != FALSE:
            self.b.add(self._row(value, strict, guard), len(value.top.terms))

    def post_zero(self, value: Quantity, guard: int = TRUE) -> None:
        if self.fits(value):
            self.b.post_eq(value.top, guard)
        elif guard == TRUE and self.is_plain(value):
            limbs.post_eq(self.b, value.top)
        else:
            self.post(value, False, guard)
            self.post(negated(value), False, guard)

    def is_below(self, value: Quantity, strict: bool) -> int:
        """An atom that holds exactly when `value` is at most 0, or if `strict` is less."""
        if self.is_plain(value):
            return self.b.is_le(limbs.fitted(self.b, value.top.shifted(1 if strict else 0)))
        if value.top.terms[min(value.top.terms)] < 0:
            return self.is_below(negated(value), not strict) ^ 1
        row = self._row(value, strict, TRUE)
        key = ("below", *row.scope, *row.weights, row.bound, row.strict)
        if key not in self.b.atoms:
            flag = self.b.atoms[key] = self.b.boolean()
            self.post(value, strict, flag)
            self.post(negated(value), not strict, flag ^ 1)
        return self.b.atoms[key]

    def is_zero(self, value: Quantity) -> int:
        if self.fits(value):
            return self.b.is_zero(value.top)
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
                return _scaled(other, one.top.constant, one.bottom)
        if self.is_plain(left) and self.is_plain(right):
            if not self.range_of(left).times(self.range_of(right)).absolute().hi < at(_WIDEST):
                raise exceeded("integer", "a value of over 512 bits")
            top = limbs.multiplied(self.b, left.top, right.top)
            return Quantity(top, left.bottom * right.bottom)
        (a, x), (c, y) = _factored(left), _factored(right)
        return _scaled(self.function("mul", [x, y]), a * c, left.bottom * right.bottom)


def _factored(value: Quantity) -> tuple[int, Quantity]:
    """A coefficient, and what it multiplies, so that multiples share their products."""
    top = value.top
    common = gcd(top.constant, *top.terms.values()) * (1 if top.terms[min(top.terms)] > 0 else -1)
    rest = Sum({x: weight // common for x, weight in top.terms.items()}, top.constant // common)
    return common, Quantity(rest)
