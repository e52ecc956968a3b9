"""Minimum correction sets, by one certified optimisation with a selector for each constraint."""

from collections.abc import Iterable
from functools import partial
from typing import assert_never

from veridic.audit.groups import Group, groups_of, reference
from veridic.audit.questions import (
    Answer,
    answer,
    is_total,
    unconstrained,
    variation,
    with_constraints,
)
from veridic.explanations import RepairResult
from veridic.observer import Observer
from veridic.verdicts import rounded_names
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import BOOLEAN
from veridic_model.source.expressions import (
    Expr,
    Lookup,
    call,
    const,
    var,
    variables_in,
)
from veridic_model.source.model import Constraint, Model
from veridic_model.source.printing import shown_solution
from veridic_model.source.reals import has_reals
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
    as_fact,
)
from veridic_model.source.scopes import operands

Global = (
    Extension
    | Distinct
    | DistinctLists
    | Automaton
    | Lex
    | Precedence
    | Channel
    | NoOverlap
    | Cumulative
    | Circuit
    | Routes
)


def _over(r: Global, new: dict[int, int]) -> Relation:
    """The same relation, over other variables."""

    def one(x: Expr) -> Expr:
        tick(1)
        if isinstance(x, Lookup):
            return Lookup(one(x.args[0]), x.constants)
        return var(new[x.value]) if x.op == "var" else Expr(x.op, each(x.args), x.value, x.domain)

    def each(xs: list[Expr]) -> list[Expr]:
        return [one(x) for x in xs]

    if isinstance(r, Extension):
        return Extension(each(r.scope), r.rows, r.supports)
    if isinstance(r, Distinct):
        return Distinct(each(r.scope), r.excepted)
    if isinstance(r, DistinctLists):
        return DistinctLists([*map(each, r.lists)], r.excepted)
    if isinstance(r, Automaton):
        return Automaton(each(r.scope), r.arcs, r.start, r.accepting)
    if isinstance(r, Lex):
        return Lex(each(r.smaller), each(r.larger), r.strict)
    if isinstance(r, Precedence):
        return Precedence(each(r.scope), r.chain, r.covered)
    if isinstance(r, Channel):
        return Channel(each(r.forward), each(r.backward))
    if isinstance(r, NoOverlap):
        origins, lengths = [*map(each, r.origins)], [*map(each, r.lengths)]
        return NoOverlap(origins, lengths, r.zero_ignored, each(r.present))
    if isinstance(r, Cumulative):
        return Cumulative(each(r.origins), each(r.lengths), each(r.heights), one(r.capacity))
    if isinstance(r, Circuit):
        return Circuit(each(r.successors))
    if isinstance(r, Routes):
        return Routes(r.count, [(tail, head, one(x)) for tail, head, x in r.arcs], r.depot)
    assert_never(r)


def _unless(dropped: Expr, fact: Expr) -> Relation:
    """What is dropped need not be defined, nor decided."""
    if is_total(fact):
        return Intension(call("or", dropped, fact))
    if has_reals(fact):
        return Intension(call("case", dropped, const(1), fact))
    return Intension(call("or", dropped, call("guard", fact)))


def _switched(question: Model, part: Relation, dropped: Expr) -> list[Relation]:
    """What holds unless `dropped`. A global holds of copies, which then equal their originals."""
    if isinstance(part, Intension | Clause | PseudoBoolean):
        return [_unless(dropped, as_fact(part))]
    copies = {
        x: question.declare(f"|copy {len(question.names)}", question.domains[x]).value
        for x in variables_in(Expr("", operands(part)))
    }
    ties = [_unless(dropped, call("eq", var(x), var(copy))) for x, copy in copies.items()]
    return [*ties, _over(part, copies)]


def _question(hard: set[int], groups: list[Group], hopeless: set[int], model: Model) -> Model:
    """Its constraints are the model's, in their order."""
    question = unconstrained(model)
    switches = [question.declare(f"|drop {k}", BOOLEAN) for k in range(len(groups))]
    users: dict[int, list[Expr]] = {}
    for group, switch in zip(groups, switches, strict=True):
        for index in group.whole - hard:
            users.setdefault(index, []).append(switch)
    constraints = model.constraints.copy()
    for index, own in sorted(users.items()):
        c, dropped = constraints[index], own[0] if len(own) == 1 else Expr("and", own)
        parts: list[Relation] = [Intension(dropped)]
        if index not in hopeless:
            parts = [one for part in c.parts for one in _switched(question, part, dropped)]
        constraints[index] = Constraint(c.kind, parts, c.line, c.name)
    question.objective, question.phases = Expr("add", switches), []
    return with_constraints(question, model, [], constraints)


def repair(
    model: Model, time_limit: float | None, observer: Observer, keep: Iterable[str | int] = ()
) -> tuple[list[int] | None, RepairResult]:
    """The constraints that are left, if a solution is known, and the result."""
    hard, groups = groups_of(model, keep)
    observer.stage("solve")
    hopeless: set[int] = set()  # constraints with no solution, not even over copies
    while True:
        found = answer(model, partial(_question, hard, groups, hopeless), time_limit)
        suspects = set(found.core if found.verdict.status == "UNSAT" else ()) - hard - hopeless
        new = {i for i in suspects if i < len(model.constraints) and _is_void(model, i, time_limit)}
        if not new:
            return _outcome(model, hard, groups, found)
        hopeless |= new


def _is_void(model: Model, index: int, time_limit: float | None) -> bool:
    return answer(model, lambda m: variation(m, [index]), time_limit).verdict.status == "UNSAT"


def _outcome(
    model: Model, hard: set[int], groups: list[Group], found: Answer
) -> tuple[list[int] | None, RepairResult]:
    verdict, bound = found.verdict, None if found.bound is None else int(found.bound)
    if found.values is None:
        clash = verdict.status == "UNSAT"
        reason = (
            "the constraints that must stay have no solution"
            if clash
            else "no repair was found in time"
        )
        return None, RepairResult(status=verdict.status, verified=False, bound=bound, reason=reason)
    values = found.values[: len(model.names)] + found.values[-1:] * bool(model.reals)
    violated = set(model.violated(values))
    dropped = [group for group in groups if not violated.isdisjoint(group.whole)]
    left = hard.union(*(group.whole for group in groups if violated.isdisjoint(group.whole)))
    if not violated.isdisjoint(left) or len(dropped) > (found.objective or 0):
        raise ProofError("solver fault: the repair breaks a constraint that it does not drop")
    least = len(dropped) == bound
    return sorted(left), RepairResult(
        status="OPTIMUM" if least else "SAT",
        verified=least,
        dropped=tuple(reference(model, group.own[0]) for group in dropped),
        bound=bound,
        rounded=rounded_names(model, values),
        solution=shown_solution(model, values),
        reason=None if least else "it is not proved that fewer would not do",
    )
