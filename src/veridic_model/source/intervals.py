"""Exact intervals of real numbers, whose ends may be open or endless."""

from fractions import Fraction
from math import ceil, floor
from typing import Final, NamedTuple, final

from mypy_extensions import mypyc_attr

Rational = int | Fraction


class End(NamedTuple):
    """`far` is -1 or 1 for an infinity. `inward` is 0 if the end is included, and otherwise 1 for
    a lower end and -1 for an upper one. So ends compare as tuples do.
    """

    far: int
    value: Rational
    inward: int


BELOW_ALL: Final = End(-1, 0, 1)
ABOVE_ALL: Final = End(1, 0, -1)


def magnitude(value: Rational) -> Rational:
    return -value if value < 0 else value


def at(value: Rational, inward: int = 0) -> End:
    return End(0, value, inward)


def _mirrored(end: End) -> End:
    return End(-end.far, -end.value, -end.inward)


def _stretched(end: End, factor: int) -> End:
    return End(0, end.value * factor, end.inward) if end.value else end


def _sign(end: End) -> int:
    return end.far or (end.value > 0) - (end.value < 0)


def _sum(a: End, b: End) -> End:
    return a if a.far else b if b.far else End(0, a.value + b.value, a.inward or b.inward)


def _corner(a: End, b: End) -> End:
    """Their product, as a lower end."""
    sign = _sign(a) * _sign(b)
    if sign == 0:
        included = any(_sign(end) == 0 and end.inward == 0 for end in (a, b))
        return End(0, 0, 0 if included else 1)
    if a.far or b.far:
        return End(sign, 0, 1)
    return End(0, a.value * b.value, 1 if a.inward or b.inward else 0)


def _as_upper(end: End) -> End:
    return End(end.far, end.value, -abs(end.inward))


@final
@mypyc_attr(serializable=True)  # a builder's model holds some, and may be pickled
class Interval:
    """Arithmetic takes intervals that are not empty, and covers every value that can result."""

    def __init__(self, lo: End, hi: End) -> None:
        self.lo = lo  # not Final, or it could not be unpickled
        self.hi = hi

    def is_empty(self) -> bool:
        return self.lo > self.hi

    def is_point(self) -> bool:
        return self.lo == self.hi

    def is_bounded(self) -> bool:
        return not (self.lo.far or self.hi.far)

    def contains(self, value: Rational) -> bool:
        return self.lo <= at(value) <= self.hi

    def meet(self, other: "Interval") -> "Interval":
        return Interval(max(self.lo, other.lo), min(self.hi, other.hi))

    def hull(self, other: "Interval") -> "Interval":
        return Interval(min(self.lo, other.lo), max(self.hi, other.hi))

    def whole(self) -> "Interval":
        """From its least integer to its greatest."""
        lo, hi = self.lo, self.hi
        return Interval(
            lo if lo.far else at(floor(lo.value) + 1 if lo.inward else ceil(lo.value)),
            hi if hi.far else at(ceil(hi.value) - 1 if hi.inward else floor(hi.value)),
        )

    def negated(self) -> "Interval":
        return Interval(_mirrored(self.hi), _mirrored(self.lo))

    def plus(self, other: "Interval") -> "Interval":
        return Interval(_sum(self.lo, other.lo), _sum(self.hi, other.hi))

    def times(self, other: "Interval") -> "Interval":
        if self.is_point() and other.is_point():
            return point(self.lo.value * other.lo.value)
        corners = [_corner(a, b) for a in (self.lo, self.hi) for b in (other.lo, other.hi)]
        return Interval(min(corners), max([_as_upper(corner) for corner in corners]))

    def scaled(self, factor: int) -> "Interval":
        """By a number that is not zero."""
        x, size = self if factor > 0 else self.negated(), abs(factor)
        return Interval(_stretched(x.lo, size), _stretched(x.hi, size))

    def inverse(self) -> "Interval":
        """Zero is not in it."""
        if self.lo < at(0):
            return self.negated().inverse().negated()
        lo, hi = self.lo, self.hi
        return Interval(
            at(0, 1) if hi.far else at(Fraction(1, hi.value), -hi.inward),
            at(Fraction(1, lo.value), -lo.inward) if lo.value else ABOVE_ALL,
        )

    def greatest(self, other: "Interval") -> "Interval":
        return Interval(max(self.lo, other.lo), max(self.hi, other.hi))

    def absolute(self) -> "Interval":
        return self.greatest(self.negated()).meet(NOT_NEGATIVE)

    def squared(self) -> "Interval":
        size = self.absolute()
        return Interval(_corner(size.lo, size.lo), _as_upper(_corner(size.hi, size.hi)))


def point(value: Rational) -> Interval:
    end = at(value)
    return Interval(end, end)


def between(lo: Rational | None, hi: Rational | None) -> Interval:
    return Interval(BELOW_ALL if lo is None else at(lo), ABOVE_ALL if hi is None else at(hi))


EVERYTHING: Final = between(None, None)
NOT_NEGATIVE: Final = between(0, None)
