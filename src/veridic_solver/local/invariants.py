"""Restates a model as a network. Partial operators are required to be defined, even if guarded."""

from functools import reduce
from typing import Final, final

from veridic_model.kernel.sums import Sum, constant, of_variable, total
from veridic_model.lowering.builder import Builder
from veridic_model.lowering.decompositions import as_expression
from veridic_model.source import relations
from veridic_model.source.domain import Domain
from veridic_model.source.expressions import PREDICATES, Expr, Lookup
from veridic_model.source.model import Model
from veridic_model.source.scopes import operands
from veridic_solver.local.wiring import Unsuited, Wiring
from veridic_solver.structure.definitions import Definitions

_FAR: Final = 1 << 62
_GAPS: Final = {"lt": (-_FAR, -1), "le": (-_FAR, 0), "eq": (0, 0), "ge": (0, _FAR), "gt": (1, _FAR)}


def _denied(truth: Sum) -> Sum:
    return truth.times(-1).shifted(1)


@final
class Invariants:
    """`decisions` gives the node of each source variable that moves set, within its `domains`.

    Raises Unsuited or OutOfRoom.
    """

    def __init__(self, w: Wiring, model: Model, domains: list[Domain], start: list[int]) -> None:
        self.w: Final = w
        self.decisions: Final[dict[int, int]] = {}
        self.forms: Final[dict[int, Sum]] = {}  # by source variable
        self._lists: Final[dict[tuple[int, ...], list[int]]] = {}
        self.cost = 0  # the node to minimise
        self._wire(model, domains, start)

    def _wire(self, model: Model, domains: list[Domain], start: list[int]) -> None:
        parts = [part for c in model.constraints for part in c.parts]
        if any(
            isinstance(part, (relations.Circuit, relations.Routes)) for part in parts
        ):  # few moves keep a tour
            raise Unsuited
        self.w.spend(2 * len(parts) + len(domains))
        w, definitions = self.w, Definitions(model)
        for x in definitions.order:
            if x in definitions.meanings:
                form = self.value(definitions.meanings[x])
                self.forms[x] = self._confined(form, model.domains[x])
            elif domains[x].size == 1:
                self.forms[x] = constant(domains[x].lo)
            else:
                self.decisions[x] = w.variable(domains[x], start[x])
                self.forms[x] = of_variable(self.decisions[x])
        restated = {id(equation) for equation in definitions.equations.values()}
        for part in parts:
            if not (isinstance(part, relations.Intension) and id(part.expr) in restated):
                self._post(part)
        if model.objective is not None:
            self.cost = w.node(self.value(model.objective).times(-1 if model.maximise else 1))

    def _confined(self, form: Sum, domain: Domain) -> Sum:
        form = self.w.clamped(form, domain.lo, domain.hi)
        if len(form.terms) > 1:
            form = of_variable(self.w.node(form))
        if domain.has_holes:
            self.w.clamped(self._is_in(form, domain), 1, 1)
        return form

    def _post(self, r: relations.Relation) -> None:
        w = self.w
        if isinstance(r, relations.Distinct):
            for takers in self._takers([self.value(x) for x in r.scope], r.excepted):
                w.clamped(takers, 0, 1)
        elif isinstance(r, relations.Automaton):
            self._post_automaton(r)
        elif isinstance(r, relations.Channel):
            backward = [self.value(y) for y in r.backward]
            for i, x in enumerate(r.forward):
                w.clamped(w.is_within(w.element(self.value(x), backward), i, i), 1, 1)
        elif isinstance(r, relations.Cumulative):
            self._post_resource(r)
        else:
            if isinstance(r, relations.Extension):
                w.spend(2 * len(r.rows) * len(r.scope))
            elif not isinstance(
                r, (relations.Intension, relations.Clause, relations.PseudoBoolean)
            ):
                w.spend(len(operands(r)) ** 2)
            self._require(as_expression(Builder(), r))

    def _post_resource(self, r: relations.Cumulative) -> None:
        """Its load is bounded at each start, or at each time if those are fewer."""
        w, capacity = self.w, self.value(r.capacity)
        starts, heights = [self.value(x) for x in r.origins], [self.value(x) for x in r.heights]
        ends = [start.plus(self.value(r.lengths[i])) for i, start in enumerate(starts)]
        reach = [end for start in starts for end in w.range_of(start)] or [0]
        short = max(reach) - min(reach) < 2 * len(starts)
        times = [constant(t) for t in range(min(reach), max(reach) + 1)] if short else starts
        w.afford(len(times) * len(starts) * 8)
        w.clamped(capacity, 0, _FAR)
        for time in times:
            load = capacity.times(-1)
            for i, start in enumerate(starts):
                begun = w.is_within(start.minus(time), -_FAR, 0)
                unfinished = w.is_within(ends[i].minus(time), 1, _FAR)
                load.include(w.product(w.is_within(begun.plus(unfinished), 2, 2), heights[i]), 1)
            w.clamped(load, -_FAR, 0)

    def _post_automaton(self, r: relations.Automaton) -> None:
        """After a label with no arc it goes on from where that label may lead, so faults add up."""
        w, numbers = self.w, {r.start: 0}
        for name in [name for tail, _, head in r.arcs for name in (tail, head)]:
            numbers.setdefault(name, len(numbers))
        labels = [label for _, label, _ in r.arcs] or [0]
        least, width = min(labels), max(labels) - min(labels) + 1
        w.spend(len(numbers) * width >> 2)
        resumed = {label - least: numbers[head] for _, label, head in reversed(r.arcs)}
        heads = [resumed.get(k, 0) for k in range(width)] * len(numbers)
        faults = [1] * len(heads)
        for tail, label, head in r.arcs:  # of two arcs with one label, only the last is followed
            at = numbers[tail] * width + label - least
            heads[at], faults[at] = numbers[head], 0
        heads, faults, state = self._kept(heads), self._kept(faults), constant(0)
        for x in r.scope:
            index = state.times(width).plus(w.clamped(self.value(x).shifted(-least), 0, width - 1))
            w.clamped(w.lookup(index, faults), 0, 0)
            state = w.lookup(index, heads)
        w.clamped(w.lookup(state, self._kept([int(q in r.accepting) for q in numbers])), 1, 1)

    def _kept(self, values: list[int]) -> list[int]:
        return self._lists.setdefault(tuple(values), values)

    def _takers(self, items: list[Sum], excepted: Domain) -> list[Sum]:
        """For each value, how many of the items have it."""
        counts: dict[int, Sum] = {}
        for item in items:
            lo, hi = self.w.range_of(item)
            self.w.spend(hi - lo)
            item = of_variable(self.w.node(item)) if len(item.terms) > 1 else item
            for value in range(lo, hi + 1):
                if not excepted.contains(value):
                    count = counts.setdefault(value, constant(0))
                    count.include(self.w.is_within(item, value, value), 1)
        return list(counts.values())

    def _require(self, expr: Expr) -> None:
        if expr.op == "and":
            for arg in expr.args:
                self._require(arg)
        elif expr.op == "in":
            self._confined(self.value(expr.args[0]), expr.domain)
        else:
            form, lo, hi = self._comparison(expr)
            self.w.clamped(form, lo, hi)

    def _truth(self, expr: Expr) -> Sum:
        found = self.value(expr)
        return found if expr.op in PREDICATES else _denied(self.w.is_within(found, 0, 0))

    def _is_in(self, form: Sum, domain: Domain) -> Sum:
        return total([self.w.is_within(form, lo, hi) for lo, hi in domain.intervals()])

    def _comparison(self, expr: Expr) -> tuple[Sum, int, int]:
        """A sum, and the range in which it makes the expression true."""
        w, op, args = self.w, expr.op, expr.args
        if op not in PREDICATES or op == "guard":
            return self._truth(args[0] if op == "guard" else expr), 1, 1
        if op in _GAPS or op in ("ne", "in"):
            xs = [self.value(x) for x in args]
            if op == "in":
                return self._is_in(xs[0], expr.domain), 1, 1
            if op != "ne" and len(xs) == 2:
                return xs[0].minus(xs[1]), _GAPS[op][0], _GAPS[op][1]
            w.spend(len(xs) ** 2)
            ties = [w.is_within(x.minus(y), 0, 0) for i, x in enumerate(xs) for y in xs[:i]]
            return total(ties), len(ties) * (op == "eq"), len(ties) * (op == "eq")
        truths = [self._truth(x) for x in args]
        count = total([_denied(truths[0]), truths[1]] if op == "imp" else truths)
        if op == "xor":
            odd = [w.is_within(count, k, k) for k in range(1, len(args) + 1, 2)]
            return total(odd), 1, 1
        if op == "iff":
            return w.is_within(count, 1, len(args) - 1), 0, 0
        if op == "not":
            return count, 0, 0
        return count, len(args) if op == "and" else 1, len(args) + 1

    def value(self, expr: Expr) -> Sum:
        w, op = self.w, expr.op
        if op == "const":
            return constant(expr.value)
        if op == "var":
            return self.forms[expr.value]
        if op in PREDICATES:
            form, lo, hi = self._comparison(expr)
            return w.is_within(form, lo, hi)
        if op == "element" and len(expr.args) == 1:
            raise Unsuited
        if isinstance(expr, Lookup):
            return w.lookup(self.value(expr.args[0]), expr.constants.values)
        if op == "element" and all(x.op == "const" for x in expr.args[1:]):
            w.spend(len(expr.args) >> 4)
            return w.lookup(self.value(expr.args[0]), self._kept([x.value for x in expr.args[1:]]))
        if op in ("if", "case"):
            return w.element(self._truth(expr.args[0]), [self.value(x) for x in expr.args[:0:-1]])
        return self._arithmetic(expr, [self.value(x) for x in expr.args])

    def _arithmetic(self, expr: Expr, xs: list[Sum]) -> Sum:
        w, op = self.w, expr.op
        w.spend(len(xs) >> 1)
        if op == "add":
            return total(xs)
        if op == "mul" or op == "sqr":
            return reduce(w.product, xs if op == "mul" else xs * 2)
        if op == "sub" or op == "neg":
            return xs[0].minus(xs[1]) if op == "sub" else xs[0].times(-1)
        if op == "abs" or op == "dist":
            gap = xs[0].minus(xs[1]) if op == "dist" else xs[0]
            return w.maximum([gap, gap.times(-1), constant(0)])
        if op == "max" or op == "min":
            sign = 1 if op == "max" else -1
            return w.maximum([x.times(sign) for x in xs]).times(sign)
        if op == "div" or op == "mod":
            found = w.quotient(xs[0], xs[1])
            return found if op == "div" else xs[0].minus(w.product(found, xs[1]))
        if op == "element":
            return w.element(xs[0], xs[1:])
        if op == "nvalues":
            return total([w.is_within(n, 1, _FAR) for n in self._takers(xs, expr.domain)])
        if op == "pow" and not xs[1].terms and 0 <= xs[1].constant < 64:
            return reduce(w.product, [xs[0]] * xs[1].constant, constant(1))
        raise Unsuited
