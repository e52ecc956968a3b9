"""Fixed-point bounds on real values, each with its reason."""

from math import lcm
from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.axes import FINEST, grid_index
from veridic_model.kernel.constraints import Comparison
from veridic_model.runtime.limits import NARROW
from veridic_model.source.intervals import ABOVE_ALL, BELOW_ALL, End, Interval, Rational, at
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import ALWAYS, bound_of, literal, signed_of

_SPARE_BITS: Final = 40  # so that one unit is as good as an infinitesimal


@final
class Bound:
    """Something is at least `exact`, or more if `strict`. An upper bound is one on the negation.

    `value` is that in units, and one more if strict. `lits` must hold for the bound to do so. If
    `step` is not 0, the bound is that row of that constraint or step.
    """

    def __init__(self, unit: int, exact: Rational, strict: bool, lits: list[int]) -> None:
        self.exact: Final = exact
        self.strict: Final = strict
        self.value: Final[int] = exact.numerator * unit // exact.denominator + (1 if strict else 0)
        self.lits: Final = lits
        self.step = 0
        self.part = 0

    def stated_by(self, step: int, part: int) -> "Bound":
        self.step, self.part = step, part
        return self


@final
class Scale:
    """Turns literals into bounds on values, and back. Every constant is a whole number of units."""

    def __init__(self, e: Engine) -> None:
        kernel = e.layout.kernel
        ends = [end.value for a in kernel.axes.values() for end in (a.range.lo, a.range.hi)]
        ends += [c.bound for c in kernel.constraints if isinstance(c, Comparison)]
        self.unit: Final[int] = lcm(*{end.denominator for end in ends}) << 2 * FINEST + _SPARE_BITS
        self.e: Final = e
        self.axes: Final = kernel.axes
        self._known: Final[dict[int, Bound | None]] = {}

    def is_integral(self, x: int) -> bool:
        return x not in self.axes or self.axes[x].integral

    def end(self, lit: i64) -> End:
        """Where the values of its signed variable begin."""
        axis, index = self.axes.get(int(signed_of(lit) >> 1)), int(bound_of(lit))
        if axis is None or lit & 1 == 0:
            return at(index) if axis is None else axis.lower(index)
        last = axis.upper(-index)
        return End(-last.far, -last.value, -last.inward)

    def bound(self, lit: i64) -> Bound | None:
        key = int(lit)
        if key not in self._known:
            if len(self._known) > 1 << 17:
                self._known.clear()
            end, lits = self.end(lit), [] if self.e.initial[signed_of(lit)] >= lit else [key]
            strict = end.inward != 0
            self._known[key] = None if end.far else Bound(self.unit, end.value, strict, lits)
        return self._known[key]

    def between(self, lower: i64, upper: i64) -> Interval:
        """Given a literal on each side of one variable."""
        axis = self.axes.get(int(signed_of(lower) >> 1))
        lo, hi = int(bound_of(lower)), -int(bound_of(upper))
        return Interval(at(lo), at(hi)) if axis is None else axis.values(lo, hi)

    def values(self, x: int) -> Interval:
        return self.between(self.e.bounds[2 * x], self.e.bounds[2 * x + 1])

    def at_least(self, signed: i64, top: int, bottom: int, strict: bool) -> i64:
        """The strongest literal that follows if the value is at least `top` over `bottom`."""
        if self.is_integral(int(signed >> 1)):
            index = top // bottom + 1 if strict else -(-top // bottom)
        else:
            whole, rest = divmod(top << FINEST, bottom)
            index = grid_index(whole, rest == 0 and not strict)
        most = NARROW if int(signed >> 1) in self.axes else NARROW + 1
        return ALWAYS if index <= -NARROW else literal(signed, min(index, most))

    def reaching(self, x: int, end: End) -> i64:
        """The same for one end of an interval: a lower one if `x` is even, as a signed variable."""
        if end in (BELOW_ALL, ABOVE_ALL):
            return ALWAYS
        value = -end.value if x & 1 else end.value
        return self.at_least(x, value.numerator, value.denominator, end.inward != 0)
