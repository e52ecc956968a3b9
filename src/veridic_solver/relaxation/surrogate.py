"""Reduced-cost fixing at every node of a search that solves no LP (Glover, 1968)."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.core.engine import SLOW, Engine, Propagator
from veridic_solver.core.literals import ALWAYS, NEVER, bound_of, negation, signed_of
from veridic_solver.core.trail import ENTRY, OLD
from veridic_solver.core.vectors import zeros
from veridic_solver.relaxation.duals import DualRow, Duals

_TERM: Final = 6  # signed variable, atom's literal, weight, least value, span, signed column


@final
class Surrogate(Propagator):
    """The surrogate constraint: the sum of all rows by the root's duals. It runs at each fixpoint.

    Its terms are those that `row` lists as pushed, widest first.
    """

    def __init__(self, duals: Duals, row: DualRow, cost: i64) -> None:
        """At the root. `cost` is a signed column."""
        e, columns, listed = duals.pool.e, duals.pool.columns, row.pushed
        super().__init__(e, 0, SLOW)
        self.rule, self.brief = b"sum", False
        self._duals: Final = duals
        self._row: Final = row
        self._cost: Final = cost
        self._columns: Final = columns
        self._first: Final = vec[i64]([-1] * len(e.bounds))  # term, by signed variable
        self._following: Final = zeros(len(listed) // 3)
        spans = [
            (-int(listed[at + 1] * columns.width(listed[at] >> 1, e.root)), int(at))
            for at in range(0, len(listed), 3)
        ]
        terms = vec[i64]()
        for span, at in sorted(spans):
            k, s = listed[at], columns.signs[listed[at]]
            self._following[len(terms) // _TERM], self._first[s] = self._first[s], len(terms)
            terms = append(append(append(terms, s), columns.lits[k]), listed[at + 1])
            terms = append(append(append(terms, listed[at + 2]), -span), k)
        self._terms: Final = terms
        self._slack: Final = e.new_cell(row.slack)
        self._seen: Final = e.new_cell(e.top)
        self._checked: Final = e.new_cell(0)  # the terms before this place are fixed
        self._raised: Final = zeros(len(spans))
        self._raised_count: i64 = 0
        self._raised_top: i64 = 0
        self._raised_after: i64 = 0
        e.enrol(self)
        e.spend(len(terms) + (len(e.bounds) >> 4))

    def _rise(self, at: i64, lit: i64) -> i64:
        """Of that term above its least value, under a literal on its signed variable."""
        atom = self._terms[at + 1]
        return bound_of(lit) - self._terms[at + 3] if atom == ALWAYS else i64(lit >= atom)

    def propagate(self, e: Engine) -> bool:
        terms, trail, first, slack = self._terms, e.trail, self._first, e.cells[self._slack]
        for p in range(e.cells[self._seen], e.top, ENTRY):
            at = first[signed_of(trail[p])]
            while at >= 0:
                slack -= terms[at + 2] * (self._rise(at, trail[p]) - self._rise(at, trail[p + OLD]))
                at = self._following[at // _TERM]
        e.write(self._seen, e.top)
        if slack == e.cells[self._slack]:
            return True
        e.write(self._slack, slack)
        if slack < 0:
            return e.assign(NEVER, self.reason(len(terms)))
        columns, bounds, start = self._columns, e.bounds, e.cells[self._checked]
        at = settled = start
        while at < len(terms) and terms[at + 4] > slack:
            k, weight = terms[at + 5], terms[at + 2]
            width = columns.width(k >> 1, bounds)
            if weight * width > slack and k != self._cost ^ 1:
                most = terms[at + 3] + self._rise(at, bounds[terms[at]]) + slack // weight
                if not e.assign(columns.at_least(k ^ 1, -most), self.reason(at)):
                    return False
            settled += _TERM if settled == at and (width == 0 or k == self._cost ^ 1) else 0
            at += _TERM
        e.work += at - start >> 6
        e.write(self._checked, settled)
        return True

    def _list_raised(self, e: Engine) -> None:
        """The terms that are above their initial bounds, narrowest first."""
        if self._raised_top != e.top or self._raised_after != e.backtracks:
            terms, bounds, initial, count = self._terms, e.bounds, e.initial, i64(0)
            for at in range(len(terms) - _TERM, -1, -_TERM):
                now = bounds[terms[at]]
                if now > initial[terms[at]] and (terms[at + 1] == ALWAYS or now >= terms[at + 1]):
                    self._raised[count] = at
                    count += 1
            self._raised_top, self._raised_after, self._raised_count = e.top, e.backtracks, count
            e.pace(len(terms) >> 2)

    def explain(self, e: Engine, data: i64, need: i64, at: i64) -> None:
        self._list_raised(e)
        terms, raised, columns, spare = (
            self._terms,
            self._raised,
            self._columns,
            -self._row.slack - 1,
        )
        if data < len(terms):
            spare += terms[data + 2] * self._rise(data, negation(need))
        for i in range(self._raised_count):
            t = raised[i]
            if t != data:
                spare += terms[t + 2] * self._rise(t, e.bound_before(terms[t], at))
        for i in range(self._raised_count):
            t = raised[i]
            if t != data:
                rise, k = self._rise(t, e.bound_before(terms[t], at)), terms[t + 5]
                given = min(spare // terms[t + 2], rise - self._rise(t, e.root[terms[t]]))
                spare -= max(given, 0) * terms[t + 2]
                least = terms[t + 3] + rise - max(given, 0)
                if least > columns.least(k, e.initial):
                    e.emit(columns.at_least(k, least))

    def step(self, e: Engine, data: i64) -> i64:
        return 0

    def cited(self, e: Engine, data: i64) -> i64:
        return self._duals.logged(self._row)
