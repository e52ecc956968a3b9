"""The variables that a source constraint mentions."""

from typing import assert_never

from veridic_model.source.expressions import Expr, var, variables_in
from veridic_model.source.model import Model
from veridic_model.source.relations import (
    Automaton,
    Channel,
    Circuit,
    Clause,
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
    Routes,
)


def operands(r: Relation) -> list[Expr]:
    if isinstance(r, Intension):
        return [r.expr]
    if isinstance(r, Clause):
        return [var(abs(int(n)) - 1) for n in r.literals]
    if isinstance(r, PseudoBoolean):
        return [var(index) for index in r.variables]
    if isinstance(r, (Extension, Distinct, Automaton, Precedence)):
        return r.scope
    if isinstance(r, DistinctLists):
        return [x for row in r.lists for x in row]
    if isinstance(r, Lex):
        return r.smaller + r.larger
    if isinstance(r, Channel):
        return r.forward + r.backward
    if isinstance(r, NoOverlap):
        return [x for box in r.origins + r.lengths for x in box] + r.present
    if isinstance(r, Cumulative):
        return r.origins + r.lengths + r.heights + [r.capacity]
    if isinstance(r, Circuit):
        return r.successors
    if isinstance(r, Routes):
        return [x for _, _, x in r.arcs]
    assert_never(r)


def variables_of(model: Model, index: int) -> list[int]:
    """Those of constraint `index`; -1 is the objective."""
    if index < 0:
        return [] if model.objective is None else variables_in(model.objective)
    parts = model.constraints[index].parts
    return variables_in(Expr("", [x for part in parts for x in operands(part)]))
