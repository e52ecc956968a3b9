"""The cutting-planes steps for Define and Derive steps, and for the facts that they cite."""

from typing import Final, assert_never, final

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
from veridic_checker.veripb.formula import Form, Literal, guarded
from veridic_checker.veripb.integers import Integer
from veridic_checker.veripb.justification import Justifier
from veridic_checker.veripb.tracing import Parts, Summands, Trace, bound_row
from veridic_model.kernel.atoms import FALSE, TRUE, atom
from veridic_model.kernel.inequalities import Inequality
from veridic_model.source.domain import Domain
from veridic_prooflog.derivations import Definition, Derivation, sums
from veridic_prooflog.scanner import CASES, SPLIT


@final
class Stated:
    """An inequality, and a row that says the same under its guards; 0 if none is needed."""

    def __init__(self, inequality: Inequality, row: int) -> None:
        self.inequality: Final = inequality
        self.row: Final = row
        self.plain: Stated | None = None  # without its guards
        self.summands: Summands | None = None


@final
class Antecedent:
    """`rows` propagate like the nogood."""

    def __init__(self, nogood: list[Literal], rows: list[int]) -> None:
        self.nogood: Final = nogood
        self.rows: Final = rows


@final
class Deriver:
    def __init__(self, e: Encoder, t: Trace, justifier: Justifier, domains: list[Domain]) -> None:
        self._e: Final = e
        self._t: Final = t
        self._justifier: Final = justifier
        self._domains: Final = domains

    def _literals(self, atoms: list[int]) -> list[Literal]:
        return [self._e.literal(packed) for packed in atoms]

    def _summands(self, row: Inequality) -> Summands:
        return Summands(self._e, row.variables, row.atoms)

    def _initial_bounds(self, row: Inequality) -> Parts:
        """What takes each variable out of the row, with nothing assumed."""
        self._t.begin([])
        return self._summands(row).cancelled(self._t)

    def _meanings(self, literals: list[Literal]) -> list[int]:
        """For a sum of two values, a row has the sum's own terms in place of its literal."""
        integers = self._e.integers
        narrow = [x for x in literals if x.variable >= 0 and integers[x.variable].domain.size == 2]
        return [row for x in narrow for row in (x.meaning, x.opposite.meaning)]

    def define(self, step: Definition) -> list[Stated]:
        e, f, rows = self._e, self._e.f, step.rows()
        e.integers.extend([e.integers[0]] * (step.variable - len(e.integers)))
        name, room = f.new_name("d"), e.form(step.row)
        if step.truth:
            e.integers.append(Integer(f, step.variable, name, step.domain))
            bit = f.define(e.integers[-1].at_least(1), room, Form(-1).include(room, -1))
            stated = [Stated(rows[0], bit.meaning), Stated(rows[1], bit.opposite.meaning)]
            bit.meaning = bit.opposite.meaning = 0  # a bit is its own bound
            return stated
        # A sum needs no bits: it is its members', whose bounds add up to its own.
        x = Integer(f, step.variable, name, step.domain, Form().include(room, -1))
        x.lower_row = self._t.pol(self._initial_bounds(step.row), False)
        x.upper_row = self._t.pol(self._initial_bounds(step.row.negated()), False)
        e.integers.append(x)
        return [Stated(rows[0], 0), Stated(rows[1], 0)]

    def of_nogood(self, nogood: Antecedent) -> Stated:
        literals, row = nogood.nogood, Inequality(len(nogood.nogood) - 1)
        for x in literals:
            constant = TRUE if x is self._e.f.true else FALSE
            packed = constant if x.variable < 0 else atom(x.variable, x.relation, x.value)
            row.add_atom(packed, 1, self._domains)
        negation = self._t.suppose_not(self._e.form(row))
        return Stated(row, self._t.conclude_by([negation, *self._meanings(literals), *nogood.rows]))

    def of_constraint(self, c: Encoded, part: int, row: Inequality) -> Stated:
        """`row` is that part of the constraint, which is not a Nogood."""
        if isinstance(c, EncodedLinear):
            return Stated(row, c.row)
        if isinstance(c, (EncodedEqual, EncodedElement)):
            case = c if isinstance(c, EncodedEqual) else c.cases[part >> 1]
            return Stated(row, case.left_reaches if part & 1 else case.right_reaches)
        if isinstance(c, EncodedMaximum):
            own = 0 <= part < len(c.items)
            return Stated(
                row, c.covers[part] if own else self._attained(c, part % len(c.items), row)
            )
        if isinstance(c, EncodedAllDifferent):
            return Stated(row, at_most_one(self._t, c, part))
        if isinstance(c, EncodedProduct):
            self._t.begin([])
            gates = [self._justifier.gated(gate, c.y, part == 1) for gate in c.gates]
            parts = [(c.at_most if part else c.at_least, 1), *zip(gates, c.weights, strict=True)]
            return Stated(row, self._t.pol(parts, False))
        if isinstance(c, Rows):
            return Stated(row, self._reduced(c, self._e.form(row)))
        if isinstance(c, (EncodedTable, EncodedCumulative, EncodedNoOverlap, EncodedCircuit)):
            raise AssertionError("the checker accepted a row that does not exist")
        assert_never(c)

    def _attained(self, c: EncodedMaximum, i: int, row: Inequality) -> int:
        """The guards leave only that item to attain the maximum."""
        t, guards = self._t, self._literals(row.guards)
        if self._e.f.false in guards:
            return 0
        others, claim = (
            [k for k in range(len(c.items)) if k != i],
            guarded(guards, self._e.form(row)),
        )
        negation, reached = t.suppose_not(claim), bound_row(c.result, guards[0], False)
        rows = [negation, t.pol([(negation, 1), (c.attains[i].meaning, 1)])]
        for k, guard in zip(others, guards[1:], strict=True):
            below = bound_row(c.items[k], guard, True)
            rows.append(t.pol([(c.attains[k].meaning, 1), (reached, 1), (below, 1)]))
        return t.conclude_by([*rows, c.some, *self._meanings(guards)])

    def _reduced(self, own: Rows, room: Form) -> int:
        """The lowering divided one of the user's own rows by its weights' common divisor."""
        literal = next(iter(room.terms))
        factors = [form.terms[literal] // room.terms[literal] for form in own.forms]
        k = factors.index(max(factors))
        if factors[k] == 1:
            return own.rows[k]
        negation = self._t.suppose_not(room)
        return self._t.conclude_by([self._t.pol([(negation, factors[k]), (own.rows[k], 1)])])

    def _unguarded(self, fact: Stated) -> Stated:
        """The row's own big-M spans the bits, and may be larger than the checker's."""
        if fact.plain is None:
            t, guards = self._t, self._literals(fact.inequality.guards)
            plain = fact.inequality.unguarded(self._domains)
            claim, bounds = self._e.form(plain), self._initial_bounds(fact.inequality.negated())
            negation = t.suppose_not(claim)
            cases = [t.pol([(negation, 1), *parts]) for parts in (bounds, [(fact.row, 1)])]
            fact.plain = Stated(plain, t.conclude_by([*cases, *self._meanings(guards)]))
        return fact.plain

    def violate(self, fact: Stated) -> None:
        """Adds hints that conflict, where the trace's assumptions violate the fact."""
        t = self._t
        for guard in self._literals(fact.inequality.guards):
            t.require(guard)
        fact.summands = fact.summands or self._summands(fact.inequality)
        t.hint(t.add_up([(fact.row, 1), *fact.summands.cancelled(t)]))

    def _assume(self, atoms: list[int], antecedents: list[Antecedent]) -> None:
        t = self._t
        t.begin(self._literals(atoms))
        for antecedent in antecedents:
            if not t.refuted:
                t.propagate(antecedent.nogood, antecedent.rows)

    def derive(
        self, step: Derivation, antecedents: list[Antecedent], facts: list[list[Stated]]
    ) -> tuple[Stated, list[int]]:
        """The claim, and the rows to delete with it."""
        guards = self._literals(step.claim.guards)
        if self._e.f.false in guards:
            return Stated(step.claim, 0), []
        claim = guarded(guards, self._e.form(step.claim))
        if step.kind == CASES:
            row = self._by_cases(step, claim, antecedents)
            return Stated(step.claim, row), [row]
        plain = [[self._unguarded(x) if x.inequality.guards else x for x in xs] for xs in facts]
        totals = sums(step, [[x.inequality for x in xs] for xs in plain])
        summands = [self._summands(total) for total in totals]
        sides = [0, 0]
        if step.kind == SPLIT:
            flag = self._e.f.flag(self._e.form(step.split))
            sides = [flag.meaning, flag.opposite.meaning]
        t = self._t
        self._assume(step.claim.guards, antecedents)
        bounds = [] if t.refuted else [one.cancelled(t) for one in summands]
        negation = t.suppose_not(claim)
        rows = [negation, *[int(hint) for hint in t.hints]]
        for k, parts in enumerate(bounds):
            c = step.combinations[k]
            parts += [(x.row, c.facts[i][0]) for i, x in enumerate(plain[k])]
            rows.append(t.pol([(negation, c.negation), (sides[k], c.side), *parts]))
        row = t.conclude_by(rows)
        return Stated(step.claim, row), [row, *[side for side in sides if side]]

    def _by_cases(self, step: Derivation, claim: Form, antecedents: list[Antecedent]) -> int:
        """Each case is refuted in turn, which leaves the variable at or above the next point."""
        t, summands = self._t, self._summands(step.claim.negated())
        cases: list[tuple[Literal, Parts, list[int]]] = []
        for case in step.cases():
            self._assume(step.claim.guards + case, antecedents)
            parts = [] if t.refuted else summands.cancelled(t)
            cases.append((self._e.literal(case[1]), parts, [int(hint) for hint in t.hints]))
        negation = t.suppose_not(claim)
        reached = 0
        for below, parts, hints in cases:
            total = t.pol([(negation, 1), *parts])
            if below is not self._e.f.false:
                reached = t.lemma([below], [negation, reached, *hints, total])
            else:
                reached = 0
        return t.conclude_by([reached])
