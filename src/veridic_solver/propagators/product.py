"""Bounds propagation for `z = x * y` over variables that cannot be negative."""

from math import isqrt
from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.constraints import Product
from veridic_solver.core.engine import FAST, Engine, Propagator
from veridic_solver.core.literals import bound_of, literal, negation, signed_of

_LOWER_RESULT: Final = 0
_UPPER_RESULT: Final = 1
_LOWER_FACTOR: Final = 2
_UPPER_FACTOR: Final = 3
_BEYOND: Final = 1 << 37


def capped(a: i64, b: i64) -> i64:
    """`a * b` for two that are not negative, but at most 2^37, which no variable reaches."""
    if (a | b) >> 31 == 0:
        return min(a * b, _BEYOND)
    return _BEYOND if a > 0 and b > _BEYOND // a else a * b


def largest_factor(most: i64, other: i64, square: bool) -> i64:
    """The greatest `x` with `x * other <= most`, or with `x * x <= most`."""
    return isqrt(most) if square else most // other


@final
class Times(Propagator):
    def __init__(self, e: Engine, constraint: i64, c: Product) -> None:
        super().__init__(e, constraint, FAST)
        self.x: Final[i64] = 2 * c.left
        self.y: Final[i64] = 2 * c.right
        self.z: Final[i64] = 2 * c.result
        e.register(self)
        for s in (self.x, self.y, self.z):
            e.wake_on_bounds(self, s)

    def propagate(self, e: Engine) -> bool:
        x, y, z = self.x, self.y, self.z
        least = min(capped(e.lo(x), e.lo(y)), e.hi(z) + 1)
        most = min(capped(e.hi(x), e.hi(y)), e.hi(z))
        return (
            e.assign(literal(z, least), self.reason(_LOWER_RESULT))
            and e.assign(literal(z + 1, -most), self.reason(_UPPER_RESULT))
            and self._divide(e, x, y)
            and self._divide(e, y, x)
        )

    def _divide(self, e: Engine, x: i64, y: i64) -> bool:
        z = self.z
        if capped(e.hi(x), e.hi(x) if x == y else e.lo(y)) > e.hi(z):
            most = largest_factor(e.hi(z), e.lo(y), x == y)
            if not e.assign(literal(x + 1, -most), self.reason(_UPPER_FACTOR)):
                return False
        if e.hi(y) > 0 and capped(e.lo(x), e.lo(x) if x == y else e.hi(y)) < e.lo(z):
            least = largest_factor(e.lo(z) - 1, e.hi(y), x == y) + 1
            return e.assign(literal(x, least), self.reason(_LOWER_FACTOR))
        return True

    def explain(self, e: Engine, data: i64, need: i64, at: i64) -> None:
        if data <= _UPPER_RESULT:
            e.emit(e.bound_before(self.x + data, at))
            e.emit(e.bound_before(self.y + data, at))
            return
        other = negation(need)
        if self.x != self.y:
            other = e.bound_before((self.x + self.y - (signed_of(need) & ~1)) + (other & 1), at)
            e.emit(other)
        product = capped(abs(bound_of(negation(need))), abs(bound_of(other)))
        if data == _LOWER_FACTOR:
            e.emit(literal(self.z, product + 1))
        else:
            e.emit(literal(self.z + 1, 1 - min(product, 1 - bound_of(e.initial[self.z + 1]))))
