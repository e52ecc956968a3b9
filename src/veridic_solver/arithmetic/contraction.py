"""Interval propagation, whose bounds are learned from like any others (iSAT)."""

from fractions import Fraction
from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.axes import grid_point
from veridic_model.kernel.constraints import Comparison, Function
from veridic_model.kernel.functions import range_over
from veridic_model.runtime.limits import NARROW
from veridic_model.source.enclosures import image
from veridic_model.source.intervals import ABOVE_ALL, BELOW_ALL, NOT_NEGATIVE, Interval, at
from veridic_solver.arithmetic.bounds import Scale
from veridic_solver.core.engine import MEDIUM, SLOW, Engine, Propagator
from veridic_solver.core.literals import ALWAYS, NEVER, bound_of, negation, signed_of
from veridic_solver.core.trail import PREVIOUS
from veridic_solver.parameters import ICP_GAIN, ICP_SHAVINGS, ICP_STEPS

_POSITIVE: Final = Interval(at(0, 1), ABOVE_ALL)


def is_progress(scale: Scale, lit: i64) -> bool:
    """Whether the literal is worth setting."""
    e, s = scale.e, signed_of(lit)
    if not e.is_open(lit):
        return e.is_false(lit)
    p, steps = e.last[s], 0
    while p >= e.began and steps < ICP_STEPS:
        p, steps = e.trail[p + PREVIOUS], steps + 1
    old, new, last = int(e.lo(s)), int(bound_of(lit)), int(e.hi(s))
    if steps >= ICP_STEPS or scale.is_integral(int(s >> 1)) or old == -NARROW or old <= 0 <= new:
        return steps < ICP_STEPS
    start = grid_point(old >> 1)
    width = abs(start) if last == NARROW else grid_point(last + 1 >> 1) - start
    return ICP_GAIN * (grid_point(new >> 1) - start) >= width or new + 1 >= last


@final
class RowContractor(Propagator):
    def __init__(self, scale: Scale, constraint: i64, c: Comparison, root_only: bool) -> None:
        e = scale.e
        super().__init__(e, constraint, MEDIUM)
        self.rule, self.brief, self.tailored = b"sum", len(c.scope) < 8, False
        self._scale: Final = scale
        self._sides: Final = [2 * x + (0 if c.weights[i] > 0 else 1) for i, x in enumerate(c.scope)]
        self._weights: Final = [abs(weight) for weight in c.weights]
        self._most: Final[int] = c.bound.numerator * scale.unit // c.bound.denominator
        self._strict: Final = c.strict
        self._guard: Final = e.layout.literal(c.guard)
        self._root_only: Final = root_only
        e.register(self)
        e.wake_on(self, self._guard)
        for side in self._sides:
            e.wake_on_bound(self, side)

    def propagate(self, e: Engine) -> bool:
        if e.is_false(self._guard) or (self._root_only and e.level > 0):
            return True
        scale, count = self._scale, len(self._sides)
        bounds = [scale.bound(e.bounds[side]) for side in self._sides]
        room, strict, endless = self._most, 1 if self._strict else 0, list[int]()
        e.spend(4 * count)
        for i, bound in enumerate(bounds):
            if bound is None:
                endless.append(i)
            else:
                room -= self._weights[i] * (bound.value - bound.strict)
                strict += bound.strict
        if not endless and (room < 0 or (room == 0 and strict > 0)):
            return e.assign(negation(self._guard), self.reason(count))
        if len(endless) > 1 or not e.is_true(self._guard):
            return True
        for i in endless or list(range(count)):
            own, weight, side = bounds[i], self._weights[i], self._sides[i]
            if not e.is_fixed(side):
                most = room if own is None else room + weight * (own.value - own.strict)
                others_strict = strict > (0 if own is None else int(own.strict))
                lit = scale.at_least(side ^ 1, -most, weight * scale.unit, others_strict)
                if is_progress(scale, lit) and not e.assign(lit, self.reason(i)):
                    return False
        return True

    def explain(self, e: Engine, data: i64, need: i64, at: i64) -> None:
        for i, side in enumerate(self._sides):
            if i != data:
                e.emit(e.bound_before(side, at))
        if data < len(self._sides):
            e.emit(self._guard)

    def step(self, e: Engine, data: i64) -> i64:
        return 0


@final
class FunctionContractor(Propagator):
    """A bound is only proposed by the inverse function, and set if the checker's test agrees."""

    def __init__(self, scale: Scale, constraint: i64, c: Function) -> None:
        e = scale.e
        super().__init__(e, constraint, SLOW)
        self.rule, self.brief = b"range", False
        self._scale: Final = scale
        self._c: Final = c
        self._sides: Final = [2 * x + k for x in dict.fromkeys(c.variables()) for k in (0, 1)]
        e.register(self)
        for side in self._sides:
            e.wake_on_bound(self, side)

    def _is_violated(self, lits: dict[int, int]) -> bool:
        """Under these literals, by signed variable."""
        scale = self._scale
        scale.e.pace(2400)  # the logger comes here too, and must not move the clock
        if any(bound_of(lits[side]) + bound_of(lits[side ^ 1]) > 0 for side in self._sides):
            return True
        xs = [scale.between(lits[2 * x], lits[2 * x + 1]) for x in self._c.variables()]
        return range_over(self._c, xs[:-1]).meet(xs[-1]).is_empty()

    def propagate(self, e: Engine) -> bool:
        scale, c = self._scale, self._c
        xs, z = [scale.values(x) for x in c.operands], scale.values(c.result)
        reach = range_over(c, xs)
        e.spend(400)
        if reach.meet(z).is_empty():
            return e.assign(NEVER, self.reason(0))
        if not self._narrow(e, c.result, reach):
            return False
        if reach.lo >= z.lo and reach.hi <= z.hi:
            return True
        if c.name == "mul" and c.operands[0] != c.operands[1]:
            return all(
                self._keep(e, c.operands[k], xs[k], _quotients(z, xs[1 - k])) for k in (0, 1)
            )
        z = z.meet(reach)
        if c.name == "mul":
            roots = image("sqrt", z.meet(NOT_NEGATIVE))
            return self._keep(e, c.operands[0], xs[0], [roots, roots.negated()])
        if c.name == "exp":
            lo = image("log", Interval(z.lo, z.lo)).lo if z.lo.value > 0 else BELOW_ALL
            hi = ABOVE_ALL if z.hi.far else image("log", Interval(z.hi, z.hi)).hi
            return self._narrow(e, c.operands[0], Interval(lo, hi))
        return not xs[0].is_bounded() or self._narrow(e, c.operands[0], self._shaved(xs[0], z))

    def _shaved(self, x: Interval, z: Interval) -> Interval:
        """Without slices at either end in which the wave misses `z`."""
        lo, hi = x.lo, x.hi
        step = Fraction(min(hi.value - lo.value, 4))
        for _ in range(ICP_SHAVINGS):
            step /= 2
            self._scale.e.spend(2000)
            if image(self._c.name, Interval(lo, at(lo.value + step))).meet(z).is_empty():
                lo = at(lo.value + step)
            if image(self._c.name, Interval(at(hi.value - step), hi)).meet(z).is_empty():
                hi = at(hi.value - step)
        return Interval(lo, hi)

    def _keep(self, e: Engine, x: int, now: Interval, pieces: list[Interval]) -> bool:
        left = [piece.meet(now) for piece in pieces if not piece.meet(now).is_empty()]
        return not left or self._narrow(e, x, left[0].hull(left[-1]))

    def _narrow(self, e: Engine, x: int, within: Interval) -> bool:
        for lit in (self._scale.reaching(2 * x + k, (within.lo, within.hi)[k]) for k in (0, 1)):
            if lit != ALWAYS and is_progress(self._scale, lit):
                sure = x == self._c.result or self._is_violated(self._premises(e, lit, e.top))
                if sure and not e.assign(lit, self.reason(0)):
                    return False
        return True

    def _premises(self, e: Engine, need: i64, at: i64) -> dict[int, int]:
        lits = {side: int(e.bound_before(side, at)) for side in self._sides}
        if need != NEVER:
            side = int(signed_of(need) ^ 1)
            lits[side] = max(lits[side], int(negation(need)))
        return lits

    def explain(self, e: Engine, data: i64, need: i64, at: i64) -> None:
        """Leaves out what it can, the latest first."""
        lits = self._premises(e, need, at)
        own = [side for side in self._sides if need == NEVER or lits[side] != negation(need)]
        for _, side in sorted([(-int(e.position(lits[side])), side) for side in own]):
            lit = lits[side]
            if lit > e.root[side]:
                denied = need != NEVER and side == signed_of(need) ^ 1
                lits[side] = int(max(e.root[side], negation(need)) if denied else e.root[side])
                if not self._is_violated(lits):
                    lits[side] = lit
        for side in own:
            if need == NEVER or lits[side] != negation(need):
                e.emit(lits[side])

    def step(self, e: Engine, data: i64) -> i64:
        return 0


def _quotients(z: Interval, y: Interval) -> list[Interval]:
    """Where x can be, if x times y is z. Nothing, if it can be anywhere."""
    if z.contains(0) and y.contains(0):
        return []
    halves = [y.meet(_POSITIVE), y.meet(_POSITIVE.negated())]
    return [z.times(half.inverse()) for half in halves if not half.is_empty()]
