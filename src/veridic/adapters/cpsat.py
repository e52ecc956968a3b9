"""Settles what OR-Tools' CP-SAT said of a model."""

from pathlib import Path
from typing import Any

from veridic.api import PathLike, _read
from veridic.audit.claims import audit_claim
from veridic.dialects.cpsat import said_in
from veridic_model.runtime.errors import InputError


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
    with _read(model, (), None, False, "solving") as source:
        if source.format != "cpsat":
            raise InputError(f"expected a CpModel, not {model!r}")
        said = said_in(response, solver.parameters, source)
        return audit_claim(source, said, time_limit, None if bundle is None else Path(bundle))
