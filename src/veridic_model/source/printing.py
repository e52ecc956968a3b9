"""Prints real values as doubles, or as fractions if doubles would break a strict comparison."""

from fractions import Fraction
from math import lcm

from veridic_model.runtime.pacing import tick
from veridic_model.source.expressions import Expr, Undecided, Undefined
from veridic_model.source.model import Amount, Model, as_amount
from veridic_model.source.numerals import numeral
from veridic_model.source.scopes import operands


def shown_solution(model: Model, values: list[int]) -> dict[str, Amount | str]:
    """By name. A real is a double, or else a fraction in text."""
    found = model.named(values)
    if not survives_doubles(model, values):
        for x in model.reals - model.hidden:
            value = model.number(x, values)
            if Fraction(str(found[model.name(x)])) != value:
                found[model.name(x)] = numeral(value)
    return found


def survives_doubles(model: Model, values: list[int], short: bool = False) -> bool:
    """Whether all that the solution meets strictly is also met by its doubles' digits.

    If `short`, by those that any program keeps: MiniZinc prints fewer than a double needs.
    """
    if model.format in ("mps", "lp"):  # in which nothing is strict
        return True
    shown = {x: as_amount(model.number(x, values)) for x in model.reals if values[x]}
    near = {
        x: Fraction(f"{value:.15g}" if short and isinstance(value, float) else str(value))
        for x, value in shown.items()
    }
    if all(value == model.number(x, values) for x, value in near.items()):
        return True
    for x, value in near.items():
        within = model.ranges[x]
        ends = [(within.lo, value <= within.lo.value), (within.hi, value >= within.hi.value)]
        if any(end.inward and not end.far and reached for end, reached in ends):
            return False
    other = [*values[:-1], lcm(*[value.denominator for value in near.values()])]
    for x, value in near.items():
        other[x] = int(value * other[-1])
    tests = [x for c in model.constraints for part in c.parts for x in operands(part)]
    return all(_stays_strict(x, True, values, other) for x in tests)


def _stays_strict(expr: Expr, positive: bool | None, exact: list[int], near: list[int]) -> bool:
    """`positive` is the truth that is asked of `expr`; None if either may be."""
    op = expr.op
    tick(1)
    if op == "reals":
        strict = expr.args[0].op in ("lt", "gt", "ne")  # the truth for which it is strict
        if positive in (None, strict) and _truth(expr, exact) == strict != _truth(expr, near):
            return False
    for k, x in enumerate(expr.args):
        wanted = positive if op in ("and", "or", "guard", "not", "imp") else None
        if wanted is not None and (op == "not" or (op == "imp" and k == 0)):
            wanted = not wanted
        if x.args and not _stays_strict(x, wanted, exact, near):
            return False
    return True


def _truth(comparison: Expr, values: list[int]) -> bool | None:
    try:
        return comparison.is_true(values)
    except (Undefined, Undecided):
        return None
