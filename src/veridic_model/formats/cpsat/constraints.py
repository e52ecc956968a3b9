"""Reads CP-SAT's constraints, by the meanings that `cp_model.proto` documents."""

from typing import Any, Final, final

from veridic_model.runtime.errors import InputError, UnsupportedError
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import EMPTY
from veridic_model.source.expressions import Expr, call, const, var
from veridic_model.source.model import Model
from veridic_model.source.relations import (
    Automaton,
    Channel,
    Cumulative,
    Distinct,
    Extension,
    Intension,
    NoOverlap,
    Relation,
    Routes,
    Row,
)

_CONNECTIVES: Final = {"bool_or": "or", "bool_and": "and", "bool_xor": "xor"}
_COUNTS: Final = {"at_most_one": "le", "exactly_one": "eq"}
_OPERATORS: Final = {"int_div": "div", "int_mod": "mod", "int_prod": "mul", "lin_max": "max"}
_NO_BOUND: Final = 2**62  # CP-SAT writes the ends of its 64 bits for none

Arc = tuple[int, int, Expr]
Task = tuple[Expr, Expr, list[Expr]]  # its start, its size, and what makes it present


def paired(*lists: Any) -> list[Any]:
    if len({len(one) for one in lists}) > 1:
        raise InputError("its lists differ in length")
    return list(zip(*lists, strict=True))


def ranges(flat: Any) -> list[tuple[int, int]]:
    return paired(flat[::2], flat[1::2])


def _joined(op: str, xs: list[Expr]) -> Expr:
    """For an operator of any number of operands."""
    if len(xs) < 2:
        return xs[0] if xs else const(1 if op in ("and", "mul") else 0)
    return Expr(op, xs)


def within(x: Expr, flat: Any) -> Expr:
    cases, allowed = list[Expr](), ranges(flat)
    if len(allowed) == 2 and allowed[0][0] <= -_NO_BOUND and allowed[1][1] >= _NO_BOUND:
        if allowed[0][1] + 2 == allowed[1][0]:
            return call("ne", x, const(allowed[0][1] + 1))
    for lo, hi in allowed:
        sides = [call("ge", x, const(lo))] * (lo > -_NO_BOUND)
        sides += [call("le", x, const(hi))] * (hi < _NO_BOUND)
        cases.append(call("eq", x, const(lo)) if lo == hi else _joined("and", sides))
    return _joined("or", cases)


@final
class Constraints:
    def __init__(self, model: Model, proto: Any) -> None:
        self._model: Final = model
        self._proto: Final = proto
        self._variables: Final = [var(index) for index in range(len(model.names))]
        self._given: list[Expr] = []  # the present constraint's enforcement literals

    def variable(self, ref: int) -> Expr:
        if not -len(self._variables) <= ref < len(self._variables):
            raise InputError(f"there is no variable {ref}")
        return self._variables[ref] if ref >= 0 else call("neg", self._variables[~ref])

    def literals(self, refs: Any) -> list[Expr]:
        found: list[Expr] = []
        for ref in refs:
            x = self.variable(max(ref, ~ref))
            if self._model.domains[x.value].lo < 0 or self._model.domains[x.value].hi > 1:
                raise InputError("a literal's variable is not within 0..1")
            found.append(x if ref >= 0 else call("not", x))
        return found

    def total(self, linear: Any, offset: int) -> Expr:
        tick(8 * len(linear.vars))
        terms = [
            self.variable(ref) if w == 1 else call("mul", const(w), self.variable(ref))
            for w, ref in paired(linear.coeffs, linear.vars)
        ]
        return _joined("add", terms + [const(offset)] * (offset != 0))

    def _linear(self, linear: Any) -> Expr:
        return self.total(linear, linear.offset)

    def _linears(self, listed: Any) -> list[Expr]:
        return [self._linear(one) for one in listed]

    def _items(self, c: Any) -> list[Expr]:
        """Older files list variables, and newer ones expressions."""
        if c.vars and c.exprs:
            raise InputError("it has both variables and expressions")
        return [self.variable(ref) for ref in c.vars] + self._linears(c.exprs)

    def _enforced(self, fact: Expr, *also: Expr) -> Relation:
        causes = [*self._given, *also]
        return Intension(call("imp", _joined("and", causes), fact) if causes else fact)

    def _partial(self, fact: Expr) -> Relation:
        """It need not be defined unless it is enforced."""
        return self._enforced(call("guard", fact) if self._given else fact)

    def _or_else(self, x: Expr, otherwise: int) -> Expr:
        return call("if", _joined("and", self._given), x, const(otherwise)) if self._given else x

    def read(self, kind: str | None, constraint: Any) -> list[Relation]:
        self._given = self.literals(constraint.enforcement_literal)
        if kind is None:
            return []
        c = getattr(constraint, kind)
        if kind == "linear":
            return [self._enforced(within(self.total(c, 0), c.domain))]
        if kind in _CONNECTIVES:
            return [self._enforced(_joined(_CONNECTIVES[kind], self.literals(c.literals)))]
        if kind in _COUNTS:
            count = _joined("add", self.literals(c.literals))
            return [self._enforced(call(_COUNTS[kind], count, const(1)))]
        if kind in _OPERATORS:
            return [
                self._operator(_OPERATORS[kind], self._linear(c.target), self._linears(c.exprs))
            ]
        if kind == "interval":
            start, size, end = self._linears([c.start, c.size, c.end])
            facts = [call("eq", call("add", start, size), end), call("ge", size, const(0))]
            return [self._enforced(Expr("and", facts))]
        if kind == "all_diff":
            xs = self._linears(c.exprs)
            if len(xs) < 2:
                return []
            return [self._enforced(Expr("ne", xs)) if self._given else Distinct(xs, EMPTY)]
        if kind == "element":
            index = self.variable(c.index) if c.vars else self._linear(c.linear_index)
            target = self.variable(c.target) if c.vars else self._linear(c.linear_target)
            picked = Expr("element", [index, *self._items(c)])
            fact = call("eq", picked, target) if len(picked.args) > 1 else const(0)
            return [self._partial(fact)]
        if kind == "table":
            return self._table(c)
        if kind == "automaton":
            return [self._automaton(c)]
        if kind == "inverse":
            return self._inverse(c)
        if kind == "reservoir":
            return self._reservoir(c)
        if kind in ("circuit", "routes"):
            arcs: list[Arc] = paired(c.tails, c.heads, self.literals(c.literals))
            return [self._routes(arcs, kind == "routes")]
        if kind == "no_overlap":
            return [self._no_overlap([c.intervals])]
        if kind == "no_overlap_2d":
            return [self._no_overlap([c.x_intervals, c.y_intervals])]
        if kind == "cumulative":
            return [self._cumulative(c)]
        raise UnsupportedError("this constraint is not supported")

    def _operator(self, op: str, target: Expr, xs: list[Expr]) -> Relation:
        if op in ("div", "mod") and len(xs) == 2:
            return self._partial(call("eq", target, Expr(op, xs)))
        if op == "mul" or (op == "max" and xs):
            return self._enforced(call("eq", target, _joined(op, xs)))
        raise InputError("it has the wrong number of operands")

    def _table(self, c: Any) -> list[Relation]:
        xs, values = self._items(c), list(c.values)
        if len(values) % len(xs) if xs else values:
            raise InputError("its values do not fill whole rows")
        if not xs:
            return []
        rows: list[Row] = [tuple(values[k : k + len(xs)]) for k in range(0, len(values), len(xs))]
        if self._given:
            anything: Row = (0, *[None] * len(xs))
            rows = [(1, *row) for row in rows]
            rows += [] if c.negated else [anything]
            xs = [_joined("and", self._given), *xs]
        return [Extension(xs, rows, not c.negated)]

    def _automaton(self, c: Any) -> Relation:
        """A first letter says whether it is enforced."""
        xs = [_joined("and", self._given), *[self._or_else(x, 0) for x in self._items(c)]]
        listed = paired(c.transition_tail, c.transition_label, c.transition_head)
        arcs = [(str(tail), label, str(head)) for tail, label, head in listed]
        arcs += [("begin", 1, str(c.starting_state)), ("begin", 0, "off"), ("off", 0, "off")]
        return Automaton(xs, arcs, "begin", {"off", *[str(state) for state in c.final_states]})

    def _inverse(self, c: Any) -> list[Relation]:
        pairs = paired(c.f_direct, c.f_inverse)
        forward = [self._or_else(self.variable(pair[0]), i) for i, pair in enumerate(pairs)]
        backward = [self._or_else(self.variable(pair[1]), i) for i, pair in enumerate(pairs)]
        return [Channel(forward, backward)]

    def _reservoir(self, c: Any) -> list[Relation]:
        active = self.literals(c.active_literals) or [const(1)] * len(c.time_exprs)
        events = paired(self._linears(c.time_exprs), self._linears(c.level_changes), active)
        levels = [c.min_level, c.max_level]
        parts = [self._enforced(within(const(0), levels))]
        for now, _, happens in events:
            self._model.spend(4 * len(events))
            changes = [call("mul", x, call("and", call("le", t, now), on)) for t, x, on in events]
            parts.append(self._enforced(within(Expr("add", changes), levels), happens))
        return parts

    def _routes(self, arcs: list[Arc], depot: bool) -> Relation:
        """Unless it is enforced, every node takes a loop. A circuit's nodes are those named."""
        ends = {arc[0] for arc in arcs} | {arc[1] for arc in arcs}
        if depot and any(min(tail, head) < 0 or tail == head == 0 for tail, head, _ in arcs):
            raise InputError("a node is negative, or the depot has an arc to itself")
        self._model.spend(max(ends, default=0) if depot else 0)
        nodes = list(range(max(ends, default=0) + 1)) if depot else sorted(ends)
        places = {node: k for k, node in enumerate(nodes)}
        own = [(places[i], places[j], _joined("and", [*self._given, x])) for i, j, x in arcs]
        if self._given:
            off = call("not", _joined("and", self._given))
            own += [(k, k, off) for k in range(1 if depot else 0, len(nodes))]
        return Routes(len(nodes), own, depot)

    def _task(self, index: int) -> Task:
        listed = self._proto.constraints
        if not 0 <= index < len(listed) or listed[index].WhichOneof("constraint") != "interval":
            raise InputError(f"constraint {index} is no interval")
        c = listed[index]
        present = self._given + self.literals(c.enforcement_literal)
        return self._linear(c.interval.start), self._linear(c.interval.size), present

    def _no_overlap(self, sides: list[Any]) -> Relation:
        boxes = [[self._task(index) for index in box] for box in paired(*sides)]
        starts = [[side[0] for side in box] for box in boxes]
        sizes = [[side[1] for side in box] for box in boxes]
        causes = [[x for side in box for x in side[2]] for box in boxes]
        present = [_joined("and", xs) for xs in causes] if any(causes) else []
        return NoOverlap(starts, sizes, False, present)

    def _cumulative(self, c: Any) -> Relation:
        tasks = [self._task(index) for index in c.intervals]
        heights = [
            call("mul", _joined("and", task[2]), x) if task[2] else x
            for task, x in paired(tasks, self._linears(c.demands))
        ]
        capacity = self._or_else(self._linear(c.capacity), 0)
        return Cumulative(
            [task[0] for task in tasks], [task[1] for task in tasks], heights, capacity
        )
