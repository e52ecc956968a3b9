"""Lowering 2's rules for wide, unbounded and real numbers, which used no kernel kind."""

from typing import final

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.sums import Sum
from veridic_model.lowering.builder import Builder
from veridic_model.lowering.expressions import ORDERS, Expressions
from veridic_model.lowering.operators import Operators
from veridic_model.lowering.quantities import Quantities, Quantity, minus
from veridic_model.source.expressions import Expr


@final
class _Wide(Quantities):
    def fits(self, value: Quantity) -> bool:
        return False


@final
class General(Expressions):
    def __init__(self, b: Builder) -> None:
        super().__init__(Operators(_Wide(b)))
        self.o.needs, self.o.most_exponent = [], 64

    def source(self, index: int) -> Sum:
        atoms = self.b.kernel.source_atoms
        return self.b.indicator(atoms[index]) if index in atoms else super().source(index)

    def is_boolean(self, expr: Expr) -> bool:
        return False

    def require(self, expr: Expr) -> None:
        self.post(expr, True, TRUE)
        self.settle()

    def settle(self) -> None:
        """What is undefined outside a guard has no solution."""
        for packed in dict.fromkeys(self.o.needs or []):
            self.b.clause([packed])
        self.o.needs = []

    def post(self, expr: Expr, positive: bool, guard: int) -> None:
        op, args = expr.op, expr.args
        if op in ("and", "or", "imp") and (op == "and") != positive:
            signs = [positive != (op == "imp" and i == 0) for i in range(len(args))]
            self.b.clause([self.signed_truth(x, signs[i]) for i, x in enumerate(args)])
        elif op == "eq" and positive:
            xs = [self.value(x) for x in args]
            for x in xs[1:]:
                self.q.post_zero(minus(xs[0], x))
        elif op in ORDERS or op in ("not", "reals", "and", "or", "imp"):
            super().post(expr, positive, guard)
        else:
            self.b.clause([self.signed_truth(expr, positive)])
