"""Random CP-SAT models, over every constraint of `cp_model.proto`."""

from collections.abc import Sequence
from random import Random
from typing import Any

from veridic_model.runtime.errors import EnvironmentFailure

Fields = dict[str, Any]
KINDS = (
    *("bool_or", "bool_and", "at_most_one", "exactly_one", "bool_xor", "int_div", "int_mod"),
    *("int_prod", "lin_max", "linear", "all_diff", "element", "circuit", "routes", "table"),
    *("automaton", "inverse", "reservoir", "interval", "no_overlap", "no_overlap_2d", "cumulative"),
)


class _Drawing:
    def __init__(self, rng: Random) -> None:
        from ortools.sat import cp_model_pb2

        self.rng, self.proto = rng, cp_model_pb2.CpModelProto()
        self.integers = [self.variable(self.domain()) for _ in range(rng.randint(1, 3))]
        self.booleans = [self.variable([0, 1]) for _ in range(rng.randint(1, 3))]

    def variable(self, domain: list[int]) -> int:
        name = self.rng.choice(("", "x", "v1", "a <b>", f"n{len(self.proto.variables)}"))
        self.proto.variables.add(name=name, domain=domain)
        return len(self.proto.variables) - 1

    def domain(self) -> list[int]:
        lo = self.rng.randint(-3, 1)
        return self.rng.choice(([lo, lo + 3], [0, 2], [lo, lo, lo + 2, lo + 4], [1, 3], [lo, lo]))

    def literals(self, most: int, least: int = 0) -> list[int]:
        refs = self.rng.choices(self.booleans, k=self.rng.randint(least, most))
        return [self.rng.choice((ref, ref, ~ref)) for ref in refs]

    def affine(self, lo: int = -2) -> Fields:
        if self.rng.random() < 0.25:
            return {"offset": self.rng.randint(lo, 3)}
        ref, weight = self.rng.choice(self.integers + self.booleans), self.rng.choice((1, 1, -1, 2))
        least = min(weight * value for value in self.proto.variables[ref].domain)
        offset = self.rng.choice((0, 0, 1)) if lo < 0 else lo - least
        return {"vars": [ref], "coeffs": [weight], "offset": offset}

    def affines(self, least: int, most: int, lo: int = -2) -> list[Fields]:
        return [self.affine(lo) for _ in range(self.rng.randint(least, most))]

    def terms(self) -> Fields:
        refs = self.rng.sample(self.integers + self.booleans, self.rng.randint(1, 2))
        return {"vars": refs, "coeffs": [self.rng.choice((-3, -1, 1, 2)) for _ in refs]}

    def intervals(self, count: int) -> list[int]:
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

    def arcs(self, loops: int) -> Fields:
        nodes = range(self.rng.randint(2, 4))
        pairs = [(a, b) for a in nodes for b in nodes if a != b or a >= loops]
        pairs = self.rng.sample(pairs, min(len(pairs), self.rng.randint(3, 7)))
        literals = [
            self.rng.choice((self.variable([0, 1]),) * 4 + (*self.literals(1, 1),)) for _ in pairs
        ]
        tails, heads = zip(*pairs, strict=True)
        return {"tails": tails, "heads": heads, "literals": literals}

    def fields(self, kind: str) -> Fields:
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
            shape: Fields = {"transition_tail": tails, "transition_label": labels}
            shape["transition_head"] = rng.choices(range(3), k=len(arcs))
            return shape | {"final_states": rng.sample(range(3), 2), "exprs": self.affines(1, 3)}
        if kind == "inverse":
            sides = (
                [self.variable([0, rng.randint(1, 2)]) for _ in range(min(count, 2))] for _ in "fg"
            )
            return dict(zip(("f_direct", "f_inverse"), sides, strict=True))
        if kind == "reservoir":
            events: Fields = {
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

    def constraint(self, kind: str) -> None:
        if kind == "interval":
            self.intervals(1)
            return
        given = self.literals(2, 1) if self.rng.random() < 0.4 else []
        self.proto.constraints.add(**{kind: self.fields(kind)}, enforcement_literal=given)


def random_proto(rng: Random, kind: str | None = None) -> Any:
    from ortools.sat import cp_model_pb2

    drawing = _Drawing(rng)
    for one in [kind or rng.choice(KINDS), *rng.choices(KINDS[:12], k=rng.randint(0, 1))]:
        drawing.constraint(one)
    proto, draw = drawing.proto, rng.random()
    if draw < 0.25:
        more: Fields = {
            "offset": rng.choice((0, 2, 0.5)),
            "scaling_factor": rng.choice((0, 1, -1, 2.5)),
        }
        proto.objective.CopyFrom(cp_model_pb2.CpObjectiveProto(**drawing.terms(), **more))
        proto.objective.domain.extend(drawing.domain() * (rng.random() < 0.2))
    elif draw < 0.3:
        goal: Fields = {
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


def random_cpsat(rng: Random, among: Sequence[str]) -> str:
    """As text. CP-SAT takes it for valid."""
    try:
        from google.protobuf import text_format
        from ortools.sat.python import cp_model
    except ImportError:
        raise EnvironmentFailure(
            "this needs OR-Tools: install Veridic with its `cpsat` extra"
        ) from None
    while True:
        text, model = (
            text_format.MessageToString(random_proto(rng, rng.choice(among))),
            cp_model.CpModel(),
        )
        model.proto.parse_text_format(text)
        if not model.validate():
            return str(text)
