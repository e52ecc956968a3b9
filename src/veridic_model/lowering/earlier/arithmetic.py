"""The rules of lowerings 1 and 2 for minimum, division, power and nValues."""

from veridic_model.kernel.sums import Sum, constant, total
from veridic_model.lowering.arithmetic import absolute, choice, maximum, negative_atom, product
from veridic_model.lowering.builder import Builder
from veridic_model.runtime.limits import exceeded
from veridic_model.source import expressions
from veridic_model.source.domain import span


def minimum(b: Builder, items: list[Sum], result: Sum | None = None) -> Sum:
    negated = None if result is None else result.times(-1)
    return maximum(b, [item.times(-1) for item in items], negated).times(-1)


def divide(b: Builder, dividend: Sum, divisor: Sum, remainder: bool) -> Sum:
    """It rules out a divisor of zero each time, and first."""
    b.post_ne(divisor)
    x, y = absolute(b, dividend), absolute(b, divisor)
    if b.hi(y) == 0:
        return constant(0)
    key = ("div", x.key(), y.key())
    if key not in b.sums:
        q = b.sum_of(b.variable(span(b.lo(x) // b.hi(y), b.hi(x) // max(b.lo(y), 1))))
        r = b.sum_of(b.variable(span(0, min(b.hi(x), b.hi(y) - 1))))
        b.post_eq(product(b, q, y, b.hi(x)).plus(r).minus(x))
        b.post_le(r.minus(y).shifted(1))
        b.sums[key], b.sums[key, "remainder"] = q, r
    size, sign = b.sums[(key, "remainder") if remainder else key], negative_atom(b, dividend)
    sign = sign if remainder else b.differ(sign, negative_atom(b, divisor))
    return choice(b, sign, size.times(-1), size)


def powers(b: Builder, base: Sum, exponent: Sum) -> list[Sum]:
    """Those that the exponent can pick."""
    b.post_le(exponent.times(-1))
    if b.hi(exponent) > 64:
        raise exceeded("integer", "a power with an exponent above 64")
    found = [constant(1)]
    for _ in range(b.hi(exponent)):
        found.append(times(b, found[-1], base))
    return found


def times(b: Builder, left: Sum, right: Sum, most: int | None = None) -> Sum:
    """Refuses a number of thousands of digits."""
    if not left.terms or not right.terms:
        sizes = [max(map(abs, [x.constant, *x.terms.values()])) for x in (left, right)]
        expressions.times(sizes[0], sizes[1])
    return product(b, left, right, most)


def count_values(b: Builder, items: list[Sum], counted: list[int]) -> Sum:
    """How many of the values `counted` occur among `items`."""
    views = [b.as_view(item) for item in items]
    b.spend(len(views) * len(counted))
    return total([b.indicator(b.any_of([x.equals(value) for x in views])) for value in counted])


def count_first_occurrences(b: Builder, items: list[Sum], excepted: list[int]) -> Sum:
    """The number of distinct items, leaving out those whose atom in `excepted` holds."""
    b.spend(len(items) ** 2 // 2)
    repeats = [
        b.any_of([excepted[i], *[b.is_zero(item.minus(earlier)) for earlier in items[:i]]])
        for i, item in enumerate(items)
    ]
    return total([b.indicator(repeat ^ 1) for repeat in repeats])
