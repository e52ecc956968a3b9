"""Intervals that hold the irrational functions' values: by integer roots, and by Arb's balls."""

from fractions import Fraction
from math import ceil, floor, isqrt
from typing import Any, Final

from veridic_model.runtime.pacing import tick
from veridic_model.source.intervals import ABOVE_ALL, End, Interval, Rational, at, between

_BITS: Final = 256
_LARGEST_EXPONENT: Final = Fraction(2000)  # beyond it, `exp` is only bounded on one side


def _exact(number: Any) -> Fraction:
    mantissa, exponent = number.man_exp()
    return Fraction(int(mantissa)) * Fraction(2) ** int(exponent)


def _ball(function: str, x: Rational) -> tuple[Fraction, Fraction]:
    """`turns` is x over pi."""
    import flint

    tick(100)
    with flint.ctx.workprec(_BITS + max(x.numerator.bit_length() - x.denominator.bit_length(), 0)):
        ball = flint.arb(flint.fmpq(x.numerator, x.denominator))
        ball = ball / flint.arb.pi() if function == "turns" else getattr(ball, function)()
        return _exact(ball.lower()), _exact(ball.upper())


def _root(x: Rational) -> tuple[Fraction, Fraction]:
    scaled = x.numerator * x.denominator << 2 * _BITS
    root, unit = isqrt(scaled), x.denominator << _BITS
    return Fraction(root, unit), Fraction(root + (root * root < scaled), unit)


def _near(function: str, end: End) -> Interval:
    """The value at a finite end. Where it is rational, an open end stays open."""
    lo, hi = _root(end.value) if function == "sqrt" else _ball(function, end.value)
    excluded = abs(end.inward) if lo == hi else 0
    return Interval(at(lo, excluded), at(hi, -excluded))


def _wave(function: str, x: Interval) -> Interval:
    if not x.is_bounded() or x.hi.value - x.lo.value > 7:
        return between(-1, 1)
    found = _near(function, x.lo).hull(_near(function, x.hi))
    shift = Fraction(1, 2) if function == "sin" else 0
    first, last = _ball("turns", x.lo.value)[0] - shift, _ball("turns", x.hi.value)[1] - shift
    for k in range(ceil(first), floor(last) + 1):
        found = found.hull(between(-1, -1) if k % 2 else between(1, 1))
    return found.meet(between(-1, 1))


def image(function: str, x: Interval) -> Interval:
    """Of `sin`, `cos` or `exp`; or of `sqrt` or `log`, which must be defined at both ends."""
    if function in ("sin", "cos"):
        return _wave(function, x)
    if function != "exp":
        return Interval(
            _near(function, x.lo).lo, ABOVE_ALL if x.hi.far else _near(function, x.hi).hi
        )
    least, most = at(-_LARGEST_EXPONENT), at(_LARGEST_EXPONENT)
    return Interval(
        at(0, 1) if x.lo < least else _near(function, min(x.lo, most)).lo,
        ABOVE_ALL if x.hi > most else _near(function, max(x.hi, least)).hi,
    )
