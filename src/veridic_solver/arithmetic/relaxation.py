"""Makes the LP's answers exact, for programs with real or unbounded columns."""

from fractions import Fraction
from math import frexp, lcm, ldexp
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.source.intervals import Rational
from veridic_solver.arithmetic.bounds import Bound
from veridic_solver.arithmetic.elimination import ONE, solved
from veridic_solver.arithmetic.linear import Linear
from veridic_solver.arithmetic.tableau import Clash, is_clash
from veridic_solver.core.literals import ALWAYS, negation
from veridic_solver.relaxation.columns import signed_column
from veridic_solver.relaxation.duals import Duals
from veridic_solver.relaxation.program import Program
from veridic_solver.relaxation.rows import Pool, Row

_NOISE: Final = 10**7  # a sum so much smaller than its terms is meant to be zero


@final
class ExactDuals(Duals):
    """Prunes by sums of rows in the theory solver's units, and leaves the lemmas to it."""

    def __init__(self, pool: Pool, linear: Linear) -> None:
        super().__init__(pool)
        self._linear: Final = linear

    def _bound(self, k: i64, bounds: vec[i64]) -> Bound | None:
        columns, scale = self.pool.columns, self._linear.scale
        if not columns.is_atom(k >> 1):
            return scale.bound(columns.bounding(k, bounds))
        least = columns.least(k, bounds)
        lits = [int(columns.at_least(k, least))] if least + (k & 1) else []
        return Bound(scale.unit, int(least), False, lits)

    def _terms(self, factors: dict[Row, int], cost: i64) -> dict[int, tuple[int, Bound | None]]:
        """The sum of the rows: by signed column, its weight and its present bound."""
        total, e, terms = self.total, self.pool.e, dict[int, tuple[int, Bound | None]]()
        total.clear()
        for row, factor in factors.items():
            total.add(row, factor)
            e.spend(4 + len(row.columns))
        for j in total.support():
            k = signed_column(j, total.weight(j))
            bound, cutoff = self._bound(k, e.bounds), self._linear.cutoff
            if k == cost ^ 1:
                bound = self._linear.scale.bound(e.bounds[self.pool.columns.signs[k]])
                bound = cutoff if cutoff and (not bound or cutoff.value >= bound.value) else bound
            terms[k] = abs(total.weight(j)), bound
        return terms

    def _cancelling(self, factors: dict[Row, int], cost: i64, endless: bool) -> dict[Row, int]:
        """Nearby factors under which what nearly cancels, perhaps only if `endless`, does so."""
        rows, guess = list(factors), dict[int, Rational](enumerate(factors.values()))
        sums, bounds, equations = dict[int, dict[int, int]](), self.pool.e.bounds, []
        for i, row in enumerate(rows):
            for at in range(len(row.columns)):
                sums.setdefault(row.columns[at], {})[i] = row.weights[at]
        for j, weights in sums.items():
            terms = [weight * factors[rows[i]] for i, weight in weights.items()]
            if j != cost >> 1 and abs(sum(terms)) * _NOISE <= max([abs(t) for t in terms]):
                lower, upper = self._bound(2 * j, bounds), self._bound(2 * j + 1, bounds)
                if not (lower and upper) or (not endless and lower.value + upper.value < 0):
                    equations.append(weights)
        equations.append({len(rows) - 1: 1, ONE: -factors[rows[-1]]})
        found, exact = solved(equations, guess) or guess, dict[Row, int]()
        common = lcm(*[m.denominator for m in found.values()])
        self.pool.e.spend(200 * len(found))
        for i, m in found.items():
            side = rows[i] if m > 0 else rows[i].twin
            if m and side is not None:
                exact[side] = abs(m.numerator) * common // m.denominator
        return exact

    def apply(self, rows: list[Row], duals: vec[float], cost: i64) -> bool:
        if not rows:
            return True
        shift, unit = 50 - frexp(min(list(duals)))[1], self._linear.scale.unit
        first = {row: int(ldexp(duals[i], shift)) for i, row in enumerate(rows)}
        for attempt in range(3):
            factors = self._cancelling(first, cost, attempt == 1) if attempt else first
            terms = self._terms(factors, cost)
            if any(bound is None and k != cost ^ 1 for k, (_, bound) in terms.items()):
                continue
            known = [(weight, bound) for weight, bound in terms.values() if bound is not None]
            room = self.total.bound * unit - sum([w * (bound.value - 1) for w, bound in known])
            weight, ceiling = terms.get(cost ^ 1, (0, None))
            near = ceiling is not None and room * _NOISE < weight * (abs(ceiling.value) + unit)
            if len(known) == len(terms) and (near or not weight):
                clash = self._rows(factors) + self._weakened(terms, -room)
                if is_clash(clash):
                    return self._linear.refute(clash)
            if attempt == 2 or (weight and not near):
                return self._tighten(factors, terms, room, cost)
        return True

    def _rows(self, factors: dict[Row, int]) -> Clash:
        clash, unit = list[tuple[int, Bound]](), self._linear.scale.unit
        for row, factor in factors.items():
            m, step, part = self.pool.cite(row, factor)
            most = Fraction(row.bound, row.times) if row.times > 1 else row.bound
            lits = [] if row.guard == ALWAYS else [int(row.guard)]
            clash.append((m, Bound(unit, -most, False, lits).stated_by(step, part)))
        return clash

    def _weakened(self, terms: dict[int, tuple[int, Bound | None]], excess: int) -> Clash:
        """What the clash has to spare takes bounds back to the root's, the cheapest first."""
        chosen = {k: (weight, bound) for k, (weight, bound) in terms.items() if bound is not None}
        roots = {k: self._bound(k, self.pool.e.root) for k in chosen if chosen[k][1].lits}
        losses = [(chosen[k][0] * (chosen[k][1].value - b.value), k) for k, b in roots.items() if b]
        for loss, k in sorted(losses):
            if loss < excess:
                excess, chosen[k] = excess - loss, (chosen[k][0], roots[k] or chosen[k][1])
        return list(chosen.values())

    def _tighten(
        self,
        factors: dict[Row, int],
        terms: dict[int, tuple[int, Bound | None]],
        room: int,
        cost: i64,
    ) -> bool:
        """Integers by their reduced costs, and at the root the cost itself."""
        e, columns, scale, clash = self.pool.e, self.pool.columns, self._linear.scale, None
        bounded = all(bound is not None for _, bound in terms.values())
        for k, (weight, own) in terms.items():
            integer = bounded and not (columns.is_real(k >> 1) or columns.is_atom(k >> 1))
            if e.level == 0 if k == cost ^ 1 else integer:
                most = room if own is None else room + weight * own.value
                lit = scale.at_least(columns.signs[k ^ 1], -most, weight * scale.unit, False)
                if not e.is_true(lit):
                    clash = clash or self._rows(factors) + self._weakened(terms, 0)
                    if not self._linear.deny(clash, own, negation(lit)):
                        return False
        return True


def vertex(program: Program) -> dict[int, Rational] | None:
    """After OPTIMAL: by column, the basis's exact solution, with the integers rounded."""
    columns, values, initial = program.columns, program.values, program.pool.e.initial
    basis, known, guess = set(program.simplex.basis()), dict[int, Rational](), dict[int, Rational]()
    for j in range(columns.count):
        side = 2 * j + int(program.rise(2 * j + 1) < program.rise(2 * j))
        end = columns.low(side, initial)
        if not columns.is_real(j):
            known[j] = round(values[j])
        elif end is None or program.places[j] in basis or j == program.cost >> 1:
            guess[j] = Fraction(values[j])
        else:
            known[j] = -end if side & 1 else end
    tight = [program.nearer(row) for i, row in enumerate(program.rows) if -1 - i not in basis]
    equations: list[dict[int, int]] = []
    for row in tight + ([] if program.objective is None else [program.objective]):
        terms = {int(row.columns[at]): row.weights[at] for at in range(len(row.columns))}
        program.pool.e.spend(20 * len(terms))
        if program.pool.e.is_true(row.guard) and any(j in guess for j in terms):
            rest = sum([w * known[j] for j, w in terms.items() if known.get(j)], -row.bound)
            equations.append({j: w * rest.denominator for j, w in terms.items() if j in guess})
            equations[-1].update({ONE: rest.numerator} if rest else {})
    found = solved(equations, guess)
    return None if found is None else known | found
