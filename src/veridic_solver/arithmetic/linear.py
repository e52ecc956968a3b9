"""The theory solver for linear arithmetic: asserts the trail's bounds, and explains conflicts."""

from typing import Final, NamedTuple, final

from mypy_extensions import i64

from veridic_model.kernel.atoms import GE, atom
from veridic_model.kernel.constraints import Comparison, Function
from veridic_model.kernel.inequalities import Inequality
from veridic_model.runtime.budget import Stopped
from veridic_model.source.domain import BOOLEAN
from veridic_model.source.intervals import Rational
from veridic_prooflog.composing import combined
from veridic_prooflog.derivations import Definition
from veridic_solver.arithmetic.bounds import Bound, Scale
from veridic_solver.arithmetic.tableau import Clash, Form, Tableau, is_clash
from veridic_solver.core.engine import SLOW, Engine, Propagator
from veridic_solver.core.literals import ALWAYS, NEVER, negation, signed_of
from veridic_solver.core.trail import ENTRY, OLD


class TooFine(Stopped):
    """What is left of the search space is thinner than the tableau's unit."""


class Rule(NamedTuple):
    """If `guard` holds, so does the bound on that side of the tableau."""

    guard: int
    side: int
    bound: Bound


class _Lemma(NamedTuple):
    """The clash rules out `denied`, which takes the place of its bound `replaced`."""

    clash: Clash
    replaced: Bound | None
    denied: int


@final
class Linear(Propagator):
    """The first variables of the tableau are `columns`. Each later one is a sum, in `forms`."""

    def __init__(self, e: Engine, scale: Scale) -> None:
        super().__init__(e, 0, SLOW)
        self.rule, self.brief, self.tailored = b"sum", False, False
        problem = e.layout.problem
        scopes = [c.scope for c in problem.constraints if isinstance(c, Comparison)]
        scopes += [c.variables() for c in problem.constraints if isinstance(c, Function)]
        self.e: Final = e
        self.scale: Final = scale
        self.columns: Final = sorted({*scale.axes, *[x for scope in scopes for x in scope]})
        self.places: Final = {x: j for j, x in enumerate(self.columns)}
        self.tableau: Final = Tableau(scale.unit)
        self.forms: Final[dict[int, Form]] = {}
        self.rules: Final[dict[int, list[Rule]]] = {}  # by the guard's signed variable
        self.cutoff: Bound | None = None  # on the cost's negation, by the best solution
        self._facts: Final[list[Rule]] = []
        self._sums: Final[dict[object, int]] = {}
        self._rivals: Final[dict[int, list[Rule]]] = {}  # by the side that they oppose
        self._splits: Final[dict[object, int]] = {}
        self._lemmas: Final[list[_Lemma]] = []
        self._only: set[int] | None = None
        self._seen: Final = e.new_cell(0)  # on the trail; 0 before the start
        self._stated: Final = e.new_cell(0)  # of `_facts`
        self._asserted: Final = e.new_cell(0)
        self._proved: Final = e.new_cell(0)
        e.enrol(self)

    def load(self) -> None:
        """Fills the tableau, when it is first needed."""
        if self.tableau.rows:
            return
        e, problem = self.e, self.e.layout.problem
        for _ in self.columns:
            self.tableau.add({})
        for index, c in enumerate(problem.constraints):
            if isinstance(c, Comparison):
                weights = dict(zip(c.scope, c.weights, strict=True))
                guard = e.layout.literal(c.guard)
                self.state(guard, weights, c.bound, c.strict, problem.steps[index], 0)

    def state(
        self, guard: i64, weights: Form, most: Rational, strict: bool, step: int, part: int
    ) -> Rule:
        """Under `guard`, this sum is at most so much. One with no guard is stated at the root."""
        self.e.pace(8 * len(weights))
        form = {self.places[x]: weights[x] for x in sorted(weights) if weights[x]}
        falling = form[min(form)] < 0
        form = {j: -weight for j, weight in form.items()} if falling else form
        key = tuple(form.items())
        if list(form.values()) != [1] and key not in self._sums:
            self._sums[key] = self.tableau.add(form)
            self.forms[self._sums[key]] = form
        side = 2 * self._sums.get(key, min(form)) + (0 if falling else 1)
        lits = [] if guard == ALWAYS else [int(guard)]
        bound = Bound(self.scale.unit, -most, strict, lits).stated_by(step, part)
        rule = Rule(int(guard), side, bound)
        if guard == ALWAYS:
            self._facts.append(rule)
        else:
            self.rules.setdefault(int(signed_of(guard)), []).append(rule)
            self._rivals.setdefault(side ^ 1, []).append(rule)
        return rule

    def split(self, weights: Form, most: int) -> i64:
        """A defined literal for a sum of integers being at most so much; ALWAYS if none is left."""
        key, problem = (most, *sorted(weights.items())), self.e.layout.problem
        if key not in self._splits:
            if not problem.has_spare():
                return ALWAYS
            x, row = problem.take_spare(BOOLEAN), Inequality(most)
            row.variables.update(weights)
            self.e.widen(x, 1)
            step = problem.journal.define(Definition(x, BOOLEAN, row, True))
            lit = self.e.layout.literal(atom(x, GE, 1))
            self.state(lit, weights, most, False, step, 0)
            opposite = {y: -w for y, w in weights.items()}
            self.state(negation(lit), opposite, -most - 1, False, step, 1)
            self._splits[key] = int(lit)
        return self._splits[key]

    def confine(self, constraints: set[int] | None) -> None:
        """At the root: heeds only these of the kernel's comparisons from now on; None is all."""
        self._only = constraints
        for cell in (self._seen, self._stated, self._asserted):
            self.e.write(cell, 0)

    def propagate(self, e: Engine) -> bool:
        tableau, top = self.tableau, e.top
        tableau.undo(e.cells[self._asserted])
        if not self._catch_up():
            return False
        e.write(self._asserted, len(tableau.history))
        return e.top > top or self.check()

    def check(self) -> bool:
        clash = self.tableau.check()
        self.e.spend(self.tableau.effort)
        self.tableau.effort = 0
        return clash is None or self.refute(clash)

    def _catch_up(self) -> bool:
        e = self.e
        start, top = e.cells[self._seen], e.top
        if start == 0:
            start = ENTRY
            if not all(self._bound(e.initial[2 * x + k]) for x in self.columns for k in (0, 1)):
                return False
        if e.cells[self._stated] < len(self._facts):
            if not all(self._apply(rule) for rule in self._facts[e.cells[self._stated] :]):
                return False
            e.write(self._stated, len(self._facts))
        for p in range(start, top, ENTRY):
            lit, old = e.trail[p], e.trail[p + OLD]
            s = signed_of(lit)
            if int(s >> 1) in self.places and e.bounds[s] == lit and not self._bound(lit):
                return False
            for rule in self.rules.get(int(s), []):
                if old < rule.guard <= lit and not self._apply(rule):
                    return False
        e.spend(top - start >> 2)
        e.write(self._seen, top)
        return True

    def _bound(self, lit: i64) -> bool:
        bound, s = self.scale.bound(lit), int(signed_of(lit))
        return bound is None or self._restrict(2 * self.places[s >> 1] + (s & 1), bound)

    def _apply(self, rule: Rule) -> bool:
        step, only = rule.bound.step, self._only
        problem = self.e.layout.problem
        ignored = only is not None and step not in only and not problem.is_derived(step)
        return ignored or self._restrict(rule.side, rule.bound)

    def _restrict(self, side: int, bound: Bound) -> bool:
        clash = self.tableau.restrict(side, bound)
        if clash is not None:
            return self.refute(clash)
        if self.tableau.bounds[side] is bound:
            for rule in self._rivals.get(side, []):
                if rule.bound.value + bound.value > 0 and self.e.is_open(rule.guard):
                    self.deny([(1, bound), (1, rule.bound)], rule.bound, rule.guard)
        return True

    def refute(self, clash: Clash) -> bool:
        """Leaves the engine with this conflict."""
        if not is_clash(clash):
            raise TooFine
        return self.deny(clash, None, ALWAYS)

    def deny(self, clash: Clash, replaced: Bound | None, denied: i64) -> bool:
        """The caller has made sure that it is a clash, with `denied` in the place of `replaced`."""
        del self._lemmas[self.e.cells[self._proved] :]
        self._lemmas.append(_Lemma(clash, replaced, int(denied)))
        self.e.write(self._proved, len(self._lemmas))
        lit = NEVER if denied == ALWAYS else negation(denied)
        return self.e.assign(lit, self.reason(len(self._lemmas) - 1))

    def _premises(self, data: i64) -> list[int]:
        lemma = self._lemmas[data]
        self.e.pace(len(lemma.clash))
        return [lit for _, b in lemma.clash if b is not lemma.replaced for lit in b.lits]

    def explain(self, e: Engine, data: i64, need: i64, at: i64) -> None:
        for lit in self._premises(data):
            e.emit(lit)

    def step(self, e: Engine, data: i64) -> i64:
        return 0

    def cited(self, e: Engine, data: i64) -> i64:
        lemma, claim = self._lemmas[data], Inequality(-1)
        lits = dict.fromkeys([*self._premises(data), lemma.denied])
        claim.guards = [e.layout.atom_of(lit) for lit in lits if lit != ALWAYS]
        # A replaced row counts only if it is its own guard that is denied.
        kept = [(m, b) for m, b in lemma.clash if b is not lemma.replaced or lemma.denied in b.lits]
        facts = [(m, bound.step, bound.part) for m, bound in kept if bound.step]
        return e.layout.problem.journal.derive(combined(claim, 0, facts))
