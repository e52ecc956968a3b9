"""A program's rows and special ordered sets, and the constraints that they mean."""

from fractions import Fraction
from math import ceil, floor, lcm
from typing import Final, final

from veridic_model.formats.reals import over_reals, typed_parts
from veridic_model.formats.rounding import decimal, is_rounded
from veridic_model.runtime.errors import InputError
from veridic_model.source.expressions import Expr, call, const, var
from veridic_model.source.intervals import magnitude
from veridic_model.source.model import Constraint, Model
from veridic_model.source.reals import fraction
from veridic_model.source.relations import Intension, PseudoBoolean, Relation

Number = int | Fraction
INFINITE: Final = 10**20  # as HiGHS and CPLEX have it, for a bound or a right-hand side


def times(value: Number, scale: int) -> int:
    """`scale` is a multiple of its denominator."""
    if isinstance(value, int):
        return value * scale
    return value.numerator * (scale // value.denominator)


@final
class LinearRow:
    """With an `indicator`, it holds only where that column has that value."""

    def __init__(self, name: str | None, line: int) -> None:
        self.name: Final = name
        self.line: Final = line
        self.terms: Final[dict[int, Number]] = {}  # by column
        self.products: Final[dict[tuple[int, int], Number]] = {}  # by two ascending columns
        self.lower: Number = -INFINITE
        self.upper: Number = INFINITE
        self.indicator: tuple[int, int] | None = None

    def add_product(self, i: int, j: int, weight: Number) -> None:
        pair = (min(i, j), max(i, j))
        self.products[pair] = self.products.get(pair, 0) + weight

    def scale(self) -> int:
        """What makes its weights whole."""
        weights = [*self.terms.values(), *self.products.values()]
        return lcm(*{weight.denominator for weight in weights if not isinstance(weight, int)})

    def summands(self, scale: int) -> list[Expr]:
        found = [call("mul", const(times(w, scale)), var(j)) for j, w in self.terms.items() if w]
        pairs = [(i, j, times(w, scale)) for (i, j), w in self.products.items() if w]
        return found + [call("mul", var(i), var(j), const(w)) for i, j, w in pairs]

    def _sides(self) -> list[tuple[str, Number]]:
        if self.lower >= INFINITE or self.upper <= -INFINITE:
            raise InputError("a row's bound is infinite, on the side that nothing can meet")
        sides = (("ge", self.lower), ("le", self.upper))
        return [(op, bound) for op, bound in sides if magnitude(bound) < INFINITE]

    def _conditional(self, tests: list[Expr]) -> list[Relation]:
        if self.indicator is None:
            return [Intension(test) for test in tests]
        given = call("eq", var(self.indicator[0]), const(self.indicator[1]))
        return [Intension(call("imp", given, test)) for test in tests]

    def constraint(self, model: Model) -> Constraint:
        sides = self._sides()
        if self.indicator is not None:
            domain = model.domains[self.indicator[0]]
            if domain.lo < 0 or domain.hi > 1:
                raise InputError(f"the indicator {model.name(self.indicator[0])!r} is not binary")
        numbers = [*self.terms.values(), *[bound for _, bound in sides]]
        if not (model.rules.widens and any(is_rounded(number) for number in numbers)):
            return Constraint("row", self._relations(model, sides), self.line, self.name)
        summands = [call("mul", decimal(w), var(j)) for j, w in self.terms.items()]
        summands += [
            call("mul", var(i), var(j), fraction(w)) for (i, j), w in self.products.items()
        ]
        tests = [call(op, Expr("add", summands), decimal(bound)) for op, bound in sides]
        return over_reals(model, Constraint("row", self._conditional(tests), self.line, self.name))

    def _relations(self, model: Model, sides: list[tuple[str, Number]]) -> list[Relation]:
        """Scaled to integers. Over integer columns, a bound between two is rounded inwards."""
        scale, columns = self.scale(), [j for j, weight in self.terms.items() if weight]
        whole = model.reals.isdisjoint(columns + [j for pair in self.products for j in pair])
        if whole and not self.products and self.indicator is None:
            signed = [(scale if op == "ge" else -scale, bound) for op, bound in sides]
            return [
                PseudoBoolean(
                    [times(self.terms[j], k) for j in columns], columns, ceil(bound * k), scale
                )
                for k, bound in signed
            ]
        total, tests = Expr("add", self.summands(scale)), list[Expr]()
        same = self.lower == self.upper and not whole and not model.rules.earlier
        for op, bound in [("eq", self.lower)] if same else sides:
            side = bound * scale
            if whole or side.denominator == 1:
                limit = const(ceil(side) if op == "ge" else floor(side))
            else:
                limit = fraction(side)
            tests.append(Expr(op, [total, limit], scale))
        return typed_parts(model, self._conditional(tests))


@final
class OrderedSet:
    """At most `kind` of its columns are not zero, and two must be neighbours by their weights."""

    def __init__(self, name: str | None, line: int, kind: int) -> None:
        self.name: Final = name
        self.line: Final = line
        self.kind: Final = kind
        self.weights: Final[dict[int, Number]] = {}  # by column

    def add(self, column: int, weight: Number) -> None:
        if column in self.weights:
            raise InputError("a column is listed twice in this set")
        self.weights[column] = weight

    def constraint(self, model: Model) -> Constraint:
        if self.kind == 2 and len(set(self.weights.values())) < len(self.weights):
            raise InputError("two columns of this set have one weight, so it has no order")
        order = sorted([(weight, j) for j, weight in self.weights.items()])
        used = [call("ne", var(j), const(0)) for _, j in order]
        count = Expr("add", [const(0), *used])
        tests = [call("le", count, const(self.kind))]
        if self.kind == 2:
            pairs = [call("and", used[k - 1], used[k]) for k in range(1, len(used))]
            tests.append(call("le", count, Expr("add", [const(1), *pairs])))
        parts = typed_parts(model, [Intension(test) for test in tests])
        return Constraint("special ordered set", parts, self.line, self.name)
