"""Turns the LP's duals into an exact row, which prunes by reduced costs and explains itself."""

from math import frexp, gcd, ldexp
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.inequalities import Inequality
from veridic_solver.core.engine import SLOW, Engine, Propagator
from veridic_solver.core.literals import NEVER, bound_of, negation
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import DUAL_PRECISION, SURROGATE_PRECISION
from veridic_solver.relaxation.columns import signed_column
from veridic_solver.relaxation.rows import LARGEST, Pool, Row
from veridic_solver.relaxation.totals import Total

_DENIAL: Final = -2  # in the place of a pushed term
_FINEST: Final = float(1 << 44)


@final
class DualRow:
    """The sum of `rows` times `multipliers` leaves `slack` while each term is at its least.

    A term is a signed column, its weight and that least value. The claim keeps `premises` and
    `pushed`; the others are taken at their initial bounds, or at the root's `needs`. It holds
    under `guards`.
    """

    def __init__(self, rows: list[Row], multipliers: vec[float], slack: i64) -> None:
        self.rows: Final = rows
        self.multipliers: Final = multipliers
        self.slack: Final = slack
        self.premises = vec[i64]()
        self.pushed = vec[i64]()
        self.needs = vec[i64]()
        self.guards = vec[i64]()
        self.is_sorted = False
        self.step = 0


class Duals(Propagator):
    """Its data is the place of a record: the number of a dual row, and that of a pushed term."""

    def __init__(self, pool: Pool) -> None:
        super().__init__(pool.e, 0, SLOW)
        self.rule, self.brief = b"sum", False
        self.pool: Final = pool
        self._columns: Final = pool.columns
        self.total: Final = Total(pool.columns.count)
        self._stack: Final[list[DualRow]] = []
        self._depth: Final = pool.e.new_cell(0)
        pool.e.enrol(self)

    def _rounded(self, rows: list[Row], duals: vec[float]) -> vec[i64]:
        """As fine as is useful and as fits. The largest dual is rounded to no less than 1."""
        weighted, plain, largest = 0.0, 1.0, 1e-30
        for i, row in enumerate(rows):
            weighted, plain = weighted + duals[i] * row.magnitude, plain + row.magnitude
            largest = max(largest, duals[i])
        wanted = min(DUAL_PRECISION * plain, _FINEST, (LARGEST - plain) / (weighted + 1.0))
        if wanted * largest < 1.0:
            return zeros(len(rows))
        # Many duals are simple fractions, which these factors make exact.
        factor = 5040.0 if wanted > 1e6 else 1.0
        scale = factor * ldexp(1.0, frexp(wanted / factor)[1] - 1)
        found = [int(dual * scale + 0.5) for dual in duals]
        divisor = max(gcd(*found), 1)
        return vec[i64]([multiplier // divisor for multiplier in found])

    def _summed(self, rows: list[Row], duals: vec[float]) -> DualRow:
        """With no terms yet. They are in `total`."""
        e, total, columns = self.pool.e, self.total, self._columns
        multipliers, effort = self._rounded(rows, duals), i64(0)
        total.clear()
        for i, row in enumerate(rows):
            total.add(row, multipliers[i])
            effort += len(row.columns) + 8
        e.spend(effort + 4 * total.size >> 4)
        weights, touched, bounds, slack = total.words, total.touched, e.bounds, i64(total.bound)
        for i in range(total.size):
            j = touched[i]
            slack -= abs(weights[j]) * columns.least(signed_column(j, weights[j]), bounds)
        return DualRow(rows, vec[float]([float(m) for m in multipliers]), slack)

    def surrogate(self, rows: list[Row], duals: vec[float]) -> DualRow:
        """At the root: the rows' sum, with all open terms as pushed, but for the slightest."""
        e, found, columns = self.pool.e, self._summed(rows, duals), self._columns
        for i in range(self.total.size):
            j = self.total.touched[i]
            k, weight = signed_column(j, self.total.words[j]), i64(abs(self.total.words[j]))
            if weight * columns.width(j, e.root) > max(found.slack, 0) // SURROGATE_PRECISION:
                found.pushed = append(append(found.pushed, k), weight)
                found.pushed = append(found.pushed, columns.least(k, e.root))
            elif weight:
                found.needs = columns.need(k, found.needs)
        return found

    def apply(self, rows: list[Row], duals: vec[float], cost: i64) -> bool:
        """Propagates the rows' sum. The signed column `cost` is raised only at the root."""
        e, found, total, columns = self.pool.e, self._summed(rows, duals), self.total, self._columns
        weights, touched, bounds, slack = total.words, total.touched, e.bounds, found.slack
        for i in range(total.size):
            j = touched[i]
            k, weight = signed_column(j, weights[j]), i64(abs(weights[j]))
            least = columns.least(k, bounds)
            wanted = k != cost ^ 1 or not e.level
            pushed = wanted and 0 <= slack < weight * columns.width(j, bounds)
            if pushed:
                found.pushed = append(append(append(found.pushed, k), weight), least)
            if weight and least > columns.least(k, e.initial):
                if pushed or least > columns.least(k, e.root):
                    found.premises = append(append(append(found.premises, k), weight), least)
                else:
                    found.needs = append(found.needs, columns.at_least(k, least))
        return (slack >= 0 and len(found.pushed) == 0) or self.push(found)

    def _stacked(self, e: Engine, found: DualRow) -> i64:
        depth = e.cells[self._depth]
        del self._stack[depth:]
        self._stack.append(found)
        e.write(self._depth, depth + 1)
        if e.level == 0 and self.pool.logger is not None:
            self.logged(found)  # later, it would set off a chain of all the root's rows
        return depth

    def deny(self, found: DualRow, guard: i64) -> bool:
        """At the root, for a row that is violated and has just that guard."""
        e = self.pool.e
        return e.assign(negation(guard), self._reason(e, self._stacked(e, found), _DENIAL))

    def push(self, found: DualRow) -> bool:
        e, pushed = self.pool.e, found.pushed
        depth = self._stacked(e, found)
        if found.slack < 0:
            return e.assign(NEVER, self._reason(e, depth, -1))
        for at in range(0, len(pushed), 3):
            most = pushed[at + 2] + found.slack // pushed[at + 1]
            lit = self._columns.at_least(pushed[at] ^ 1, -most)
            if not e.assign(lit, self._reason(e, depth, at)):
                return False
        return True

    def _reason(self, e: Engine, depth: i64, at: i64) -> i64:
        e.record(depth)
        e.record(at)
        return self.reason(e.records_top - 2)

    def _sort(self, found: DualRow, root: vec[i64]) -> None:
        """Those that cost least to do without come first."""
        old, new = found.premises, vec[i64]()
        order = [
            (int(old[at + 1] * (old[at + 2] - self._columns.least(old[at], root))), int(at))
            for at in range(0, len(old), 3)
        ]
        for _, at in sorted(order):
            new = append(append(append(new, old[at]), old[at + 1]), old[at + 2])
        found.premises, found.is_sorted = new, True

    def explain(self, e: Engine, data: i64, need: i64, at: i64) -> None:
        found, place, columns = self._stack[e.records[data]], e.records[data + 1], self._columns
        if not found.is_sorted:
            self._sort(found, e.root)
        own, spare = i64(-1), -found.slack - 1
        if place >= 0:
            own = found.pushed[place]
            rise = bound_of(negation(need)) - found.pushed[place + 2]
            rise = 1 if columns.is_atom(own >> 1) else rise
            spare += found.pushed[place + 1] * rise
        for i in range(0 if place == _DENIAL else len(found.guards)):
            e.emit(found.guards[i])
        premises = found.premises
        e.pace(len(premises))
        for i in range(0, len(premises), 3):
            k, weight, least = premises[i], premises[i + 1], premises[i + 2]
            if k != own:
                given = max(min(spare // weight, least - columns.least(k, e.root)), 0)
                spare -= given * weight
                if least - given > columns.least(k, e.initial):
                    e.emit(columns.at_least(k, least - given))

    def step(self, e: Engine, data: i64) -> i64:
        return 0

    def cited(self, e: Engine, data: i64) -> i64:
        return self.logged(self._stack[e.records[data]])

    def logged(self, found: DualRow) -> int:
        if not found.step:
            claim, seen = Inequality(found.slack), set[int]()
            for terms in (found.premises, found.pushed):
                for at in range(0, len(terms), 3):
                    if int(terms[at]) not in seen:
                        seen.add(terms[at])
                        self._columns.add_rise(claim, terms[at], terms[at + 1], terms[at + 2])
            claim.guards = [self.pool.e.layout.atom_of(lit) for lit in found.guards]
            ratios = [m.as_integer_ratio() for m in found.multipliers]
            common = max([bottom for _, bottom in ratios], default=1)  # a power of two
            factors = [top * (common // bottom) for top, bottom in ratios]
            facts = [self.pool.cite(r, factors[i]) for i, r in enumerate(found.rows) if factors[i]]
            found.step = self.pool.by_combination(claim, common, facts, found.needs)
        return found.step
