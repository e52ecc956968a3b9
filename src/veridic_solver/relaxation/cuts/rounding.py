"""Mixed-integer rounding of a sum of rows (Marchand and Wolsey, 2001), derived by one split.

With slacks, the sum is an equation `sum of a * z = b` over `z` that cannot be negative: the
slacks, and how far each column lies from one of its bounds. Those that are integers are rounded.
"""

from math import gcd, sqrt
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.inequalities import Inequality
from veridic_model.source.intervals import Rational
from veridic_prooflog.derivations import Combination
from veridic_solver.parameters import MIR_COMPLEMENTS, MIR_DIVISORS, MIR_EFFICACY, MIR_FRACTION
from veridic_solver.relaxation.columns import signed_column
from veridic_solver.relaxation.program import TOLERANCE, Program
from veridic_solver.relaxation.rows import LARGEST, Pool, Row
from veridic_solver.relaxation.tightening import simplified
from veridic_solver.relaxation.totals import Total

_HEAVIEST: Final = 1 << 17  # a weight in a cut
_HEAVIEST_MIXED: Final = 1 << 30  # in one with reals, whose bound is rounded up
_LIGHTEST_MIXED: Final = 1 << 8
_LARGEST_FACTOR: Final = 1 << 150


@final
class Rounding:
    def __init__(self, program: Program) -> None:
        self._program: Final = program
        self._pool: Final = program.pool
        self._columns: Final = program.columns
        self._root: Final = program.pool.e.root
        self._total: Final = Total(program.columns.count)
        self._rows: list[Row] = []
        self._factors: list[int] = []
        self._terms = vec[i64]()  # a signed column, or `-1 - i` for the slack of row `i`
        self._weights: list[int] = []
        self._values = vec[float]()
        self._moving: i64 = 0  # so many terms, the first, have a value
        self._bound = 0
        self._mixed: Final = program.pool.e.layout.kernel.exact
        self.scale = 1  # what the last sum was multiplied by, to make its bound whole

    def load(self, rows: list[Row], factors: list[int]) -> bool:
        """Takes the rows times the factors, of any sign. False if a column has no bound."""
        total, program = self._total, self._program
        self._terms, self._weights, self._values, self._moving = vec[i64](), [], vec[float](), 0
        total.clear()
        for i, row in enumerate(rows):
            total.add(row, factors[i])
            self._pool.e.spend(2 + (len(row.columns) >> 4))
            if not row.is_equation():
                slack = row.slack(program.values)
                tight = not row.is_plain and slack < 0.1 * TOLERANCE * row.norm
                self._append(-1 - i, factors[i], 0.0 if tight else slack)
        bound: Rational = total.bound
        for at in range(total.size):
            j = total.touched[at]
            if total.weight(j):
                k = 2 * j + i64(program.rise(2 * j + 1) < program.rise(2 * j))
                weight = -total.weight(j) if k & 1 else total.weight(j)
                low = self._columns.low(k, self._root)
                if low is None:
                    return False
                bound = bound - weight * low if low else bound
                self._append(k, weight, program.rise(k))
        self._pool.e.spend(8 + (total.size >> 1) + (4 * total.size if self._mixed else 0))
        self._bound, self.scale = bound.numerator, bound.denominator
        self._rows, self._factors = rows, [factor * self.scale for factor in factors]
        if self.scale > 1:
            self._weights = [weight * self.scale for weight in self._weights]
        return all(abs(factor) < _LARGEST_FACTOR for factor in self._factors)

    def _append(self, term: i64, weight: int, value: float) -> None:
        terms, values = append(self._terms, term), append(self._values, value)
        weights = self._weights
        weights.append(weight)
        if value > TOLERANCE:
            i, last = self._moving, len(terms) - 1
            terms[last], weights[last], values[last] = terms[i], weights[i], values[i]
            terms[i], weights[i], values[i], self._moving = term, weight, value, i + 1
        self._terms, self._values = terms, values

    def _rounded(self, i: i64, divisor: int, rest: int) -> int:
        """The term's weight in the cut, where `rest` is that of the bound."""
        a = self._weights[i]
        if self._mixed and not _is_whole(self._pool, self._rows, self._terms[i]):
            return min(a, 0)
        return a // divisor * (divisor - rest) + max(a % divisor - rest, 0)

    def _flip(self, i: i64) -> None:
        """Measures the column from its other bound."""
        width = int(self._columns.width(self._terms[i] >> 1, self._root))
        self._bound -= self._weights[i] * width
        self._terms[i], self._weights[i] = self._terms[i] ^ 1, -self._weights[i]
        self._values[i] = float(width) - self._values[i]

    def _depth(self, divisor: int) -> float:
        """About how far the cut passes the LP's solution."""
        terms, values, rest = self._terms, self._values, self._bound % divisor
        if not MIR_FRACTION < float(rest + 1) / float(divisor) or rest == 0:
            return 0.0
        if float(divisor - rest) < MIR_FRACTION * float(divisor) and divisor > _HEAVIEST:
            return 0.0
        excess, squares = -float(self._bound // divisor) * float(divisor - rest), 1.0
        for i in range(self._moving):
            excess += float(self._rounded(i, divisor, rest)) * values[i]
        self._pool.e.spend(1 + (self._moving >> 3))
        if excess <= 0.0:
            return 0.0
        self._pool.e.spend(len(terms) >> 3)
        for i in range(len(terms)):
            weight = float(self._rounded(i, divisor, rest))
            weight *= self._rows[-1 - terms[i]].norm if terms[i] < 0 else 1.0
            squares += weight * weight
        return excess / sqrt(squares)

    def _inner(self) -> list[int]:
        """The integer columns that are at neither bound, those furthest from it first."""
        found = [(-self._values[i], int(i)) for i in range(self._moving) if self._terms[i] >= 0]
        return [i for _, i in sorted(found) if not self._columns.is_real(self._terms[i] >> 1)]

    def best_cut(self) -> Row | None:
        """Tries the inner columns' weights as divisors, halves of the best, and other bounds."""
        inner, best, chosen = self._inner(), MIR_EFFICACY, 0
        binary_first = sorted(inner, key=lambda i: not self._columns.is_binary(self._terms[i] >> 1))
        divisors = list(dict.fromkeys([abs(self._weights[i]) for i in binary_first]))
        for divisor in divisors[:MIR_DIVISORS]:
            if (depth := self._depth(divisor)) > best:
                best, chosen = depth, divisor
        if chosen == 0:
            return None
        for divisor in (chosen >> 1, chosen >> 2, chosen >> 3):
            if divisor > 1 and (depth := self._depth(divisor)) > best:
                best, chosen = depth, divisor
        bounded = [i for i in inner if not self._columns.has_axis(self._terms[i] >> 1)]
        for i in bounded[:MIR_COMPLEMENTS]:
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
            j = terms[i] >> 1
            if j >= 0 and self._columns.width(j, self._root) == 1 and not self._columns.has_axis(j):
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

    def cut(self, divisor: int) -> Row | None:
        """None unless it is violated."""
        total, columns, rest = self._total, self._columns, self._bound % divisor
        if self._depth(divisor) <= 0.0:
            return None
        proof = _Split(self._pool, self._rows, self._factors, divisor, self._bound)
        bound: Rational = self._bound // divisor * (divisor - rest)
        total.clear()
        for i in range(len(self._terms)):
            k, weight = self._terms[i], self._rounded(i, divisor, rest)
            low = (columns.low(k, self._root) if k >= 0 else None) or 0
            proof.terms.append((k, self._weights[i], low.numerator))
            if k >= 0:
                total.add_term(k >> 1, -weight if k & 1 else weight)
                bound, proof.needs = bound + weight * low, columns.need(k, proof.needs)
            elif weight:
                total.add(self._rows[-1 - k], -weight)
                self._pool.e.spend(len(self._rows[-1 - k].columns) >> 4)
        return self._scaled_down(proof, bound + total.bound)

    def _scaled_down(self, proof: "_Split", bound: Rational) -> Row | None:
        """Divides the total, rounding each weight towards the bound that its column is near."""
        total, cs, program = self._total, self._columns, self._program
        support, columns, weights = total.support(), vec[i64](), list[int]()
        sizes, mixed = [abs(total.weight(j)) for j in support], any(cs.is_real(j) for j in support)
        factor, largest = gcd(*sizes, bound.numerator if mixed else 0), max(sizes, default=1)
        heaviest, lightest = (_HEAVIEST_MIXED, _LIGHTEST_MIXED) if mixed else (_HEAVIEST, 1)
        if factor == 0 or largest // factor > heaviest or bound.denominator > 1:
            factor = largest // heaviest + 1
        for j in support:
            weight, noisy = total.weight(j), signed_column(j, total.weight(j))
            k = 2 * j + i64(program.rise(2 * j + 1) < program.rise(2 * j))
            new = -(-weight // factor) if k & 1 else weight // factor
            # Rounding down would make noise into a term.
            if abs(weight) * heaviest < lightest * largest or abs(weight) < factor:
                k, new = (k, new) if cs.low(noisy, self._root) is None else (noisy, 0)
            if new * factor != weight:
                low = cs.low(k, self._root)
                if low is None:
                    return None
                bound -= abs(weight - new * factor) * low
                proof.needs = cs.need(k, proof.needs)
            if new:
                columns = append(columns, j)
                weights.append(new)
        proof.factor = factor
        self._pool.e.spend(2 * len(support))
        most = -(-bound // factor) if any(cs.is_real(j) for j in columns) else bound // factor
        row = self._pool.row(columns, weights, most, proof.prove)
        row.is_cut = True
        row = simplified(self._pool, row)
        deep = -row.slack(program.values) > MIR_EFFICACY * row.norm
        return row if deep and (self._mixed or row.magnitude < LARGEST / 4096) else None


def _is_whole(pool: Pool, rows: list[Row], term: i64) -> bool:
    return rows[-1 - term].is_whole if term < 0 else not pool.columns.is_real(term >> 1)


@final
class _Split:
    """What it takes to derive a cut later. The split rounds each weight down or up."""

    def __init__(
        self, pool: Pool, rows: list[Row], factors: list[int], divisor: int, bound: int
    ) -> None:
        self._pool: Final = pool
        self._rows: Final = rows
        self._factors: Final = factors
        self._divisor: Final = divisor
        self._bound: Final = bound
        self.terms: Final[list[tuple[int, int, int]]] = []  # with a weight, and an integer's bound
        self.needs = vec[i64]()
        self.factor = 1  # what the cut was divided by

    def prove(self, claim: Inequality) -> int:
        pool, divisor, rest = self._pool, self._divisor, self._bound % self._divisor
        split = Inequality(self._bound // divisor)
        below, above = [Combination(self.factor, m, []) for m in (divisor - rest, rest)]
        for k, a, least in self.terms:
            rounded = a // divisor + (a % divisor > rest) if _is_whole(pool, self._rows, k) else 0
            if k >= 0:
                if rounded:
                    pool.columns.add_rise(split, k, rounded, least)
                continue
            row, left = self._rows[-1 - k], a - divisor * rounded
            if rounded:
                split.include(pool.inequality(row), -rounded)
            if left:
                (above if left > 0 else below).facts.append(pool.cite(row, abs(left)))
        slacks = {-1 - k for k, _, _ in self.terms if k < 0}
        for n, row in enumerate(self._rows):
            side = row if self._factors[n] > 0 else row.twin
            if n not in slacks and side is not None:
                above.facts.append(pool.cite(side, abs(self._factors[n])))
        return pool.by_split(claim, split, [below, above], self.needs)
