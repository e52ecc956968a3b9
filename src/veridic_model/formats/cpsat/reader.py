"""Reads a CP-SAT model: its variables, assumptions, hints and objective."""

import hashlib
from collections import Counter
from fractions import Fraction
from math import isfinite, lcm
from pathlib import Path
from typing import Any

from veridic_model.formats.cpsat.constraints import Constraints, paired, ranges, within
from veridic_model.formats.cpsat.proto import read_proto
from veridic_model.runtime.errors import AmbiguityError, InputError, located
from veridic_model.source.domain import Domain
from veridic_model.source.expressions import Expr, call, const
from veridic_model.source.model import Constraint, Model
from veridic_model.source.relations import Intension
from veridic_model.source.versions import Rules


def read_cpsat(path: Path, rules: Rules) -> Model:
    if rules.earlier:
        raise AmbiguityError(f"{path}: lowering {rules.version} read no CP-SAT model")
    proto, model = read_proto(path), Model(str(path), "cpsat", rules)
    model.digest = hashlib.sha256(proto.SerializeToString(deterministic=True)).hexdigest()
    model.document, place = proto, "the variables"
    try:
        _declare(model, proto)
        reader = Constraints(model, proto)
        for index, c in enumerate(proto.constraints):
            kind = c.WhichOneof("constraint")
            place = f"constraint {index} ({kind})"
            model.add(Constraint(kind or "empty", reader.read(kind, c), 0, c.name or None))
            model.constraints[-1].place = place
        place = "the assumptions"
        for index, literal in enumerate(reader.literals(proto.assumptions)):
            model.add(Constraint("assumption", [Intension(literal)], 0, None))
            model.constraints[-1].place = f"assumption {index}"
        place = "the objective"
        _objective(model, proto, reader)
    except InputError as error:
        raise located(error, f"{path}: {place}") from None
    return model


def _declare(model: Model, proto: Any) -> None:
    """A name that is empty or shared gets the index added."""
    counts = Counter([variable.name for variable in proto.variables])
    for index, variable in enumerate(proto.variables):
        own = variable.name
        name = own if own and counts[own] == 1 else f"{own}#{index}"
        while name != own and name in counts:
            name += "#"
        model.declare(f"v{index}", Domain(ranges(variable.domain)))
        model.labels[index] = name
    for ref, value in paired(proto.solution_hint.vars, proto.solution_hint.values):
        if max(ref, ~ref) < len(model.names):
            model.hints[max(ref, ~ref)] = value if ref >= 0 else -value


def _exact(number: float) -> Fraction:
    """A double stands for the decimal that it prints as."""
    if not isfinite(number):
        raise InputError(f"it holds the number {number}")
    return Fraction(str(number))


def _objective(model: Model, proto: Any, reader: Constraints) -> None:
    if proto.HasField("floating_point_objective"):
        if proto.HasField("objective"):
            raise InputError("there are two")
        goal = proto.floating_point_objective
        weights = [_exact(number) for number in [*goal.coeffs, goal.offset]]
        model.maximise = goal.maximize
    elif proto.HasField("objective"):
        goal = proto.objective
        if goal.domain:
            fact = within(reader.total(goal, 0), goal.domain)
            model.add(Constraint("domain", [Intension(fact)], 0, None))
            model.constraints[-1].place = "the objective's domain"
        factor = _exact(goal.scaling_factor or 1.0)
        weights = [factor * number for number in [*goal.coeffs, _exact(goal.offset)]]
        model.maximise = factor < 0
    else:
        return
    scale = model.objective_scale = lcm(*[weight.denominator for weight in weights])
    terms = paired(weights, [reader.variable(ref) for ref in goal.vars] + [const(1)])
    model.objective = Expr("add", [call("mul", const(int(w * scale)), x) for w, x in terms])
