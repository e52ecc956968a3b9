"""The non-linear operators on narrow integers. A given `result` serves as the value's variable."""

from veridic_model.kernel.atoms import EQ, FALSE, TRUE, atom
from veridic_model.kernel.constraints import Element, Maximum, Product, View
from veridic_model.kernel.sums import Sum, constant, of_view
from veridic_model.lowering.builder import Builder
from veridic_model.source.domain import of_values, span, union
from veridic_model.source.expressions import Constants


def maximum(b: Builder, items: list[Sum], result: Sum | None = None) -> Sum:
    lo, hi = max([b.lo(item) for item in items]), max([b.hi(item) for item in items])
    if result is None:
        if len(items) == 1 or lo == hi:
            return items[0] if len(items) == 1 else constant(lo)
        key = ("max", *[item.key() for item in items])
        if key not in b.sums:
            b.sums[key] = maximum(b, items, b.sum_of(b.variable(span(lo, hi))))
        return b.sums[key]
    b.add(Maximum(b.as_view(result), [b.as_view(item) for item in items]), len(items))
    return result


def absolute(b: Builder, value: Sum) -> Sum:
    lo, hi = b.lo(value), b.hi(value)
    if lo >= 0 or hi <= 0:
        return value if lo >= 0 else value.times(-1)
    key = ("abs", value.key())
    if key not in b.sums:
        plain = of_view(b.as_view(value))
        result = b.sum_of(b.variable(span(0, max(-lo, hi))))
        b.sums[key] = maximum(b, [plain, plain.times(-1)], result)
    return b.sums[key]


def choice(b: Builder, condition: int, then: Sum, otherwise: Sum) -> Sum:
    if condition in (TRUE, FALSE):
        return then if condition == TRUE else otherwise
    gap = then.minus(otherwise)
    if not gap.terms:
        return otherwise.plus(b.indicator(condition), gap.constant)
    key = ("if", condition, then.key(), otherwise.key())
    if key not in b.sums:
        domain = union([span(b.lo(side), b.hi(side)) for side in (then, otherwise)])
        result = b.sums[key] = b.sum_of(b.variable(domain))
        sides = [b.as_view(otherwise), b.as_view(then)]
        b.add(Element(b.as_view(b.indicator(condition)), sides, b.as_view(result)), 2)
    return b.sums[key]


def _two_valued(b: Builder, value: Sum) -> int | None:
    """If `value` has just two values, the atom that says it takes the greater."""
    if len(value.terms) == 1:
        for variable, weight in value.terms.items():
            domain = b.kernel.domains[variable]
            if domain.size == 2:
                return b.canonical(atom(variable, EQ, domain.hi if weight > 0 else domain.lo))
    return None


def product(b: Builder, left: Sum, right: Sum, most: int | None = None) -> Sum:
    """`left * right`. With `most`, also requires its magnitude not to exceed that."""
    if not left.terms or not right.terms:
        return left.times(right.constant) if left.terms else right.times(left.constant)
    left_high, right_high = _two_valued(b, left), _two_valued(b, right)
    if left_high is not None:
        step = b.hi(left) - b.lo(left)
        if right_high is None:
            gated = choice(b, left_high, right, constant(0))
        else:
            both = b.indicator(b.all_of([left_high, right_high]))
            gated = b.indicator(left_high).times(b.lo(right)).plus(both, b.hi(right) - b.lo(right))
        return right.times(b.lo(left)).plus(gated, step)
    if right_high is not None:
        return product(b, right, left)
    x, y = absolute(b, left), absolute(b, right)
    key = ("mul", x.key(), y.key(), most)
    if key not in b.sums:
        hi = b.hi(x) * b.hi(y)
        z = b.variable(span(b.lo(x) * b.lo(y), hi if most is None else min(hi, most)))
        b.add(Product(b.as_variable(x), b.as_variable(y), z), 3)
        b.sums[key] = b.sum_of(z)
    if left.key() == right.key():
        return b.sums[key]
    return _signed(b, b.sums[key], b.differ(negative_atom(b, left), negative_atom(b, right)))


def negative_atom(b: Builder, value: Sum) -> int:
    """An atom that holds if `value` is negative, and not if it is positive."""
    return TRUE if b.hi(value) <= 0 else b.is_le(value.shifted(1))


def _signed(b: Builder, magnitude: Sum, negative: int) -> Sum:
    return choice(b, negative, magnitude.times(-1), magnitude)


def divide(b: Builder, dividend: Sum, divisor: Sum, remainder: bool) -> Sum:
    """The quotient or the remainder of a division that truncates toward zero."""
    x, y = absolute(b, dividend), absolute(b, divisor)
    key = ("div", x.key(), y.key())
    if key not in b.sums:
        b.post_ne(divisor)
        q = b.sum_of(b.variable(span(b.lo(x) // max(b.hi(y), 1), b.hi(x) // max(b.lo(y), 1))))
        r = b.sum_of(b.variable(span(0, min(b.hi(x), b.hi(y) - 1))))
        b.post_eq(product(b, q, y, b.hi(x)).plus(r).minus(x))
        b.post_le(r.minus(y).shifted(1))
        b.sums[key], b.sums[key, "remainder"] = q, r
    if remainder:
        return _signed(b, b.sums[key, "remainder"], negative_atom(b, dividend))
    return _signed(b, b.sums[key], b.differ(negative_atom(b, dividend), negative_atom(b, divisor)))


def lookup(b: Builder, index: Sum, listed: Constants, result: Sum | None) -> Sum:
    """An element of constants. Those of one list share its views."""
    at, values = b.as_view(index), listed.values
    if listed not in b.views:
        b.spend(len(values))
        b.views[listed] = [View(1, 0, value) for value in values]
    key = (listed, index.key())
    if result is None and key in b.sums:
        return b.sums[key]
    if result is None:
        live = b.kernel.domain(at).clipped(0, len(values) - 1)
        part = [] if live.size == len(values) else [values[i] for i in live.values()]
        result = b.sums[key] = b.sum_of(b.variable(of_values(part) if part else listed.domain))
    b.restrict(at, span(0, len(values) - 1))
    b.add(Element(at, b.views[listed], b.as_view(result), True), 2)
    return result


def element(b: Builder, index: Sum, items: list[Sum], result: Sum | None) -> Sum:
    b.spend(len(items))
    if not any(item.terms for item in items):
        values = [item.constant for item in items]
        if tuple(values) not in b.lists:
            b.lists[tuple(values)] = Constants(values)
        return lookup(b, index, b.lists[tuple(values)], result)
    at, views = b.as_view(index), [b.as_view(item) for item in items]
    if result is None:
        key = ("element", index.key(), *[item.key() for item in items])
        if key in b.sums:
            return b.sums[key]
        live = b.kernel.domain(at).clipped(0, len(items) - 1).values()
        result = b.sum_of(b.variable(union([b.kernel.domain(views[i]) for i in live])))
        b.sums[key] = result
    b.restrict(at, span(0, len(items) - 1))
    b.add(Element(at, views, b.as_view(result)), len(views))
    return result
