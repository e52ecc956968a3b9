"""Certifies a model of OR-Tools' CP-SAT, and settles what CP-SAT said of it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from math import isfinite
from pathlib import Path
from typing import Any

from veridic import api
from veridic.api import PathLike
from veridic.artifacts.folders import scratch
from veridic.artifacts.inputs import opened_model
from veridic.audit.claims import audit_claim
from veridic.dialects.answers import Assignment, Said, Stated
from veridic.results import CertifyResult, SolveResult
from veridic_model.formats.cpsat.proto import read_proto
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.limits import limited

_STATUSES = {"OPTIMAL": "OPTIMUM", "FEASIBLE": "SAT", "INFEASIBLE": "UNSAT"}


@contextmanager
def _exported(model: Any) -> Iterator[Path]:
    with scratch() as folder:
        path = folder / "model.pb"
        if hasattr(model, "SerializeToString"):
            path.write_bytes(model.SerializeToString())
        elif not hasattr(model, "export_to_file") or not model.export_to_file(str(path)):
            raise InputError(f"expected a CpModel, not {model!r}")
        yield path


def solve(model: Any, **arguments: Any) -> SolveResult:
    """Like `veridic.solve`. The solution has the model's variables, in their order."""
    with _exported(model) as path:
        return api.solve(path, **arguments)


def certify(model: Any, **arguments: Any) -> CertifyResult:
    """Like `veridic.certify`."""
    with _exported(model) as path:
        return api.certify(path, **arguments)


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


def audit(
    model: Any, solver: Any, *, time_limit: float | None = 60, bundle: PathLike | None = None
) -> dict[str, Any]:
    """Settles the status, solution, objective and bound of a finished `CpSolver`.

    The result has the keys of `veridic audit --claim --json`.
    """
    try:
        response = solver.response_proto
    except RuntimeError:
        raise InputError("the solver has not been run") from None
    status = _STATUSES.get(solver.status_name(response.status), "UNKNOWN")
    with limited(None), _exported(model) as path, opened_model(path) as source:
        optimises, said = source.objective is not None, Said(status, doubles=True)
        if status in ("OPTIMUM", "SAT"):
            proto, parameters = read_proto(path), solver.parameters
            if len(response.solution) != len(proto.variables):
                raise InputError("the solver's solution is not of this model")
            said.status = status if optimises else "SAT"
            said.solutions.append(Assignment(dict(enumerate(response.solution))))
            if optimises:
                said.values = [Stated(Fraction(response.objective_value))]
                error = _scaling_error(parameters, proto)
                said.gap = _gap(parameters, said.values[0].value) + 2 * error
                if isfinite(response.best_objective_bound):
                    said.bound = Stated(Fraction(response.best_objective_bound), error)
        return audit_claim(source, said, time_limit, None if bundle is None else Path(bundle))
