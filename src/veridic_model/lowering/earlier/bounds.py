"""The inference of bounds in lowerings 1 and 2, which their proofs do not record."""

from collections import deque
from typing import Final, final

from veridic_model.runtime.limits import NARROW, limit
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import span
from veridic_model.source.expressions import Expr, call, const, var, variables_in
from veridic_model.source.model import Model
from veridic_model.source.ranges import INFINITY, Range, clamped, range_of
from veridic_model.source.relations import (
    Automaton,
    Channel,
    Circuit,
    Extension,
    Intension,
    PseudoBoolean,
    Relation,
)

_MOST_CHANGES: Final = 8  # per variable: a cycle could otherwise creep for ever


def _limits(relation: Relation, earlier: bool) -> list[Expr]:
    """Comparisons that the relation implies. If `earlier`, some of them are wrong."""
    if isinstance(relation, Intension):
        return relation.expr.args if relation.expr.op == "and" else [relation.expr]
    if isinstance(relation, PseudoBoolean):
        terms = [
            call("mul", const(w), var(relation.variables[i]))
            for i, w in enumerate(relation.weights)
        ]
        return [call("ge", Expr("add", terms), const(relation.degree))]
    ranged: list[tuple[Expr, list[int]]] = []
    if isinstance(relation, Extension) and relation.supports:
        for i, x in enumerate(relation.scope):
            tick(len(relation.rows))
            if earlier or all(row[i] is not None for row in relation.rows):
                ranged.append((x, [row[i] or 0 for row in relation.rows]))
    elif isinstance(relation, Automaton):
        ranged = [(x, [arc[1] for arc in relation.arcs]) for x in relation.scope]
    elif isinstance(relation, Circuit):
        ranged = [(x, [len(relation.successors)]) for x in relation.successors]
    elif isinstance(relation, Channel):
        forward, backward = relation.forward, relation.backward
        ranged = [(x, [len(forward if earlier else backward)]) for x in forward]
        if earlier or len(forward) == len(backward):  # or some of these are free
            ranged += [(x, [len(forward)]) for x in backward]
    return [Expr("in", [x], 0, span(min([0, *vs]), max([0, *vs]))) for x, vs in ranged]


@final
class _Inference:
    def __init__(self, model: Model, unbounded: list[int]) -> None:
        self.model: Final = model
        self.ranges: Final = {x: (model.domains[x].lo, model.domains[x].hi) for x in unbounded}
        self.changed: list[int] = []
        self.facts: Final[list[tuple[int, Expr]]] = []  # each after its constraint
        self.causes: Final = {x: set[int]() for x in unbounded}  # the facts that moved it

    def bounds(self, expr: Expr) -> Range:
        return range_of(expr, self.model.domains, self.ranges)

    def narrow(self, expr: Expr, lo: int, hi: int) -> None:
        """`expr` lies within `lo..hi`."""
        lo, hi = clamped(lo, hi)
        op, args = expr.op, expr.args
        if op == "var" and expr.value in self.ranges:
            old = self.ranges[expr.value]
            new = (max(old[0], lo), min(old[1], hi))
            if new != old and old[0] <= old[1]:
                self.ranges[expr.value] = new
                self.changed.append(expr.value)
        elif op == "add":
            rs = [self.bounds(arg) for arg in args]
            least, most = sum([r[0] for r in rs]), sum([r[1] for r in rs])
            for i, arg in enumerate(args):
                self.narrow(arg, lo - (most - rs[i][1]), hi - (least - rs[i][0]))
        elif op == "sub":
            left, right = self.bounds(args[0]), self.bounds(args[1])
            self.narrow(args[0], lo + right[0], hi + right[1])
            self.narrow(args[1], left[0] - hi, left[1] - lo)
        elif op == "mul" and len(args) == 2:
            self._narrow_factor(args[0], args[1], lo, hi)
            self._narrow_factor(args[1], args[0], lo, hi)
        elif op in ("neg", "abs"):
            self.narrow(args[0], -hi, -lo if op == "neg" else hi)
        elif op in ("min", "max"):
            for arg in args:
                self.narrow(arg, lo if op == "min" else -INFINITY, hi if op == "max" else INFINITY)
        elif op in ("element", "lookup"):
            self.narrow(args[0], 0, len(args) - 2 + expr.value)

    def _narrow_factor(self, factor: Expr, other: Expr, lo: int, hi: int) -> None:
        least, most = self.bounds(other)
        if least == most != 0 and abs(least) < 1 << 100:
            low, high = (lo, hi) if least > 0 else (-hi, -lo)
            self.narrow(factor, -(-low // abs(least)), high // abs(least))
        elif least > 0 or most < 0 or lo > 0 or hi < 0:
            self.narrow(factor, -max(-lo, hi), max(-lo, hi))

    def apply(self, fact: Expr) -> None:
        if fact.op == "in":
            self.narrow(fact.args[0], fact.domain.lo, fact.domain.hi)
        elif fact.op in ("eq", "le", "lt", "ge", "gt"):
            lo = {"eq": 0, "ge": 0, "gt": 1}.get(fact.op, -INFINITY)
            hi = {"eq": 0, "le": 0, "lt": -1}.get(fact.op, INFINITY)
            self.narrow(Expr("sub", fact.args), lo, hi)


def _inferred(model: Model, unbounded: list[int], earlier: bool) -> _Inference:
    inference = _Inference(model, unbounded)
    facts = inference.facts
    for index, constraint in enumerate(model.constraints):
        facts += [(index, fact) for part in constraint.parts for fact in _limits(part, earlier)]
    uses: dict[int, list[int]] = {variable: [] for variable in unbounded}
    ranks: list[int] = []  # a long fact waits until the shorter ones have nothing more to say
    for number, (_, fact) in enumerate(facts):
        scope = variables_in(fact)
        ranks.append(len(scope).bit_length() if model.rules.version == 2 else 0)
        for variable in scope:
            if variable in uses:
                uses[variable].append(number)
    waiting = {number for numbers in uses.values() for number in numbers}
    queues = [deque[int]() for _ in range(max(ranks, default=0) + 1)]
    for number in sorted(waiting):
        queues[ranks[number]].append(number)
    changes = dict.fromkeys(unbounded, 0)
    finite: dict[int, tuple[bool, bool]] = {}
    while waiting:
        number = next(queue for queue in queues if queue).popleft()
        waiting.discard(number)
        model.spend(1)
        inference.changed = []
        inference.apply(facts[number][1])
        for variable in inference.changed:
            inference.causes[variable].add(number)
            changes[variable] += 1
            lo, hi = inference.ranges[variable]
            sides = (lo > -INFINITY, hi < INFINITY)
            if changes[variable] <= _MOST_CHANGES or finite.get(variable) != sides:
                for other in uses[variable]:
                    if other not in waiting:
                        waiting.add(other)
                        queues[ranks[other]].append(other)
            finite[variable] = sides
    return inference


def infer_bounds(model: Model, wide: dict[int, Range]) -> None:
    """Notes a bound that only a wrong rule gives."""
    if not wide:
        return
    inference = right = _inferred(model, list(wide), True)
    parts = [part for constraint in model.constraints for part in constraint.parts]
    if any(isinstance(part, (Extension, Channel)) for part in parts):
        right = _inferred(model, list(wide), False)
    model.set_domains(
        inference.ranges, NARROW if model.rules.version == 2 else min(limit("integer"), NARROW)
    )
    for variable, (lo, hi) in inference.ranges.items():
        least, most = right.ranges[variable]
        if variable not in model.ranges and least <= most and not lo <= least <= most <= hi:
            model.wrong_bound = model.name(variable)
    _note_causes(model, inference.facts, inference.causes)


def _note_causes(model: Model, facts: list[tuple[int, Expr]], causes: dict[int, set[int]]) -> None:
    """The constraints behind the domains. `causes` has the facts that moved each variable."""
    pending, used = [x for x in causes if x not in model.ranges], set[int]()
    while pending:
        for number in causes.pop(pending.pop(), set()) - used:
            used.add(number)
            pending += variables_in(facts[number][1])
    model.bounding = sorted({facts[number][0] for number in used})
