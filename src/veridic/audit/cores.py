"""Why a model has no solution, or no better one."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from veridic.artifacts.proofs import Opened
from veridic.audit.questions import (
    Answer,
    answer,
    better_than,
    core_in,
    definitions_of,
    groups_of,
    reference,
    selected,
    variation,
)
from veridic.observer import Observer
from veridic.pipeline.checking import verdict_on
from veridic.pipeline.trimming import trimmed
from veridic.results import CoreResult
from veridic_model.source.model import Model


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
    kept = selected(model, keep)
    observer.stage("solve")
    if proof is None:
        found = answer(model, time_limit)
    else:
        short = trimmed(proof)
        found = Answer(verdict_on(short), None, core_in(short))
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
    used = set(found.core) - kept - definitions_of(model)
    core = [group for group in groups_of(model) if used.intersection(group)]
    if minimal:
        core, witnesses = _minimised(model, found, core, kept, time_limit, observer)
        named = tuple(None if values is None else model.named(values) for values in witnesses)
        result = replace(result, minimal=None not in witnesses, witnesses=named)
    result = replace(result, core=tuple(reference(model, group[0]) for group in core))
    return sorted(kept.union(definitions_of(model), *core)), result


def _minimised(
    model: Model,
    found: Answer,
    core: list[list[int]],
    kept: set[int],
    time_limit: float | None,
    observer: Observer,
) -> tuple[list[list[int]], list[list[int] | None]]:
    """Leaves out each member in turn. A witness satisfies all of the core but its member."""
    objective, report = found.verdict.bound, observer.stage("minimise")
    exact = (found.verdict.exact or {}).get("bound")
    goal = (
        [] if objective is None else [better_than(model, Fraction(exact) if exact else objective)]
    )
    witnesses: dict[int, list[int] | None] = {}
    given = kept | definitions_of(model)
    while (
        member := next((group for group in core if group[0] not in witnesses), None)
    ) is not None:
        report(len(witnesses) / len(core))
        rest = sorted(given.union(*(group for group in core if group is not member)))
        without = answer(variation(model, rest, goal), time_limit)
        witnesses[member[0]] = without.values
        # The ranges that `bounding` gave were used, so those constraints stay.
        if without.verdict.status == "UNSAT" and not set(member) & set(model.bounding):
            used = {rest[k] for k in without.core if k < len(rest)} | set(model.bounding)
            core = [group for group in core if group is not member and used.intersection(group)]
    return core, [witnesses[group[0]] for group in core]
