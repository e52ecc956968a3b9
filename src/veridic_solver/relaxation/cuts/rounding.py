"""Mixed-integer rounding of a sum of rows (Marchand and Wolsey, 2001), derived by one split.

With slacks, the sum is an equation `sum of a * z = b` over integers `z` that cannot be negative:
the slacks, and how far each column lies from one of its bounds.
"""

from math import sqrt
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.inequalities import Inequality
from veridic_prooflog.derivations import Combination
from veridic_solver.parameters import MIR_COMPLEMENTS, MIR_DIVISORS, MIR_EFFICACY, MIR_FRACTION
from veridic_solver.relaxation.columns import signed_column
from veridic_solver.relaxation.program import TOLERANCE, Program
from veridic_solver.relaxation.rows import LARGEST, Pool, Row
from veridic_solver.relaxation.tightening import simplified
from veridic_solver.relaxation.totals import Total, common_divisor

_HEAVIEST: Final = 1 << 17  # a weight in a cut


def _rounded(a: i64, divisor: i64, rest: i64) -> i64:
    """The term's weight in the cut, where `rest` is that of the bound."""
    return a // divisor * (divisor - rest) + max(a % divisor - rest, 0)


@final
class Rounding:
    def __init__(self, program: Program) -> None:
        self._program: Final = program
        self._pool: Final = program.pool
        self._columns: Final = program.columns
        self._root: Final = program.pool.e.root
        self._total: Final = Total(program.columns.count)
        self._rows: list[Row] = []
        self._factors = vec[i64]()
        self._terms = vec[i64]()  # a signed column, or `-1 - i` for the slack of row `i`
        self._weights = vec[i64]()
        self._values = vec[float]()
        self._moving: i64 = 0  # so many terms, the first, have a value
        self._bound: i64 = 0

    def load(self, rows: list[Row], factors: vec[i64]) -> bool:
        """Takes the rows times the factors, of any sign. False if the sum could be too large."""
        total, program = self._total, self._program
        if (
            sum([abs(float(factors[i])) * row.magnitude for i, row in enumerate(rows)])
            > LARGEST / 8
        ):
            return False
        self._rows, self._factors = rows, factors
        self._terms, self._weights, self._values = vec[i64](), vec[i64](), vec[float]()
        self._moving = 0
        total.clear()
        for i, row in enumerate(rows):
            total.add(row, factors[i])
            self._pool.e.spend(2 + (len(row.columns) >> 4))
            if not row.is_equation():
                self._append(-1 - i, factors[i], float(row.bound) - row.activity(program.values))
        self._bound = total.bound
        for at in range(total.size):
            j = total.touched[at]
            if total.weights[j]:
                k = 2 * j + i64(program.rise(2 * j + 1) < program.rise(2 * j))
                weight = -total.weights[j] if k & 1 else total.weights[j]
                self._bound -= weight * self._columns.least(k, self._root)
                self._append(k, weight, program.rise(k))
        self._pool.e.spend(8 + (total.size >> 1))
        return True

    def _append(self, term: i64, weight: i64, value: float) -> None:
        self._terms, self._weights = append(self._terms, term), append(self._weights, weight)
        self._values = append(self._values, value)
        if value > TOLERANCE:
            self._swap(self._moving, len(self._terms) - 1)
            self._moving += 1

    def _swap(self, i: i64, k: i64) -> None:
        terms, weights, values = self._terms, self._weights, self._values
        terms[i], weights[i], values[i], terms[k], weights[k], values[k] = (
            terms[k],
            weights[k],
            values[k],
            terms[i],
            weights[i],
            values[i],
        )

    def _flip(self, i: i64) -> None:
        """Measures the column from its other bound."""
        width = self._columns.width(self._terms[i] >> 1, self._root)
        self._bound -= self._weights[i] * width
        self._terms[i], self._weights[i] = self._terms[i] ^ 1, -self._weights[i]
        self._values[i] = float(width) - self._values[i]

    def _depth(self, divisor: i64) -> float:
        """About how far the cut passes the LP's solution."""
        terms, weights, values, rest = (
            self._terms,
            self._weights,
            self._values,
            self._bound % divisor,
        )
        if not MIR_FRACTION < float(rest + 1) / float(divisor) or rest == 0:
            return 0.0
        if float(divisor - rest) < MIR_FRACTION * float(divisor) and divisor > _HEAVIEST:
            return 0.0
        excess, squares = -float(self._bound // divisor) * float(divisor - rest), 1.0
        for i in range(self._moving):
            excess += float(_rounded(weights[i], divisor, rest)) * values[i]
        self._pool.e.spend(1 + (self._moving >> 3))
        if excess <= 0.0:
            return 0.0
        self._pool.e.spend(len(terms) >> 3)
        for i in range(len(terms)):
            weight = float(_rounded(weights[i], divisor, rest))
            weight *= self._rows[-1 - terms[i]].norm if terms[i] < 0 else 1.0
            squares += weight * weight
        return excess / sqrt(squares)

    def _inner(self) -> list[int]:
        """The columns that are at neither bound, those furthest from it first."""
        found = [(-self._values[i], int(i)) for i in range(self._moving) if self._terms[i] >= 0]
        return [i for _, i in sorted(found)]

    def best_cut(self) -> Row | None:
        """Tries the inner columns' weights as divisors, halves of the best, and other bounds."""
        inner, best, chosen = self._inner(), MIR_EFFICACY, i64(0)
        binary_first = sorted(inner, key=lambda i: not self._columns.is_binary(self._terms[i] >> 1))
        divisors = list(dict.fromkeys([abs(int(self._weights[i])) for i in binary_first]))
        for divisor in divisors[:MIR_DIVISORS]:
            if (depth := self._depth(divisor)) > best:
                best, chosen = depth, divisor
        if chosen == 0:
            return None
        for divisor in (int(chosen) >> 1, int(chosen) >> 2, int(chosen) >> 3):
            if divisor > 1 and (depth := self._depth(divisor)) > best:
                best, chosen = depth, divisor
        for i in inner[:MIR_COMPLEMENTS]:
            self._flip(i)
            if (depth := self._depth(chosen)) > best:
                best = depth
            else:
                self._flip(i)
        return self.cut(chosen)

    def cover_cut(self) -> Row | None:
        """Finds a minimal cover among the binary columns, and lifts it by rounding."""
        terms, weights, values = self._terms, self._weights, self._values
        members: list[tuple[float, int]] = []
        for i in range(len(terms)):
            if terms[i] >= 0 and self._columns.width(terms[i] >> 1, self._root) == 1:
                if weights[i] < 0:
                    self._flip(i)
                if values[i] > TOLERANCE:
                    members.append(((1.0 - values[i]) / float(weights[i]), int(i)))
        cover, room = list[int](), self._bound
        for _, i in sorted(members):
            if room >= 0:
                cover.append(i)
                room -= weights[i]
        if room >= 0:
            return None
        divisors = set[int]()
        for _, i in sorted([(values[i], i) for i in cover]):
            if room + weights[i] < 0:
                room += weights[i]
            else:
                divisors.add(weights[i])
                self._flip(i)
        self._moving = len(terms)
        tried = sorted(divisors)[-MIR_DIVISORS:]
        depth, divisor = max([(self._depth(d), d) for d in tried], default=(0.0, 0))
        return self.cut(divisor) if depth > MIR_EFFICACY else None

    def cut(self, divisor: i64) -> Row | None:
        """None unless it is violated."""
        total, columns, root, rest = self._total, self._columns, self._root, self._bound % divisor
        reach = sum(
            [self._rows[-1 - k].magnitude if k < 0 else columns.reach[k >> 1] for k in self._terms]
        )
        if self._depth(divisor) <= 0.0 or float(divisor) * (reach + 1.0) > LARGEST / 8:
            return None
        total.clear()
        total.bound, needs = self._bound // divisor * (divisor - rest), vec[i64]()
        for i in range(len(self._terms)):
            k, weight = self._terms[i], _rounded(self._weights[i], divisor, rest)
            if k >= 0:
                total.add_term(k >> 1, -weight if k & 1 else weight)
                total.bound += weight * columns.least(k, root)
                needs = columns.need(k, needs)
            elif weight:
                total.add(self._rows[-1 - k], -weight)
                self._pool.e.spend(len(self._rows[-1 - k].columns) >> 4)
        proof = _Split(self._pool, self._rows, self._factors, divisor, self._bound)
        proof.terms, proof.weights, proof.needs = self._terms[:], self._weights[:], needs
        proof.leasts = vec[i64]([columns.least(k, root) if k >= 0 else 0 for k in self._terms])
        return self._scaled_down(proof)

    def _scaled_down(self, proof: "_Split") -> Row | None:
        """Divides the total, rounding each weight towards the bound that its column is near."""
        total, cs, program = self._total, self._columns, self._program
        support, largest, factor = total.support(), i64(1), i64(0)
        for j in support:
            largest = max(largest, abs(total.weights[j]))
            factor = common_divisor(total.weights[j], factor) if factor != 1 else 1
        if factor == 0 or largest // factor > _HEAVIEST:
            factor = largest // _HEAVIEST + 1
        columns, weights, bound, shift = vec[i64](), vec[i64](), total.bound, i64(0)
        for j in support:
            weight = total.weights[j]
            k = 2 * j + i64(program.rise(2 * j + 1) < program.rise(2 * j))
            if abs(weight) < factor:  # noise, which rounding down would make into a term
                k = signed_column(j, weight)
            sign = 1 - 2 * (k & 1)
            new, least = sign * weight // factor, cs.least(k, self._root)
            bound, shift = bound - sign * weight * least, shift + new * least
            if new * factor != sign * weight:
                proof.needs = cs.need(k, proof.needs)
            if new:
                columns, weights = append(columns, j), append(weights, sign * new)
        proof.factor = factor
        self._pool.e.spend(2 * len(support))
        row = self._pool.row(columns, weights, bound // factor + shift, proof.prove)
        row.is_cut = True
        row = simplified(self._pool, row)
        deep = row.activity(program.values) - float(row.bound) > MIR_EFFICACY * row.norm
        return row if deep and row.magnitude < LARGEST / 4096 else None


@final
class _Split:
    """What it takes to derive a cut later. The split rounds each weight down or up."""

    def __init__(
        self, pool: Pool, rows: list[Row], factors: vec[i64], divisor: int, bound: int
    ) -> None:
        self._pool: Final = pool
        self._rows: Final = rows
        self._factors: Final = factors
        self._divisor: Final = divisor
        self._bound: Final = bound
        self.terms = vec[i64]()
        self.weights = vec[i64]()
        self.leasts = vec[i64]()
        self.needs = vec[i64]()
        self.factor = 1  # what the cut was divided by

    def prove(self, claim: Inequality) -> int:
        pool, divisor, rest = self._pool, self._divisor, self._bound % self._divisor
        split = Inequality(self._bound // divisor)
        below, above = (
            Combination(self.factor, divisor - rest, []),
            Combination(self.factor, rest, []),
        )
        for i in range(len(self.terms)):
            k, a = self.terms[i], int(self.weights[i])
            rounded = a // divisor + int(a % divisor > rest)
            if k >= 0:
                pool.columns.add_rise(split, k, rounded, self.leasts[i])
                continue
            row, left = self._rows[-1 - k], a - divisor * rounded
            if rounded:
                split.include(pool.inequality(row), -rounded)
            if left:
                (above if left > 0 else below).facts.append(pool.cite(row, abs(left)))
        slacks = {-1 - int(k) for k in self.terms if k < 0}
        for n, row in enumerate(self._rows):
            side = row if self._factors[n] > 0 else row.twin
            if n not in slacks and side is not None:
                above.facts.append(pool.cite(side, abs(self._factors[n])))
        return pool.by_split(claim, split, [below, above], self.needs)
