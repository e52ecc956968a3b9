"""Lowers the expressions that the rules for ordinary integers cannot: wide, unbounded or real.

Everything becomes linear comparisons, products and logic. A new variable's constraints can be met
whatever its operands are, and over bounded integers they fix it.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Final, final

from veridic_model.kernel.atoms import FALSE, TRUE
from veridic_model.lowering.quantities import Quantities, Quantity, combined, minus, negated, number
from veridic_model.lowering.sums import Sum
from veridic_model.runtime.errors import AmbiguityError, UnsupportedError
from veridic_model.source.domain import Domain
from veridic_model.source.expressions import CONNECTIVES, PREDICATES, Expr, Lookup
from veridic_model.source.intervals import EVERYTHING, NOT_NEGATIVE, Interval, point
from veridic_model.source.model import Model

_ORDERS: Final = ("lt", "le", "ge", "gt")
_MOST_EXPONENT: Final = 64


def require_general(model: Model) -> None:
    """These rules came with lowering 2."""
    if model.rules.narrow_only:
        raise AmbiguityError("lowering 1 had no kernel for this model")


@final
class General:
    """`needs` gathers the atoms under which what was lowered is defined."""

    def __init__(self, q: Quantities, source: Callable[[int], Sum]) -> None:
        self.q: Final = q
        self.b: Final = q.b
        self.needs: list[int] = []
        self._source: Final = source

    def require(self, expr: Expr) -> None:
        self._post(expr, True)
        self.settle()

    def settle(self) -> None:
        """What is undefined outside a guard has no solution."""
        for packed in dict.fromkeys(self.needs):
            self.b.clause([packed])
        self.needs = []

    def _post(self, expr: Expr, positive: bool) -> None:
        op, args = expr.op, expr.args
        if op in ("not", "reals"):
            self._post(args[0], positive != (op == "not"))
        elif op in ("and", "or", "imp"):
            signs = [positive != (op == "imp" and i == 0) for i in range(len(args))]
            if (op == "and") == positive:
                for i, arg in enumerate(args):
                    self._post(arg, signs[i])
            else:
                self.b.clause([self.truth(x) ^ (0 if signs[i] else 1) for i, x in enumerate(args)])
        elif op in _ORDERS:
            excess, strict = self._excess(expr), op in ("lt", "gt")
            self.q.post(excess if positive else negated(excess), strict == positive)
        elif op == "eq" and positive:
            xs = [self.value(x) for x in args]
            for x in xs[1:]:
                self.q.post_zero(minus(xs[0], x))
        else:
            self.b.clause([self.truth(expr) ^ (0 if positive else 1)])

    def _excess(self, expr: Expr) -> Quantity:
        gap = minus(self.value(expr.args[0]), self.value(expr.args[1]))
        return gap if expr.op in ("lt", "le") else negated(gap)

    def _apart(self, expr: Expr) -> tuple[Quantity, int]:
        """Its value, and an atom for its being defined, which is not required."""
        outer, self.needs = self.needs, []
        found, defined = self.value(expr), self.b.all_of(self.needs)
        self.needs = outer
        return found, defined

    def truth(self, expr: Expr) -> int:
        b, q, op, args = self.b, self.q, expr.op, expr.args
        if op not in PREDICATES:
            return q.is_zero(self.value(expr)) ^ 1
        if op == "reals":
            return self.truth(args[0])
        if op == "guard":
            found, defined = self._apart(args[0])
            return b.all_of([defined, q.is_zero(found) ^ 1])
        if op in _ORDERS:
            return q.is_below(self._excess(expr), op in ("lt", "gt"))
        if op in CONNECTIVES:
            return b.connected(op, [self.truth(x) for x in args])
        xs = [self.value(x) for x in args]
        if op == "in":
            return self._is_in(xs[0], expr.domain)
        if op == "eq":
            return b.all_of([q.is_zero(minus(xs[0], x)) for x in xs[1:]])
        b.spend(len(xs) ** 2)
        return b.all_of([q.is_zero(minus(x, y)) ^ 1 for i, x in enumerate(xs) for y in xs[:i]])

    def _is_in(self, x: Quantity, allowed: Domain) -> int:
        ends = [(minus(number(lo), x), minus(x, number(hi))) for lo, hi in allowed.intervals()]
        return self.b.any_of(
            [self.b.all_of([self.q.is_below(gap, False) for gap in two]) for two in ends]
        )

    def value(self, expr: Expr) -> Quantity:
        b, q, op, args = self.b, self.q, expr.op, expr.args
        b.spend(1)
        if op == "const":
            return number(expr.value)
        if op in ("var", "real"):
            return Quantity(self._source(expr.value))
        if op in PREDICATES:
            return Quantity(b.indicator(self.truth(expr)))
        if op in ("if", "case"):
            taken, sides = self.truth(args[0]), [self._apart(x) for x in args[1:]]
            for k, (_, defined) in enumerate(sides):
                self.needs.append(defined if op == "if" else b.any_of([taken ^ k ^ 1, defined]))
            return self._chosen([taken, taken ^ 1], [x for x, _ in sides])
        xs = [self.value(x) for x in args]
        if op == "add":
            return combined([(1, x) for x in xs])
        if op in ("sub", "dist"):
            return minus(xs[0], xs[1]) if op == "sub" else self._absolute(minus(xs[0], xs[1]))
        if op in ("neg", "abs"):
            return negated(xs[0]) if op == "neg" else self._absolute(xs[0])
        if op in ("max", "min"):
            return (
                self._greatest(xs)
                if op == "max"
                else negated(self._greatest([negated(x) for x in xs]))
            )
        if op == "mul":
            return reduce(self._times, xs)
        if op in ("sqr", "raised"):
            return self._raised(xs[0], 2 if op == "sqr" else expr.value)
        if op == "pow":
            return self._power(xs[0], xs[1])
        if isinstance(expr, Lookup):
            b.spend(expr.value)
            return self._element(xs[0], [number(value) for value in expr.constants.values])
        if op == "element":
            return self._element(xs[0], xs[1:])
        if op in ("div", "mod"):
            return self._divided(xs[0], xs[1], op == "mod")
        if op == "nvalues":
            return self._count(xs, expr.domain)
        return q.function(op, xs) if op in ("exp", "sin", "cos") else self._inverted(op, xs)

    def _known(self, key: object, make: Callable[[], Quantity]) -> Quantity:
        if key not in self.b.sums:
            self.b.sums[key] = make().top
        return Quantity(self.b.sums[key])

    def _chosen(
        self, cases: list[int], xs: list[Quantity], within: Interval = EVERYTHING
    ) -> Quantity:
        """Exactly one of the atoms `cases` holds, and its value is `within`."""
        if TRUE in cases:
            return xs[cases.index(TRUE)]

        def make() -> Quantity:
            result = self.q.fresh(
                reduce(Interval.hull, [self.q.range_of(x) for x in xs]).meet(within), xs
            )
            for i, x in enumerate(xs):
                self.q.post_zero(minus(result, x), cases[i])
            return result

        return self._known(("chosen", *cases, *[x.key() for x in xs]), make)

    def _element(self, index: Quantity, xs: list[Quantity]) -> Quantity:
        cases = [self.q.is_zero(minus(index, number(i))) for i in range(len(xs))]
        self.needs.append(self.b.any_of(cases))
        return self._chosen([*cases, self.needs[-1] ^ 1], [*xs, xs[0] if xs else number(0)])

    def _greatest(self, xs: list[Quantity]) -> Quantity:
        def make() -> Quantity:
            result = self.q.fresh(reduce(Interval.greatest, [self.q.range_of(x) for x in xs]), xs)
            for x in xs:
                self.q.post(minus(x, result), False)
            self.b.clause([self.q.is_below(minus(result, x), False) for x in xs])
            return result

        return self._known(("greatest", *[x.key() for x in xs]), make) if len(xs) > 1 else xs[0]

    def _absolute(self, x: Quantity) -> Quantity:
        within = self.q.range_of(x)
        if within.lo >= NOT_NEGATIVE.lo or within.negated().lo >= NOT_NEGATIVE.lo:
            return x if within.lo >= NOT_NEGATIVE.lo else negated(x)
        negative = self.q.is_below(x, True)
        return self._chosen([negative, negative ^ 1], [negated(x), x], NOT_NEGATIVE)

    def _signed(self, size: Quantity, factors: list[Quantity]) -> Quantity:
        """With the sign of their product."""
        negative = self.b.connected("xor", [self.q.is_below(x, True) for x in factors])
        return self._chosen([negative, negative ^ 1], [negated(size), size])

    def _are_limbs(self, xs: list[Quantity]) -> bool:
        """These multiply best by their magnitudes, since a small one has limbs of zero."""
        return all(self.q.is_plain(x) and self.q.is_integral(x) and x.top.terms for x in xs)

    def _times(self, x: Quantity, y: Quantity) -> Quantity:
        if not self._are_limbs([x, y]):
            return self.q.times(x, y)
        size = self.q.times(self._absolute(x), self._absolute(y))
        return size if x.key() == y.key() else self._signed(size, [x, y])

    def _raised(self, x: Quantity, exponent: int) -> Quantity:
        if exponent < 2:
            return x if exponent else number(1)
        half = self._raised(x, exponent >> 1)
        return self._times(self._times(half, half), x if exponent & 1 else number(1))

    def _power(self, x: Quantity, exponent: Quantity) -> Quantity:
        within = self.q.range_of(exponent)
        if within.hi.far or within.hi.value > _MOST_EXPONENT:
            raise UnsupportedError(
                f"an exponent above {_MOST_EXPONENT} is past the limit 'integer'"
            )
        if within.is_point() and within.lo.value >= 0:
            return self._raised(x, int(within.lo.value))
        return self._element(
            exponent, [self._raised(x, k) for k in range(int(within.hi.value) + 1)]
        )

    def _divided(self, x: Quantity, y: Quantity, remainder: bool) -> Quantity:
        """The remainder or the quotient, which is truncated."""
        if self._are_limbs([x, y]):
            found = self._division(self._absolute(x), self._absolute(y))[remainder]
            return self._signed(found, [x] if remainder else [x, y])
        return self._division(x, y)[remainder]

    def _division(self, x: Quantity, y: Quantity) -> tuple[Quantity, Quantity]:
        """By zero, the quotient is 0 and the remainder `x`."""
        q, key = self.q, ("divided", x.key(), y.key())
        void, within = q.is_zero(y), q.range_of(x)
        self.needs.append(void ^ 1)
        within = within.hull(point(0) if q.range_of(y).lo >= NOT_NEGATIVE.lo else within.negated())
        known = key in self.b.sums
        quotient = self._known(key, lambda: q.fresh(within, [x, y]))
        rest = minus(x, q.times(quotient, y))
        if not known:
            q.post_zero(quotient, void)
            for side in (rest, negated(rest)):
                q.post(minus(side, self._absolute(y)), True, void ^ 1)
            q.post(rest, False, q.is_below(x, False))
            q.post(negated(rest), False, q.is_below(negated(x), False))
        return quotient, rest

    def _count(self, xs: list[Quantity], excepted: Domain) -> Quantity:
        self.b.spend(len(xs) ** 2)
        parts = [
            [self._is_in(x, excepted), *[self.q.is_zero(minus(x, y)) for y in xs[:i]]]
            for i, x in enumerate(xs)
        ]
        return combined([(1, Quantity(self.b.indicator(self.b.any_of(one) ^ 1))) for one in parts])

    def _inverted(self, op: str, xs: list[Quantity]) -> Quantity:
        """`quot`, `sqrt` or `log`: what a product or `exp` turns back into the operand."""
        q, x = self.q, xs[0]
        if op == "quot":
            defined = q.is_zero(xs[1]) ^ 1
        else:
            defined = q.is_below(negated(x), op == "log")
        self.needs.append(defined)
        if defined == FALSE:
            return number(0)
        if op == "quot" and not xs[1].top.terms:
            return combined([(Fraction(xs[1].bottom, xs[1].top.constant), x)])

        def make() -> Quantity:
            result = q.real(NOT_NEGATIVE if op == "sqrt" else EVERYTHING)
            other = xs[1] if op == "quot" else result
            back = q.function("exp", [result]) if op == "log" else q.times(result, other)
            q.post_zero(minus(back, x), defined)
            return result

        return self._known((op, *[one.key() for one in xs]), make)
