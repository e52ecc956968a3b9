"""Makes a rounding cut exact, and derives it by one split."""

from math import floor, gcd
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.inequalities import Inequality
from veridic_model.source.intervals import Rational
from veridic_prooflog.derivations import Combination
from veridic_solver.parameters import MIR_EFFICACY
from veridic_solver.relaxation.columns import signed_column
from veridic_solver.relaxation.cuts.rounding import Candidate
from veridic_solver.relaxation.program import Program
from veridic_solver.relaxation.rows import LARGEST, Pool, Row
from veridic_solver.relaxation.tightening import simplified
from veridic_solver.relaxation.totals import Total

_HEAVIEST: Final = 1 << 17  # a weight in a cut
_HEAVIEST_MIXED: Final = 1 << 30  # in one with reals, whose bound is rounded up
_LIGHTEST_MIXED: Final = 1 << 8
_DENOMINATORS: Final = 1 << 22
_FALLBACK_SCALE: Final = 1 << 26


def _denominator(value: float) -> i64:
    """Of the first convergent that is as good as equal to the value; 0 if that is too large."""
    before, now, rest = i64(0), i64(1), value - floor(value)
    while abs(value * float(now) - floor(value * float(now) + 0.5)) > 1e-6:
        if rest < 1.0 / _DENOMINATORS or now > _DENOMINATORS:
            return 0
        whole = floor(1.0 / rest)
        before, now, rest = now, i64(whole) * now + before, 1.0 / rest - whole
    return now


def _factors(rows: list[Row], multipliers: vec[float]) -> list[int]:
    """Whole numbers in those proportions."""
    scale = 1
    for i, row in enumerate(rows):
        if 0 < scale < _DENOMINATORS:
            scale *= int(_denominator(multipliers[i] * float(scale))) if row.is_plain else 0
    if not 0 < scale < _DENOMINATORS:
        heaviest = max([int(row.norm) << 16 for row in rows if not row.is_plain], default=1)
        scale = _FALLBACK_SCALE << heaviest.bit_length() - 1
    return [floor(m * float(scale) + 0.5) for m in multipliers]


@final
class ExactRounding:
    def __init__(self, program: Program) -> None:
        self._program: Final = program
        self._pool: Final = program.pool
        self._columns: Final = program.columns
        self._root: Final = program.pool.e.root
        self._total: Final = Total(program.columns.count)
        self._mixed: Final = program.pool.e.layout.kernel.exact

    def cut(self, found: Candidate, nearer: vec[i64]) -> Row | None:
        """None unless it is violated. `nearer` has, by column, the side of its nearer bound."""
        total, columns, rows = self._total, self._columns, found.rows
        factors = [f << found.halvings for f in found.factors or _factors(rows, found.multipliers)]
        terms: list[tuple[int, int, Rational]] = []  # with a weight, and a bound
        total.clear()
        for i, row in enumerate(rows):
            total.add(row, factors[i])
            self._pool.e.spend(2 + (len(row.columns) >> (4 if row.is_plain else 0)))
            if not row.is_equation():
                terms.append((-1 - i, factors[i], 0))
        flipped, most = {int(k) for k in found.sides}, _rational(total.bound)
        for j in total.touched[: total.size]:
            if weight := total.weight(j):
                k = nearer[j] ^ 1 if int(nearer[j] ^ 1) in flipped else nearer[j]
                weight, low = -weight if k & 1 else weight, columns.low(k, self._root)
                if low is None:
                    return None
                most = most - weight * low if low else most
                terms.append((k, weight, low))
        self._pool.e.spend(8 + total.size * (6 if self._mixed else 1))
        scale = most.denominator
        divisor = abs(total.weight(found.pivot)) * scale >> found.halvings
        if divisor == 0 or most.numerator % divisor == 0:
            return None
        proof = _Split(self._pool, rows, [f * scale for f in factors], divisor, most.numerator)
        whole, rest = divmod(most.numerator, divisor)
        bound = _rational(whole * (divisor - rest))
        total.clear()
        for k, weight, low in terms:
            a = weight * scale
            proof.terms.append((k, a, low.numerator))
            if _is_whole(self._pool, rows, k):
                a = a // divisor * (divisor - rest) + max(a % divisor - rest, 0)
            else:
                a = min(a, 0)
            if k >= 0:
                total.add_term(k >> 1, -a if k & 1 else a)
                bound, proof.needs = bound + a * low if low else bound, columns.need(k, proof.needs)
            elif a:
                total.add(rows[-1 - k], -a)
                self._pool.e.spend(len(rows[-1 - k].columns) >> 2)
        return self._scaled_down(proof, bound + total.bound, nearer)

    def _scaled_down(self, proof: "_Split", bound: Rational, nearer: vec[i64]) -> Row | None:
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
            k = nearer[j]
            new = -(-weight // factor) if k & 1 else weight // factor
            # Rounding down would make noise into a term.
            if abs(weight) * heaviest < lightest * largest or abs(weight) < factor:
                k, new = (k, new) if cs.low(noisy, self._root) is None else (noisy, 0)
            if new * factor != weight:
                low = cs.low(k, self._root)
                if low is None:
                    return None
                bound = bound - abs(weight - new * factor) * low if low else bound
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


def _rational(value: int) -> Rational:
    return value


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
