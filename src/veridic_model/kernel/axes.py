"""Real and unbounded variables, whose kernel values are indexes that stand for intervals.

An integer's index is the integer, except that the outermost two stand for all beyond them too.
A real's index 2k is the k-th point of a floating grid, and 2k + 1 the open interval after it.
"""

from fractions import Fraction
from typing import Final, final

from veridic_model.runtime.limits import NARROW
from veridic_model.source.domain import Domain, span
from veridic_model.source.intervals import End, Interval, Rational, at

FINEST: Final = 64  # every point is a multiple of 2^-FINEST
_MANTISSA: Final = 28  # bits


def grid_point(k: int) -> int:
    """Times 2^FINEST."""
    if k < 0:
        return -grid_point(-k)
    shift = max((k >> _MANTISSA) - 1, 0)
    return k - (shift << _MANTISSA) << shift


def _value_of(k: int) -> Rational:
    whole, rest = divmod(grid_point(k), 1 << FINEST)
    return Fraction(grid_point(k), 1 << FINEST) if rest else whole


def grid_index(scaled: int, exact: bool) -> int:
    """Of the real `scaled` / 2^FINEST if `exact`, and otherwise of those just above it."""
    if scaled < 0:
        return -grid_index(-scaled if exact else -scaled - 1, exact)
    shift = max(scaled.bit_length() - _MANTISSA - 1, 0)
    k = (scaled >> shift) + (shift << _MANTISSA)
    return min(2 * k + (0 if exact and scaled >> shift << shift == scaled else 1), NARROW)


@final
class Axis:
    """The variable's values are those of `range`, and whole numbers if it is `integral`."""

    def __init__(self, within: Interval, integral: bool) -> None:
        self.range: Final = within.whole() if integral else within
        self.integral: Final = integral
        self._first: Final[int] = self.index_at(self.range.lo)
        self._last: Final[int] = self.index_at(self.range.hi)

    def domain(self) -> Domain:
        if self.range.is_empty():
            return span(1, 0)
        lo, hi = self._first, self._last
        return Domain([(lo, hi)], not self.integral or max(-lo, hi) >= NARROW)

    def index_at(self, end: End) -> int:
        """The outermost index of an interval with this end."""
        if end.far:
            return end.far * NARROW
        value = end.value if self.integral else end.value * (1 << FINEST)
        whole, rest = divmod(value.numerator, value.denominator)
        if self.integral:
            return min(max(whole + (0 if rest else end.inward), -NARROW), NARROW)
        if rest == 0 and end.inward < 0:
            whole -= 1
        return grid_index(whole, rest == 0 and end.inward == 0)

    def index_of(self, value: Rational) -> int:
        return self.index_at(at(value))

    def lower(self, index: int) -> End:
        """Where the values with this index or a greater one begin."""
        if index <= self._first:
            return self.range.lo
        if self.integral:
            return max(at(index), self.range.lo)
        return max(at(_value_of(index >> 1), index & 1), self.range.lo)

    def upper(self, index: int) -> End:
        if index >= self._last:
            return self.range.hi
        if self.integral:
            return min(at(index), self.range.hi)
        return min(at(_value_of(index + 1 >> 1), -(index & 1)), self.range.hi)

    def values(self, lo: int, hi: int) -> Interval:
        return Interval(self.lower(lo), self.upper(hi))
