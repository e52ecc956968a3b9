"""Lowers expressions: to a Quantity as a number, to an atom as a truth, to constraints as a fact.

Operands are never skipped: outside a guard, one that can be undefined constrains its variables.
Lowering an expression a second time adds nothing to the kernel.
"""

from typing import Final, final

from mypy_extensions import mypyc_attr

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import View
from veridic_model.kernel.sums import Sum, of_variable
from veridic_model.lowering.builder import TooWide, is_view
from veridic_model.lowering.operators import Operators
from veridic_model.lowering.quantities import Quantity, added, minus, negated, number
from veridic_model.source.expressions import CONNECTIVES, PREDICATES, Expr, Lookup

ORDERS: Final = frozenset(("lt", "le", "ge", "gt"))
FUNCTIONS: Final = frozenset(("max", "min", "element", "lookup", "mul"))  # these take a result


@mypyc_attr(allow_interpreted_subclasses=True)
class Expressions:
    def __init__(self, o: Operators) -> None:
        self.o: Final = o
        self.q: Final = o.q
        self.b: Final = o.b
        self._truths: Final[dict[Expr, int]] = {}  # outside guards, for shared sub-expressions

    def source(self, index: int) -> Sum:
        kernel = self.b.kernel
        variable = kernel.source_variables[index]
        if index in kernel.source_limbs:
            base, limbs = kernel.source_limbs[index]
            return Sum({x: weight for weight, x in limbs if kernel.domains[x].hi}, base)
        return of_variable(variable) if variable in kernel.axes else self.b.sum_of(variable)

    def require(self, expr: Expr) -> None:
        self.post(expr, True, TRUE)
        self._truths.clear()

    def _guarded(self, expr: Expr) -> tuple[Quantity, int]:
        """Its value, and an atom for its being defined, which is not required."""
        outer, needs = self.o.needs, list[int]()
        self.o.needs = needs
        found = self.value(expr)
        self.o.needs = outer
        return found, self.b.all_of(needs)

    def value(self, expr: Expr, result: Sum | None = None) -> Quantity:
        b, o, op, args = self.b, self.o, expr.op, expr.args
        if not args and op in ("const", "var", "real"):
            return number(expr.value) if op == "const" else Quantity(self.source(expr.value))
        if op in PREDICATES:
            return Quantity(b.indicator(self.truth(expr)))
        if op in ("if", "case"):
            taken, sides = self.truth(args[0]), [self._guarded(x) for x in args[1:]]
            for k, (_, defined) in enumerate(sides):
                o.need(defined if op == "if" else b.any_of([taken ^ k ^ 1, defined]))
            return o.chosen([taken, taken ^ 1], [x for x, _ in sides])
        xs = [self.value(x) for x in args]
        if op == "add":
            return added(xs)
        if op == "mul":
            found = xs[0]
            for i in range(1, len(xs)):
                found = o.times(found, xs[i], result if i == len(xs) - 1 else None)
            return found
        if op in ("sub", "neg", "dist", "abs"):
            gap = minus(xs[0], xs[1]) if len(xs) == 2 else negated(xs[0]) if op == "neg" else xs[0]
            return gap if op in ("sub", "neg") else o.absolute(gap)
        if op == "max":
            return o.greatest(xs, result)
        if op == "min":
            mirrored = None if result is None else result.times(-1)
            return negated(o.greatest([negated(x) for x in xs], mirrored))
        if op in ("sqr", "raised"):
            return o.raised(xs[0], 2 if op == "sqr" else expr.value)
        if op == "pow":
            return o.power(xs[0], xs[1])
        if isinstance(expr, Lookup):
            return o.lookup(xs[0], expr.constants, result)
        if op == "element":
            return o.element(xs[0], xs[1:], result)
        if op in ("div", "mod"):
            return o.divided(xs[0], xs[1], op == "mod")
        if op == "nvalues":
            return o.count(xs, expr.domain)
        return self.q.function(op, xs) if op in ("exp", "sin", "cos") else o.inverted(op, xs)

    def excess(self, expr: Expr) -> Quantity:
        """Of one of the `ORDERS`: what is at most 0 if it holds, or less if it is strict."""
        left, right = self.value(expr.args[0]), self.value(expr.args[1])
        return minus(left, right) if expr.op in ("lt", "le") else negated(minus(left, right))

    def is_boolean(self, expr: Expr) -> bool:
        if expr.op in ("var", "const"):
            x = self.value(expr)
            return self.q.is_plain(x) and self.b.lo(x.top) >= 0 and self.b.hi(x.top) <= 1
        return expr.op in PREDICATES

    def truth(self, expr: Expr) -> int:
        if self.o.needs is not None or expr.op not in ("and", "or"):
            return self._truth(expr)
        if expr not in self._truths:
            self._truths[expr] = self._truth(expr)
        return self._truths[expr]

    def _truth(self, expr: Expr) -> int:
        b, q, op, args = self.b, self.q, expr.op, expr.args
        x, v = args if op == "eq" and len(args) == 2 and args[1].op == "const" else (expr, expr)
        if x.op == "var" and self.o.needs is None and b.kernel.is_plain(x.value):
            return b.kernel.taking(x.value, 0 if x is expr else v.value) ^ (x is expr)
        if op not in PREDICATES:
            return q.is_zero(self.value(expr)) ^ 1
        if op == "reals":
            return self.truth(args[0])
        if op == "guard":
            found, defined = self._guarded(args[0])
            return b.all_of([defined, q.is_zero(found) ^ 1])
        if op in ORDERS:
            return q.is_below(self.excess(expr), op in ("lt", "gt"))
        if op in CONNECTIVES or (op == "eq" and all(self.is_boolean(x) for x in args)):
            return b.connected(op, [self.truth(x) for x in args])
        xs = [self.value(x) for x in args]
        if op == "in":
            return self.o.is_in(xs[0], expr.domain)
        if op == "eq":
            return b.all_of([q.is_zero(minus(xs[0], x)) for x in xs[1:]])
        b.spend(len(xs) ** 2)
        return b.all_of([q.is_zero(minus(x, y)) ^ 1 for i, x in enumerate(xs) for y in xs[:i]])

    def signed_truth(self, expr: Expr, positive: bool) -> int:
        return self.truth(expr) if positive else self.truth(expr) ^ 1

    def post(self, expr: Expr, positive: bool, guard: int) -> None:
        """If `guard` holds, `expr` has the truth value `positive`."""
        op, args = expr.op, expr.args
        if op in ("not", "reals"):
            self.post(args[0], positive != (op == "not"), guard)
        elif op in ("and", "or", "imp"):
            signs = [positive != (op == "imp" and i == 0) for i in range(len(args))]
            if (op == "and") == positive:
                for i, arg in enumerate(args):
                    self.post(arg, signs[i], guard)
            elif guard == TRUE and len(args) == 2:  # where one fails, the other holds
                k = int(is_atomic(args[1]))
                self.post(args[1 - k], signs[1 - k], self.signed_truth(args[k], not signs[k]))
            else:
                cases = [self.signed_truth(x, signs[i]) for i, x in enumerate(args)]
                self.b.clause([guard ^ 1, *cases])
        elif op in ORDERS:
            excess, strict = self.excess(expr), op in ("lt", "gt")
            self.q.post(excess if positive else negated(excess), strict == positive, guard)
        elif op in ("eq", "ne", "iff", "xor") and len(args) == 2:
            self._post_pair(expr, (op in ("eq", "iff")) == positive, guard)
        elif op == "in" and self.q.are_narrow([x := self.value(args[0])]):
            lo, hi = self.b.lo(x.top), self.b.hi(x.top)
            allowed = expr.domain if positive else expr.domain.complement(lo, hi)
            self.b.restrict(self.b.as_view(x.top), allowed.clipped(lo, hi), guard)
        else:
            self.b.clause([guard ^ 1, self.signed_truth(expr, positive)])

    def _post_pair(self, expr: Expr, same: bool, guard: int) -> None:
        b, q, left, right = self.b, self.q, expr.args[0], expr.args[1]
        if expr.op in ("iff", "xor") or (self.is_boolean(left) and self.is_boolean(right)):
            left, right = (right, left) if is_atomic(right) else (left, right)
            side = self.signed_truth(left, same)
            if guard == TRUE:
                self.post(right, True, side)
                self.post(right, False, side ^ 1)
            else:
                b.clause([guard ^ 1, side ^ 1, other := self.truth(right)])
                b.clause([guard ^ 1, side, other ^ 1])
            return
        left, right = (right, left) if right.op in FUNCTIONS else (left, right)
        y = self.value(right)
        named = same and guard == TRUE and is_view(y.top) and q.are_narrow([y])
        gap = minus(self.value(left, y.top if named else None), y)
        if same:
            q.post_zero(gap, guard)
        elif q.fits(gap):
            b.post_ne(gap.top, guard)
        else:
            b.clause([guard ^ 1, q.is_zero(gap) ^ 1])


@final
class Operands:
    """Those of a kernel kind, lowered. Asking for one that is too wide raises TooWide."""

    def __init__(self, e: Expressions, exprs: list[Expr]) -> None:
        self._q: Final = e.q
        self.values: Final = {expr: e.value(expr) for expr in exprs}

    def sum(self, expr: Expr) -> Sum:
        if self.values[expr].bottom > 1 or not self._q.fits(self.values[expr]):
            raise TooWide("an operand is not a bounded integer")
        return self.values[expr].top

    def sums(self, exprs: list[Expr]) -> list[Sum]:
        return [self.sum(expr) for expr in exprs]

    def views(self, exprs: list[Expr]) -> list[View]:
        return [self._q.b.as_view(self.sum(expr)) for expr in exprs]


def is_atomic(expr: Expr) -> bool:
    """Whether `expr` is a constant, or compares one variable with a constant."""
    if expr.op == "not":
        return is_atomic(expr.args[0])
    if len(expr.args) == 2 and (expr.op in ORDERS or expr.op in ("eq", "ne")):
        kinds = (expr.args[0].op, expr.args[1].op)
        return kinds in (("var", "const"), ("const", "var"))
    return not expr.args
