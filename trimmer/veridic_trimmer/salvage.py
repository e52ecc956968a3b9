"""A scaffold's best solution, and what it shows if its run ended without a conclusion."""

import re

from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.errors import ProofError
from veridic_model.source.expressions import Undecided, Undefined
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Model
from veridic_prooflog.framing import BOUND, Claim
from veridic_prooflog.scanner import SOLUTION, Scanner
from veridic_trimmer.index import Index

_NOTED = re.compile(BOUND + rb" ([0-9]{1,18}) (-?[0-9]{1,1000})\n")


def _cost(index: Index, position: int, model: Model, kernel: Kernel) -> Rational:
    if kernel.cost is None:
        return 0
    scanner, values = Scanner(0), list[int]()
    scanner.begin(index.line(position))
    try:
        if kernel.exact:
            return _exact_cost(scanner.integers()[1:], model)
        for _ in range(max(view.variable for _, view in kernel.weighted_costs()) + 1):
            values.append(scanner.number())
    except ProofError as error:
        raise index.fault(position, str(error)) from None
    return kernel.cost_of([0, *values[1:]])


def _exact_cost(values: list[int], model: Model) -> Rational:
    if len(values) != len(model.names) + bool(model.reals) or (model.reals and values[-1] < 1):
        raise ProofError("it does not give each variable a value")
    try:
        return (model.cost(values) or 0) * (-1 if model.maximise else 1)
    except (Undefined, Undecided):
        raise ProofError("it is not a solution: its objective is undefined") from None


def best_solution(index: Index, model: Model, kernel: Kernel) -> int:
    positions = index.positions(SOLUTION)[::-1]
    return min(positions, key=lambda position: _cost(index, position, model, kernel), default=-1)


def salvage(index: Index, best: int, model: Model, kernel: Kernel) -> Claim | None:
    """The best solution, and the best bound that was noted. None if there is neither."""
    claim, sign = (
        Claim("SAT" if best >= 0 or index.exclusions() else "UNKNOWN"),
        1 - 2 * model.maximise,
    )
    noted = [found for note in index.notes if (found := _NOTED.fullmatch(note))]
    bounds = [(sign * int(found[2]), int(found[1])) for found in noted]
    if kernel.cost is not None and bounds:
        least, claim.by = max(bounds)
        claim.bound = sign * least
    if kernel.cost is not None and best >= 0:
        cost = _cost(index, best, model, kernel)
        claim.objective = sign * cost
        if claim.bound is not None and sign * claim.bound >= cost:
            claim.status, claim.bound = "OPTIMUM", claim.objective
    return None if claim.status == "UNKNOWN" and claim.bound is None else claim
