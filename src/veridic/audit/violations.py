"""Measures how far values in doubles are from meeting a model's constraints."""

from collections.abc import Mapping
from fractions import Fraction
from math import prod

from veridic_model.runtime.pacing import tick
from veridic_model.source.expressions import PREDICATES, Expr, Undecided, Undefined
from veridic_model.source.intervals import Rational, magnitude
from veridic_model.source.model import Model
from veridic_model.source.reals import enclosure
from veridic_model.source.relations import Intension, PseudoBoolean, Relation

TOLERANCE = Fraction(1, 10**6)
_Value = tuple[Rational, Rational]  # and what it would be, if no term cancelled another


class Violations:
    """A comparison is off by the distance of its sides, and anything else that fails by 1.

    Each value may be off by `precision` of itself, which is not counted. One that is not given
    is zero.
    """

    def __init__(
        self, model: Model, given: Mapping[int, Rational], tolerance: Rational, precision: Rational
    ) -> None:
        self._model, self._tolerance, self._precision = model, tolerance, precision
        self._numbers = [given.get(x, 0) for x in range(len(model.names))]
        whole = [n if x in model.reals else round(n) for x, n in enumerate(self._numbers)]
        self._values = model.listed(whole)

    def of_variable(self, x: int) -> Rational:
        """Of its domain, and of its being whole."""
        model, value = self._model, self._numbers[x]
        if x in model.ranges:
            within = model.written.get(x, model.ranges[x])
            sides = ((1, within.lo), (-1, within.hi))
            gaps = [sign * (end.value - value) for sign, end in sides if not end.far]
            gaps.append(0 if x in model.reals else magnitude(value - round(value)))
        else:
            intervals = model.declared.get(x, model.domains[x]).intervals()
            nearest = [min(max(round(value), lo), hi) for lo, hi in intervals]
            gaps = [min([magnitude(value - near) for near in nearest], default=1)]
        return max(max(gaps) - self._precision * magnitude(value), 0)

    def of_constraint(self, index: int) -> Rational:
        c = self._model.constraints[index]
        try:
            return max([self._of_part(part) for part in c.written or c.parts], default=0)
        except (Undefined, Undecided):
            return 1

    def objective(self) -> _Value:
        """In the file's scale."""
        assert self._model.objective is not None
        value, size = self._value(self._model.objective)
        return Fraction(value, self._model.objective_scale), Fraction(
            size, self._model.objective_scale
        )

    def _of_part(self, r: Relation) -> Rational:
        if isinstance(r, Intension):
            return self._of(r.expr, True)
        if not isinstance(r, PseudoBoolean):
            return int(not r.holds(self._values))
        terms = [w * self._numbers[x] for w, x in zip(r.weights, r.variables, strict=True)]
        tick(len(terms))
        short = r.degree - sum(terms) - self._precision * sum(map(magnitude, terms))
        return Fraction(max(short, 0), r.scale)

    def _of(self, expr: Expr, positive: bool) -> Rational:
        op, args = expr.op, expr.args
        if op in ("not", "reals"):
            return self._of(args[0], positive == (op == "reals"))
        if op in ("and", "or", "imp"):
            signs = [positive != (op == "imp" and k == 0) for k in range(len(args))]
            amounts = [self._of(x, sign) for x, sign in zip(args, signs, strict=True)]
            return max(amounts) if (op == "and") == positive else min(amounts)
        if op not in ("le", "lt", "ge", "gt", "eq", "ne") or len(args) != 2:
            return int(enclosure(expr, self._values).contains(0) == positive)
        (left, one), (right, other) = self._value(args[0]), self._value(args[1])
        gap, scale = left - right, expr.value or 1
        if op in ("eq", "ne"):
            if (op == "ne") == positive:
                return int(magnitude(gap) <= self._tolerance * scale)
            gap = magnitude(gap)
        elif (op in ("ge", "gt")) == positive:
            gap = -gap
        return Fraction(max(gap - self._precision * (one + other), 0), scale)

    def _value(self, expr: Expr) -> _Value:
        op = expr.op
        tick(8)
        if op in ("var", "real", "const"):
            value = expr.value if op == "const" else self._numbers[expr.value]
            return value, magnitude(value)
        if op in PREDICATES:
            return int(self._of(expr, True) <= self._tolerance), 0
        if op not in ("add", "sub", "neg", "mul"):
            value = enclosure(expr, self._values).lo.value
            return value, magnitude(value)
        values, sizes = zip(*[self._value(x) for x in expr.args], strict=True)
        if op == "mul":
            return prod(values), prod(sizes)
        return sum(values) - (0 if op == "add" else 2 * values[-1]), sum(sizes)
