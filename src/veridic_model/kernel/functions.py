"""Interval enclosures of the kernel's Function constraints."""

from fractions import Fraction

from veridic_model.kernel.constraints import Function
from veridic_model.source.enclosures import image
from veridic_model.source.intervals import Interval


def range_over(c: Function, xs: list[Interval]) -> Interval:
    """`xs` are the operands' intervals."""
    if c.name != "mul":
        return image(c.name, xs[0])
    return xs[0].squared() if c.operands[0] == c.operands[1] else xs[0].times(xs[1])


def envelope(c: Function, part: int, xs: list[Interval]) -> tuple[dict[int, int], int] | None:
    """McCormick's row with that number, as weights and the most that they sum to.

    With `a` an end of x and `b` one of y, the sign of (x - a)(y - b) is known. The two bits of
    `part` say which ends are the upper. If one factor is fixed, the other's end may be anything.
    """
    if c.name != "mul" or not 0 <= part < 4:
        return None
    a, b = xs[0].hi if part & 1 else xs[0].lo, xs[1].hi if part & 2 else xs[1].lo
    if (a.far and not xs[1].is_point()) or (b.far and not xs[0].is_point()):
        return None
    scale = a.value.denominator * b.value.denominator * (1 if part in (0, 3) else -1)
    weights = {c.result: -scale}
    for x, other in ((c.operands[0], b.value), (c.operands[1], a.value)):
        weights[x] = weights.get(x, 0) + int(other * scale)
    return weights, int(a.value * b.value * Fraction(scale))
