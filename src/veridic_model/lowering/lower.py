"""Rewrites a model into the kernel."""

from contextlib import suppress

from veridic_model.kernel.atoms import GE, LT, TRUE, atom
from veridic_model.kernel.constraints import Kernel
from veridic_model.kernel.sums import constant
from veridic_model.lowering import costs
from veridic_model.lowering import globals as rules
from veridic_model.lowering.builder import Builder, TooWide
from veridic_model.lowering.decompositions import as_expression
from veridic_model.lowering.expressions import Expressions, Operands
from veridic_model.lowering.operators import Operators
from veridic_model.lowering.quantities import Quantities, Quantity
from veridic_model.runtime.errors import InputError, located
from veridic_model.source import relations as source
from veridic_model.source.domain import EMPTY
from veridic_model.source.expressions import Expr, member, var
from veridic_model.source.model import Model
from veridic_model.source.scopes import operands


def lower(model: Model, exact: bool = False) -> Kernel:
    """The kernel's solutions match the model's one to one. Only `model.rules` steers it.

    Unbounded integers keep to their box unless the kernel is `exact`, as it is with real numbers.
    """
    exact = model.is_real or (exact and len(model.narrowed) > 0)
    if model.rules.earlier:
        from veridic_model.lowering.earlier.lower import lower_earlier

        return lower_earlier(model, exact)
    b = Builder()
    e, b.kernel.exact = Expressions(Operators(Quantities(b))), exact
    for index, domain in enumerate(model.domains):
        b.kernel.source_variables.append(e.q.declare(model, index))
        if index in b.kernel.source_limbs and domain.has_holes:
            e.require(member(var(index), domain))
    try:
        for index, constraint in enumerate(model.constraints):
            b.origin = index
            for part in constraint.parts:
                _lower_relation(e, part)
        b.origin = -1
        if model.objective is not None:
            _lower_cost(e, model, model.objective)
    except InputError as error:
        raise located(error, model.describe(b.origin)) from None
    return b.kernel


def _lower_cost(e: Expressions, model: Model, objective: Expr) -> None:
    given = Operands(e, [objective, *[level for _, level in model.levels]])
    if not e.b.kernel.exact:
        with suppress(TooWide):
            costs.lower_narrow(e.b, model, objective, given.sum)
    if e.b.kernel.cost is None:
        costs.lower_wide(e.q, model, given.values[objective])


def _lower_relation(e: Expressions, r: source.Relation) -> None:
    if isinstance(r, source.Intension) and r.expr.op == "ne" and len(r.expr.args) > 2:
        r = source.Distinct(r.expr.args, EMPTY)
    if isinstance(r, source.Clause):  # among Booleans alone, the nth is the kernel's variable n
        e.b.nogood([atom(n, LT, 1) if n > 0 else atom(-n, GE, 1) for n in r.literals])
    elif isinstance(r, source.PseudoBoolean):
        shortfall = constant(r.degree)
        for i, variable in enumerate(r.variables):
            shortfall.include(e.source(variable), -r.weights[i])
        e.q.post(Quantity(shortfall), False)
    elif isinstance(r, source.Intension) or not _has_kind(e.b, r, Operands(e, operands(r))):
        e.require(as_expression(e.b, r))


def _has_kind(b: Builder, r: source.Relation, given: Operands) -> bool:
    """Posts that kind. If it cannot, what it has posted follows from the relation."""
    try:
        if isinstance(r, source.Extension):
            post = rules.post_supports if r.supports else rules.post_conflicts
            post(b, given.views(r.scope), r.rows)
        elif isinstance(r, source.Distinct):
            b.post_distinct(given.views(r.scope), r.excepted)
        elif isinstance(r, source.Automaton):
            rules.post_automaton(b, r, given.views(r.scope))
        elif isinstance(r, source.NoOverlap):
            at, sizes = [given.sums(x) for x in r.origins], [given.sums(x) for x in r.lengths]
            present = [b.is_zero(x) ^ 1 for x in given.sums(r.present)] or [TRUE] * len(at)
            for i, box in enumerate(sizes if r.zero_ignored else []):
                present[i] = b.all_of([present[i], *[b.is_zero(x) ^ 1 for x in box]])
            rules.post_no_overlap(b, at, sizes, present)
        elif isinstance(r, source.Cumulative):
            starts, lengths, heights = [given.sums(x) for x in (r.origins, r.lengths, r.heights)]
            rules.post_cumulative(b, starts, lengths, heights, given.sum(r.capacity))
        elif isinstance(r, source.Circuit):
            rules.post_circuit(b, given.views(r.successors))
        elif isinstance(r, source.Routes):
            rules.post_routes(b, r, [b.is_zero(x) ^ 1 for x in given.sums(operands(r))])
        else:
            return False
    except TooWide:
        return False
    return True
