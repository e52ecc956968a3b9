"""Lowerings 1 and 2. Each constraint tries the rules for narrow integers, and then the general."""

from veridic_model.kernel.constraints import Kernel
from veridic_model.kernel.sums import constant
from veridic_model.lowering import costs
from veridic_model.lowering.builder import TooWide
from veridic_model.lowering.earlier import globals as rules
from veridic_model.lowering.earlier import scheduling
from veridic_model.lowering.earlier.aliases import find_aliases
from veridic_model.lowering.earlier.automata import post_automaton
from veridic_model.lowering.earlier.builder import EarlierBuilder
from veridic_model.lowering.earlier.cliques import recover_cliques
from veridic_model.lowering.earlier.decompositions import as_expression
from veridic_model.lowering.earlier.diagrams import Diagrams
from veridic_model.lowering.earlier.general import General
from veridic_model.lowering.earlier.tables import post_supports
from veridic_model.lowering.earlier.terms import Terms
from veridic_model.lowering.globals import post_circuit, post_conflicts
from veridic_model.runtime.errors import AmbiguityError, InputError, located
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


def _require_general(model: Model) -> None:
    if model.rules.version == 1:
        raise AmbiguityError("lowering 1 had no kernel for this model")


def lower_earlier(model: Model, exact: bool) -> Kernel:
    b = EarlierBuilder()
    b.kernel.exact = exact
    if exact or model.format in ("mps", "lp", "smtlib") or model.penalties:
        _require_general(model)
    general, diagrams = General(b), Diagrams()
    terms, aliases = Terms(model, b, general), find_aliases(model, exact)
    aliased = {variable for variable, _, _ in aliases}
    for index, domain in enumerate(model.domains):
        b.kernel.source_variables.append(
            -1 if index in aliased else general.q.declare(model, index)
        )
        if index in b.kernel.source_limbs:
            _require_general(model)
            if domain.has_holes:
                general.require(member(var(index), domain))
    try:
        for variable, meaning, index in aliases:
            terms.begin(index)
            b.kernel.source_atoms[variable] = terms.truth(meaning)
            b.kernel.definitions.append(index)
        absorbed = set(b.kernel.definitions)
        for index, constraint in enumerate(model.constraints):
            terms.begin(index)
            for part in [] if index in absorbed else constraint.parts:
                if isinstance(part, NoOverlap) and part.present:
                    raise InputError(f"lowering {model.rules.version} has no optional tasks")
                if not _is_lowered_plainly(model, terms, diagrams, part):
                    _require_general(model)
                    general.require(as_expression(b, part))
        recover_cliques(b)
        terms.begin(-1)
        _lower_cost(model, terms, general)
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


def _lower_cost(model: Model, terms: Terms, general: General) -> None:
    b, mark = terms.b, terms.b.mark()
    if model.objective is None:
        return
    if not b.kernel.exact:
        try:
            costs.lower_narrow(b, model, model.objective, terms.number)
            return
        except TooWide:
            _require_general(model)
            b.undo(mark)
    value = general.value(model.objective)
    general.settle()
    costs.lower_wide(general.q, model, value)


def _is_lowered_plainly(model: Model, terms: Terms, diagrams: Diagrams, part: Relation) -> bool:
    """Tries the rules for ordinary integers, and leaves no trace if they do not suffice."""
    if model.is_real and any(has_reals(x) for x in operands(part)):
        return False
    mark = terms.b.mark()
    try:
        _lower_relation(model, terms, diagrams, part)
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


def _lower_relation(model: Model, t: Terms, diagrams: Diagrams, r: Relation) -> None:
    b = t.b
    if isinstance(r, Intension):
        t.require(r.expr)
    elif isinstance(r, PseudoBoolean):
        shortfall = constant(r.degree)
        for i, variable in enumerate(r.variables):
            shortfall.include(t.source(variable), -r.weights[i])
        b.post_le(shortfall)
    elif isinstance(r, Extension):
        diagram = diagrams.of(r) if model.rules.version == 2 else None
        if diagram is not None:
            post_automaton(b, diagram, t.views(r.scope))
        else:
            (post_supports if r.supports else post_conflicts)(b, t.views(r.scope), r.rows)
    elif isinstance(r, Distinct):
        b.post_distinct(t.views(r.scope), r.excepted)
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
        scheduling.post_no_overlap(b, origins, lengths, r.zero_ignored)
        if model.rules.version == 2:
            scheduling.post_projections(b, origins, lengths)
    elif isinstance(r, Cumulative):
        starts, durations = t.numbers(r.origins), t.numbers(r.lengths)
        scheduling.post_cumulative(b, starts, durations, t.numbers(r.heights), t.number(r.capacity))
    elif isinstance(r, Circuit):
        post_circuit(b, t.views(r.successors))
    else:
        raise AmbiguityError(f"lowering {model.rules.version} had no routes")
