"""CP-SAT's answer: a `CpSolverResponse`, in binary or as text."""

import re
import sys
from fractions import Fraction
from math import isfinite
from typing import Any

from veridic.dialects.answers import Assignment, Said, Stated
from veridic_model.runtime.errors import InputError
from veridic_model.source.model import Model

_STATUSES = {2: "SAT", 3: "UNSAT", 4: "OPTIMUM"}
_OPENING = re.compile(r"^status: +(UNKNOWN|MODEL_INVALID|FEASIBLE|INFEASIBLE|OPTIMAL)\s*$", re.M)


def is_response(text: str) -> bool:
    return _OPENING.search(text) is not None


def parse_response(saved: str | bytes, model: Model) -> Said:
    """Whatever stands before the status is taken for the solver's log."""
    from google.protobuf import message, text_format
    from ortools.sat import cp_model_pb2, sat_parameters_pb2

    response = cp_model_pb2.CpSolverResponse()
    try:
        if isinstance(saved, bytes):
            response.ParseFromString(saved)
        else:
            text_format.Parse(saved[[*_OPENING.finditer(saved)][-1].start() :], response)
    except (message.DecodeError, text_format.ParseError) as error:
        raise InputError(f"this is no whole CpSolverResponse: {str(error)[:200]}") from None
    said = said_in(response, sat_parameters_pb2.SatParameters(), model)
    if said.values and said.bound:  # its gap limits are not saved, but its bound shows them
        said.gap = max(said.gap, abs(said.values[0].value - said.bound.value))
    return said


def _finite(limit: float) -> Fraction:
    return Fraction(min(limit, sys.float_info.max))


def _gap(parameters: Any, objective: Fraction) -> Fraction:
    """CP-SAT also says OPTIMAL when it comes within either of its gap limits."""
    limits = (parameters.absolute_gap_limit, parameters.relative_gap_limit)
    absolute, relative = map(_finite, limits)
    return max(absolute, relative * max(Fraction(1), abs(objective)))


def _scaling_error(parameters: Any, proto: Any) -> Fraction:
    """It searches with integers in place of an objective's doubles, and they are this near."""
    precision = max(parameters.mip_wanted_precision, parameters.absolute_gap_limit)
    return _finite(precision) if proto.HasField("floating_point_objective") else Fraction(0)


def said_in(response: Any, parameters: Any, model: Model) -> Said:
    proto: Any = model.document
    said = Said(_STATUSES.get(int(response.status), "UNKNOWN"), doubles=True)
    if said.status not in ("OPTIMUM", "SAT"):
        return said
    if len(response.solution) != len(proto.variables) or not isfinite(response.objective_value):
        raise InputError("the solver's solution is not of this model")
    said.solutions.append(Assignment(dict(enumerate(response.solution))))
    if model.objective is None:
        said.status = "SAT"
        return said
    said.values, error = (
        [Stated(Fraction(response.objective_value))],
        _scaling_error(parameters, proto),
    )
    said.gap = _gap(parameters, said.values[0].value) + 2 * error
    if isfinite(response.best_objective_bound):
        said.bound = Stated(Fraction(response.best_objective_bound), error)
    return said
