"""Separates mixed-integer rounding cuts (Marchand and Wolsey, 2001), in doubles.

With slacks, a sum of rows is an equation `sum of a * z = b` over `z` that cannot be negative: the
slacks, and how far each column lies from one of its bounds. Those that are integers are rounded.
"""

from math import floor, inf, sqrt
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver import parameters
from veridic_solver.relaxation.program import TOLERANCE, Program
from veridic_solver.relaxation.rows import Row
from veridic_solver.relaxation.totals import FloatTotal

_FINEST: Final = 1e-9


@final
class Candidate:
    """A cut in doubles. `row` is the cut itself, if that is known.

    Otherwise it rounds `rows` times `multipliers`, or times `factors` if those are known, with
    the columns measured as in `sides`. The divisor is the weight of `pivot`, halved so many times.
    """

    def __init__(self, columns: vec[i64], floats: vec[float], violation: float) -> None:
        squares = 1e-300
        for weight in floats:
            squares += weight * weight
        self.columns: Final = columns
        self.floats: Final = floats
        self.norm: Final = sqrt(squares)
        self.depth: Final = violation / self.norm
        self.row: Row | None = None
        self.rows: list[Row] = []
        self.multipliers = vec[float]()
        self.factors: list[int] = []
        self.sides = vec[i64]()
        self.pivot: i64 = 0
        self.halvings = 0


@final
class Rounding:
    """Made for one solution of the LP. `sides` has, by column, that of its nearer bound."""

    def __init__(self, program: Program) -> None:
        columns, root = program.columns, program.pool.e.root
        self._program: Final = program
        self._e: Final = program.pool.e
        self._columns: Final = columns
        self._total: Final = FloatTotal(columns.count)
        self.sides: Final = vec[i64]([0] * columns.count)
        self.rises: Final = vec[float]([0.0] * columns.count)  # from that bound
        self._lows: Final = vec[float]([0.0] * (2 * columns.count))
        for j in range(columns.count):
            self._lows[2 * j], self._lows[2 * j + 1] = [
                columns.near(2 * j + k, root) for k in (0, 1)
            ]
            self.sides[j] = 2 * j + i64(program.rise(2 * j + 1) < program.rise(2 * j))
            self.rises[j] = program.rise(self.sides[j])
        self._e.spend(columns.count >> 1)
        self._rows: list[Row] = []
        self._multipliers = vec[float]()
        self._terms = vec[i64]()  # a signed column, or `-1 - i` for the slack of row `i`
        self._weights = vec[float]()
        self._values = vec[float]()
        self._norms = vec[float]()  # what a term counts for in the cut's; negative if it is real
        self._moving: i64 = 0  # so many terms, the first, have a value
        self._bound = 0.0

    def load(self, rows: list[Row], multipliers: vec[float]) -> bool:
        """Takes the rows times the multipliers, of any sign. False if a column has no bound."""
        total, values = self._total, self._program.values
        self._terms, self._weights, self._moving = vec[i64](), vec[float](), 0
        self._values, self._norms = vec[float](), vec[float]()
        self._rows, self._multipliers = rows, multipliers
        total.clear()
        for i, row in enumerate(rows):
            total.add(row, multipliers[i])
            self._e.spend(1 + (len(row.columns) >> 5))
            if not row.is_equation():
                slack = row.slack(values)
                slack = 0.0 if slack < 0.1 * TOLERANCE * row.norm else slack
                self._append(-1 - i, multipliers[i], slack, row.norm if row.is_whole else -row.norm)
        bound = total.bound
        for at in range(total.size):
            j = total.touched[at]
            if not total.is_noise(j):
                k = self.sides[j]
                weight = -total.weights[j] if k & 1 else total.weights[j]
                if self._lows[k] == -inf:
                    return False
                bound -= weight * self._lows[k]
                self._append(k, weight, self.rises[j], -1.0 if self._columns.is_real(j) else 1.0)
        self._e.spend(4 + (total.size >> 2))
        self._bound = bound
        return True

    def _append(self, term: i64, weight: float, value: float, norm: float) -> None:
        terms, weights = append(self._terms, term), append(self._weights, weight)
        values, norms = append(self._values, value), append(self._norms, norm)
        if value > (_FINEST if norm == 1.0 else TOLERANCE):
            i, last = self._moving, len(terms) - 1
            terms[last], weights[last], values[last] = terms[i], weights[i], values[i]
            terms[i], weights[i], values[i] = term, weight, value
            norms[last], norms[i], self._moving = norms[i], norm, i + 1
        self._terms, self._weights, self._values, self._norms = terms, weights, values, norms

    def _rounded(self, i: i64, divisor: float, rest: float) -> float:
        """The term's weight in the cut, where `rest` is that of the bound."""
        a = self._weights[i]
        if self._norms[i] < 0.0:
            return min(a, 0.0)
        whole = _floor(a / divisor)
        return whole * (divisor - rest) + max(a - whole * divisor - rest, 0.0)

    def _width(self, i: i64) -> float:
        return -self._lows[self._terms[i]] - self._lows[self._terms[i] ^ 1]

    def _flip(self, i: i64) -> None:
        """Measures the column from its other bound."""
        width = self._width(i)
        self._bound -= self._weights[i] * width
        self._terms[i], self._weights[i] = self._terms[i] ^ 1, -self._weights[i]
        self._values[i] = width - self._values[i]

    def _depth(self, divisor: float) -> float:
        """About how far the cut passes the LP's solution."""
        whole = _floor(self._bound / divisor)
        rest = self._bound - whole * divisor
        # A large big-M leaves a rest that is all but the divisor, and still a good cut.
        if (
            not parameters.MIR_FRACTION * divisor < rest < (1.0 - _FINEST) * divisor
            or abs(whole) > 1e9
        ):
            return 0.0
        excess, squares = -whole * (divisor - rest), 1e-300
        for i in range(self._moving):
            excess += self._rounded(i, divisor, rest) * self._values[i]
        self._e.spend(1 + (self._moving >> 4))
        if excess <= TOLERANCE * (divisor - rest):
            return 0.0
        self._e.spend(len(self._terms) >> 4)
        for i in range(len(self._terms)):
            weight = self._rounded(i, divisor, rest) * self._norms[i]
            squares += weight * weight
        return excess / sqrt(squares)

    def _inner(self) -> list[int]:
        """The integer columns that are at neither bound: the binary ones, and far ones, first."""
        found: list[tuple[float, int]] = []
        for i in range(self._moving):
            if self._terms[i] >= 0 and self._norms[i] > 0.0:
                found.append((float(self._width(i) > 1.0) - min(self._values[i], 0.9), i))
        return [i for _, i in sorted(found)]

    def best_cut(self) -> Candidate | None:
        """Tries the inner columns' weights as divisors, halves of the best, and other bounds."""
        inner, best, pivot, tried = self._inner(), parameters.MIR_EFFICACY, i64(-1), set[float]()
        for i in inner:
            divisor = abs(self._weights[i])
            if divisor not in tried and len(tried) < parameters.MIR_DIVISORS:
                tried.add(divisor)
                if (depth := self._depth(divisor)) > best:
                    best, pivot = depth, i
        if pivot < 0:
            return None
        halvings, divisor = i64(0), abs(self._weights[pivot])
        for k in range(1, 4):
            if (depth := self._depth(divisor / float(1 << k))) > best:
                best, halvings = depth, k
        for i in [i for i in inner if self._width(i) < 1e6][: parameters.MIR_COMPLEMENTS]:
            self._flip(i)
            if (depth := self._depth(divisor / float(1 << halvings))) > best:
                best = depth
            else:
                self._flip(i)
        return self._candidate(pivot, halvings)

    def cover_cut(self) -> Candidate | None:
        """Finds a minimal cover among the binary columns, and lifts it by rounding."""
        terms, weights, values = self._terms, self._weights, self._values
        members: list[tuple[float, int]] = []
        for i in range(len(terms)):
            if terms[i] >= 0 and self._norms[i] > 0.0 and self._width(i) == 1.0:
                if weights[i] < 0.0:
                    self._flip(i)
                if values[i] > TOLERANCE:
                    members.append(((1.0 - values[i]) / weights[i], int(i)))
        cover, room = list[int](), self._bound
        for _, i in sorted(members):
            if room >= 0.0:
                cover.append(i)
                room -= weights[i]
        if room >= 0.0:
            return None
        pivots: dict[float, int] = {}
        for _, i in sorted([(values[i], i) for i in cover]):
            if room + weights[i] < 0.0:
                room += weights[i]
            else:
                pivots[weights[i]] = i
                self._flip(i)
        self._moving = len(terms)
        tried = sorted(pivots)[-parameters.MIR_DIVISORS :]
        depth, pivot = max([(self._depth(d), pivots[d]) for d in tried], default=(0.0, 0))
        return self._candidate(pivot, 0) if depth > parameters.MIR_EFFICACY else None

    def _candidate(self, pivot: i64, halvings: i64) -> Candidate:
        total, divisor = self._total, abs(self._weights[pivot]) / float(1 << halvings)
        whole = _floor(self._bound / divisor)
        rest, sides = self._bound - whole * divisor, vec[i64]()
        violation = -whole * (divisor - rest)
        total.clear()
        for i in range(len(self._terms)):
            k, weight = self._terms[i], self._rounded(i, divisor, rest)
            violation += weight * self._values[i]
            if k >= 0:
                total.add_term(k >> 1, -weight if k & 1 else weight)
                sides = sides if k == self.sides[k >> 1] else append(sides, k)
            elif weight != 0.0:
                total.add(self._rows[-1 - k], -weight)
                self._e.spend(len(self._rows[-1 - k].columns) >> 5)
        columns, floats = vec[i64](), vec[float]()
        for at in range(total.size):
            j = total.touched[at]
            if not total.is_noise(j):
                columns, floats = append(columns, j), append(floats, total.weights[j])
        self._e.spend(8 + (total.size >> 3))
        found = Candidate(columns, floats, violation)
        found.rows, found.multipliers, found.sides = self._rows, self._multipliers, sides
        found.pivot, found.halvings = self._terms[pivot] >> 1, int(halvings)
        return found


def _floor(value: float) -> float:
    return float(i64(floor(value))) if abs(value) < 1e15 else value
