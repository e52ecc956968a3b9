"""Numbers that another program rounded, and the widening of the constraints that hold them.

A bound, or a linear `<=`, `>=` or `=`, is widened by a share of its rounded terms' magnitudes. The
model only gains solutions.
"""

from fractions import Fraction
from math import lcm
from typing import Final, NamedTuple, final

from veridic_model.runtime.pacing import tick
from veridic_model.source.expressions import PREDICATES, Expr, call, const, times
from veridic_model.source.intervals import End, Interval, Rational, at
from veridic_model.source.model import Model
from veridic_model.source.reals import fraction

SHARE: Final = Fraction(1, 10**10)
_LEAST_DIGITS: Final = 10**10  # eleven significant ones
_LEAST_POWER: Final = 10**6  # six decimal places


def is_rounded(value: Rational) -> bool:
    """`value` was written as a decimal."""
    if isinstance(value, int):
        return False
    bottom, power = value.denominator, 1
    while power % bottom:
        power *= 10
    return power >= _LEAST_POWER and abs(value.numerator) * (power // bottom) >= _LEAST_DIGITS


def decimal(value: Rational) -> Expr:
    """A real constant that was written as a decimal. Its `value` is 1 if it is rounded."""
    return Expr("quot", fraction(value).args, 1 if is_rounded(value) else 0)


def _moved(end: End, outward: int) -> End:
    plain = end.far or end.inward or not is_rounded(end.value)
    return end if plain else at(end.value + outward * SHARE * abs(Fraction(end.value)))


def widened_range(model: Model, index: int, within: Interval, lo: bool, hi: bool) -> Interval:
    """A variable's bounds. `lo` and `hi` say which were written as decimals."""
    if not model.rules.widens:
        return within
    wider = Interval(
        _moved(within.lo, -1) if lo else within.lo, _moved(within.hi, 1) if hi else within.hi
    )
    if (wider.lo, wider.hi) != (within.lo, within.hi):
        model.written[index] = within
    return wider


def widen_range(model: Model, index: int, lo: bool = True, hi: bool = True) -> None:
    """Of a real variable."""
    model.ranges[index] = widened_range(model, index, model.ranges[index], lo, hi)


class _Term(NamedTuple):
    """`weight` times `factor`, which is not linear itself; without one, a constant."""

    weight: Fraction
    factor: Expr | None
    rounded: bool


def _scaled(terms: list[_Term], weight: Fraction, rounded: bool) -> list[_Term]:
    tick(8 * len(terms))
    times(weight.numerator, weight.denominator)  # refuses a number of thousands of digits
    return [_Term(t.weight * weight, t.factor, t.rounded or rounded) for t in terms]


def _as_constant(terms: list[_Term]) -> _Term | None:
    if any(t.factor is not None for t in terms):
        return None
    total = sum([t.weight for t in terms], Fraction(0))
    return _Term(total, None, any(t.rounded for t in terms))


def _terms(expr: Expr) -> list[_Term]:
    op, whole = expr.op, [_Term(Fraction(1), expr, False)]
    if op == "const":
        return [_Term(Fraction(expr.value), None, False)]
    if op not in ("add", "sub", "neg", "mul", "quot"):
        return whole
    parts = [_terms(x) for x in expr.args]
    if op in ("sub", "neg"):
        parts[-1] = _scaled(parts[-1], Fraction(-1), False)
    if op == "quot":
        divisor = _as_constant(parts[1])
        if divisor is None or divisor.weight == 0:
            return whole
        return _scaled(parts[0], 1 / divisor.weight, divisor.rounded or expr.value == 1)
    if op != "mul":
        return [term for part in parts for term in part]
    varying = [part for part in parts if _as_constant(part) is None]
    found = varying[0] if varying else [_Term(Fraction(1), None, False)]
    for part in parts:
        if (constant := _as_constant(part)) is not None:
            found = _scaled(found, constant.weight, constant.rounded)
    return found if len(varying) < 2 else whole


def _has_rounded(expr: Expr) -> bool:
    tick(1)
    return (expr.op == "quot" and expr.value == 1) or any(_has_rounded(x) for x in expr.args)


@final
class Widening:
    """Rewrites a truth. Under a negation it is narrowed, so that the negation is widened."""

    def __init__(self, model: Model, share: Fraction) -> None:
        self._model: Final = model
        self._share: Final = share

    def of(self, expr: Expr, positive: bool) -> Expr:
        op, args = expr.op, expr.args
        if not _has_rounded(expr):
            return expr
        self._model.spend(len(args))
        if op in ("and", "or", "guard"):
            return Expr(op, [self.of(x, positive) for x in args])
        if op == "not":
            return call("not", self.of(args[0], not positive))
        if op == "imp":
            return call("imp", self.of(args[0], not positive), self.of(args[1], positive))
        if op == "ne":
            pairs = [call("eq", x, y) for i, x in enumerate(args) for y in args[:i]]
            return self.of(call("not", Expr("or", pairs)), positive)
        if op in ("eq", "iff") and len(args) > 2:
            return self.of(Expr("and", [call(op, args[0], x) for x in args[1:]]), positive)
        if op == "xor":
            same = call("iff", args[0], Expr("xor", args[1:]) if args[1:] else const(0))
            return self.of(call("not", same), positive)
        if op == "iff" or (op == "eq" and all(self._is_truth(x) for x in args)):
            both = call("and", call("imp", args[0], args[1]), call("imp", args[1], args[0]))
            return self.of(both, positive)
        if op in ("if", "case") and self._is_truth(args[1]) and self._is_truth(args[2]):
            ways = [args[0], call("not", args[0])]
            sides = [call("guard", x) if op == "case" else x for x in args[1:]]
            if positive or op == "if":
                cases = [call("and", ways[k], sides[k]) for k in (0, 1)]
                return self.of(Expr("or", cases), positive)
        if op in ("le", "ge", "lt", "gt", "eq"):
            return self._compared(expr, positive)
        return expr

    def _is_truth(self, expr: Expr) -> bool:
        if expr.op == "var":
            domain = self._model.domains[expr.value]
            return domain.lo >= 0 and domain.hi <= 1
        return expr.op in PREDICATES or (expr.op == "const" and expr.value in (0, 1))

    def _compared(self, expr: Expr, positive: bool) -> Expr:
        op, terms = expr.op, _terms(Expr("sub", expr.args))
        if not any(t.rounded for t in terms):
            return expr
        # What is strict stays as written, and so does what a negation makes strict.
        share = self._share if positive != (op in ("lt", "gt")) else Fraction(0)
        if op == "eq" and share:
            return call("and", self._row("le", terms, -share), self._row("ge", terms, share))
        return self._row(op, terms, -share if op in ("le", "gt") else share)

    def _row(self, op: str, terms: list[_Term], share: Fraction) -> Expr:
        """Compares the sum, plus that share of its rounded terms' magnitudes, with zero."""
        parts: list[tuple[Fraction, Expr]] = []
        for weight, given, rounded in terms:
            factor = const(1) if given is None else given
            sign, extra = self._sign(factor), share * abs(weight) if rounded else Fraction(0)
            parts.append((weight + sign * extra, factor))
            if extra and sign == 0:
                parts.append((extra, call("abs", factor)))
        scale = lcm(*[weight.denominator for weight, _ in parts])
        products = [call("mul", const(int(weight * scale)), factor) for weight, factor in parts]
        return Expr(op, [Expr("add", products), const(0)], scale)

    def _sign(self, factor: Expr) -> int:
        """As it is declared; 0 if it may have either."""
        if factor.op != "var":
            return 1 if factor.op == "const" else 0
        domain = self._model.domains[factor.value]
        within = self._model.ranges.get(factor.value) or Interval(at(domain.lo), at(domain.hi))
        return 1 if within.lo >= at(0) else -1 if within.hi <= at(0) else 0
