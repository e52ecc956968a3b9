"""Checks a ray: a direction from a solution, along which the objective improves without end.

The points are the solution plus t times the ray, for every large enough whole t. There each
expression that is understood is a linear function of t, and those compare as their pairs do.
"""

from fractions import Fraction
from math import prod

from veridic_model.source.expressions import (
    CONNECTIVES,
    Expr,
    Undecided,
    Undefined,
    const,
    evaluate,
    variables_in,
)
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Model
from veridic_model.source.reals import COMPARISONS, enclosure
from veridic_model.source.relations import Intension, PseudoBoolean, Relation
from veridic_model.source.scopes import operands

Ray = dict[int, int]  # by source variable
Line = tuple[Rational, Rational]  # the slope, and the value at t = 0


def ray_fault(model: Model, values: list[int], ray: Ray) -> str | None:
    """Why it is no ray from this solution. Rounded numbers are taken as they are written."""
    for x, step in ray.items():
        within = model.ranges.get(x)
        if within is None or not (within.hi if step > 0 else within.lo).far:
            return "it leaves a variable's domain"
    if model.objective is None or any(model.rounded(values)):
        return "it needs an objective, and a solution of the model as written"
    index = -1
    try:
        slope = _line(model.objective, values, ray)[0]
        if (slope if model.maximise else -slope) <= 0:
            return "it does not improve the objective"
        for index, c in enumerate(model.constraints):
            if not all(_stays(part, values, ray) for part in c.written or c.parts):
                return f"it violates {model.describe(index)}"
    except (Undefined, Undecided):
        return f"{model.describe(index)} is not linear along it"
    return None


def _moves(expr: Expr, ray: Ray) -> bool:
    return any(x in ray for x in variables_in(expr))


def _stays(r: Relation, values: list[int], ray: Ray) -> bool:
    if not any(_moves(x, ray) for x in operands(r)):
        return True
    if isinstance(r, PseudoBoolean):
        return sum([w * ray.get(x, 0) for w, x in zip(r.weights, r.variables, strict=True)]) >= 0
    return isinstance(r, Intension) and any(_line(r.expr, values, ray))


def _scaled(x: Line, factor: Rational) -> Line:
    return x[0] * factor, x[1] * factor


def _line(expr: Expr, values: list[int], ray: Ray) -> Line:
    op = expr.op
    if not expr.args or not _moves(expr, ray):
        found = enclosure(expr, values)
        if not found.is_point():
            raise Undecided
        return ray[expr.value] if _moves(expr, ray) else 0, found.lo.value
    xs = [_line(x, values, ray) for x in expr.args]
    if op in CONNECTIVES or op in ("reals", "guard"):
        truths = [const(1 if any(x) else 0) for x in xs]
        return 0, evaluate(Expr(op if op in CONNECTIVES else "and", truths), [])
    if op in COMPARISONS:
        order = sorted(xs)
        return 0, evaluate(Expr(op, [const(order.index(x)) for x in xs]), [])
    if op in ("sub", "neg"):
        xs[-1] = _scaled(xs[-1], -1)
    if op in ("add", "sub", "neg"):
        return sum([x[0] for x in xs]), sum([x[1] for x in xs])
    if op in ("min", "max", "abs"):
        return min(xs) if op == "min" else max(xs if op == "max" else [*xs, _scaled(xs[0], -1)])
    if op == "if":
        return xs[1 if any(xs[0]) else 2]
    if op == "quot" and xs[1][0] == 0 and xs[1][1] != 0:
        return _scaled(xs[0], 1 / Fraction(xs[1][1]))
    *others, last = sorted(xs, key=lambda x: x[0] != 0)
    if op != "mul" or any(x[0] for x in others):
        raise Undecided
    return _scaled(last, prod([x[1] for x in others]))
