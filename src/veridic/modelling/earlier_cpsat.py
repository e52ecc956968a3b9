"""Restates a CP-SAT model as the XCSP3 that a proof of lowering 2 is about.

It serves only to check such a proof against the user's own file, so its text must never change.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction
from math import isfinite
from typing import Any

from veridic.modelling.expressions import Expression, as_expression
from veridic.modelling.intervals import Interval, apart
from veridic.modelling.model import Model
from veridic_model.runtime.errors import InputError, UnsupportedError, located
from veridic_model.runtime.pacing import tick


def _ranges(flat: Iterable[int]) -> list[tuple[int, int]]:
    numbers = list(flat)
    if len(numbers) % 2:
        raise InputError("a domain must be pairs of bounds")
    return list(zip(numbers[::2], numbers[1::2], strict=True))


def _total(terms: Iterable[Any]) -> Expression:
    return Expression("add", list(terms) or [0])


def _all(facts: Iterable[Any]) -> Expression:
    return Expression("and", list(facts) or [1])


def _any(facts: Iterable[Any]) -> Expression:
    return Expression("or", list(facts) or [0])


def _within(x: Expression, flat: Iterable[int]) -> Expression:
    """CP-SAT writes the ends of its 64 bits for no bound."""
    cases = []
    for lo, hi in _ranges(flat):
        sides = [x >= lo] * (lo > -(2**62)) + [x <= hi] * (hi < 2**62)
        cases.append(x == lo if lo == hi else sides[0] if len(sides) == 1 else _all(sides))
    return cases[0] if len(cases) == 1 else _any(cases)


def _paired(*lists: Any) -> list[Any]:
    if len({len(one) for one in lists}) > 1:
        raise InputError("its lists differ in length")
    return list(zip(*lists, strict=True))


class Translation:
    """`variables` are the model's own, in their order. `sources` has one for each constraint."""

    def __init__(self, proto: Any) -> None:
        self.model, self._proto = Model(), proto
        self.variables: list[Expression] = []
        self.sources: list[str] = []
        self._domains = [_ranges(variable.domain) for variable in proto.variables]
        self._name: str | None = None
        self._given: list[Expression] = []  # the present constraint's enforcement literals
        hints = dict(_paired(proto.solution_hint.vars, proto.solution_hint.values))
        self._declare(hints | {~ref: -value for ref, value in hints.items() if ref < 0})
        for index, c in enumerate(proto.constraints):
            kind, self._name = c.WhichOneof("constraint"), c.name or None
            try:
                self._given = self._literals(c.enforcement_literal)
                self._constraint(kind, c)
            except InputError as error:
                raise located(error, f"constraint {index} ({kind})") from None
            self._note(f"constraint {index} ({kind})")
        self._name, self._given = None, []
        for k, literal in enumerate(self._literals(proto.assumptions)):
            self.model.add(literal)
            self._note(f"assumption {k}")
        self._objective()

    def _note(self, source: str) -> None:
        self.sources += [source] * (len(self.model._constraints) - len(self.sources))

    def _declare(self, hints: dict[int, int]) -> None:
        m, counts = self.model, Counter(variable.name for variable in self._proto.variables)
        for index, variable in enumerate(self._proto.variables):
            tick(16)
            name = (
                variable.name
                if variable.name and counts[variable.name] == 1
                else f"{variable.name}#{index}"
            )
            while name != variable.name and name in counts:
                name += "#"
            # An id of its own keeps a name like `v7` from meeting one that the builder makes up.
            x = m._declare(" ".join(f"{lo}..{hi}" for lo, hi in self._domains[index]), None)
            m._variables[x._head] = m._variables[x._head]._replace(
                label=name, hint=hints.get(index)
            )
            x._label = name
            self.variables.append(x)
        m._names.update(counts)

    def _index(self, ref: int) -> int:
        if not -len(self.variables) <= ref < len(self.variables):
            raise InputError(f"there is no variable {ref}")
        return max(ref, ~ref)

    def _variable(self, ref: int) -> Expression:
        x = self.variables[self._index(ref)]
        return x if ref >= 0 else -x

    def _literals(self, refs: Iterable[int]) -> list[Expression]:
        found = [(ref, self.variables[self._index(ref)]) for ref in refs]
        if not all(x._boolean for _, x in found):
            raise InputError("a literal's variable is not within 0..1")
        return [x if ref >= 0 else ~x for ref, x in found]

    def _sum(self, linear: Any, offset: int = 0) -> Expression:
        tick(8 * len(linear.vars))
        pairs = _paired(linear.coeffs, linear.vars)
        terms = [self._variable(ref) if w == 1 else self._variable(ref) * w for w, ref in pairs]
        terms += [as_expression(offset)] * bool(offset or not terms)
        return terms[0] if len(terms) == 1 else _total(terms)

    def _linear(self, linear: Any) -> Expression:
        return self._sum(linear, linear.offset)

    def _items(self, c: Any) -> list[Expression]:
        """Older files list variables, and newer ones expressions."""
        if c.vars and c.exprs:
            raise InputError("it has both variables and expressions")
        return [*map(self._variable, c.vars), *map(self._linear, c.exprs)]

    def _require(self, fact: Expression, *also: Expression) -> None:
        given = [*self._given, *also]
        cause = given[0] if len(given) == 1 else _all(given)
        self.model.add(cause.implies(fact) if given else fact, self._name)

    def _or_else(self, x: Any, otherwise: int) -> Any:
        return Expression("if", [_all(self._given), x, otherwise]) if self._given else x

    def _constraint(self, kind: str | None, c: Any) -> None:
        logical: dict[str, Callable[[list[Expression]], Expression]] = {
            "bool_or": _any,
            "bool_and": _all,
            "bool_xor": lambda xs: Expression("xor", xs or [0]),
            "at_most_one": lambda xs: _total(xs) <= 1,
            "exactly_one": lambda xs: _total(xs) == 1,
        }
        operators = {"int_div": "div", "int_mod": "mod", "int_prod": "mul", "lin_max": "max"}
        if kind is None:
            return
        own = getattr(c, kind)
        if kind in logical:
            self._require(logical[kind](self._literals(own.literals)))
        elif kind in operators:
            xs = [*map(self._linear, own.exprs)] or [as_expression(1)] * (kind == "int_prod")
            if not xs or (kind in ("int_div", "int_mod") and len(xs) != 2):
                raise InputError("it has the wrong number of operands")
            self._require(self._linear(own.target) == Expression(operators[kind], xs))
        elif kind == "linear":
            self._require(_within(self._sum(own), own.domain))
        elif hasattr(self, f"_post_{kind}"):
            getattr(self, f"_post_{kind}")(own)
        else:
            raise UnsupportedError("this constraint is not supported")

    def _post_all_diff(self, c: Any) -> None:
        xs = [*map(self._linear, c.exprs)]
        if len(xs) > 1 and self._given:
            self._require(Expression("ne", xs))
        elif len(xs) > 1:
            self.model.all_different(xs, self._name)

    def _post_element(self, c: Any) -> None:
        m, items = self.model, self._items(c)
        index = self._variable(c.index) if c.vars else self._linear(c.linear_index)
        target = self._variable(c.target) if c.vars else self._linear(c.linear_target)
        if items and not self._given:
            m.element(items, index, target, self._name)
            return
        self._require((index >= 0) & (index < len(items)))
        for i, item in enumerate(items):
            self._require(target == item, index == i)

    def _post_table(self, c: Any) -> None:
        xs, values = self._items(c), list(c.values)
        if len(values) % len(xs) if xs else values:
            raise InputError("its values do not fill whole rows")
        if not xs:
            return
        rows: list[list[int | None]] = [
            values[k : k + len(xs)] for k in range(0, len(values), len(xs))
        ]
        if self._given:
            anything: list[int | None] = [0, *[None] * len(xs)]
            xs, rows = (
                [_all(self._given), *xs],
                [[1, *row] for row in rows] + [anything] * (not c.negated),
            )
        if rows:
            self.model.table(xs, rows, self._name, forbidden=c.negated)
        elif not c.negated:
            self._require(_any([]))

    def _post_automaton(self, c: Any) -> None:
        xs = [self._or_else(x, 0) for x in self._items(c)]
        arcs = _paired(c.transition_tail, c.transition_label, c.transition_head)
        arcs += [("begin", 1, c.starting_state), ("begin", 0, "off"), ("off", 0, "off")]
        self.model.regular(
            [_all(self._given), *xs], arcs, "begin", [*c.final_states, "off"], self._name
        )

    def _post_inverse(self, c: Any) -> None:
        pairs = _paired(c.f_direct, c.f_inverse)
        lists = [
            [self._or_else(self._variable(pair[k]), i) for i, pair in enumerate(pairs)]
            for k in (0, 1)
        ]
        if pairs:
            self.model.inverse(lists[0], lists[1], self._name)

    def _post_reservoir(self, c: Any) -> None:
        active: list[Any] = self._literals(c.active_literals) or [1] * len(c.time_exprs)
        events = _paired(
            [*map(self._linear, c.time_exprs)], [*map(self._linear, c.level_changes)], active
        )
        self._require(_within(as_expression(0), [c.min_level, c.max_level]))
        for now, _, happens in events:
            tick(32 * len(events))
            level = _total(change * ((time <= now) & on) for time, change, on in events)
            self._require(_within(level, [c.min_level, c.max_level]), as_expression(happens))

    def _arcs(self, c: Any) -> list[tuple[int, int, Expression]]:
        return _paired(c.tails, c.heads, self._literals(c.literals))

    def _degrees(self, arcs: list[tuple[int, int, Expression]], nodes: Iterable[int]) -> None:
        for side in (0, 1):
            incident: dict[int, list[Expression]] = {node: [] for node in nodes}
            for arc in arcs:
                incident.get(arc[1] if side else arc[0], []).append(arc[2])
            for literals in incident.values():
                self._require(_total(literals) == 1)

    def _post_circuit(self, c: Any) -> None:
        m, arcs = self.model, self._arcs(c)
        nodes = {node: k for k, node in enumerate(sorted({*c.tails, *c.heads}))}
        count = len(nodes)
        self._degrees(arcs, nodes)
        after = [m.int(0, count - 1) for _ in nodes]
        for tail, head, literal in arcs:
            self._require(after[nodes[tail]] == nodes[head], literal)
        for k, x in enumerate(after if self._given else []):
            m.add(_all(self._given) | (x == k), self._name)
        # XCSP3 wants a cycle, so two more nodes make one if the others do not.
        used = _any(x != k for k, x in enumerate(after))
        optional = (
            bool(self._given) or len({tail for tail, head, _ in arcs if tail == head}) == count
        )
        after += [count + 1 - used, count + used] if optional else []
        m._post("circuit", self._name, list=m._text(*after))

    def _post_routes(self, c: Any) -> None:
        """A node's rank counts the arcs from the depot, which rules out other cycles."""
        m, arcs = self.model, self._arcs(c)
        count = max([*c.tails, *c.heads], default=0) + 1
        if min([*c.tails, *c.heads], default=0) < 0 or any(arc[:2] == (0, 0) for arc in arcs):
            raise InputError("a node is negative, or the depot has an arc to itself")
        self._degrees(arcs, range(1, count))
        ranks = [as_expression(0), *[m.int(0, count - 1) for _ in range(1, count)]]
        for tail, head, literal in arcs:
            if head:
                self._require(ranks[head] == (0 if tail == head else ranks[tail] + 1), literal)
        for rank in ranks[1:] if self._given else []:
            m.add(_all(self._given) | (rank == 0), self._name)

    def _post_interval(self, c: Any) -> None:
        start, size, end = map(self._linear, (c.start, c.size, c.end))
        self._require((start + size == end) & (size >= 0))

    def _interval(self, index: int) -> Interval:
        listed = self._proto.constraints
        if not 0 <= index < len(listed) or listed[index].WhichOneof("constraint") != "interval":
            raise InputError(f"constraint {index} is no interval")
        given, own = (
            self._given + self._literals(listed[index].enforcement_literal),
            listed[index].interval,
        )
        present = given[0] if len(given) == 1 else _all(given) if given else None
        return Interval(self._linear(own.start), self._linear(own.size), present)

    def _post_no_overlap(self, c: Any) -> None:
        self._keep_apart([(self._interval(index),) for index in c.intervals])

    def _keep_apart(self, boxes: list[tuple[Interval, ...]]) -> None:
        if any(side.present is not None for box in boxes for side in box):
            self.model.add(Expression("and", [1, *apart(boxes)]), self._name)
        else:
            self.model._keep_apart(boxes, self._name, True)

    def _post_no_overlap_2d(self, c: Any) -> None:
        xs, ys = ([*map(self._interval, side)] for side in (c.x_intervals, c.y_intervals))
        self._keep_apart(_paired(xs, ys))

    def _post_cumulative(self, c: Any) -> None:
        tasks, demands = [*map(self._interval, c.intervals)], [*map(self._linear, c.demands)]
        self.model.cumulative(
            tasks, None, demands, self._or_else(self._linear(c.capacity), 0), self._name
        )

    def _objective(self) -> None:
        """A double stands for the decimal that it prints as."""
        m, whole, floating = self.model, self._proto.objective, self._proto.floating_point_objective
        if self._proto.HasField("floating_point_objective"):
            if self._proto.HasField("objective"):
                raise InputError("there are two objectives")
            terms = [
                self._variable(ref) * _exact(w)
                for w, ref in _paired(floating.coeffs, floating.vars)
            ]
            (m.maximize if floating.maximize else m.minimize)(
                _total([*terms, _exact(floating.offset)])
            )
        elif self._proto.HasField("objective"):
            if whole.domain:
                m.add(_within(self._sum(whole), whole.domain))
                self._note("the objective's domain")
            factor = _exact(whole.scaling_factor or 1.0)
            (m.maximize if factor < 0 else m.minimize)(
                (self._sum(whole) + _exact(whole.offset)) * factor
            )


def _exact(number: float) -> Fraction:
    if not isfinite(number):
        raise InputError(f"the objective holds the number {number}")
    return Fraction(str(number))
