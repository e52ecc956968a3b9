"""The fewest constraints to drop: one certified optimisation, in which each has a switch."""

from collections.abc import Iterable
from typing import assert_never

from veridic.audit.questions import (
    Answer,
    answer,
    definitions_of,
    groups_of,
    reference,
    selected,
    variation,
)
from veridic.observer import Observer
from veridic.results import RepairResult
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import BOOLEAN
from veridic_model.source.expressions import Expr, call, const, var, weighted_sum
from veridic_model.source.model import Constraint, Model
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
from veridic_model.source.scopes import variables_of

_PARTIAL = ("div", "mod", "pow", "element", "case")  # operators that may be undefined


def _is_total(x: Expr) -> bool:
    return x.op not in _PARTIAL and all(map(_is_total, x.args))


def _as_fact(part: Relation) -> Expr | None:
    if isinstance(part, PseudoBoolean):
        total = weighted_sum([*map(const, part.weights)], [*map(var, part.variables)])
        return call("ge", total, const(part.degree))
    return part.expr if isinstance(part, Intension) and _is_total(part.expr) else None


def _over(r: Relation, new: dict[int, int]) -> Relation:
    """The same relation, over other variables."""

    def one(x: Expr) -> Expr:
        tick(1)
        return var(new[x.value]) if x.op == "var" else Expr(x.op, each(x.args), x.value, x.domain)

    def each(xs: list[Expr]) -> list[Expr]:
        return [one(x) for x in xs]

    if isinstance(r, Intension):
        return Intension(one(r.expr))
    if isinstance(r, PseudoBoolean):
        return PseudoBoolean(r.weights, [new[x] for x in r.variables], r.degree)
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
        return NoOverlap([*map(each, r.origins)], [*map(each, r.lengths)], r.zero_ignored)
    if isinstance(r, Resource):
        return Resource(each(r.origins), each(r.lengths), each(r.heights), one(r.capacity))
    if isinstance(r, Tour):
        return Tour(each(r.successors))
    assert_never(r)


def _switch(question: Model, model: Model, index: int, dropped: Expr) -> list[Relation]:
    """What holds unless `dropped`. A global holds of copies, which then equal their originals."""
    parts = model.constraints[index].parts
    facts = [_as_fact(part) for part in parts]
    if all(one is not None for one in facts):
        return [Intension(call("or", dropped, one)) for one in facts if one is not None]
    scope = variables_of(model, index)
    copies = {
        x: question.declare(f"{model.names[x]} in {index}", model.domains[x]).value for x in scope
    }
    ties = [Intension(call("or", dropped, call("eq", var(x), var(copies[x])))) for x in scope]
    return [*ties, *[_over(part, copies) for part in parts]]


def _question(model: Model, hard: list[int], groups: list[list[int]], hopeless: set[int]) -> Model:
    question = variation(model, hard)
    question.names, question.domains, question.phases = model.names.copy(), model.domains.copy(), []
    switches = [question.declare(f"drop {k}", BOOLEAN) for k in range(len(groups))]
    for group, dropped in zip(groups, switches, strict=True):
        for index in group:
            parts = (
                [Intension(dropped)]
                if index in hopeless
                else _switch(question, model, index, dropped)
            )
            question.add(
                Constraint(f"switch {index}", [*parts], model.constraints[index].line, None)
            )
    question.objective, question.objective_scale = Expr("add", switches), 1
    return question


def repair(
    model: Model, time_limit: float | None, observer: Observer, keep: Iterable[str | int] = ()
) -> tuple[list[int] | None, RepairResult]:
    """The constraints that are left, if a solution is known, and the result."""
    # Without the constraints that bound a variable, its range would be a guess.
    kept = selected(model, keep) | definitions_of(model) | set(model.bounding)
    groups = [rest for group in groups_of(model) if (rest := [i for i in group if i not in kept])]
    observer.stage("solve")
    hopeless: set[int] = set()  # constraints with no solution, not even over copies
    while True:
        question = _question(model, sorted(kept), groups, hopeless)
        found = answer(question, time_limit)
        kinds = [question.constraints[k].kind.split() for k in found.core]
        suspects = [int(kind[1]) for kind in kinds if kind[0] == "switch"]
        new = {
            i
            for i in suspects
            if found.verdict.status == "UNSAT" and _has_no_solution(model, i, time_limit)
        }
        if new <= hopeless:
            return _outcome(model, groups, found)
        hopeless |= new


def _has_no_solution(model: Model, index: int, time_limit: float | None) -> bool:
    return answer(variation(model, [index]), time_limit).verdict.status == "UNSAT"


def _outcome(
    model: Model, groups: list[list[int]], found: Answer
) -> tuple[list[int] | None, RepairResult]:
    verdict, bound = (
        found.verdict,
        None if found.verdict.bound is None else int(found.verdict.bound),
    )
    if found.values is None:
        clash = verdict.status == "UNSAT"
        reason = (
            "the constraints that must stay have no solution"
            if clash
            else "no repair was found in time"
        )
        return None, RepairResult(status=verdict.status, verified=False, bound=bound, reason=reason)
    values = found.values[: len(model.names)]
    violated = set(model.violated(values))
    dropped = [group for group in groups if violated.intersection(group)]
    gone = {index for group in dropped for index in group}
    if not violated <= gone or len(dropped) > (verdict.objective or 0):
        raise ProofError("solver fault: the repair breaks a constraint that it does not drop")
    least = len(dropped) == bound
    return [i for i in range(len(model.constraints)) if i not in gone], RepairResult(
        status="OPTIMUM" if least else "SAT",
        verified=least,
        dropped=tuple(reference(model, group[0]) for group in dropped),
        bound=bound,
        solution=model.named(values),
        reason=None if least else "it is not proved that fewer would not do",
    )
