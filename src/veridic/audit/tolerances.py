"""Tolerances for another solver's floating-point answers."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from math import prod
from pathlib import Path
from typing import NamedTuple

from veridic.dialects.answers import Said, Stated
from veridic_model.source.expressions import Expr, evaluate, size_of
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Model
from veridic_model.source.versions import LITERAL
from veridic_solver.presolve.bounds import read_bounded

_EXACT_IN_A_DOUBLE = 2**53


class Window(NamedTuple):
    """The costs that a stated number may stand for."""

    lo: Rational
    hi: Rational

    def middle(self) -> Fraction:
        return Fraction(self.lo + self.hi, 2)


def window_of(model: Model, said: Said, stated: Stated, values: list[int] | None) -> Window:
    """The error of a sum of doubles grows with its terms, which `values` gives a size."""
    scale = model.objective_scale
    cost, slack = stated.value * scale, stated.rounding * scale
    if said.doubles and model.objective is not None:
        size = max(abs(cost), Fraction(_magnitude(model.objective, values) if values else 0))
        if scale > 1 or size >= _EXACT_IN_A_DOUBLE or cost.denominator > 1:
            slack += Fraction(size * size_of(model.objective), _EXACT_IN_A_DOUBLE)
    return Window(cost - slack, cost + slack)


def _magnitude(x: Expr, values: list[int]) -> int:
    """Its value, if no term cancelled another."""
    if x.op not in ("add", "sub", "neg", "mul"):
        return abs(evaluate(x, values))
    sizes = [_magnitude(operand, values) for operand in x.args]
    return prod(sizes) if x.op == "mul" else sum(sizes)


def readings(model: Model, said: Said) -> Iterator[tuple[Model, Said]]:
    """The other ways in which a solver may have read the model, with what it then said."""
    models, outputs, scale = [model], [said], model.objective_scale
    if model.is_widened():
        models.append(read_bounded(Path(model.path), LITERAL))
        models[1].origins = model.origins
    if model.format == "xcsp3" and scale > 1 and not model.origins:  # others do not know the scale
        values = [Stated(x.value / scale, x.rounding / scale) for x in said.values]
        outputs.append(replace(said, values=values))
    yield from [(one, output) for one in models for output in outputs][1:]
