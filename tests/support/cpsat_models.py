"""CP-SAT's answers to random models."""

import faulthandler
import os
from collections import Counter

from google.protobuf import text_format
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model

import veridic.cpsat
from support.oracle import HAS_VERIPB
from veridic.generators.cpsat import random_proto


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self):
        super().__init__()
        self.found = set()

    def on_solution_callback(self):
        self.found.add(tuple(self.response_proto.solution))
        if len(self.found) > 400:
            self.stop_search()


def _accepts(model, values):
    """CP-SAT's word on one assignment, which settles it where its enumeration is at fault."""
    fixed, solver = cp_model.CpModel(), cp_model.CpSolver()
    proto = text_format.Parse(str(model.proto), cp_model_pb2.CpModelProto())
    for variable, value in zip(proto.variables, values, strict=False):
        variable.domain[:] = [value, value]
    fixed.proto.parse_text_format(text_format.MessageToString(proto))
    solver.parameters.num_workers = 1
    return solver.solve(fixed) == cp_model.OPTIMAL


def _survives(solver, model):
    """CP-SAT 9.15 crashes on a few of these models."""
    if (child := os.fork()) == 0:
        try:
            faulthandler.disable()
            solver.solve(model)
        finally:
            os._exit(0)
    return os.waitpid(child, 0)[1] == 0


def agree_with_cpsat(rng, kind=None):
    """The same set of solutions, or the same optimum. Tallies what was compared."""
    while True:
        proto, model = random_proto(rng, kind), cp_model.CpModel()
        model.proto.parse_text_format(text_format.MessageToString(proto))
        if model.validate():
            continue
        solver, theirs = cp_model.CpSolver(), _Collector()
        optimises = proto.HasField("objective") or proto.HasField("floating_point_objective")
        solver.parameters.num_workers, solver.parameters.enumerate_all_solutions = 1, not optimises
        solver.parameters.cp_model_presolve = False
        status = solver.solve(model, theirs) if _survives(solver, model) else None
        if status in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
            break
    ours, count = [], len(proto.variables)

    def note(solution, _):
        ours.append(tuple(solution.values())[:count])

    result = veridic.cpsat.certify(
        model, all=True, on_solution=note, veripb=HAS_VERIPB and count < 7
    )
    assert result.verified, result.error
    if optimises and status == cp_model.OPTIMAL:
        assert (result.status, result.objective) == ("OPTIMUM", round(solver.objective_value, 9)), (
            proto
        )
    elif sorted(ours) != sorted(theirs.found):
        assert len(set(ours)) == len(ours), proto
        for values in theirs.found.symmetric_difference(ours):
            assert _accepts(model, values) == (values in ours), (values, proto)
        return Counter({"CP-SAT contradicts itself": 1})
    return Counter({f"CP-SAT {result.status}": 1})
