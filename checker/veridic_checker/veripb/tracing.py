"""Replays the checker's propagation, to gather the hints for VeriPB's RUP steps."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_checker.veripb.encoding import Encoder
from veridic_checker.veripb.formula import Form, Literal
from veridic_checker.veripb.integers import Integer, Term
from veridic_model.kernel.atoms import EQ, GE, LT, variable_of
from veridic_model.runtime.pacing import tick

Parts = list[tuple[int, int]]  # rows, each with its factor; the row 0 stands for none
_FULL_WORD: Final[int] = 2**63 - 1


@final
class Trace:
    """A literal bears the stamp once propagation over the hints makes it true."""

    def __init__(self, e: Encoder) -> None:
        self.f: Final = e.f
        self.refuted = False
        self.hints = vec[i64]()
        self.scratch: list[int] = []  # rows that only the present step needs
        self._integers: Final = e.integers
        self._stamp = 0
        self.touched: Final[list[Integer]] = []
        self._links: Final[dict[int, int]] = {}

    def begin(self, nogood: list[Literal]) -> None:
        for x in self.touched:
            x.lo, x.hi, x.lo_literal, x.hi_literal = (
                x.domain.lo,
                x.domain.hi,
                self.f.true,
                self.f.true,
            )
        self.touched.clear()
        self._stamp += 1
        tick(len(nogood))
        self.f.true.stamp = self._stamp
        self.refuted, self.hints, self.scratch = False, vec[i64](), []
        for literal in nogood:
            self.apply(literal)

    def hint(self, row: int) -> None:
        if row:
            self.hints = append(self.hints, row)

    def holds(self, literal: Literal) -> bool:
        if literal.stamp == self._stamp:
            return True
        if literal.variable < 0:
            return False
        x, value = self._integers[literal.variable], literal.value
        if literal.relation == GE:
            return x.lo >= value
        if literal.relation == LT:
            return x.hi < value
        return x.lo == x.hi == value if literal.relation == EQ else not x.lo <= value <= x.hi

    def require(self, literal: Literal) -> None:
        """Make VeriPB see a literal that holds."""
        if literal.stamp == self._stamp:
            return
        literal.stamp = self._stamp
        x, value = self._integers[literal.variable], literal.value
        if literal.relation == GE:
            self._link(x.lo_literal, literal)
        elif literal.relation == LT:
            self._link(literal.opposite, x.hi_literal.opposite)
        else:
            if literal.relation != EQ:
                self.require(x.at_least(value + 1) if value < x.lo else x.at_least(value).opposite)
            self.hint(literal.opposite.meaning)

    def _link(self, strong: Literal, weak: Literal) -> None:
        key = strong.meaning * 2_147_483_659 + weak.meaning
        row = self._links.get(key)
        if row is None:
            row = self._links[key] = self.pol([(strong.meaning, 1), (weak.opposite.meaning, 1)])
        self.hint(row)

    def apply(self, literal: Literal) -> None:
        """Draw the consequences of a literal that VeriPB has just set."""
        if self.refuted or literal.stamp == self._stamp:
            return
        if self.holds(literal.opposite):
            self.require(literal.opposite)
            self.refuted = True
            return
        known, literal.stamp = self.holds(literal), self._stamp
        if known:
            return
        x, value = self._integers[literal.variable], literal.value
        if literal.relation == EQ:
            self.hint(literal.meaning)
            self.apply(x.at_least(value))
            self.apply(x.at_least(value + 1).opposite)
            return
        self.touched.append(x)
        if literal.relation == GE:
            x.lo, x.lo_literal = value, literal
        elif literal.relation == LT:
            x.hi, x.hi_literal = x.domain.floor(value - 1), literal
        else:
            x.holed_in = self._stamp
        if x.holed_in == self._stamp:
            self._step_over_holes(x)

    def _step_over_holes(self, x: Integer) -> None:
        while (hole := x.known_value(x.lo).opposite).stamp == self._stamp:
            self.hint(hole.meaning)
            x.lo_literal = x.at_least(x.lo + 1)
            x.lo, x.lo_literal.stamp = x.lo_literal.value, self._stamp
        while (hole := x.known_value(x.hi).opposite).stamp == self._stamp:
            self.hint(hole.meaning)
            x.hi_literal = x.at_least(x.hi).opposite
            x.hi, x.hi_literal.stamp = x.domain.floor(x.hi - 1), self._stamp

    def propagate(self, nogood: list[Literal], rows: list[int]) -> None:
        free = self.f.true
        for literal in nogood:
            if not self.holds(literal):
                if free is not self.f.true:
                    return
                free = literal
        if not self.holds(free.opposite):
            for literal in nogood:
                if literal is not free:
                    self.require(literal)
            for row in rows:
                self.hint(row)
            self.apply(free.opposite)

    def pol(self, parts: Parts, saturate: bool = True) -> int:
        """The sum of the rows. It is one of them, or 0, if no step is needed."""
        given = [part for part in parts if part[0] and part[1]]
        if len(given) < 2 and (not given or given[0][1] == 1):
            return given[0][0] if given else 0
        text = self.f.text
        text.out.write(b"pol")
        for k, (row, factor) in enumerate(given):
            text.number(row)
            if factor > 1:
                text.out.write(f" {factor} *".encode())
            if k:
                text.out.write(b" +")
        if saturate:
            text.out.write(b" s")
        return self.f.end()

    def add_up(self, parts: Parts, saturate: bool = True) -> int:
        """Like `pol`, for a row that goes when the present step does."""
        last = self.f.last
        row = self.pol(parts, saturate)
        if row > last:
            self.scratch.append(row)
        return row

    def rup(self, nogood: list[Literal], hints: vec[i64]) -> int:
        text = self.f.text
        text.out.write(b"rup")
        self.f.write_denial(nogood)
        if len(hints):
            text.colon()
        for row in hints:
            text.number(row)
        return self.f.end()

    def lemma(self, nogood: list[Literal], rows: list[int]) -> int:
        return self.rup(nogood, vec[i64]([row for row in rows if row]))

    def delete(self, rows: list[int]) -> None:
        if rows:
            self.f.write("del id")
            for row in rows:
                self.f.text.number(row)
            self.f.write(" ;\n")

    def suppose_not(self, claim: Form) -> int:
        """Opens a subproof, and returns the claim's negation. Nothing made within it lasts."""
        self.f.write(f"pbc {claim.row()} : subproof\n")
        self.f.last += 1
        return self.f.last

    def conclude_by(self, rows: list[int]) -> int:
        """Closes the subproof, since the rows propagate to a conflict, and returns the claim."""
        self.lemma([], rows)
        self.f.write("qed : -1")  # without the hint, VeriPB propagates every row
        return self.f.end()

    def by_contradiction(self, claim: Form, parts: Parts, rows: list[int]) -> int:
        """The claim's negation, its sum with `parts`, and `rows` propagate to a conflict."""
        if claim.most() - claim.least() == _FULL_WORD:  # VeriPB 3.0.2 overflows in negating that
            doubled = [(row, 2 * factor) for row, factor in parts]
            self.f.write(
                f"pol {self.by_contradiction(Form().include(claim, 2), doubled, rows)} 2 d"
            )
            return self.f.end()
        negation = self.suppose_not(claim)
        return self.conclude_by([negation, self.pol([(negation, 1), *parts]), *rows])


def bound_row(term: Term, literal: Literal, upper: bool) -> int:
    """The row behind a bound on `term`; 0 if it needs none."""
    if literal is term.integer.f.true:
        return term.integer.upper_row if upper == (term.sign > 0) else term.integer.lower_row
    return literal.meaning


def bound(term: Term, upper: bool) -> Literal:
    """The literal of the term's present bound."""
    return term.integer.hi_literal if upper == (term.sign > 0) else term.integer.lo_literal


def cancel(term: Term, weight: int) -> tuple[int, int]:
    """The part that takes `weight * term` out of a row, by the term's present bound."""
    return bound_row(term, bound(term, weight > 0), weight > 0), abs(weight)


@final
class Summands:
    """The terms of an inequality, ready to be taken out of its row by their present bounds."""

    def __init__(self, e: Encoder, variables: dict[int, int], atoms: dict[int, int]) -> None:
        self._weights: Final = {e.integers[x]: w for x, w in variables.items() if w}
        self._loose: Final = [
            x for x, w in self._weights.items() if (x.lower_row if w > 0 else x.upper_row)
        ]
        self._literals: Final[dict[Integer, list[Literal]]] = {}
        for packed, weight in atoms.items():
            if weight:
                raising = e.literal(packed if weight > 0 else packed ^ 1)
                self._literals.setdefault(e.integers[variable_of(packed)], []).append(raising)

    def cancelled(self, t: Trace) -> Parts:
        """Also hints the atoms that hold."""
        parts: Parts = []
        for x in dict.fromkeys(t.touched + self._loose):
            if x in self._weights:
                parts.append(cancel(Term(1, x, 0), -self._weights[x]))
            for literal in self._literals.get(x, []):
                if t.holds(literal):
                    t.require(literal)
        return parts
