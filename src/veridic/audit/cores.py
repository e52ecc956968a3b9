"""Why a model has no solution, or no better one."""

from typing import Any

from veridic.audit.questions import Answer, answer, better_than, reference, variation
from veridic.observer import Observer
from veridic_model.source.model import Model


def explain(
    model: Model, minimal: bool, time_limit: float | None, observer: Observer
) -> tuple[list[int] | None, dict[str, Any]]:
    """The core's constraints, if there is one, and the report on it."""
    observer.stage("solve")
    found = answer(model, time_limit)
    verdict = found.verdict
    fields: dict[str, Any] = {"status": verdict.status, "objective": verdict.objective}
    if verdict.status not in ("UNSAT", "OPTIMUM"):
        solved = verdict.status == "SAT" and model.objective is None
        why = "the model has a solution" if solved else "neither UNSAT nor an optimum was proven"
        return None, fields | {
            "verified": verdict.verified,
            "core": [],
            "reason": f"no core: {why}",
        }
    core, witnesses = list(found.core), dict[int, list[int]]()
    if minimal:
        core, witnesses = _minimised(model, found, time_limit, observer)
    fields |= {"verified": True, "minimal": minimal and len(witnesses) == len(core)}
    fields["core"] = [reference(model, index) for index in core]
    if minimal:
        fields["witnesses"] = [model.named(witnesses[i]) if i in witnesses else None for i in core]
    return core, fields


def _minimised(
    model: Model, found: Answer, time_limit: float | None, observer: Observer
) -> tuple[list[int], dict[int, list[int]]]:
    """Leaves out each member in turn. A witness satisfies all of the core but its member."""
    objective, report = found.verdict.objective, observer.stage("minimise")
    goal = [] if objective is None else [better_than(model, objective)]
    core, tried, witnesses = list(found.core), set[int](), dict[int, list[int]]()
    while (member := next((i for i in core if i not in tried), None)) is not None:
        report(len(tried) / len(core))
        tried.add(member)
        rest = [i for i in core if i != member]
        without = answer(variation(model, rest, goal), time_limit)
        if without.values is not None:
            witnesses[member] = without.values
        elif without.verdict.status == "UNSAT" and member not in model.bounding:
            # The ranges that `bounding` gave were used, so those constraints stay.
            core = sorted({rest[k] for k in without.core if k < len(rest)} | set(model.bounding))
    return core, {i: witnesses[i] for i in core if i in witnesses}
