"""Exact decimals, and the typing of a model that has real numbers."""

import re
from fractions import Fraction
from typing import Final

from veridic_model.formats.rounding import SHARE, Widening
from veridic_model.runtime.errors import InputError, UnsupportedError
from veridic_model.runtime.limits import exceeded
from veridic_model.source.model import Constraint, Model
from veridic_model.source.reals import Typing
from veridic_model.source.relations import Intension, Relation
from veridic_model.source.scopes import operands

DECIMAL: Final = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]([-+]?[0-9]+))?")


def parse_decimal(text: str) -> Fraction:
    found = DECIMAL.fullmatch(text)
    if found is None:
        raise InputError(f"expected a number, found {text[:40]!r}")
    if len(text) > 1000 or len((found.group(1) or "").lstrip("+-0")) > 3:
        raise exceeded("integer", f"the number {text[:20]}")
    return Fraction(text)


def typed_parts(model: Model, parts: list[Relation]) -> list[Relation]:
    """Only an expression may have real operands, though they may lie deep in an integer one."""
    typing = Typing(model.reals)
    found: list[Relation] = []
    for part in parts:
        if isinstance(part, Intension):
            part = Intension(typing.integer(part.expr))
        elif any(typing.integer(x) is not x for x in operands(part)):
            raise UnsupportedError("this constraint is not supported on real numbers")
        found.append(part)
    model.is_real = model.is_real or typing.used
    return found


def over_reals(model: Model, constraint: Constraint) -> Constraint:
    """The constraint typed, and widened if it holds rounded numbers."""
    parts = constraint.parts
    wider = _widened(model, parts, SHARE) if model.rules.widens else parts
    found = Constraint(constraint.kind, typed_parts(model, wider), constraint.line, constraint.name)
    if wider != parts:
        found.written = typed_parts(model, _widened(model, parts, Fraction(0)))
    return found


def _widened(model: Model, parts: list[Relation], share: Fraction) -> list[Relation]:
    found: list[Relation] = []
    for part in parts:
        if isinstance(part, Intension):
            wider = Widening(model, share).of(part.expr, True)
            part = part if wider is part.expr else Intension(wider)
        found.append(part)
    return found


def type_objective(model: Model) -> None:
    typing = Typing(model.reals)
    if model.objective is not None:
        model.objective, model.real_objective = typing.typed(model.objective)
    if typing.used and model.levels:
        raise UnsupportedError("a lexicographic objective is not supported on real numbers")
    model.is_real = model.is_real or typing.used
