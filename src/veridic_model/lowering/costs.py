"""Lowers the objective: to one view, or to several levels if no one variable can hold it."""

from typing import Final

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import View
from veridic_model.lowering import limbs
from veridic_model.lowering.builder import Builder, TooWide
from veridic_model.lowering.general import General, require_general
from veridic_model.lowering.quantities import Quantity, minus, negated
from veridic_model.lowering.sums import Sum, of_variable
from veridic_model.lowering.terms import Terms
from veridic_model.runtime.limits import NARROW, exceeded
from veridic_model.source.domain import span
from veridic_model.source.expressions import Expr
from veridic_model.source.model import Model
from veridic_model.source.ranges import range_of

_MOST_BITS: Final = 512


def lower_cost(model: Model, terms: Terms, general: General) -> None:
    b, objective = terms.b, model.objective
    if objective is None:
        return
    mark = b.mark()
    if not b.kernel.exact:
        try:
            _lower_plainly(model, terms, objective)
            return
        except TooWide:
            require_general(model)
            b.undo(mark)
    value = general.value(objective)
    general.settle()
    value = negated(value) if model.maximise else value
    if b.kernel.exact:
        q = general.q
        cost = q.on_axis(q.range_of(value), q.is_integral(value), "the cost")
        q.post_zero(minus(value, Quantity(of_variable(cost))))
        b.kernel.cost = View(1, cost, 0)
    else:
        _lower_in_limbs(b, value.top)


def _lower_plainly(model: Model, terms: Terms, objective: Expr) -> None:
    kernel = terms.b.kernel
    lo, hi = range_of(objective, model.domains, {}) if model.levels else (0, 0)
    if max(-lo, hi) > NARROW:
        kernel.levels = [(weight, _lower_level(terms, model, x)) for weight, x in model.levels]
        kernel.cost = kernel.levels[0][1]
    else:
        cost = _lower_objective(terms, objective, model.format == "opb")
        kernel.cost = cost.negated() if model.maximise else cost


def _lower_in_limbs(b: Builder, value: Sum) -> None:
    if max(-b.lo(value), b.hi(value)).bit_length() > _MOST_BITS:
        raise exceeded("integer", f"an objective of over {_MOST_BITS} bits")
    cost = limbs.integer(b, b.lo(value), b.hi(value), "", limbs.COARSE)
    limbs.post_eq(b, value.minus(cost))
    levels = [(w, View(1, x, cost.constant if w == 1 else 0)) for x, w in cost.terms.items()]
    b.kernel.cost, b.kernel.levels = levels[0][1], levels if len(levels) > 1 else []


def _lower_level(terms: Terms, model: Model, level: Expr) -> View:
    """Its domain is within the range from which the reader took the weights."""
    b, value = terms.b, terms.number(level)
    lo, hi = range_of(level, model.domains, {})
    if b.lo(value) < lo or b.hi(value) > hi:
        own = b.sum_of(b.variable(span(lo, hi)))
        b.post_eq(value.minus(own))
        value = own
    return b.as_view(value).negated() if model.maximise else b.as_view(value)


def _lower_objective(terms: Terms, objective: Expr, verbatim: bool) -> View:
    b, value = terms.b, terms.number(objective)
    if not verbatim or not value.terms:
        return b.as_view(value)
    # The exporter stands the objective's own terms in for this variable, so nothing is simplified.
    variable = b.variable(span(b.lo(value), b.hi(value)))
    gap = value.minus(b.sum_of(variable))
    b.linear(TRUE, gap, False)
    b.linear(TRUE, gap.times(-1), False)
    return View(1, variable, 0)
