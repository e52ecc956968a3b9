"""The tableau's rows as a floating-point LP, whose answers are made exact or dropped."""

from fractions import Fraction
from math import lcm, ldexp
from typing import Final, final

from veridic_model.source.intervals import Rational
from veridic_solver.arithmetic.elimination import ONE, solved
from veridic_solver.arithmetic.linear import Linear
from veridic_solver.arithmetic.tableau import Form
from veridic_solver.relaxation.simplex import INFINITY, OPTIMAL, Simplex

_BITS: Final = 44  # of the greatest multiplier
_NOISE: Final = 1e-11


@final
class Program:
    """Minimises the column `cost`, which the LP lacks: its defining sum is the objective.

    The cost is `offset` plus `worth` times the LP's objective.
    """

    def __init__(self, linear: Linear, cost: int, defining: int) -> None:
        form, count = linear.forms[defining], len(linear.columns)
        self.linear: Final = linear
        self.cost: Final = cost
        self.defining: Final = defining
        self.lp: Final = Simplex()
        self.rows: list[int] = []  # the tableau's variables
        self.sizes: Final[dict[int, int]] = {}  # what each of those was divided by
        self.lower: Final = [-INFINITY] * count
        self.upper: Final = [INFINITY] * count
        self._positions: dict[int, int] = {}
        self._heaviest: Final = max([abs(weight) for j, weight in form.items() if j != cost])
        self.worth: Final = self._heaviest / abs(form[cost]) / 1024.0
        costs = [
            0.0 if j == cost else -form.get(j, 0) / form[cost] / self.worth for j in range(count)
        ]
        self.lp.add_columns(costs, self.lower, self.upper)
        self.add_rows([v for v in linear.forms if v != defining])

    def offset(self) -> float:
        return self.ends(self.defining)[0] / self.linear.forms[self.defining][self.cost]

    def ends(self, v: int) -> tuple[float, float]:
        t = self.linear.tableau
        lower, upper = t.bounds[2 * v], t.bounds[2 * v + 1]
        return (
            -INFINITY if lower is None else lower.value / t.unit,
            INFINITY if upper is None else -upper.value / t.unit,
        )

    def add_rows(self, rows: list[int]) -> None:
        starts, columns, weights = list[int](), list[int](), list[float]()
        for v in rows:
            form = self.linear.forms[v]
            sizes = [abs(weight) for weight in form.values()]
            self.sizes[v] = 1 << (max(sizes).bit_length() + min(sizes).bit_length() >> 1) - 1
            self._positions[v] = len(self._positions)
            starts.append(len(columns))
            columns += form
            weights += [weight / self.sizes[v] for weight in form.values()]
        self.rows += rows
        self.lp.add_rows([-INFINITY] * len(rows), [INFINITY] * len(rows), starts, columns, weights)
        self.linear.tableau.changed.update(rows)

    def delete_rows(self, rows: set[int]) -> None:
        if rows:
            self.lp.delete_rows(sorted([self._positions[v] for v in rows]))
            self.rows = [v for v in self.rows if v not in rows]
            self._positions = {v: k for k, v in enumerate(self.rows)}

    def follow(self, changed: set[int], values: list[float]) -> bool:
        """Takes these bounds from the tableau. Says whether `values` may not be optimal now."""
        columns, moved = list[int](), False
        for v in sorted(changed):
            lower, upper = self.ends(v)
            if v in self._positions:
                self.lp.set_row_bounds(
                    self._positions[v], lower / self.sizes[v], upper / self.sizes[v]
                )
                moved = True
            elif (
                v < len(self.lower)
                and v != self.cost
                and (lower, upper) != (self.lower[v], self.upper[v])
            ):
                moved = moved or lower < self.lower[v] or upper > self.upper[v]
                moved = moved or not (values and lower - 1e-9 <= values[v] <= upper + 1e-9)
                self.lower[v], self.upper[v] = lower, upper
                columns.append(v)
        changed.clear()
        if columns:
            self.lp.set_bounds(
                columns, [self.lower[j] for j in columns], [self.upper[j] for j in columns]
            )
        return moved

    def multipliers(self, duals: list[float], priced: bool, signless: bool = False) -> Form:
        """By the tableau's variables. If `priced`, the objective's sum is among them."""
        bounds, found = self.linear.tableau.bounds, dict[int, int]()
        largest = max([abs(y) for y in duals] + [1.0 if priced else 1e-300])
        if not largest < 1e100:
            return found
        kept = [(self.rows[k], y) for k, y in enumerate(duals) if abs(y) > largest * _NOISE]
        widest = max([self.sizes[v] for v, _ in kept] + [self._heaviest if priced else 1])
        scale = ldexp(float(widest), _BITS) / largest
        for v, y in kept:
            if signless or bounds[2 * v + (0 if y > 0.0 else 1)] is not None:
                found[v] = int(y * scale / self.sizes[v])
        if priced:
            found[self.defining] = int(
                scale / self.worth / self.linear.forms[self.defining][self.cost]
            )
        return found

    def identity(self, multipliers: Form) -> Form:
        """Weights under which the tableau's variables always sum to zero."""
        total: Form = {}
        for v, m in multipliers.items():
            total[v] = -m
            for j, weight in self.linear.forms[v].items():
                total[j] = total.get(j, 0) + m * weight
        self.linear.e.spend(3 * len(total))
        return {v: weight for v, weight in total.items() if weight}

    def cancelling(self, multipliers: Form, all_small: bool) -> Form:
        """Nearby multipliers, under which what nearly cancels does so exactly.

        Unless `all_small`, only columns with an endless side have to.
        """
        linear, total = self.linear, self.identity(multipliers)
        sums: dict[int, Form] = {}
        fixed = (
            self.defining
            if self.defining in multipliers
            else max(multipliers, key=lambda v: abs(multipliers[v]) * self.sizes[v])
        )
        for v, m in multipliers.items():
            for j, weight in linear.forms[v].items():
                sums.setdefault(j, {})[ONE if v == fixed else v] = (
                    weight * m if v == fixed else weight
                )
        equations: list[Form] = []
        for j, row in sums.items():
            size = max([abs(weight * multipliers.get(v, 1)) for v, weight in row.items()])
            endless = self.upper[j] - self.lower[j] >= INFINITY
            wanted = endless or (all_small and self.lower[j] < self.upper[j])
            if wanted and j != self.cost and abs(total.get(j, 0)) * 10**7 <= size:
                equations.append(row)
        found = solved(equations, {v: m for v, m in multipliers.items() if v != fixed})
        if found is None:
            return multipliers
        found[fixed] = multipliers[fixed]
        common = lcm(*[m.denominator for m in found.values()])
        linear.e.spend(200 * len(found))
        return {v: int(m * common) for v, m in found.items() if m}

    def exact_point(self, values: list[float]) -> list[Fraction] | None:
        """The best point at which the integers have these values, if the LP's basis gives one."""
        linear, lp = self.linear, self.lp
        whole = [
            j
            for j, x in enumerate(linear.columns)
            if linear.scale.is_integral(x) and j != self.cost
        ]
        known: dict[int, Rational] = {j: round(values[j]) for j in whole}
        self.follow({*range(len(values)), *self.rows}, [])
        for j, value in known.items():
            self.lower[j] = self.upper[j] = float(value)
        lp.set_bounds(whole, [self.lower[j] for j in whole], [self.upper[j] for j in whole])
        linear.e.spend(100 * len(values))
        if lp.run(INFINITY, 10 * len(values)) != OPTIMAL:
            return None
        basis, values, guess = set(lp.basis()), lp.values(), dict[int, Rational]({self.cost: 0})
        for j in range(len(values)):
            side = -1 if j in basis else self._nearest_side(j, values[j])
            if j not in known and j != self.cost:
                (guess if side < 0 else known)[j] = (
                    Fraction(values[j]) if side < 0 else self._limit(side)
                )
        equations: list[Form] = []
        for v in [self.defining, *[v for k, v in enumerate(self.rows) if -k - 1 not in basis]]:
            form = linear.forms[v]
            side = self._nearest_side(v, sum([weight * values[j] for j, weight in form.items()]))
            if side >= 0 and any(j in guess for j in form):
                rest = sum(
                    [w * known[j] for j, w in form.items() if known.get(j)], -self._limit(side)
                )
                equations.append({j: w * rest.denominator for j, w in form.items() if j in guess})
                equations[-1].update({ONE: rest.numerator} if rest else {})
        found = solved(equations, guess)
        return (
            None
            if found is None
            else [Fraction(found[j] if j in found else known[j]) for j in range(len(values))]
        )

    def _nearest_side(self, v: int, value: float) -> int:
        gaps = [
            (abs(value - end), 2 * v + k)
            for k, end in enumerate(self.ends(v))
            if abs(end) < INFINITY
        ]
        return min(gaps, default=(0.0, -1))[1]

    def _limit(self, side: int) -> Fraction:
        t = self.linear.tableau
        bound = t.bounds[side]
        assert bound is not None
        return Fraction(-bound.value if side & 1 else bound.value, t.unit)
