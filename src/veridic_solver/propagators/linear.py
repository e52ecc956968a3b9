"""Bounds propagation for `guard -> sum <= bound`, and forward checking for `sum != bound`."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, TRUE, atom
from veridic_model.kernel.constraints import Linear
from veridic_model.kernel.inequalities import Inequality
from veridic_model.lowering.builder import WORD
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain
from veridic_solver.core.engine import FAST, MEDIUM, Engine, Propagator
from veridic_solver.core.literals import bound_of, literal, negation, signed_of, weakened
from veridic_solver.core.trail import ENTRY
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import SHORT_SUM


def fits_linear(row: Inequality, domains: list[Domain]) -> bool:
    """Whether it has no atoms, and its sum stays within a word."""
    sizes = [abs(w) * max(-domains[x].lo, domains[x].hi, 1) for x, w in row.variables.items()]
    return not any(row.atoms.values()) and sum(sizes) + abs(row.bound) < WORD


def linear_of(row: Inequality) -> Linear:
    """The row has no atoms, and at most one guard."""
    terms = {x: weight for x, weight in row.variables.items() if weight}
    guard = row.guards[0] if row.guards else TRUE
    return Linear(guard, list(terms.values()), list(terms), row.bound, False)


@final
class AtMost(Propagator):
    """The engine keeps the slack up to date. Terms are sorted by their span, widest first."""

    def __init__(self, e: Engine, constraint: i64, c: Linear) -> None:
        super().__init__(e, constraint, FAST if len(c.scope) <= SHORT_SUM else MEDIUM)
        domains = e.layout.domains
        spans = [abs(c.weights[i]) * (domains[x].hi - domains[x].lo) for i, x in enumerate(c.scope)]
        terms = vec[i64]()
        tick(4 * len(spans))
        for _, i in sorted([(-span, i) for i, span in enumerate(spans)]):
            terms = append(append(terms, spans[i]), abs(c.weights[i]))
            terms = append(terms, 2 * c.scope[i] + (0 if c.weights[i] > 0 else 1))
        self.terms: Final = terms
        self.guard: Final = e.layout.literal(c.guard)
        self.bound: Final[i64] = c.bound
        self.brief = len(c.scope) <= SHORT_SUM
        self.rule = b"sum"
        self.replayed: Final = e.layout.problem.is_replayed(constraint)
        self.changed: Final = zeros(len(c.scope))
        self._listed: i64 = 0
        self._listed_top: i64 = 0
        self._listed_after: i64 = 0
        e.register(self)
        slack = self.bound
        for at in range(0, len(terms), 3):
            slack -= terms[at + 1] * bound_of(e.initial[terms[at + 2]])
            e.count_in(self, terms[at + 2], terms[at + 1])
        self.initial_slack: Final = slack
        for at in range(0, len(terms) if e.head > ENTRY else 0, 3):  # it joins after the start
            slack -= terms[at + 1] * (e.lo(terms[at + 2]) - bound_of(e.initial[terms[at + 2]]))
        e.slacks[2 * self.index], e.slacks[2 * self.index + 1] = slack, terms[0]
        e.wake_on(self, self.guard)

    def propagate(self, e: Engine) -> bool:
        slack = e.slacks[2 * self.index]
        if slack < 0:
            return e.assign(negation(self.guard), self.reason(len(self.terms)))
        if e.is_true(self.guard):
            terms, bounds = self.terms, e.bounds
            for at in range(0, len(terms), 3):
                if terms[at] <= slack:
                    e.work += at >> 6
                    return True
                weight, s = terms[at + 1], terms[at + 2]
                lo = bound_of(bounds[s])
                if (-bound_of(bounds[s ^ 1]) - lo) * weight > slack:
                    e.push(literal(s ^ 1, -lo - slack // weight), self.reason(at))
            e.work += len(terms) >> 6
        return True

    def _changed_terms(self, e: Engine) -> i64:
        """Lists in `changed` the terms above their initial bounds, narrowest first."""
        if self._listed_top != e.top or self._listed_after != e.backtracks:
            terms, changed, bounds, initial = self.terms, self.changed, e.bounds, e.initial
            self._listed_top, self._listed_after = e.top, e.backtracks
            count: i64 = 0
            for i in range(len(terms) - 3, -1, -3):
                if bounds[terms[i + 2]] > initial[terms[i + 2]]:
                    changed[count] = i
                    count += 1
            self._listed = count
        return self._listed

    def explain(self, e: Engine, data: i64, need: i64, at: i64) -> None:
        terms, root, initial, changed = self.terms, e.root, e.initial, self.changed
        count = self._changed_terms(e)
        out, start = e.room(count + 1), e.out_top
        spare = -self.initial_slack - 1
        if data < len(terms):
            rise = bound_of(negation(need)) - bound_of(initial[terms[data + 2]])
            spare += terms[data + 1] * rise
        for k in range(count):
            i = changed[k]
            lit = initial[terms[i + 2]] if i == data else e.bound_before(terms[i + 2], at)
            spare += terms[i + 1] * (bound_of(lit) - bound_of(initial[terms[i + 2]]))
            out[start + k] = lit
        # What the sum has to spare weakens the premises, the narrowest terms first.
        top = start
        for k in range(count):
            lit, weight = out[start + k], terms[changed[k] + 1]
            if lit > initial[signed_of(lit)]:
                if spare >= weight and lit > root[signed_of(lit)]:
                    given = min(spare // weight, bound_of(lit) - bound_of(root[signed_of(lit)]))
                    spare -= given * weight
                    lit = weakened(lit, given)
                out[top] = lit
                top += 1
        if data < len(terms):
            out[top] = self.guard
            top += 1
        e.out_top = top

    def step(self, e: Engine, data: i64) -> i64:
        return self.constraint if self.replayed else 0


@final
class Differs(Propagator):
    def __init__(self, e: Engine, constraint: i64, c: Linear) -> None:
        super().__init__(e, constraint, FAST)
        self.scope: Final = vec[i64](c.scope)
        self.weights: Final = vec[i64](c.weights)
        self.guard: Final = e.layout.literal(c.guard)
        self.bound: Final[i64] = c.bound
        e.register(self)
        e.wake_on(self, self.guard)
        for variable in self.scope:
            e.wake_on_bounds(self, 2 * variable)

    def propagate(self, e: Engine) -> bool:
        if e.is_false(self.guard):
            return True
        scope, rest = self.scope, self.bound
        free: i64 = -1
        for i in range(len(scope)):
            if e.is_fixed(2 * scope[i]):
                rest -= self.weights[i] * e.lo(2 * scope[i])
            elif free >= 0:
                return True
            else:
                free = i
        if free < 0:
            return rest != 0 or e.assign(negation(self.guard), self.reason(2 * len(scope)))
        if not e.is_true(self.guard) or rest % self.weights[free]:
            return True
        s, value = 2 * scope[free], rest // self.weights[free]
        if value == e.lo(s):
            return e.assign(literal(s, value + 1), self.reason(2 * free + 1))
        if value == e.hi(s):
            return e.assign(literal(s + 1, 1 - value), self.reason(2 * free + 1))
        if e.lo(s) < value < e.hi(s) and e.layout.encoded[scope[free]]:
            equal = e.layout.literal(atom(int(scope[free]), EQ, int(value)))
            return e.assign(negation(equal), self.reason(2 * free))
        return True

    def explain(self, e: Engine, data: i64, need: i64, at: i64) -> None:
        for i in range(len(self.scope)):
            if i != data >> 1:
                e.emit(e.bound_before(2 * self.scope[i], at))
                e.emit(e.bound_before(2 * self.scope[i] + 1, at))
        if data >> 1 < len(self.scope):
            e.emit(self.guard)
        if data & 1:
            e.emit(e.bound_before(signed_of(need), at))
