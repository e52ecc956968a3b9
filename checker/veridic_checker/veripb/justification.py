"""For each checker rule, the cutting-planes steps that show the same violation."""

from typing import Final, assert_never, final

from veridic_checker.rules.table import row_masks
from veridic_checker.veripb.cliques import at_most_one
from veridic_checker.veripb.encoding import (
    Encoded,
    EncodedAllDifferent,
    EncodedCircuit,
    EncodedCumulative,
    EncodedElement,
    EncodedEqual,
    EncodedLinear,
    EncodedMaximum,
    EncodedNoOverlap,
    EncodedProduct,
    EncodedTable,
    Encoder,
    Rows,
)
from veridic_checker.veripb.formula import Form, guarded
from veridic_checker.veripb.integers import Gate, Integer, Term
from veridic_checker.veripb.moments import Moment
from veridic_checker.veripb.routing import justify_closed, justify_cycle
from veridic_checker.veripb.scheduling import justify_overlap, justify_window
from veridic_checker.veripb.sequencing import justify_energy
from veridic_checker.veripb.tracing import Parts, Summands, Trace, bound, bound_row, cancel
from veridic_model.runtime.pacing import tick


@final
class Justifier:
    def __init__(self, e: Encoder, t: Trace) -> None:
        self._e: Final = e
        self._t: Final = t
        self._summands: Final[dict[EncodedLinear, Summands]] = {}
        self._lists: Final[dict[Encoded, list[dict[int | None, list[int]]]]] = {}
        self._lemmas: Final[dict[object, int]] = {}
        self._moments: Final[dict[object, list[Moment]]] = {}
        self._masks: Final[dict[Encoded, list[dict[int, int]]]] = {}

    def justify(self, c: Encoded, rule: bytes, witness: list[int]) -> None:
        """Add hints until they propagate to a conflict."""
        t = self._t
        if isinstance(c, EncodedLinear):
            self._linear(c)
        elif isinstance(c, EncodedEqual):
            t.require(c.guard)
            self._apart(c)
        elif isinstance(c, EncodedElement):
            self._element(c)
        elif isinstance(c, EncodedMaximum):
            self._maximum(c)
        elif isinstance(c, EncodedProduct):
            self._product(c)
        elif isinstance(c, EncodedTable):
            self._table(c)
        elif isinstance(c, EncodedAllDifferent):
            self._hall_set(c, witness)
        elif isinstance(c, EncodedCumulative):
            if rule == b"overlap":
                justify_overlap(t, c, witness, self._lemmas)
            else:
                justify_window(t, c, witness, self._lemmas, self._moments)
        elif isinstance(c, EncodedCircuit):
            if rule == b"closed":
                justify_closed(t, c, witness[0], witness[1:], self._lemmas)
            else:
                justify_cycle(t, c, witness[0], witness[1:])
        elif isinstance(c, EncodedNoOverlap):
            justify_energy(self._e, t, c, witness, self._lemmas)
        elif isinstance(c, Rows):
            for row in c.rows:
                t.hint(row)
        else:
            assert_never(c)

    def _linear(self, c: EncodedLinear) -> None:
        t = self._t
        t.require(c.guard)
        if c.above is not None:
            parts = [cancel(term, c.weights[i]) for i, term in enumerate(c.terms)]
            t.hint(t.add_up([(c.above.meaning, 1), *parts]))
        if c not in self._summands:
            self._summands[c] = Summands(self._e, dict(zip(c.scope, c.weights, strict=True)), {})
        t.hint(t.add_up([(c.row, 1), *self._summands[c].cancelled(t)]))

    def _short(self, row: int, larger: Term, smaller: Term) -> None:
        """The row wants `larger >= smaller`, which their bounds rule out."""
        self._t.hint(self._t.add_up([(row, 1), cancel(larger, 1), cancel(smaller, -1)]))

    def _apart(self, c: EncodedEqual) -> None:
        """Hints that refute the guard."""
        t, left, right = self._t, c.left, c.right
        if left.hi() < right.lo():
            self._short(c.left_reaches, left, right)
        elif right.hi() < left.lo():
            self._short(c.right_reaches, right, left)
        elif left.lo() == left.hi() and t.holds(right.equals(left.lo()).opposite):
            self._lacks(c, left, right, c.right_reaches, c.left_reaches)
        else:
            self._lacks(c, right, left, c.left_reaches, c.right_reaches)

    def _lacks(self, c: EncodedEqual, fixed: Term, other: Term, up: int, down: int) -> None:
        t, value = self._t, fixed.lo()
        same, key = other.equals(value), (up, value)
        t.require(same.opposite)
        if key not in self._lemmas:
            rows = [same.opposite.meaning if same.relation & 2 else 0]
            for row, beyond in ((up, other.at_most(value - 1)), (down, other.at_least(value + 1))):
                if beyond is not t.f.false:
                    own = cancel(fixed, -1 if row == up else 1)
                    rows.append(t.add_up([(row, 1), own, (bound_row(other, beyond, row == up), 1)]))
            nogood = [c.guard, bound(fixed, False), bound(fixed, True), same.opposite]
            self._lemmas[key] = t.lemma(nogood, rows)
        t.hint(self._lemmas[key])

    def _element(self, c: EncodedElement) -> None:
        t = self._t
        for i, literal in enumerate(c.outside):
            if not t.refuted:
                t.propagate([literal], [c.inside[i]])
        for i in range(max(c.index.lo(), 0), min(c.index.hi() + 1, len(c.cases))):
            case = c.cases[i]
            if not t.refuted and not t.holds(case.guard.opposite):
                self._apart(case)
                t.apply(case.guard.opposite)

    def _maximum(self, c: EncodedMaximum) -> None:
        for i, item in enumerate(c.items):
            if item.lo() > c.result.hi():
                self._short(c.covers[i], c.result, item)
                return
        for i, item in enumerate(c.items):
            self._short(c.attains[i].meaning, item, c.result)
        self._t.hint(c.some)

    def _product(self, c: EncodedProduct) -> None:
        t, upper = self._t, c.x.lo() * c.y.lo() <= c.z.hi()
        sign, y = (1, c.y.hi()) if upper else (-1, c.y.lo())
        parts = [(c.at_most if upper else c.at_least, 1), cancel(c.z, -sign), cancel(c.x, sign * y)]
        parts.append(cancel(c.y, sign * c.x.integer.domain.lo))
        parts.extend([(self.gated(g, c.y, upper), c.weights[i]) for i, g in enumerate(c.gates)])
        t.hint(t.add_up(parts))

    def gated(self, gate: Gate, y: Term, upper: bool) -> int:
        """Under the present bound `c` on `y`, the gate is bounded by `c` times its switch."""
        sign, value = (1, y.hi()) if upper else (-1, y.lo())
        key = (gate, upper, value)
        if key not in self._lemmas:
            claim = Form().add(gate.switch, sign * value).include(gate.form, -sign)
            parts = [(gate.within if upper else gate.reaches, 1), cancel(y, sign)]
            self._lemmas[key] = self._t.by_contradiction(
                guarded([bound(y, upper)], claim), parts, [gate.vanishes]
            )
        return self._lemmas[key]

    def _table(self, c: EncodedTable) -> None:
        t = self._t
        if c not in self._masks and (c in self._lists or c.table.is_sparse()):
            self._sparse_table(c)
            return
        if c not in self._masks:
            self._masks[c] = [row_masks(c.table, column) for column in range(len(c.cells))]
        live = (1 << len(c.table.rows)) - 1
        for column, masks in enumerate(self._masks[c]):
            for value, (literal, row) in c.cells[column].items():
                if t.holds(literal.opposite) and (killed := live & masks[value]):
                    live ^= killed
                    t.require(literal.opposite)
                    t.hint(row)
        t.hint(c.some)

    def _sparse_table(self, c: EncodedTable) -> None:
        t, table = self._t, c.table
        if c not in self._lists:
            self._lists[c] = [table.rows_by_value(column) for column in range(len(c.cells))]
        rows, last = table.rows, c.some
        for column, variable in enumerate(table.scope):
            x = self._e.integers[variable]
            if x.lo == x.hi and x.lo in c.supports[column]:
                t.require(x.equals(x.lo))
                rows = [table.rows[r] for r in self._lists[c][column][x.lo]]
                last = c.supports[column][x.lo]
                break
        killers: dict[int, None] = {}
        for row in rows:
            tick(1)
            for column, value in enumerate(row):
                if value is not None and t.holds(c.cells[column][value][0].opposite):
                    t.require(c.cells[column][value][0].opposite)
                    killers[c.cells[column][value][1]] = None
                    break
        for killer in [*killers, last]:
            t.hint(killer)

    def _hall_set(self, c: EncodedAllDifferent, positions: list[int]) -> None:
        t = self._t
        parts: Parts = []
        taken: set[int] = set()
        for i in positions:
            item = c.items[i]
            x = item.integer
            values = x.domain.clipped(x.lo, x.hi).values()
            for value in values:
                if t.holds(x.equals(value).opposite):
                    t.require(x.equals(value).opposite)
                else:
                    taken.add(item.sign * value + item.offset)
            if x.lo == x.hi:
                t.require(x.equals(x.lo))
            else:
                parts.append((self._at_least_one(x, values), 1))
        t.hint(t.add_up(parts + [(at_most_one(t, c, value), 1) for value in sorted(taken)]))

    def _at_least_one(self, x: Integer, values: list[int]) -> int:
        key = (x, x.lo, x.hi)
        if key not in self._lemmas:
            inner = [value for value in values if x.domain.lo < value < x.domain.hi]
            parts = [(x.equals(value).opposite.meaning, 1) for value in inner]
            self._lemmas[key] = self._t.pol(parts, False)
        return self._lemmas[key]
