"""Lowers the objective: to one view, or to several levels if no one variable can hold it."""

from collections.abc import Callable
from typing import Final

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import View
from veridic_model.kernel.sums import Sum, of_variable
from veridic_model.lowering import limbs
from veridic_model.lowering.builder import Builder
from veridic_model.lowering.quantities import Quantities, Quantity, minus, negated
from veridic_model.runtime.limits import NARROW, exceeded
from veridic_model.source.domain import span
from veridic_model.source.expressions import Expr
from veridic_model.source.model import Model
from veridic_model.source.ranges import range_of

_MOST_BITS: Final = 512


def lower_narrow(b: Builder, model: Model, objective: Expr, sum_of: Callable[[Expr], Sum]) -> None:
    """Raises TooWide unless one variable holds the objective, or one holds each of its levels."""
    lo, hi = range_of(objective, model.domains, {}) if model.levels else (0, 0)
    if max(-lo, hi) > NARROW:
        b.kernel.levels = [(w, _level(b, model, x, sum_of(x))) for w, x in model.levels]
        b.kernel.cost = b.kernel.levels[0][1]
        return
    value = sum_of(objective)
    if model.format == "opb" and value.terms:
        # The exporter stands the objective's terms in for this variable, so nothing is simplified.
        own = of_variable(b.variable(span(b.lo(value), b.hi(value))))
        b.linear(TRUE, value.minus(own), False)
        b.linear(TRUE, value.minus(own).times(-1), False)
        value = own
    b.kernel.cost = b.as_view(value).negated() if model.maximise else b.as_view(value)


def _level(b: Builder, model: Model, level: Expr, value: Sum) -> View:
    """Its domain is within the range from which the reader took the weights."""
    lo, hi = range_of(level, model.domains, {})
    if b.lo(value) < lo or b.hi(value) > hi:
        own = b.sum_of(b.variable(span(lo, hi)))
        b.post_eq(value.minus(own))
        value = own
    return b.as_view(value).negated() if model.maximise else b.as_view(value)


def lower_wide(q: Quantities, model: Model, objective: Quantity) -> None:
    """On an axis, or in limbs."""
    b, value = q.b, negated(objective) if model.maximise else objective
    if b.kernel.exact:
        x = q.on_axis(q.range_of(value), q.is_integral(value), "the cost")
        q.post_zero(minus(value, Quantity(of_variable(x))))
        b.kernel.cost = View(1, x, 0)
        return
    lo, hi = b.lo(value.top), b.hi(value.top)
    if max(-lo, hi).bit_length() > _MOST_BITS:
        raise exceeded("integer", f"an objective of over {_MOST_BITS} bits")
    cost = limbs.integer(b, lo, hi, "", limbs.COARSE)
    limbs.post_eq(b, value.top.minus(cost))
    levels = [(w, View(1, x, cost.constant if w == 1 else 0)) for x, w in cost.terms.items()]
    b.kernel.cost, b.kernel.levels = levels[0][1], levels if len(levels) > 1 else []
