"""Rewrites a model into the kernel."""

from typing import assert_never

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import Kernel, View
from veridic_model.lowering import globals as rules
from veridic_model.lowering.aliases import find_aliases
from veridic_model.lowering.automata import post_automaton
from veridic_model.lowering.builder import Builder
from veridic_model.lowering.distinct import post_distinct, recover_cliques
from veridic_model.lowering.sums import constant
from veridic_model.lowering.tables import post_conflicts, post_supports
from veridic_model.lowering.terms import Terms
from veridic_model.runtime.errors import InputError, located
from veridic_model.runtime.limits import CEILINGS
from veridic_model.source.domain import span
from veridic_model.source.expressions import Expr
from veridic_model.source.model import Model
from veridic_model.source.ranges import range_of
from veridic_model.source.relations import (
    Automaton,
    Channel,
    Distinct,
    DistinctLists,
    Extension,
    Intension,
    Lex,
    NoOverlap,
    Precedence,
    PseudoBoolean,
    Relation,
    Resource,
    Tour,
)


def lower(model: Model) -> Kernel:
    """The kernel's solutions match the model's one to one. Only `model.rules` steers it."""
    b = Builder()
    terms = Terms(model, b)
    aliases = find_aliases(model)
    _declare(model, b, {variable for variable, _, _ in aliases})
    try:
        for variable, meaning, index in aliases:
            terms.begin(index)
            b.kernel.source_atoms[variable] = terms.truth(meaning)
            b.kernel.definitions.append(index)
        absorbed = set(b.kernel.definitions)
        for index, constraint in enumerate(model.constraints):
            if index not in absorbed:
                terms.begin(index)
                for part in constraint.parts:
                    _lower_relation(terms, part)
        recover_cliques(b)
        terms.begin(-1)
        if _is_too_wide(model):
            b.kernel.levels = [
                (weight, _lower_level(terms, model, x)) for weight, x in model.levels
            ]
            b.kernel.cost = b.kernel.levels[0][1]
        elif model.objective is not None:
            cost = _lower_objective(terms, model.objective, model.format == "opb")
            b.kernel.cost = cost.negated() if model.maximise else cost
    except InputError as error:
        raise located(error, model.describe(b.origin)) from None
    if model.misread:
        _mark_misread(model, b.kernel)
    return b.kernel


def _mark_misread(model: Model, kernel: Kernel) -> None:
    origins = [[-1], *[[c.origin] for c in kernel.constraints]]
    for index, further in kernel.further_origins.items():
        origins[index + 1] += further
    for number, sources in enumerate(origins):
        for origin in sources:
            if origin in model.misread:
                cause = f"{model.describe(origin)}: {model.misread[origin]}"
                kernel.misread[number] = f"the proof rests on a misreading of {cause}"


def _declare(model: Model, b: Builder, aliased: set[int]) -> None:
    for index, domain in enumerate(model.domains):
        name = model.names[index]
        try:
            b.kernel.source_variables.append(-1 if index in aliased else b.variable(domain, name))
        except InputError as error:
            raise located(error, f"{model.path}: variable {name}") from None


def _is_too_wide(model: Model) -> bool:
    if not model.levels or model.objective is None:
        return False
    lo, hi = range_of(model.objective, model.domains, {})
    return max(-lo, hi) > CEILINGS["integer"]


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


def _lower_relation(t: Terms, r: Relation) -> None:
    b = t.b
    if isinstance(r, Intension):
        t.require(r.expr)
    elif isinstance(r, PseudoBoolean):
        shortfall = constant(r.degree)
        for i, variable in enumerate(r.variables):
            shortfall.include(t.source(variable), -r.weights[i])
        b.post_le(shortfall)
    elif isinstance(r, Extension):
        if r.supports:
            post_supports(b, t.views(r.scope), r.rows)
        else:
            post_conflicts(b, t.views(r.scope), r.rows)
    elif isinstance(r, Distinct):
        post_distinct(b, t.views(r.scope), r.excepted)
    elif isinstance(r, DistinctLists):
        rules.post_distinct_lists(b, [t.numbers(row) for row in r.lists], r.excepted)
    elif isinstance(r, Automaton):
        post_automaton(b, r, t.views(r.scope))
    elif isinstance(r, Lex):
        rules.post_lex(b, t.numbers(r.smaller), t.numbers(r.larger), r.strict)
    elif isinstance(r, Precedence):
        rules.post_precedence(b, t.views(r.scope), r.chain, r.covered)
    elif isinstance(r, Channel):
        rules.post_channel(b, t.views(r.forward), t.views(r.backward))
    elif isinstance(r, NoOverlap):
        origins, lengths = [t.numbers(x) for x in r.origins], [t.numbers(x) for x in r.lengths]
        rules.post_no_overlap(b, origins, lengths, r.zero_ignored)
    elif isinstance(r, Resource):
        starts, durations = t.numbers(r.origins), t.numbers(r.lengths)
        rules.post_cumulative(b, starts, durations, t.numbers(r.heights), t.number(r.capacity))
    elif isinstance(r, Tour):
        rules.post_tour(b, t.views(r.successors))
    else:
        assert_never(r)
