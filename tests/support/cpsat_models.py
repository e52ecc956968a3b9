"""Random CP-SAT models over every constraint of `cp_model.proto`, and CP-SAT's answers to them."""

import faulthandler
import os
from collections import Counter

from google.protobuf import text_format
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model

import veridic.cpsat
from support.oracle import HAS_VERIPB

KINDS = (
    *("bool_or", "bool_and", "at_most_one", "exactly_one", "bool_xor", "int_div", "int_mod"),
    *("int_prod", "lin_max", "linear", "all_diff", "element", "circuit", "routes", "table"),
    *("automaton", "inverse", "reservoir", "interval", "no_overlap", "no_overlap_2d", "cumulative"),
)


class _Drawing:
    def __init__(self, rng):
        self.rng, self.proto = rng, cp_model_pb2.CpModelProto()
        self.integers = [self.variable(self.domain()) for _ in range(rng.randint(1, 3))]
        self.booleans = [self.variable([0, 1]) for _ in range(rng.randint(1, 3))]

    def variable(self, domain):
        name = self.rng.choice(("", "x", "v1", "a <b>", f"n{len(self.proto.variables)}"))
        self.proto.variables.add(name=name, domain=domain)
        return len(self.proto.variables) - 1

    def domain(self):
        lo = self.rng.randint(-3, 1)
        return self.rng.choice(([lo, lo + 3], [0, 2], [lo, lo, lo + 2, lo + 4], [1, 3], [lo, lo]))

    def literals(self, most, least=0):
        refs = self.rng.choices(self.booleans, k=self.rng.randint(least, most))
        return [self.rng.choice((ref, ref, ~ref)) for ref in refs]

    def affine(self, lo=-2):
        if self.rng.random() < 0.25:
            return {"offset": self.rng.randint(lo, 3)}
        ref, weight = self.rng.choice(self.integers + self.booleans), self.rng.choice((1, 1, -1, 2))
        least = min(weight * value for value in self.proto.variables[ref].domain)
        offset = self.rng.choice((0, 0, 1)) if lo < 0 else lo - least
        return {"vars": [ref], "coeffs": [weight], "offset": offset}

    def affines(self, least, most, lo=-2):
        return [self.affine(lo) for _ in range(self.rng.randint(least, most))]

    def terms(self):
        refs = self.rng.sample(self.integers + self.booleans, self.rng.randint(1, 2))
        return {"vars": refs, "coeffs": [self.rng.choice((-3, -1, 1, 2)) for _ in refs]}

    def intervals(self, count):
        for _ in range(count):
            start, size = self.affine(), self.affine(self.rng.choice((0, 0, 1, -1)))
            end = {"vars": [self.variable([-9, 15])], "coeffs": [1]}
            given = self.literals(1, 1) if self.rng.random() < 0.4 else []
            c = {"start": start, "size": size, "end": end}
            self.proto.constraints.add(interval=c, enforcement_literal=given)
            for literal in given:  # so that the end is never free, which would multiply the count
                fixed = {"vars": end["vars"], "coeffs": [1], "domain": [0, 0]}
                self.proto.constraints.add(linear=fixed, enforcement_literal=[~literal])
        return [i for i, c in enumerate(self.proto.constraints) if c.HasField("interval")][-count:]

    def arcs(self, loops):
        nodes = range(self.rng.randint(2, 4))
        pairs = [(a, b) for a in nodes for b in nodes if a != b or a >= loops]
        pairs = self.rng.sample(pairs, min(len(pairs), self.rng.randint(3, 7)))
        literals = [
            self.rng.choice((self.variable([0, 1]),) * 4 + (*self.literals(1, 1),)) for _ in pairs
        ]
        tails, heads = zip(*pairs, strict=True)
        return {"tails": tails, "heads": heads, "literals": literals}

    def fields(self, kind):
        rng, count = self.rng, self.rng.randint(1, 3)
        if kind in KINDS[:5]:
            return {"literals": self.literals(4)}
        if kind in ("int_div", "int_mod"):
            divisor = self.affine(1) if kind == "int_mod" or rng.random() < 0.7 else {"offset": -2}
            return {"target": self.affine(), "exprs": [self.affine(), divisor]}
        if kind in ("int_prod", "lin_max"):
            return {"target": self.affine(), "exprs": self.affines(kind == "lin_max", 3)}
        if kind == "linear":
            return self.terms() | {
                "domain": rng.choice((self.domain(), [-(2**63), 1], [0, 2**63 - 1]))
            }
        if kind == "all_diff":
            return {"exprs": self.affines(0, 3)}
        if kind == "element":
            return {
                "linear_index": self.affine(),
                "linear_target": self.affine(),
                "exprs": self.affines(1, 3),
            }
        if kind in ("circuit", "routes"):
            return self.arcs(kind == "routes")
        if kind == "table":
            values = rng.choices(range(-1, 3), k=count * rng.randint(0, 6))
            return {
                "exprs": self.affines(count, count),
                "values": values,
                "negated": rng.random() < 0.5,
            }
        if kind == "automaton":
            arcs = [(q, v) for q in range(3) for v in range(-1, 3) if rng.random() < 0.7] or [
                (0, 0)
            ]
            tails, labels = zip(*arcs, strict=True)
            shape = {"transition_tail": tails, "transition_label": labels}
            shape["transition_head"] = rng.choices(range(3), k=len(arcs))
            return shape | {"final_states": rng.sample(range(3), 2), "exprs": self.affines(1, 3)}
        if kind == "inverse":
            sides = (
                [self.variable([0, rng.randint(1, 2)]) for _ in range(min(count, 2))] for _ in "fg"
            )
            return dict(zip(("f_direct", "f_inverse"), sides, strict=True))
        if kind == "reservoir":
            events = {
                "time_exprs": self.affines(count, count),
                "level_changes": self.affines(count, count),
            }
            levels = {"min_level": rng.randint(-2, 0), "max_level": rng.randint(0, 3)}
            return (
                events
                | levels
                | {"active_literals": self.literals(count, count) * rng.randint(0, 1)}
            )
        if kind == "no_overlap":
            return {"intervals": self.intervals(count)}
        if kind == "no_overlap_2d":
            return {"x_intervals": self.intervals(2), "y_intervals": self.intervals(2)}
        demands = self.affines(count, count, 0)
        return {"intervals": self.intervals(count), "demands": demands, "capacity": self.affine(0)}

    def constraint(self, kind):
        if kind == "interval":
            self.intervals(1)
            return
        given = self.literals(2, 1) if self.rng.random() < 0.4 else []
        self.proto.constraints.add(**{kind: self.fields(kind)}, enforcement_literal=given)


def random_proto(rng, kind=None):
    drawing = _Drawing(rng)
    for one in [kind or rng.choice(KINDS), *rng.choices(KINDS[:12], k=rng.randint(0, 1))]:
        drawing.constraint(one)
    proto, draw = drawing.proto, rng.random()
    if draw < 0.25:
        more = {"offset": rng.choice((0, 2, 0.5)), "scaling_factor": rng.choice((0, 1, -1, 2.5))}
        proto.objective.CopyFrom(cp_model_pb2.CpObjectiveProto(**drawing.terms(), **more))
        proto.objective.domain.extend(drawing.domain() * (rng.random() < 0.2))
    elif draw < 0.3:
        goal = {
            "vars": drawing.integers[:1],
            "coeffs": [1.25],
            "offset": 0.5,
            "maximize": draw < 0.28,
        }
        proto.floating_point_objective.CopyFrom(cp_model_pb2.FloatObjectiveProto(**goal))
    proto.assumptions.extend(drawing.literals(1) * (rng.random() < 0.1))
    if rng.random() < 0.2:
        proto.solution_hint.vars.append(drawing.integers[0])
        proto.solution_hint.values.append(rng.randint(-1, 3))
    return proto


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
