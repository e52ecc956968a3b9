"""Variations of a model, and certified answers to them."""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import ceil, floor
from pathlib import Path
from typing import NamedTuple

from veridic.artifacts.folders import scratch
from veridic.artifacts.origins import phrased
from veridic.artifacts.proofs import Opened
from veridic.observer import Observer
from veridic.pipeline.checking import verdict_on
from veridic.pipeline.searching import Relay, Request, kernel_for, run_search
from veridic.pipeline.trimming import trimmed
from veridic.results import CheckResult
from veridic_model.runtime.budget import Stopped, budget, pulse
from veridic_model.runtime.errors import InputError
from veridic_model.source.expressions import Expr, call, const, var
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Amount, Constraint, Model
from veridic_model.source.reals import RealComparison, fraction
from veridic_model.source.relations import Intension
from veridic_prooflog.framing import read_header
from veridic_trimmer.cores import core_of, source_uses, uses

_PLAIN = Request(free_search=True)
_LONGEST = 200  # characters of a constraint's text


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
            "line": 0 if model.origins else model.objective_line,
            "file": model.origins.model if model.origins else model.path,
            "kind": "objective",
            "note": "",
            "text": "",
        }
    c = model.constraints[index]
    file, line, text = model.origins.place(c.line) if model.origins else (model.path, c.line, "")
    text = text or _spelled(model, model.document.text(index))
    text = text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."
    kind = "constraint" if model.origins and model.origins.output else c.kind
    return {"id": c.name, "line": line, "file": file, "kind": kind, "note": c.note, "text": text}


def _spelled(model: Model, text: str) -> str:
    labels = {model.names[x]: label for x, label in model.labels.items()} if text else {}
    words = re.sub(
        r"\w+(?:\[[0-9]+\])*", lambda word: labels.get(word[0], word[0]), text[: 2 * _LONGEST]
    )
    return phrased(model, words)


def references(model: Model, indexes: Iterable[int]) -> list[dict[str, object]]:
    """What was one constraint before it was translated is listed once."""
    found = [reference(model, index) for index in indexes]
    return list({tuple(one.values()): one for one in found}.values()) if model.origins else found


def groups_of(model: Model) -> list[list[int]]:
    """The constraints that the user wrote, each as those of the model."""
    groups: dict[object, list[int]] = {}
    for index, c in enumerate(model.constraints):
        place = model.origins.place(c.line) if model.origins else None
        groups.setdefault(place if place and place[2] else index, []).append(index)
    return list(groups.values())


def definitions_of(model: Model) -> set[int]:
    """What flattening added to define variables of its own, which several constraints may share."""
    from veridic_model.formats.flatzinc.reader import FlatZincDocument

    if not (model.origins and isinstance(model.document, FlatZincDocument)):
        return set()
    defined = model.document.definitions.items()
    return {
        i
        for i, name in defined
        if name.startswith("X_INTRODUCED") and name not in model.origins.names
    }


def selected(model: Model, wanted: Iterable[str | int]) -> set[int]:
    """The constraints with these names or on these lines. A list's name stands for its members."""
    found: set[int] = set()
    for one in map(str, wanted):
        own = {
            index
            for index, c in enumerate(model.constraints)
            if one in (c.name, str(model.origins.place(c.line)[1] if model.origins else c.line))
            or (c.name or "").startswith(f"{one}[")
        }
        if not own:
            raise InputError(f"{model.path}: no constraint has the name or the line {one!r}")
        found |= own
    return found


def variation(model: Model, keep: Iterable[int], extra: Iterable[Constraint] = ()) -> Model:
    """The same variables under some of the constraints and then `extra`, with no objective."""
    other = Model(model.path, model.format, model.rules)
    other.digest, other.names, other.domains = model.digest, model.names, model.domains
    other.symbols, other.symbolic, other.narrowed = model.symbols, model.symbolic, model.narrowed
    other.ranges, other.reals, other.is_real = model.ranges, model.reals, model.is_real
    other.hidden = model.hidden
    other.phases, other.outputs = model.phases, model.outputs
    other.objective_scale, other.labels = model.objective_scale, model.labels
    other.constraints = [*(model.constraints[i] for i in keep), *extra]
    if model.objective is not None:  # where it is undefined, there is no solution
        other.constraints.append(fact(call("or", const(1), _compared(model, "le", 0))))
    return other


def fact(expr: Expr) -> Constraint:
    return Constraint("assumption", [Intension(expr)], 0, None)


def fixing(values: Mapping[int, int]) -> Constraint:
    return fact(Expr("and", [call("eq", var(x), const(value)) for x, value in values.items()]))


def _compared(model: Model, relation: str, value: Rational) -> Expr:
    assert model.objective is not None
    if model.real_objective:
        return RealComparison(call(relation, model.objective, fraction(value)))
    return call(relation, model.objective, const(value.numerator))


def objective_is(model: Model, relation: str, value: Amount | Fraction) -> Constraint:
    """`value` is in the file's own scale, and may lie between two values of the objective."""
    assert model.objective is not None
    exact = Fraction(str(value)) * model.objective_scale
    if model.real_objective:
        return fact(_compared(model, relation, exact))
    if model.stated(round(exact)) == value:  # as for a third, which no float holds
        exact = Fraction(round(exact))
    if relation == "eq" and exact.denominator > 1:
        return fact(const(0))
    return fact(
        call(relation, model.objective, const(ceil(exact) if relation == "lt" else floor(exact)))
    )


def better_than(model: Model, value: Amount | Fraction) -> Constraint:
    return objective_is(model, "gt" if model.maximise else "lt", value)


def answer(
    model: Model, time_limit: float | None, bundle: Path | None = None, request: Request = _PLAIN
) -> Answer:
    """Nothing is returned that the checker has not accepted."""
    with scratch() as folder:
        proof = folder / "proof.pbp"
        try:
            with budget(time_limit):
                kernel = kernel_for(model, request)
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
        return Answer(verdict, solved.values, core_in(o))


def core_in(short: Opened) -> tuple[int, ...]:
    """The constraints that a trimmed proof rests on."""
    sources = source_uses(uses(short.path, short.kernel), short.kernel)
    return tuple(core_of(sources, short.model, short.kernel))
