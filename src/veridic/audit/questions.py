"""Variations of a model, and certified answers to them."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import ceil, floor
from pathlib import Path
from typing import NamedTuple

from veridic.artifacts.folders import scratch
from veridic.artifacts.proofs import Opened
from veridic.observer import Observer
from veridic.pipeline.checking import verdict_on
from veridic.pipeline.searching import Relay, Request, run_search
from veridic.pipeline.trimming import trimmed
from veridic.results import CheckResult
from veridic_model.lowering.lower import lower
from veridic_model.runtime.budget import Stopped, budget, pulse
from veridic_model.source.expressions import Expr, call, const, var
from veridic_model.source.model import Amount, Constraint, Model
from veridic_model.source.relations import Intension
from veridic_prooflog.framing import read_header
from veridic_trimmer.cores import core_of, source_uses, uses

_PLAIN = Request(free_search=True)


class Answer(NamedTuple):
    """`core` has indices into the constraints of the model that was asked about."""

    verdict: CheckResult
    values: list[int] | None = None
    core: tuple[int, ...] = ()
    found: int = 0  # the solutions that an enumeration logged


def reference(model: Model, index: int) -> dict[str, object]:
    """A constraint in the user's terms; -1 is the objective."""
    if index < 0:
        return {
            "id": None,
            "line": model.objective_line,
            "file": model.path,
            "kind": "objective",
            "note": "",
        }
    c = model.constraints[index]
    return {"id": c.name, "line": c.line, "file": model.path, "kind": c.kind, "note": c.note}


def variation(model: Model, keep: Iterable[int], extra: Iterable[Constraint] = ()) -> Model:
    """The same variables under some of the constraints and then `extra`, with no objective."""
    other = Model(model.path, model.format, model.rules)
    other.digest, other.names, other.domains = model.digest, model.names, model.domains
    other.symbols, other.symbolic, other.narrowed = model.symbols, model.symbolic, model.narrowed
    other.phases, other.outputs = model.phases, model.outputs
    other.objective_scale = model.objective_scale
    other.constraints = [*(model.constraints[i] for i in keep), *extra]
    if model.objective is not None:  # where it is undefined, there is no solution
        other.constraints.append(fact(call("or", const(1), model.objective)))
    return other


def fact(expr: Expr) -> Constraint:
    return Constraint("assumption", [Intension(expr)], 0, None)


def fixing(values: Mapping[int, int]) -> Constraint:
    return fact(Expr("and", [call("eq", var(x), const(value)) for x, value in values.items()]))


def objective_is(model: Model, relation: str, value: Amount) -> Constraint:
    """`value` is in the file's own scale, and may lie between two values of the objective."""
    assert model.objective is not None
    exact = Fraction(str(value)) * model.objective_scale
    if relation == "eq" and exact.denominator > 1:
        return fact(const(0))
    return fact(
        call(relation, model.objective, const(ceil(exact) if relation == "lt" else floor(exact)))
    )


def better_than(model: Model, value: Amount) -> Constraint:
    return objective_is(model, "gt" if model.maximise else "lt", value)


def answer(
    model: Model, time_limit: float | None, bundle: Path | None = None, request: Request = _PLAIN
) -> Answer:
    """Nothing is returned that the checker has not accepted."""
    with scratch() as folder:
        proof = folder / "proof.pbp"
        try:
            with budget(time_limit):
                kernel = lower(model)
                relay = Relay(model, Observer(), request.solution_limit)
                solved = run_search(model, kernel, request._replace(proof=proof), relay)
                if solved.kernel is None:
                    raise Stopped
        except Stopped:
            pulse()
            return Answer(CheckResult(verified=False))
        o = trimmed(Opened(proof, read_header(proof), model, kernel, folder))
        verdict = verdict_on(o)
        if bundle is not None and verdict.verified:
            from veridic.artifacts.bundles import write_bundle

            write_bundle(bundle, o, verdict)
        if verdict.status not in ("UNSAT", "OPTIMUM"):
            return Answer(verdict, solved.values, (), solved.result.solutions or 0)
        core = core_of(source_uses(uses(o.path, kernel), kernel), model, kernel)
        return Answer(verdict, solved.values, tuple(core))
