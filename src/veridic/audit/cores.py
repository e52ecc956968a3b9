"""Unsatisfiable cores, and their minimisation."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from veridic.artifacts.proofs import Opened
from veridic.audit.groups import Group, groups_of, reference
from veridic.audit.questions import Answer, answer, answer_in, better_than, unbroken, variation
from veridic.explanations import CoreResult
from veridic.observer import Observer
from veridic.pipeline.checking import checked
from veridic.results import CheckResult
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Model
from veridic_model.source.printing import shown_solution


def explain(
    model: Model,
    minimal: bool,
    time_limit: float | None,
    observer: Observer,
    keep: Iterable[str | int] = (),
    proof: Opened | None = None,
) -> tuple[list[int] | None, CoreResult]:
    """The core's constraints, if there is one, with those to `keep`, which it does not list.

    It is read off `proof`, if one is given; there, a bound alone has a core too.
    """
    given, groups = groups_of(model, keep)
    observer.stage("solve")
    if proof is None:
        found = answer(model, None, time_limit)
    else:
        plain = unbroken(*checked(proof), time_limit)
        found = answer_in(*plain, True) if plain else Answer(CheckResult(verified=False))
    verdict = found.verdict
    result = CoreResult(
        status=verdict.status,
        objective=verdict.objective,
        bound=verdict.bound,
        verified=verdict.verified,
    )
    if verdict.status not in ("UNSAT", "OPTIMUM") and (proof is None or verdict.bound is None):
        solved = verdict.status == "SAT" and model.objective is None
        why = "the model has a solution" if solved else "neither UNSAT nor an optimum was proven"
        return None, replace(result, reason=f"no core: {why}")
    core = _covering(groups, set(found.core) - given)
    if minimal:
        bound = None if verdict.status == "UNSAT" else found.bound
        core, witnesses = _minimised(model, bound, core, given, time_limit, observer)
        named = tuple(None if one is None else shown_solution(model, one) for one in witnesses)
        result = replace(result, minimal=None not in witnesses, witnesses=named)
    result = replace(
        result,
        core=tuple(reference(model, group.own[0]) for group in core),
        reason=None if core else "the declarations, and what must stay, show it by themselves",
    )
    return sorted(given.union(*(group.whole for group in core))), result


def _covering(groups: list[Group], used: set[int]) -> list[Group]:
    """Those that are used, and for a definition that is used, one that rests on it."""
    chosen = {k for k, group in enumerate(groups) if not used.isdisjoint(group.own)}
    missing = used.difference(*(groups[k].whole for k in chosen))
    for k, group in enumerate(groups):
        if not missing.isdisjoint(group.whole):
            chosen.add(k)
            missing -= group.whole
    return [groups[k] for k in sorted(chosen)]


def _beating(bound: Rational | None, keep: list[int], model: Model) -> Model:
    return variation(model, keep, *([] if bound is None else [better_than(model, bound)]))


def _minimised(
    model: Model,
    bound: Rational | None,
    core: list[Group],
    given: set[int],
    time_limit: float | None,
    observer: Observer,
) -> tuple[list[Group], list[list[int] | None]]:
    """Leaves out each member in turn. A witness satisfies all of the core but its member."""
    report = observer.stage("minimise")
    witnesses: dict[int, list[int] | None] = {}
    while (member := next((one for one in core if one.own[0] not in witnesses), None)) is not None:
        report(min(len(witnesses) / len(core), 1))
        others = [group for group in core if group is not member]
        rest = sorted(given.union(*(group.whole for group in others)))
        without = answer(model, partial(_beating, bound, rest), time_limit)
        witnesses[member.own[0]] = without.values
        if without.verdict.status == "UNSAT":
            core = _covering(others, {rest[k] for k in without.core if k < len(rest)} - given)
    return core, [witnesses[group.own[0]] for group in core]
