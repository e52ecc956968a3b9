"""Non-linear functions: linearisation, the search for an exact point, and spatial branching."""

from collections.abc import Callable
from fractions import Fraction
from math import ceil, floor, isqrt
from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.axes import FINEST
from veridic_model.kernel.constraints import Function
from veridic_model.kernel.functions import envelope, range_over
from veridic_model.runtime.limits import NARROW
from veridic_model.source.intervals import Interval, Rational, at, between, point
from veridic_solver.arithmetic.bounds import Bound
from veridic_solver.arithmetic.linear import Linear
from veridic_solver.arithmetic.tableau import Clash, Form, Tableau, is_clash
from veridic_solver.core.literals import ALWAYS, NEVER, literal, opposite
from veridic_solver.core.random import Random
from veridic_solver.parameters import POINT_BITS, POINT_DENOMINATOR, POINT_PAUSE, POINT_ROUNDS

Point = list[Fraction]  # by column
_GRAINS: Final[int] = 2**FINEST


def is_long(value: Rational, bits: int = POINT_BITS) -> bool:
    """Whether it is too long to be written down."""
    return max(value.numerator.bit_length(), value.denominator.bit_length()) > bits


def simplest(lo: Fraction, hi: Fraction) -> Fraction:
    """The fraction of least denominator in `lo..hi`, by continued fractions."""
    if lo <= 0:
        return Fraction(0) if hi >= 0 else -simplest(-hi, -lo)
    whole = floor(lo)
    if ceil(lo) <= hi:
        return Fraction(ceil(lo))
    return whole + 1 / simplest(1 / (hi - whole), 1 / (lo - whole))


@final
class Curves:
    """`accept` takes a point if it is a better solution of the model."""

    def __init__(self, linear: Linear, random: Random, accept: Callable[[Point], bool]) -> None:
        problem = linear.e.layout.problem
        stated = zip(problem.steps, problem.constraints, strict=True)
        self.functions: Final = [(step, c) for step, c in stated if isinstance(c, Function)]
        self._linear: Final = linear
        self._random: Final = random
        self._accept: Final = accept
        self._fixing: i64 = ALWAYS  # the second half of a decision for one value
        self._failures = 0
        self._rest = 0

    def _broken(self, values: Point) -> list[tuple[int, Function]]:
        places, found = self._linear.places, list[tuple[int, Function]]()
        self._linear.e.spend(30 * len(self.functions))
        for step, c in self.functions:
            xs = [values[places[x]] for x in c.variables()]
            if c.name != "mul" or xs[0] * xs[1] != xs[2]:
                found.append((step, c))
        return found

    def decide(self) -> i64:
        """NEVER leaves a conflict. ALWAYS means a point that was accepted, or a box too narrow."""
        linear = self._linear
        t, count = linear.tableau.copy(), len(linear.columns)
        values, done = t.point(count), set[int]()
        for _ in range(POINT_ROUNDS):
            fresh = [(k, c) for k, c in self._broken(values) if k not in done and c.name == "mul"]
            if not fresh:
                break
            done.update([step for step, _ in fresh])
            clash = self._enclose(t, fresh)
            if clash is not None and is_clash(clash):
                linear.refute(clash)
                return NEVER
            if clash is not None:
                t = linear.tableau.copy()
                break
            values = t.point(count)
        if self._accept(values):
            return ALWAYS
        lit = self._split(values)
        self._rest -= 1
        if lit == ALWAYS or self._rest < 0:
            if self._pin(t, values):
                self._fixing = ALWAYS
                return ALWAYS
            self._failures += 1
            self._rest = min(self._failures >> 3, POINT_PAUSE)
        return lit

    def second_half(self) -> i64:
        """Of a decision for one value, if that is what the last one began."""
        e, fixing, self._fixing = self._linear.e, self._fixing, ALWAYS
        return fixing if e.is_open(fixing) and e.is_true(opposite(fixing)) else ALWAYS

    def _row(self, t: Tableau, weights: Form) -> int:
        form = {self._linear.places[x]: weight for x, weight in weights.items() if weight}
        return t.add(form)

    def _enclose(self, t: Tableau, products: list[tuple[int, Function]]) -> Clash | None:
        scale, e = self._linear.scale, self._linear.e
        for step, c in products:
            xs = [scale.values(x) for x in c.operands]
            e.spend(500)
            for part in range(4):
                row = envelope(c, part, xs)
                if row is not None:
                    sides = [2 * c.operands[0] + (part & 1), 2 * c.operands[1] + (part >> 1)]
                    for k in (0, 1):  # a fixed factor makes the other's end idle, but for its value
                        if scale.bound(e.bounds[sides[1 - k]]) is None:
                            sides.append(sides[k] ^ 1)
                    lits = [int(e.bounds[side]) for side in sides]
                    bound = Bound(t.unit, -row[1], False, lits).stated_by(step, part)
                    t.restrict(2 * self._row(t, row[0]) + 1, bound)
        clash = t.check()
        e.spend(t.effort)
        return clash

    def _equate(self, t: Tableau, weights: Form, within: Interval) -> bool:
        v = self._row(t, weights)
        t.restrict(2 * v, Bound(t.unit, within.lo.value, False, []))
        if not within.hi.far:
            t.restrict(2 * v + 1, Bound(t.unit, -within.hi.value, False, []))
        return t.check() is None

    def _pin(self, t: Tableau, values: Point) -> bool:
        """Gives an operand of one broken function after another a value, which makes it linear."""
        linear, pinned, done = self._linear, dict[int, Fraction](), set[int]()
        while broken := [(step, c) for step, c in self._broken(values) if step not in done]:
            step, c = broken[0]
            done.add(step)
            order = c.operands[:: 1 - 2 * int(self._random.below(2))]
            tries = [(y, pinned[y]) for y in order if y in pinned][:1] or [
                (y, v) for y in dict.fromkeys(order) for v in self._choices(c, y, values)
            ]
            for x, value in tries:
                mark = len(t.history)
                if self._equate(t, {x: value.denominator}, point(value.numerator)):
                    if c.name == "mul":
                        other = sum(c.operands) - x
                        weights = {c.result: -value.denominator, other: value.numerator}
                        holds = self._equate(t, weights, point(0))
                    else:
                        holds = self._equate(t, {c.result: 1}, range_over(c, [point(value)]))
                    if holds:
                        pinned[x] = value
                        break
                t.undo(mark)
            else:
                return False
            values = t.point(len(linear.columns))
            if any(is_long(value) for value in values):  # each product may double a length
                return False
        return len(done) > 0 and self._accept(values)

    def _choices(self, c: Function, x: int, values: Point) -> list[Fraction]:
        linear = self._linear
        value, z = values[linear.places[x]], values[linear.places[c.result]]
        within = linear.scale.values(x)
        found = [value] if value.denominator < POINT_DENOMINATOR else []
        if c.operands == [x, x] and z >= 0:
            root = Fraction(isqrt(z.numerator), isqrt(z.denominator))
            found += [root, -root] if root * root == z else []
        for bits in (3, 20):
            radius = (abs(value) + Fraction(1, 1024)) / (1 << bits)
            near = within.meet(between(value - radius, value + radius))
            if not near.is_empty():
                margin = Fraction(near.hi.value - near.lo.value, 16)
                found.append(simplest(near.lo.value + margin, near.hi.value - margin))
        whole = linear.scale.is_integral(x)
        inside = [v for v in dict.fromkeys([*found, value]) if within.contains(v)]
        return [v for v in inside if v.denominator == 1 or not whole]

    def _split(self, values: Point) -> i64:
        """At a round number near its value, for a wide operand of a broken function."""
        linear, e = self._linear, self._linear.e
        widths: dict[int, float] = {}
        for x in [x for _, c in self._broken(values) for x in c.operands if not e.is_fixed(2 * x)]:
            within = linear.scale.values(x)
            width = float(within.hi.value - within.lo.value) if within.is_bounded() else 1e40
            widths[x] = (width + 1e-30) * (0.25 + self._random.fraction())
        if not widths:
            return ALWAYS
        x = max(widths, key=widths.__getitem__)
        lo, hi = int(e.lo(2 * x)), int(e.hi(2 * x))
        index = min(max(self._round_index(x, values[linear.places[x]]), lo), hi)
        above, below = literal(2 * x, index), literal(2 * x + 1, -index)
        if index == lo or index == hi:
            return below if index == lo else above
        first, second = (above, below) if self._random.below(2) else (below, above)
        self._fixing = second if self._random.below(2) else ALWAYS
        return first

    def _round_index(self, x: int, value: Fraction) -> int:
        scale = self._linear.scale
        within = scale.values(x)
        half = Fraction(within.hi.value - within.lo.value, 2)
        radius = half if within.is_bounded() else abs(value) + 1
        near = within.meet(between(value - radius, value + radius))
        if near.is_empty() or scale.is_integral(x):
            middle = Fraction(near.lo.value + near.hi.value, 2) if self._random.below(2) else value
            return min(max(round(middle), 1 - NARROW), NARROW - 1)
        if self._random.below(4):
            margin = Fraction(near.hi.value - near.lo.value, 8)
            near = Interval(at(near.lo.value + margin), at(near.hi.value - margin))
        lo, hi = ceil(near.lo.value * _GRAINS), floor(near.hi.value * _GRAINS)
        return scale.axes[x].index_of(Fraction(_roundest(lo, hi), _GRAINS) if lo <= hi else value)


def _roundest(lo: int, hi: int) -> int:
    """The multiple of the greatest power of two in `lo..hi`."""
    if lo <= 0:
        return 0 if hi >= 0 else -_roundest(-hi, -lo)
    shift = ((lo - 1) ^ hi).bit_length() - 1
    return hi >> shift << shift
