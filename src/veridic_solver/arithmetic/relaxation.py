"""Safe bounds from the LP's duals, for programs with real or unbounded columns.

Rows are added up in doubles, with a margin for every rounding (Neumaier and Shcherbina, 2004).
Ties, and columns that have no bound to take the margin, need exact sums.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import floor, frexp, inf, ldexp
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.arithmetic.bounds import Bound
from veridic_solver.arithmetic.elimination import ONE, solved
from veridic_solver.arithmetic.linear import Linear
from veridic_solver.arithmetic.tableau import Clash, is_clash
from veridic_solver.core.literals import ALWAYS, bound_of, literal, negation, signed_of
from veridic_solver.parameters import SAFE_GAIN
from veridic_solver.relaxation.columns import signed_column
from veridic_solver.relaxation.duals import DualRow, Duals
from veridic_solver.relaxation.rows import Pool, Row
from veridic_solver.relaxation.totals import FloatTotal

_NOISE: Final = 10**7  # a sum so much smaller than its terms is meant to be zero
_ROUNDING: Final = 4e-16  # of one product and one addition, with some to spare


@final
class ExactDuals(Duals):
    """What is left of the sum, without its reals and the cost, is a row over integers."""

    def __init__(self, pool: Pool, linear: Linear) -> None:
        super().__init__(pool)
        self._linear: Final = linear
        self._floats: Final = FloatTotal(pool.columns.count)
        self._sides = vec[i64]()  # the signed columns whose bounds at the root are used
        self._whole = vec[i64]()  # those of them that stay in the row
        self._weights = vec[float]()  # theirs, or a little less
        self._room = 0.0  # at most, with each term at the root's bound, and no cost
        self._estimate = 0.0  # the same, at the present bounds, and with no margin
        self._worth = 0.0  # the cost's weight

    def _add_up(self, rows: list[Row], duals: vec[float], cost: i64) -> None:
        e, columns, total, size = self.pool.e, self.pool.columns, self._floats, 0.0
        total.clear()
        for i, row in enumerate(rows):
            total.add(row, duals[i])
            size += abs(duals[i] * float(row.bound))
            e.spend(1 + (len(row.columns) >> 4))
        sides, whole, weights, touched = (
            vec[i64](),
            vec[i64](),
            vec[float](),
            total.touched[: total.size],
        )
        room, estimate, self._worth = total.bound, total.bound, 0.0
        for j in touched:
            k, weight = 2 * j + i64(total.weights[j] < 0.0), abs(total.weights[j])
            error = total.sizes[j] * _ROUNDING * float(len(rows) + 1)
            if k == cost ^ 1:
                self._worth = weight
                continue
            low, now = columns.near(k, e.root), columns.near(k, e.bounds)
            estimate -= weight * now if now > -inf else 0.0
            sides = append(sides, k)
            if weight <= error:
                sides = append(sides, k ^ 1)
                room += 2.0 * error * max(abs(low), abs(columns.near(k ^ 1, e.root)))
            elif low == -inf:
                room = inf
            else:
                room, size = room - weight * low + error * abs(low), size + abs(weight * low)
                if not columns.is_real(j):
                    whole, weights = append(whole, k), append(weights, weight - 2.0 * error)
        e.spend(len(touched) >> 2)
        self._sides, self._whole, self._weights, self._estimate = sides, whole, weights, estimate
        self._room = room + size * _ROUNDING * float(len(rows) + len(touched) + 4)

    def _most(self, lit: i64) -> float:
        """The cost, by a literal on its negation."""
        end = self._linear.scale.end(lit)
        return inf if end.far else -float(end.value)

    def _row(self, rows: list[Row], duals: vec[float], cap: i64) -> DualRow | None:
        """Given the literal `cap` on the cost. None if it fixes nothing."""
        e, columns, whole = self.pool.e, self.pool.columns, self._whole
        spent = self._worth * self._most(cap) if self._worth else 0.0
        room, largest = self._room + spent + abs(spent) * 4.0 * _ROUNDING, 1e-30
        if not room < inf:
            return None
        for i in range(len(whole)):
            reach = abs(columns.least(whole[i], e.root)) + abs(columns.least(whole[i], e.bounds))
            largest += self._weights[i] * float(reach + 1)
        scale = ldexp(1.0, 50 - frexp(largest + abs(room))[1])
        slack, weights = i64(floor(room * scale)), vec[i64]()
        for i in range(len(whole)):
            weights = append(weights, max(i64(floor(self._weights[i] * scale)), 0))
            slack -= weights[i] * (
                columns.least(whole[i], e.bounds) - columns.least(whole[i], e.root)
            )
        found = DualRow(rows, vec[float]([dual * scale for dual in duals]), slack)
        for i in range(len(whole)):
            k, weight = whole[i], weights[i]
            least = columns.least(k, e.bounds)
            pushed = weight > 0 and slack >= 0 and slack // weight < columns.width(k >> 1, e.bounds)
            if pushed:
                found.pushed = append(append(append(found.pushed, k), weight), least)
            if weight and least > columns.least(k, e.initial if pushed else e.root):
                found.premises = append(append(append(found.premises, k), weight), least)
        if slack >= 0 and len(found.pushed) == 0:
            return None
        for k in self._sides:
            found.needs = columns.need(k, found.needs)
        for lit in [cap if self._worth else i64(ALWAYS), *[row.guard for row in rows]]:
            if e.root[signed_of(lit)] < lit:
                found.guards = append(found.guards, lit)
            elif lit != ALWAYS:
                found.needs = append(found.needs, lit)
        return found

    def apply(self, rows: list[Row], duals: vec[float], cost: i64) -> bool:
        if not rows:
            return True
        e = self.pool.e
        self._add_up(rows, duals, cost)
        cap = e.bounds[self.pool.columns.signs[cost ^ 1]] if self._worth else i64(ALWAYS)
        found, most = self._row(rows, duals, cap), self._most(cap) if self._worth else 0.0
        if found is not None and found.slack < 0:
            return self.push(found)
        tie = self._estimate + self._worth * most <= self._worth * (abs(most) + 1.0) / _NOISE
        if most < inf and (tie or not self._worth) and (clash := self._clash(rows, duals, cost)):
            return self._linear.refute(clash)
        if e.level == 0 and self._worth and not self._raise(rows, duals, cost):
            return False
        return found is None or self.push(found)

    def _raise(self, rows: list[Row], duals: vec[float], cost: i64) -> bool:
        """At the root, the cost's own bound."""
        e, scale, signed = self.pool.e, self._linear.scale, self.pool.columns.signs[cost]
        if self._room < inf:
            least = -(self._room + abs(self._room) * 64.0 * _ROUNDING) / self._worth
            top, bottom = least.as_integer_ratio()
            lit = scale.at_least(signed, top, bottom, False)
            while (
                not scale.is_integral(signed >> 1)
                and e.is_open(lit)
                and self._most(negation(lit)) >= least
            ):
                lit = literal(signed, bound_of(lit) - 1)
            found = self._row(rows, duals, negation(lit)) if e.is_open(lit) else None
            return found is None or found.slack >= 0 or self.deny(found, negation(lit))
        least = -self._estimate / self._worth
        if least + self._most(e.bounds[signed]) < SAFE_GAIN * abs(least):
            return True
        for factors in self._attempts(rows, duals, cost):
            terms = self._terms(factors, cost)
            weight = terms.pop(cost ^ 1, (0, None))[0]
            if weight and all(bound is not None for _, bound in terms.values()):
                lit = scale.at_least(signed, -self._spare(terms), weight * scale.unit, False)
                clash = self._rows(factors) + self._weakened(terms, 0)
                return e.is_true(lit) or self._linear.deny(clash, None, negation(lit))
        return True

    def _attempts(self, rows: list[Row], duals: vec[float], cost: i64) -> Iterator[dict[Row, int]]:
        shift = 50 - frexp(min(list(duals)))[1]
        first = {row: int(ldexp(duals[i], shift)) for i, row in enumerate(rows)}
        yield first
        yield self._cancelling(first, cost, True)
        yield self._cancelling(first, cost, False)

    def _spare(self, terms: dict[int, tuple[int, Bound | None]]) -> int:
        """In units, what the total's bound leaves."""
        used = sum([w * (bound.value - 1) for w, bound in terms.values() if bound is not None])
        return self.total.bound * self._linear.scale.unit - used

    def _clash(self, rows: list[Row], duals: vec[float], cost: i64) -> Clash:
        """Empty if there is none."""
        for factors in self._attempts(rows, duals, cost):
            terms = self._terms(factors, cost)
            if all(bound is not None for _, bound in terms.values()):
                clash = self._rows(factors) + self._weakened(terms, -self._spare(terms))
                if is_clash(clash):
                    return clash
        return []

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
        rows, guess = list(factors), dict(enumerate(factors.values()))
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
        found, exact = solved(equations, guess), dict[Row, int]()
        self.pool.e.spend(50 * len(rows))
        for i, row in enumerate(rows):
            m = guess[i] if found is None else found.top(i)
            side = row if m > 0 else row.twin
            if m and side is not None:
                exact[side] = abs(m)
        return exact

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
