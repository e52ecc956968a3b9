"""Confirms or refutes what another solver said."""

from pathlib import Path
from typing import Any

from veridic.audit.questions import answer, fact, fixing, reference, variation
from veridic.dialects.outputs import Assignment, Said
from veridic_model.source.expressions import call, const, var
from veridic_model.source.model import Constraint, Model
from veridic_model.source.relations import Extension, Row

Fields = dict[str, Any]


def _verdict(verdict: str, reason: str, **more: Any) -> Fields:
    return {"verdict": verdict, "reason": reason, "violated": [], "solution": None, **more}


def completed(model: Model, given: Assignment, time_limit: float | None) -> list[int] | Fields:
    """A solution with these values; otherwise the verdict on them."""
    if given.faults:
        return _verdict("refuted", given.faults[0])
    for x, value in given.values.items():
        if not model.domains[x].contains(value):
            verdict = "undecided" if x in model.narrowed else "refuted"
            return _verdict(verdict, f"{model.names[x]} = {value} is outside its domain")
    count = len(model.constraints)
    if len(given.values) == len(model.names):
        values = [given.values[x] for x in range(len(model.names))]
        if not model.faults(values):
            return values
        violated, reason = model.violated(values), "the solution violates the model"
    else:
        question = variation(model, range(count), [fixing(given.values)])
        question.objective, question.maximise = model.objective, model.maximise
        found = answer(question, time_limit)
        if found.values is not None and (found.verdict.status == "OPTIMUM" or not model.objective):
            return found.values
        if found.verdict.status != "UNSAT":
            return _verdict("undecided", "the values that are not given could not be settled")
        violated, reason = [i for i in found.core if i < count], "no solution has these values"
    return _verdict("refuted", reason, violated=[reference(model, i) for i in violated])


def _gain(model: Model, value: int, over: int) -> int:
    return value - over if model.maximise else over - value


def settle(
    model: Model, said: Said, time_limit: float | None, bundle: Path | None = None
) -> Fields:
    fields = _settled(model, said, time_limit, bundle)
    return {"verdict": fields["verdict"], "claim": said.status} | fields


def _settled(model: Model, said: Said, time_limit: float | None, bundle: Path | None) -> Fields:
    if said.status == "UNKNOWN":
        return _verdict("undecided", "the output claims nothing")
    objective = said.objective if model.objective is not None else None
    for given in said.solutions:
        values = completed(model, given, time_limit)
        if isinstance(values, dict):
            return values
        reached, last = model.cost(values), given is said.solutions[-1]
        for stated in (given.objective, objective if last else None):
            if stated is not None and reached is not None and stated != reached:
                if not _attains(model, given, stated, time_limit):
                    return _verdict(
                        "refuted", f"the solution's objective is {reached}, not {stated}"
                    )
                reached = stated
        objective = reached if last else objective
        if said.status == "UNSAT":
            return _verdict("refuted", "its own solution is one", solution=model.named(values))
    if said.exhaustive:
        return _exhausted(model, said, time_limit)
    if said.solutions and (said.status == "SAT" or model.objective is None):
        return _verdict("confirmed", "the solution satisfies every constraint", objective=objective)
    return _by_solving(model, said.status, objective, time_limit, bundle)


def _attains(model: Model, given: Assignment, objective: int, time_limit: float | None) -> bool:
    """Whether the variables that were left out can give that objective."""
    assert model.objective is not None
    extra = [fixing(given.values), fact(call("eq", model.objective, const(objective)))]
    question = variation(model, range(len(model.constraints)), extra)
    return len(given.values) < len(model.names) and answer(question, time_limit).values is not None


def _exhausted(model: Model, said: Said, time_limit: float | None) -> Fields:
    scope = sorted({x for given in said.solutions for x in given.values})
    rows: list[Row] = [tuple(given.values.get(x) for x in scope) for given in said.solutions]
    others = Constraint("assumption", [Extension([var(x) for x in scope], rows, False)], 0, None)
    found = answer(variation(model, range(len(model.constraints)), [others]), time_limit).verdict
    if found.status == "UNSAT":
        return _verdict("confirmed", "these are all the solutions")
    if found.solution is not None:
        return _verdict("refuted", "a solution was left out", solution=found.solution)
    return _verdict("undecided", "the solutions hold, but there may be more")


def _by_solving(
    model: Model, status: str, objective: int | None, time_limit: float | None, bundle: Path | None
) -> Fields:
    found = answer(model, time_limit, bundle).verdict
    ours = {"solution": found.solution, "objective": found.objective}
    if found.status == "UNSAT":
        verdict = "confirmed" if status == "UNSAT" else "refuted"
        return _verdict(verdict, "a checked proof shows that there is no solution")
    if found.solution is not None and status == "UNSAT":
        return _verdict("refuted", "the model has a solution", **ours)
    if found.solution is not None and objective is None:
        if status == "SAT" or model.objective is None:
            return _verdict("confirmed", "the model has a solution", **ours)
        return _verdict("undecided", "the output gives no value for its optimum", **ours)
    if objective is not None and found.objective is not None:
        gain = _gain(model, found.objective, objective)
        if gain > 0 and status == "OPTIMUM":
            return _verdict("refuted", f"{found.objective} is better than {objective}", **ours)
        if gain >= 0 and (status == "SAT" or found.status == "OPTIMUM"):
            return _verdict(
                "confirmed", f"a checked proof shows {found.status} {found.objective}", **ours
            )
    if (
        objective is not None
        and found.bound is not None
        and _gain(model, objective, found.bound) > 0
    ):
        return _verdict(
            "refuted", f"a checked proof shows that nothing beats {found.bound}", **ours
        )
    return _verdict("undecided", "the search ended before the claim was settled", **ours)
