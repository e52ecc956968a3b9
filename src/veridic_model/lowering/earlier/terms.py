"""The rules of lowerings 1 and 2 for expressions over narrow integers."""

from typing import Final, final

from veridic_model.kernel.atoms import FALSE, TRUE
from veridic_model.kernel.constraints import View
from veridic_model.kernel.sums import Sum, constant, total
from veridic_model.lowering import arithmetic
from veridic_model.lowering.builder import TooWide, is_view
from veridic_model.lowering.earlier.arithmetic import (
    count_first_occurrences,
    count_values,
    divide,
    minimum,
    powers,
    times,
)
from veridic_model.lowering.earlier.builder import EarlierBuilder
from veridic_model.lowering.earlier.general import General
from veridic_model.lowering.earlier.lookups import SHORT, Lookups, element
from veridic_model.lowering.earlier.tables import post_supports
from veridic_model.lowering.earlier.tabulation import Tabulator
from veridic_model.lowering.expressions import FUNCTIONS, ORDERS, is_atomic
from veridic_model.lowering.globals import post_conflicts
from veridic_model.source.domain import EMPTY, Domain, of_values, union
from veridic_model.source.expressions import PREDICATES, Expr, Lookup
from veridic_model.source.model import Model


@final
class Terms:
    def __init__(self, model: Model, builder: EarlierBuilder, general: General) -> None:
        self.b: Final = builder
        self._model: Final = model
        self._general: Final = general
        self._tabulator: Final = Tabulator(model)
        self._lookups: Final = Lookups(builder, model.rules.version == 2)
        self._numbers: Final[dict[Expr, Sum]] = {}
        self._truths: Final[dict[Expr, int]] = {}

    def begin(self, origin: int) -> None:
        self.b.origin = origin
        self._numbers.clear()
        self._truths.clear()

    def source(self, index: int) -> Sum:
        if self.b.kernel.source_variables[index] in self.b.kernel.axes:
            raise TooWide("a variable is not a bounded integer")
        return self._general.source(index)

    def numbers(self, exprs: list[Expr]) -> list[Sum]:
        return [self.number(expr) for expr in exprs]

    def views(self, exprs: list[Expr]) -> list[View]:
        return [self.b.as_view(self.exact(expr)) for expr in exprs]

    def number(self, expr: Expr) -> Sum:
        if expr.op == "var":
            return self.source(expr.value)
        if expr.op == "const":
            return constant(expr.value)
        if expr not in self._numbers:
            self._numbers[expr] = self._number(expr)
        return self._numbers[expr]

    def exact(self, expr: Expr) -> Sum:
        """Like `number`, for a consumer that reasons on single values and not only on bounds."""
        if expr.args and expr.op not in PREDICATES:
            scope = self._tabulator.small_scope(expr, 2)
            if scope is not None and (len(scope) == 2 or self._tabulator.is_awkward(expr, True)):
                return self._tabulated(expr, scope)
        return self.number(expr)

    def _tabulated(self, expr: Expr, scope: list[int]) -> Sum:
        rows = self._tabulator.graph(expr, scope)
        key = ("graph", id(rows), *scope)
        if key not in self.b.sums:
            image = of_values([row[-1] or 0 for row in rows])
            result = self.b.sums[key] = self.b.sum_of(self.b.variable(image))
            columns = [*[self.source(variable) for variable in scope], result]
            post_supports(self.b, [self.b.as_view(column) for column in columns], rows)
        return self.b.sums[key]

    def _number(self, expr: Expr) -> Sum:
        b, op = self.b, expr.op
        if op in PREDICATES:
            return b.indicator(self.truth(expr))
        if op in ("div", "mod", "pow", "sqr"):
            scope = self._tabulator.small_scope(expr, 2)
            if scope is not None:
                return self._tabulated(expr, scope)
        if op == "case":
            value, defined = self._where_defined(expr)
            b.clause([defined])
            return value
        if op == "if":
            then, otherwise = self.number(expr.args[1]), self.number(expr.args[2])
            return arithmetic.choice(b, self.truth(expr.args[0]), then, otherwise)
        if op in FUNCTIONS:
            return self._function(expr, None)
        xs = self.numbers(expr.args)
        if op == "add":
            return total(xs)
        if op == "sub":
            return xs[0].minus(xs[1])
        if op == "neg":
            return xs[0].times(-1)
        if op in ("abs", "dist"):
            return arithmetic.absolute(b, xs[0] if op == "abs" else xs[0].minus(xs[1]))
        if op == "sqr":
            return times(b, xs[0], xs[0])
        if op in ("div", "mod"):
            return divide(b, xs[0], xs[1], op == "mod")
        if op == "pow":
            return element(b, xs[1], powers(b, xs[0], xs[1]))
        assert op == "nvalues", op
        return self._count_values(xs, expr.domain)

    def _where_defined(self, expr: Expr) -> tuple[Sum, int]:
        """A Sum that is `expr` wherever the atom says that it is defined. Rules out nothing."""
        b, op = self.b, expr.op
        if op == "guard" or not expr.args:
            return self.number(expr), TRUE
        parts = [self._where_defined(arg) for arg in expr.args]
        xs, needs = [part[0] for part in parts], [part[1] for part in parts]
        if op == "case":
            taken = b.is_zero(xs[0]) ^ 1
            op, needs[1], needs[2] = (
                "if",
                b.any_of([taken ^ 1, needs[1]]),
                b.any_of([taken, needs[2]]),
            )
        elif op in ("div", "mod"):
            needs.append(b.is_zero(xs[1]) ^ 1)
            xs[1] = xs[1].plus(b.indicator(needs[-1] ^ 1))
        elif op == "pow":
            needs.append(b.is_le(xs[1].times(-1)))
            xs[1] = arithmetic.maximum(b, [xs[1], constant(0)])
        elif op in ("element", "lookup"):
            last = len(xs) - 2 + expr.value
            if last < 0:
                return constant(0), FALSE
            needs.append(b.all_of([b.is_le(xs[0].times(-1)), b.is_le(xs[0].shifted(-last))]))
            xs[0] = arithmetic.choice(b, needs[-1], xs[0], constant(0))
        stand_ins = [Expr("lowered", []) for _ in xs]
        self._numbers.update(zip(stand_ins, xs, strict=True))
        whole = Expr(op, stand_ins, 0, expr.domain)
        if isinstance(expr, Lookup):
            whole = Lookup(stand_ins[0], expr.constants)
        return self.number(whole), b.all_of(needs)

    def _function(self, expr: Expr, result: Sum | None) -> Sum:
        """An operator that can use a given `result` in place of a variable of its own."""
        b = self.b
        if isinstance(expr, Lookup):
            return self._lookups.entry(self.exact(expr.args[0]), expr.constants, result)
        if expr.op == "element":
            index, items = self.exact(expr.args[0]), expr.args[1:]
            if len(items) >= SHORT and all(x.op == "const" for x in items):
                listed = self._lookups.listed([x.value for x in items])
                return self._lookups.entry(index, listed, result)
            return element(b, index, self.numbers(items), result)
        xs = self.numbers(expr.args)
        if expr.op == "max":
            return arithmetic.maximum(b, xs, result)
        if expr.op == "min":
            return minimum(b, xs, result)
        value = xs[0]
        for i in range(1, len(xs)):
            last = i == len(xs) - 1
            most = max(-b.lo(result), b.hi(result)) if result is not None and last else None
            value = times(b, value, xs[i], most)
        if result is not None:
            b.post_eq(value.minus(result))
        return value

    def _count_values(self, xs: list[Sum], excepted: Domain) -> Sum:
        b = self.b
        views = [b.as_view(x) for x in xs]
        values = union([b.kernel.domain(view) for view in views])
        if values.size > 8 * len(xs) + 64:
            return count_first_occurrences(b, xs, [b.is_in(x, excepted) for x in views])
        return count_values(b, xs, [v for v in values.values() if not excepted.contains(v)])

    def _excess(self, expr: Expr) -> Sum:
        """For `lt`, `le`, `ge` or `gt`, the Sum that is at most zero exactly when it holds."""
        left, right = self.number(expr.args[0]), self.number(expr.args[1])
        gap = left.minus(right) if expr.op in ("lt", "le") else right.minus(left)
        return gap.shifted(1) if expr.op in ("lt", "gt") else gap

    def _gap(self, left: Expr, right: Expr) -> Sum:
        return self.number(left).minus(self.number(right))

    def truth(self, expr: Expr) -> int:
        if expr.op == "var" and self.b.kernel.source_variables[expr.value] < 0:
            return self.b.kernel.source_atoms[expr.value]
        if expr.op not in PREDICATES:
            return self.b.is_zero(self.number(expr)) ^ 1
        if expr not in self._truths:
            self._truths[expr] = self._truth(expr)
        return self._truths[expr]

    def _truth(self, expr: Expr) -> int:
        b, op, args = self.b, expr.op, expr.args
        if op == "guard":
            value, defined = self._where_defined(args[0])
            return b.all_of([defined, b.is_zero(value) ^ 1])
        if op in ORDERS:
            return b.is_le(self._excess(expr))
        if op == "in":
            return b.is_in(b.as_view(self.number(args[0])), expr.domain)
        if op == "eq" and not all(self._tabulator.is_boolean(arg) for arg in args):
            return b.all_of([b.is_zero(self._gap(args[0], other)) for other in args[1:]])
        if op == "ne":
            b.spend(len(args) ** 2)
            gaps = [self._gap(x, y) for i, x in enumerate(args) for y in args[:i]]
            return b.all_of([b.is_zero(gap) ^ 1 for gap in gaps])
        return b.connected(op, [self.truth(arg) for arg in args])

    def require(self, expr: Expr) -> None:
        """Make `expr` a fact."""
        scope = self._tabulator.small_scope(expr, 3) if self._tabulator.is_awkward(expr) else None
        if scope is None:
            self.post(expr, True, TRUE)
            return
        graph = self._tabulator.graph(expr, scope)
        views = [self.b.as_view(self.source(variable)) for variable in scope]
        supports = [row[:-1] for row in graph if row[-1] != 0]
        size = 1
        for variable in scope:
            size *= self._model.domains[variable].size
        if len(graph) == size and 8 * len(supports) >= 7 * size:
            post_conflicts(self.b, views, [row[:-1] for row in graph if row[-1] == 0])
        else:
            post_supports(self.b, views, supports)

    def post(self, expr: Expr, positive: bool, guard: int) -> None:
        """If `guard` holds, `expr` has the truth value `positive`."""
        b, op, args = self.b, expr.op, expr.args
        if op == "not":
            self.post(args[0], not positive, guard)
        elif op in ("and", "or", "imp"):
            signs = [positive != (op == "imp" and i == 0) for i in range(len(args))]
            if (op == "and") == positive:
                for i, arg in enumerate(args):
                    self.post(arg, signs[i], guard)
            else:
                self._post_any(args, signs, guard)
        elif op in ORDERS:
            self._post_order(expr, positive, guard)
        elif op in ("eq", "ne", "iff", "xor") and len(args) == 2:
            self._post_pair(expr, (op in ("eq", "iff")) == positive, guard)
        elif op == "eq" and positive:
            for i in range(1, len(args)):
                b.post_eq(self._gap(args[i - 1], args[i]), guard)
        elif op == "ne" and positive and guard == TRUE:
            b.post_distinct(self.views(args), EMPTY)
        elif op == "in":
            self._post_member(b.as_view(self.number(args[0])), expr.domain, positive, guard)
        else:
            b.clause([guard ^ 1, self._signed_truth(expr, positive)])

    def _signed_truth(self, expr: Expr, positive: bool) -> int:
        return self.truth(expr) if positive else self.truth(expr) ^ 1

    def _post_any(self, args: list[Expr], signs: list[bool], guard: int) -> None:
        if guard == TRUE and len(args) == 2:
            for i in (0, 1):
                if is_atomic(args[i]):
                    self.post(args[1 - i], signs[1 - i], self._signed_truth(args[i], not signs[i]))
                    return
            if all(signs) and args[0].op in ORDERS and args[1].op in ORDERS:
                self.b.post_either(self._excess(args[0]), self._excess(args[1]))
                return
        self.b.clause([guard ^ 1, *[self._signed_truth(x, signs[i]) for i, x in enumerate(args)]])

    def _post_order(self, expr: Expr, positive: bool, guard: int) -> None:
        b, left = self.b, expr.args[0]
        if guard == TRUE and positive and left.op in ("abs", "dist"):
            inner = self.number(left.args[0])
            if left.op == "dist":
                inner = inner.minus(self.number(left.args[1]))
            bound, strict = self.number(expr.args[1]), 1 if expr.op in ("lt", "gt") else 0
            if expr.op in ("lt", "le"):
                b.post_le(inner.minus(bound).shifted(strict))
                b.post_le(inner.times(-1).minus(bound).shifted(strict))
            else:
                b.post_either(bound.minus(inner).shifted(strict), bound.plus(inner).shifted(strict))
        else:
            excess = self._excess(expr)
            b.post_le(excess if positive else excess.opposite(), guard)

    def _post_pair(self, expr: Expr, same: bool, guard: int) -> None:
        b, left, right = self.b, expr.args[0], expr.args[1]
        if expr.op in ("iff", "xor") or (
            self._tabulator.is_boolean(left) and self._tabulator.is_boolean(right)
        ):
            if is_atomic(right):
                left, right = right, left
            side = self._signed_truth(left, same)
            if guard == TRUE:
                self.post(right, True, side)
                self.post(right, False, side ^ 1)
            else:
                b.clause([guard ^ 1, side ^ 1, self.truth(right)])
                b.clause([guard ^ 1, side, self.truth(right) ^ 1])
        elif not same:
            b.post_ne(self._gap(left, right), guard)
        else:
            if right.op in FUNCTIONS:
                left, right = right, left
            if guard == TRUE and left.op in FUNCTIONS and is_view(self.number(right)):
                self._function(left, self.number(right))
            else:
                b.post_eq(self._gap(left, right), guard)

    def _post_member(self, view: View, allowed: Domain, positive: bool, guard: int) -> None:
        own = self.b.kernel.domain(view)
        allowed = allowed if positive else allowed.complement(own.lo, own.hi)
        self.b.restrict(view, allowed.clipped(own.lo, own.hi), guard)
        if guard != TRUE and 1 < allowed.size <= 16:
            self.b.clause([guard ^ 1, *[view.equals(value) for value in allowed.values()]])
