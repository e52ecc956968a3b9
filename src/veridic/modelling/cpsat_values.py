"""The values of CP-SAT's own variables and expressions, in a solution of ours."""

from collections.abc import Mapping
from fractions import Fraction
from itertools import islice
from typing import Any

from ortools.sat.python import cp_model, cp_model_helper

from veridic_model.runtime.errors import InputError


def value_of(item: Any, solution: Mapping[str, Any]) -> Any:
    """The solution has the model's variables, in their order."""
    if isinstance(item, cp_model.IntervalVar):
        present = all(value_of(literal, solution) for literal in item.presence_literals())
        ends = (item.start_expr(), item.end_expr())
        return tuple(value_of(x, solution) for x in ends) if present else None
    if isinstance(item, int):
        return item
    if not isinstance(item, cp_model.LinearExpr):
        raise InputError(f"a solution has no value for a {type(item).__name__}")
    whole = item.is_integer()
    flat = (cp_model_helper.FlatIntExpr if whole else cp_model_helper.FlatFloatExpr)(item)
    total = Fraction(str(flat.offset))
    for weight, x in zip(flat.coeffs, flat.vars, strict=True):
        total += Fraction(str(weight)) * _variable(x, solution)
    return total.numerator if total.denominator == 1 else total


def _variable(x: Any, solution: Mapping[str, Any]) -> Any:
    """A name that is empty or shared has the index added, and more marks if that is taken."""
    name = x.name if x.name in solution else f"{x.name}#{x.index}"
    if f"{name}#" in solution:
        name = next(islice(solution, x.index, None))
    if name not in solution:
        raise InputError(f"the solution has no variable {name!r}")
    return solution[name]
