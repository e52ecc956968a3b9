"""Piecewise-linear functions, as expressions."""

from fractions import Fraction
from itertools import pairwise

from veridic.modelling.expressions import Expression, real_constant
from veridic_model.runtime.errors import InputError


def piecewise(x: Expression, points: list[tuple[Fraction, Fraction]]) -> Expression:
    """A convex function is the greatest of its lines, which a relaxation takes as they are."""
    if len(points) < 2 or any(a[0] >= b[0] for a, b in pairwise(points)):
        raise InputError("a piecewise-linear function needs two or more points, by ascending x")
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(points)]
    numbers = [*slopes, *[n for point in points for n in point]]
    whole = all(n.denominator == 1 for n in numbers)

    def constant(value: Fraction) -> Expression | int:
        return int(value) if whole else real_constant(value)

    lines = [
        x * constant(slope) + constant(y - slope * at)
        for slope, (at, y) in zip(slopes, points, strict=False)
    ]
    if slopes in (sorted(slopes), sorted(slopes, reverse=True)):
        return Expression("max" if slopes[0] < slopes[-1] else "min", lines)

    def between(first: int, last: int) -> Expression:
        middle = first + last + 1 >> 1
        if first == last:
            return lines[first]
        sides = [between(first, middle - 1), between(middle, last)]
        return Expression("if", [x <= constant(points[middle][0]), *sides])

    return between(0, len(lines) - 1)
