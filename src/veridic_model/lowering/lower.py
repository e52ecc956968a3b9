"""Rewrites a model into the kernel."""

from typing import assert_never

from veridic_model.kernel.constraints import Kernel
from veridic_model.lowering import globals as rules
from veridic_model.lowering import limbs
from veridic_model.lowering.aliases import find_aliases
from veridic_model.lowering.automata import post_automaton
from veridic_model.lowering.builder import Builder, TooWide
from veridic_model.lowering.costs import lower_cost
from veridic_model.lowering.decompositions import as_expression
from veridic_model.lowering.distinct import post_distinct
from veridic_model.lowering.general import General, require_general
from veridic_model.lowering.quantities import Quantities
from veridic_model.lowering.scheduling import projections, width
from veridic_model.lowering.sums import constant
from veridic_model.lowering.terms import Terms
from veridic_model.runtime.errors import InputError, located
from veridic_model.runtime.limits import NARROW
from veridic_model.source.expressions import member, var
from veridic_model.source.model import Model
from veridic_model.source.reals import has_reals
from veridic_model.source.relations import (
    Automaton,
    Channel,
    Circuit,
    Cumulative,
    Distinct,
    DistinctLists,
    Extension,
    Intension,
    Lex,
    NoOverlap,
    Precedence,
    PseudoBoolean,
    Relation,
)
from veridic_model.source.scopes import operands


def lower(model: Model, exact: bool = False) -> Kernel:
    """The kernel's solutions match the model's one to one. Only `model.rules` steers it.

    Unbounded integers keep to their box unless the kernel is `exact`, as it is with real numbers.
    """
    b = Builder()
    b.kernel.exact = exact = model.is_real or (exact and len(model.narrowed) > 0)
    if exact or model.format in ("mps", "lp", "smtlib") or model.penalties:
        require_general(model)
    terms = _terms(model, b)
    general = General(Quantities(b), terms.any_source)
    aliases = find_aliases(model, exact)
    _declare(model, general, {variable for variable, _, _ in aliases})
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
                    if not _is_lowered_plainly(model, terms, part):
                        require_general(model)
                        general.require(as_expression(b, part))
        terms.finish()
        terms.begin(-1)
        lower_cost(model, terms, general)
    except InputError as error:
        raise located(error, model.describe(b.origin)) from None
    if model.misread:
        _mark_misread(model, b.kernel)
    if model.wrong_bound:
        b.kernel.misread[0] = (
            f"the proof rests on a wrong bound, which lowering {model.rules.version} inferred "
            f"for {model.wrong_bound}: solve the model again"
        )
    return b.kernel


def _terms(model: Model, b: Builder) -> Terms:
    if not model.rules.earlier:
        return Terms(model, b)
    from veridic_model.lowering.earlier.terms import EarlierTerms

    return EarlierTerms(model, b)


def _is_lowered_plainly(model: Model, terms: Terms, part: Relation) -> bool:
    """Tries the rules for ordinary integers, and leaves no trace if they do not suffice."""
    if model.is_real and any(has_reals(x) for x in operands(part)):
        return False
    mark = terms.b.mark()
    try:
        _lower_relation(terms, part)
    except TooWide:
        terms.b.undo(mark)
        terms.begin(terms.b.origin)
        return False
    return True


def _mark_misread(model: Model, kernel: Kernel) -> None:
    origins = [[-1], *[[c.origin] for c in kernel.constraints]]
    for index, further in kernel.further_origins.items():
        origins[index + 1] += further
    for number, sources in enumerate(origins):
        for origin in sources:
            if origin in model.misread:
                cause = f"{model.describe(origin)}: {model.misread[origin]}"
                kernel.misread[number] = f"the proof rests on a misreading of {cause}"


def _declare(model: Model, general: General, aliased: set[int]) -> None:
    b, kernel = general.b, general.b.kernel
    for index, domain in enumerate(model.domains):
        name = model.names[index]
        try:
            if kernel.exact and index in model.ranges:
                x = general.q.on_axis(model.ranges[index], index not in model.reals, name)
            elif domain.size and max(-domain.lo, domain.hi) > NARROW:
                require_general(model)
                b.check_limit(domain.lo, domain.hi)
                wide = limbs.integer(b, domain.lo, domain.hi, name)
                kernel.source_limbs[index] = (
                    wide.constant,
                    [(w, y) for y, w in wide.terms.items()],
                )
                x = min(wide.terms)
            else:
                x = -1 if index in aliased else b.variable(domain, name)
            kernel.source_variables.append(x)
            if index in kernel.source_limbs and domain.has_holes:
                general.require(member(var(index), domain))
        except InputError as error:
            raise located(error, f"{model.path}: variable {name}") from None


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
        t.extension(r)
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
        t.no_overlap(r, origins, lengths)
        projected = t.rules.projects_rectangles and not r.present
        for k in projections(b, origins, lengths) if projected else []:
            sides = [box[1 - k] for box in lengths]
            room = width(b, [box[1 - k] for box in origins], sides)
            t.cumulative([box[k] for box in origins], [box[k] for box in lengths], sides, room)
    elif isinstance(r, Cumulative):
        starts, durations = t.numbers(r.origins), t.numbers(r.lengths)
        t.cumulative(starts, durations, t.numbers(r.heights), t.number(r.capacity))
    elif isinstance(r, Circuit):
        rules.post_circuit(b, t.views(r.successors))
    else:
        assert_never(r)
